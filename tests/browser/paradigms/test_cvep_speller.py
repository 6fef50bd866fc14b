"""The c-VEP speller from the warning to the end, in a browser at 60 Hz."""

from evokelab.experiment.protocol import Quality, load_protocol
from evokelab.store.record.sessions import get_session, load_run
from tests.support.browser.participant import Participant
from tests.support.servers.server import LENIENT, new_session, running_server

SHORT = {"practice_trials": 0, "copy_text": "HI", "free_trials": 0, "cue_s": 0.3, "feedback_s": 0.1}
SHORT |= {"flicker_s": 1, "window_s": 1, "wait_for_updates": True}


def test_a_session_warns_of_its_codes_and_learns_from_its_first_trial(tmp_path, page):
    protocol = load_protocol("cvep-speller").with_parameters(**SHORT)
    protocol.quality = Quality(**LENIENT)
    with running_server(tmp_path) as server:
        session_id = new_session(server.database, protocol)
        person = Participant(page).open(server.session_url(session_id)).go_to("warning")
        assert "15 to 25 flashes a second" in page.locator("#app").text_content()
        person.go_to("done")
        with server.database.transaction() as db:
            session = get_session(db, session_id)
            run = load_run(db, session)
    assert (session.status, session.selections) == ("finished", 2)
    assert [trial.outcome.data["fit"]["n_learnt"] for trial in run.trials] == [0, 1]
