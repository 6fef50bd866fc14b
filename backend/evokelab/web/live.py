"""The sessions that are running on this server, and the connections to each."""

import logging
import queue
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar, cast

from evokelab.errors import InputError
from evokelab.session.actions import Send
from evokelab.session.clients import Role
from evokelab.session.engine import Command
from evokelab.session.messages import SIMULATED_SOURCES, Ack, Gaze, Source, Welcome
from evokelab.sources.virtual import virtual_display
from evokelab.store.database import Database
from evokelab.store.recorder import Recorder
from evokelab.web.simulators import Simulators
from evokelab.web.workers import Workers

log = logging.getLogger(__name__)

T = TypeVar("T")
Emit = Callable[[str, dict[str, Any], str], None]

TICK_S = 0.02
_KEPT_IDLE_S = 60.0
"""A session that everyone has left stays loaded this long, so that a reload needs no new fit."""

_EPOCH_S = time.time() - time.perf_counter()


def server_time_s() -> float:
    """Unix time that never steps while the server runs."""
    return _EPOCH_S + time.perf_counter()


@dataclass(frozen=True)
class Connection:
    sid: str
    session_id: str
    sender: str
    role: Role


class _Live:
    def __init__(self, database: Database, session_id: str, workers: Workers, emit: Emit) -> None:
        self._emit, self._lock = emit, threading.RLock()
        self.outgoing: deque[Send] = deque()
        self.connections: dict[str, Connection] = {}
        """By sender."""
        self.recorder = Recorder(database, session_id, self.outgoing.append, workers.compute)
        self.gaze_from = self.recorder.engine.protocol.build().gaze_from()
        self.active_s = server_time_s()

    @contextmanager
    def turn(self) -> Iterator[Recorder]:
        """Messages go out only afterwards: sending can notice a dead client, and call us again."""
        with self._lock:
            try:
                yield self.recorder
            finally:
                while self.outgoing:
                    self._deliver(self.outgoing.popleft())

    def _deliver(self, send: Send) -> None:
        sids = [
            connection.sid
            for connection in self.connections.values()
            if connection.sender == send.to or (send.to is None and connection.role == "source")
        ]
        for sid in sids:
            self._emit(send.event, send.message.model_dump(mode="json"), sid)


