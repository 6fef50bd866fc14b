"""`evokelab demo` and `evokelab serve`."""

import gc
import logging
import signal
import threading
import webbrowser
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from evokelab.cli.options import DEFAULT_DATA_DIR, DataDir, option

if TYPE_CHECKING:
    from evokelab.web.server import Server

Host = Annotated[str, option("--host", "The address to listen on.")]
Port = Annotated[int, option("--port", "0 is any free port.", min=0, max=65535)]


def demo(
    host: Host = "127.0.0.1",
    port: Port = 8000,
    no_browser: Annotated[bool, option("--no-browser", "Only print the link.")] = False,
    data_dir: DataDir = DEFAULT_DATA_DIR,
) -> None:
    """Try evokelab with a sample study and a simulated participant."""
    from evokelab.web.guest import sample_study

    server = _open(data_dir, host, port, demo=True)
    sample_study(server.database)
    print(f"The demo is at {server.url}/", flush=True)
    if not no_browser:
        # Some browsers' launchers do not return until the browser is closed.
        threading.Thread(target=webbrowser.open, args=(server.url,), daemon=True).start()
    _run(server)


def serve(
    host: Host = "127.0.0.1",
    port: Port = 8000,
    proxies: Annotated[
        int, option("--proxies", "How many reverse proxies stand in front.", min=0, max=10)
    ] = 0,
    threads: Annotated[
        bool, option("--threads", "Use a thread for each connection, and not eventlet.")
    ] = False,
    data_dir: DataDir = DEFAULT_DATA_DIR,
) -> None:
    """Run the server."""
    from evokelab.web.accounts import setup_path

    mode = "threading" if threads else "eventlet"
    server = _open(data_dir, host, port, proxies=proxies, mode=mode)
    print(f"Serving on {server.url}/", flush=True)
    if path := setup_path(server.database):
        print(f"Make the first account at this one-time link: {server.url}{path}", flush=True)
    _run(server)


def _open(data_dir: Path, host: str, port: int, **options: Any) -> "Server":
    from evokelab.store.database import Database
    from evokelab.web.server import Server

    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s")
    return Server(Database(data_dir), host, port, **options)


def _run(server: "Server") -> None:
    print(f"Data are in {server.database.data_dir}. Ctrl-C ends the server.", flush=True)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: server.stopping.set())
    server.live.workers.warm_up()
    # A full collection would walk all that was imported, and hold up a round trip.
    gc.collect()
    gc.freeze()
    server.run()
    server.database.close()


def register(app: typer.Typer) -> None:
    app.command()(demo)
    app.command()(serve)
