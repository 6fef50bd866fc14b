"""A watch that halts the session, as when the simulated participant closes its eyes."""

import pytest

from evokelab.paradigms.common.closed_eyes import EYES_CLOSED
from evokelab.sources.simulation.virtual_screen import virtual_display
from evokelab.store.database import Database
from evokelab.store.record.trials import trial_rows
from evokelab.virtual_session import VirtualSession
from tests.support.servers.server import new_session
from tests.support.sessions.attended import attended_protocol
from tests.support.sessions.faulty_session import FaultySession, is_a


@pytest.fixture
def database(tmp_path):
    return Database(tmp_path)


def test_closed_eyes_pause_the_session_until_a_click_and_the_trial_is_shown_again(database):
    with attended_protocol(look_away=20, close_eyes=5) as protocol:
        session = FaultySession(database, new_session(database, protocol))
        view = session.run(is_a("paused"))
        assert (view.reason, view.can_resume) == (EYES_CLOSED, True)
        halted = session.trials()[-1]
        assert (halted.void, halted.flags) == (True, ["halted"])
        session.screen.end("server", session.now_s)
        session.engine.command("resume", session.now_s)
        assert session.wait(20) == []
        session.screen.show(view, session.now_s)
        session.run(is_a("trial"))
        assert session.trials()[-1].step == halted.step


def test_the_baseline_outlasts_a_restart(database):
    with attended_protocol(look_away=20, close_eyes=9) as protocol:
        first = VirtualSession(
            database, name := new_session(database, protocol), virtual_display(), 0
        )
        first.run(lambda view: view.kind == "trial" and view.trial == 12)
        second = VirtualSession(database, name, virtual_display(), 100)
        second.run(lambda view: view.kind == "trial" and view.trial == 15)
    with database.transaction() as db:
        seen_s = [row.data["eyes"]["seen_s"][0] for row in trial_rows(db, name) if not row.void]
    assert len(seen_s) == 13
    assert seen_s == sorted(set(seen_s))
