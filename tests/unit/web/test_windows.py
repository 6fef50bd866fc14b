"""The server where Windows differs. The differences are emulated, so this runs on any system."""

import mimetypes
from pathlib import Path

from evokelab.store.database import Database
from evokelab.web.app import create_app


def test_every_static_file_has_its_type_whatever_the_registry_says(tmp_path, monkeypatch):
    app = create_app(Database(tmp_path))
    folder, client = Path(app.static_folder), app.test_client()
    mimetypes.init()
    served = set()
    for path in filter(Path.is_file, folder.rglob("*")):
        monkeypatch.setitem(mimetypes.types_map, path.suffix, "text/plain")
        assert mimetypes.guess_type(path)[0] == "text/plain"
        with client.get(f"/static/{path.relative_to(folder).as_posix()}") as response:
            served.add((path.suffix, response.content_type))
    assert served == {
        (".css", "text/css; charset=utf-8"),
        (".js", "text/javascript; charset=utf-8"),
        (".svg", "image/svg+xml; charset=utf-8"),
        (".wav", "audio/wav"),
    }
    assert client.get("/static/missing.js").mimetype == "text/html"
