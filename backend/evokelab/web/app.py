"""The Flask application, with its sockets."""

from importlib import import_module

from flask import Flask, Response, redirect
from flask_socketio import SocketIO
from sqlalchemy import text
from werkzeug.middleware.proxy_fix import ProxyFix

from evokelab.session.intake import MAX_CHUNKS
from evokelab.store.database import Database
from evokelab.web import access, runtime
from evokelab.web.live import LiveSessions
from evokelab.web.protection import protect
from evokelab.web.services import Services
from evokelab.web.sockets import add_handlers

# Each of these modules under evokelab.web has a `blueprint`.
BLUEPRINT_MODULES = [
    "accounts",
    "dashboard",
    "people",
    "session_page",
    "studies",
    "timing",
    "visit",
]

_HEADERS = {
    # Cross-origin isolation is what gives a page its fine timer.
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Embedder-Policy": "require-corp",
    "Content-Security-Policy": (
        "default-src 'self'; img-src 'self' data:; object-src 'none'; base-uri 'none';"
        " frame-ancestors 'none'"
    ),
    # Addresses hold tokens.
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


def create_app(
    database: Database, *, demo: bool = False, mode: runtime.Mode = "threading", proxies: int = 0
) -> Flask:
    """`proxies` is how many stand in front, whose X-Forwarded headers are believed."""
    app = Flask(__name__)
    app.config.update(SECRET_KEY=database.secret_key, MAX_CONTENT_LENGTH=runtime.MAX_REQUEST_BYTES)
    if proxies:
        app.wsgi_app = ProxyFix(app.wsgi_app, x_for=proxies)  # type: ignore[method-assign]
    if mode == "eventlet":
        app.wsgi_app = runtime.off_the_loop(app.wsgi_app)  # type: ignore[method-assign,assignment]
    socketio = SocketIO(
        app,
        async_mode=mode,
        # One client's messages are handled in order.
        async_handlers=False,
        transports=["websocket"],
        max_binary_attachment_count=MAX_CHUNKS,
        # A token admits a client, and no cookie does, so another origin gains nothing.
        cors_allowed_origins="*",
        # A screen whose link has died must stop flickering soon.
        ping_interval=2,
        ping_timeout=8,
    )
    live = LiveSessions(
        database,
        lambda event, message, sid: socketio.server.emit(event, message, to=sid),
        socketio.server.disconnect,
    )
    app.extensions["evokelab"] = Services(database, live, demo)
    add_handlers(socketio, database, live)

    access.enforce_rules(app)
    protect(app)
    for name in BLUEPRINT_MODULES:
        app.register_blueprint(import_module(f"evokelab.web.{name}").blueprint)

    @app.get("/healthz")
    @access.public
    def healthz() -> dict[str, str]:
        with database.transaction() as db:
            db.execute(text("SELECT 1"))
        return {"status": "ok"}

    if demo:
        app.register_blueprint(import_module("evokelab.web.demo").blueprint)
    else:
        app.add_url_rule("/", "home", access.signed_in(lambda: redirect("/studies")))

    @app.after_request
    def add_headers(response: Response) -> Response:
        for name, value in _HEADERS.items():
            response.headers.setdefault(name, value)
        return response

    return app
