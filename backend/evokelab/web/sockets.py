"""Socket.IO handlers. They check a message and pass it on."""

from typing import Any

from flask_socketio import ConnectionRefusedError, SocketIO
from pydantic import ValidationError

from evokelab.errors import InputError
from evokelab.model import explain
from evokelab.session.messages import Auth, Gaze
from evokelab.store.database import Database
from evokelab.web.live import Connection, LiveSessions, server_time_s
from evokelab.web.tokens import read_session_token


def add_handlers(socketio: SocketIO, database: Database, live: LiveSessions) -> None:
    """Only a token opens a connection, and a connection reaches only its token's session."""
    # Not Flask-SocketIO's decorators: they build a request context for every chunk.
    server = socketio.server

    def connect(sid: str, _environ: Any, auth: Any = None) -> None:
        try:
            claim = Auth.model_validate(auth)
            session_id, role = read_session_token(database, claim.token)
            connection = Connection(sid, session_id, claim.sender, role)
            live.admit(connection)
        except ValidationError as error:
            raise ConnectionRefusedError(f"Malformed auth: {explain(error)}") from None
        except InputError as error:
            raise ConnectionRefusedError(str(error)) from None
        live.join(connection)

    def disconnect(sid: str, _reason: Any = None) -> None:
        live.leave(sid)

    def clock(_sid: str, *_: Any) -> float:
        return server_time_s()

    def records(sid: str, batch: Any = None, *_: Any) -> dict[str, Any]:
        return live.submit(sid, batch).model_dump()

    def gaze(sid: str, point: Any = None, *_: Any) -> dict[str, str] | None:
        try:
            live.gaze(sid, Gaze.model_validate(point))
        except ValidationError as error:
            return {"error": f"Malformed gaze: {explain(error)}"}
        return None

    def unknown(event: Any, *_: Any) -> dict[str, str]:
        return {"error": f"There is no event {event!r:.60}. Send clock, records or gaze."}

    for handler in (connect, disconnect, clock, records, gaze):
        server.on(handler.__name__, handler)
    server.on("*", unknown)