class LiveSessions:
    """Socket handlers call `join` to `gaze`, and routes call `look`, `command` and `forget`."""

    def __init__(self, database: Database, emit: Emit, disconnect: Callable[[str], None]) -> None:
        self._database, self._emit, self._disconnect = database, emit, disconnect
        self.workers = Workers()
        self.simulators = Simulators(database)
        self._sessions: dict[str, _Live] = {}
        self._connections: dict[str, Connection] = {}
        self._loading = threading.RLock()
        self._errands: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        self.ticking = False

    def admit(self, connection: Connection) -> None:
        """Raises an InputError if this client may not join."""
        self._load(connection.session_id).recorder.admit(connection.sender, connection.role)

    def join(self, connection: Connection) -> None:
        live = self._load(connection.session_id)
        with live.turn() as recorder:
            stale = live.connections.get(connection.sender)
            live.connections[connection.sender] = self._connections[connection.sid] = connection
            live.outgoing.appendleft(Send("welcome", _welcome(recorder), connection.sender))
            recorder.join(connection.sender, connection.role, server_time_s())
        if stale:
            self._connections.pop(stale.sid, None)
            self._disconnect(stale.sid)

    def leave(self, sid: str) -> None:
        connection = self._connections.pop(sid, None)
        if connection and (live := self._sessions.get(connection.session_id)):
            with live.turn() as recorder:
                if live.connections.get(connection.sender) is connection:
                    del live.connections[connection.sender]
                    recorder.leave(connection.sender, server_time_s())
                    if connection.role == "participant":
                        recorder.save_score()

    def submit(self, sid: str, batch: Any) -> Ack:
        connection = self._connections.get(sid)
        if connection is None or (live := self._sessions.get(connection.session_id)) is None:
            return Ack(next_seq=0, error="This connection is in no session.", retry=True)
        with live.turn() as recorder:
            return recorder.submit(connection.sender, batch, server_time_s())

    def gaze(self, sid: str, gaze: Gaze) -> None:
        connection = self._connections.get(sid)
        live = self._sessions.get(connection.session_id) if connection else None
        if connection and live and connection.role == "participant":
            with live.turn() as recorder:
                if recorder.session.source == "mouse":
                    live.outgoing.append(Send("feed", gaze, None))

    def look(self, session_id: str, read: Callable[[Recorder], T]) -> T | None:
        """What `read` makes of a session that is loaded. It holds up every session: be quick."""

        def errand() -> T | None:
            if (live := self._sessions.get(session_id)) is None:
                return None
            with live.turn() as recorder:
                return read(recorder)

        return self._between_events(errand)

    def attended(self) -> list[str]:
        """The ids of the unfinished sessions that someone is connected to."""
        sessions = list(self._sessions.items())
        return [key for key, live in sessions if live.connections and not live.recorder.engine.end]

    def command(self, session_id: str, command: Command) -> None:
        def errand() -> None:
            with self._load(session_id).turn() as recorder:
                recorder.command(command, server_time_s())

        self._between_events(errand)

    def forget(self, session_id: str) -> None:
        """Stop a session and cut its connections, before its rows are erased."""

        def errand() -> None:
            if live := self._sessions.get(session_id):
                with live.turn() as recorder:
                    recorder.command("stop", server_time_s())
                self._unload(session_id)

        self._between_events(errand)

    def tick(self) -> None:
        while not self._errands.empty():
            self._errands.get()()
        for session_id, live in list(self._sessions.items()):
            try:
                self._tend(session_id, live)
            except Exception:
                # Its clients connect again, and it goes on from what is stored.
                log.exception("Session %s is unloaded after an error", session_id)
                self._unload(session_id)

    def close(self) -> None:
        self.simulators.close()
        self.workers.close()

    def _tend(self, session_id: str, live: _Live) -> None:
        now_s = server_time_s()
        with live.turn() as recorder:
            recorder.tick(now_s)
            watched = any(c.role == "participant" for c in live.connections.values())
            if not recorder.idle:
                live.active_s = now_s
        if watched and recorder.session.source in SIMULATED_SOURCES and not recorder.engine.end:
            follows_mouse = recorder.session.source == "mouse"
            self.simulators.keep_running(session_id, follows_mouse, live.gaze_from is not None)
        with self._loading:
            if now_s - live.active_s > _KEPT_IDLE_S:
                self._unload(session_id)

    def _load(self, session_id: str) -> _Live:
        with self._loading:
            if session_id not in self._sessions:
                live = _Live(self._database, session_id, self.workers, self._emit)
                self._sessions[session_id] = live
                if not live.recorder.engine.end:
                    self.workers.warm_up()
            self._sessions[session_id].active_s = server_time_s()
            return self._sessions[session_id]

    def _unload(self, session_id: str) -> None:
        if live := self._sessions.pop(session_id, None):
            for connection in list(live.connections.values()):
                self._disconnect(connection.sid)

    def _between_events(self, errand: Callable[[], T]) -> T:
        """Routes run in threads of their own, from which eventlet's sockets may not be touched."""
        if not self.ticking:
            return errand()
        result: Future[T] = Future()

        def run() -> None:
            try:
                result.set_result(errand())
            except Exception as error:
                result.set_exception(error)

        self._errands.put(run)
        try:
            return result.result(timeout=30)
        except TimeoutError:
            raise InputError("The server is too busy. Try again.") from None


def _welcome(recorder: Recorder) -> Welcome:
    session, protocol = recorder.session, recorder.engine.protocol
    gaze_from = protocol.build().gaze_from()
    return Welcome(
        session=session.id,
        title=protocol.title,
        source=cast(Source, session.source),
        notice=session.notice,
        needs_screen_size=any(plan.mm_per_unit for plan in protocol.stimuli(virtual_display())),
        mouse_as_gaze=gaze_from is not None
        and session.source != "autopilot"
        and "mouse" in (gaze_from, session.source),
    )
