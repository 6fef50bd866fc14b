"""A server on a port, from its start to its end."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from evokelab.store.database import Database
from evokelab.web import runtime
from evokelab.web.app import create_app
from evokelab.web.live import TICK_S, LiveSessions
from evokelab.web.tokens import session_token

_LOOPBACK_OF = {"0.0.0.0": "127.0.0.1", "::": "::1"}


class Server:
    def __init__(
        self,
        database: Database,
        host: str = "127.0.0.1",
        port: int = 0,
        *,
        demo: bool = False,
        mode: runtime.Mode = "eventlet",
        proxies: int = 0,
    ) -> None:
        """Takes the port at once. Port 0 is any free one."""
        self.database, self._mode = database, mode
        self._listener = runtime.listen(host, port)
        address, port = self._listener.getsockname()[:2]
        address = _LOOPBACK_OF.get(address, address)
        self.url = f"http://[{address}]:{port}" if ":" in address else f"http://{address}:{port}"
        self.app = create_app(database, demo=demo, mode=mode, proxies=proxies)
        self.live: LiveSessions = self.app.extensions["evokelab"].live
        self.live.simulators.url = self.url
        self.stopping = threading.Event()

    def session_url(self, session_id: str) -> str:
        return f"{self.url}/s/{session_token(self.database, session_id, 'participant')}"

    def run(self) -> None:
        """Serve until `stopping` is set."""
        socketio = self.app.extensions["socketio"]

        def tick() -> None:
            while not self.stopping.is_set():
                self.live.tick()
                socketio.sleep(TICK_S)

        self.live.ticking = True
        socketio.start_background_task(tick)
        try:
            runtime.serve(self._mode, self._listener, self.app, self.stopping)
        finally:
            self.stopping.set()
            self.live.close()
            self._listener.close()

    @contextmanager
    def in_background(self) -> Iterator["Server"]:
        thread = threading.Thread(target=self.run, name="server", daemon=True)
        thread.start()
        try:
            yield self
        finally:
            self.stopping.set()
            thread.join(10)
