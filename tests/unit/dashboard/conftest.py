from types import SimpleNamespace

import pytest

from evokelab.store.database import Database
from evokelab.web.app import create_app
from tests.support.accounts import client_of, new_account, new_study


@pytest.fixture(scope="session")
def _server(tmp_path_factory):
    database = Database(tmp_path_factory.mktemp("dashboard"))
    app = create_app(database)
    yield app, database
    app.extensions["evokelab"].live.close()
    database.close()


@pytest.fixture
def lab(_server, request):
    """A new study with its owner and a viewer signed in, on a server that the tests share."""
    app, database = _server
    name = f"u{abs(hash(request.node.nodeid))}"
    study_id = new_study(database, new_account(database, name))
    new_account(database, f"{name}v", roles={study_id: "viewer"})
    return SimpleNamespace(
        app=app,
        database=database,
        live=app.extensions["evokelab"].live,
        study_id=study_id,
        owner=client_of(app, name),
        viewer=client_of(app, f"{name}v"),
    )
