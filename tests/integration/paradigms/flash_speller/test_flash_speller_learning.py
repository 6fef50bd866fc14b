"""The row-column speller at a first visit and a second, with a restart in each."""

from evokelab.experiment.protocol import load_protocol
from tests.support.sessions.faulty_session import FaultySession, copy_trial
from tests.support.sessions.noting_learner import run_of
from tests.support.sessions.reports import drawn
from tests.support.store.review import stored_session
from tests.support.web.accounts import new_account, new_study

SHORT = {"keys": [*"ABC<"], "columns": 2, "cue_s": 0.2, "feedback_s": 0, "interval_s": 0.15}
SHORT |= {"calibration_trials": 0, "calibration_sequences": 5, "sequences": 8, "free_trials": 0}
SHORT |= {"copy_cues": [*"CAB"], "decoder": "erp", "adapt": True, "start_from": "own"}


def test_only_a_first_visit_calibrates_and_each_selection_teaches(database):
    protocol = load_protocol("row-column-speller").with_parameters(**SHORT, wait_for_updates=True)
    owner = {"study_id": new_study(database, new_account(database)), "who": "P1"}
    blocks, starts = [], []
    for _ in range(2):
        session_id = stored_session(
            database, source="autopilot", protocol=protocol, status="created", seed=1, **owner
        )
        FaultySession(database, session_id).start(copy_trial(2))
        assert FaultySession(database, session_id, start_s=2000).run().status == "finished"
        run = run_of(database, session_id)
        report = drawn(protocol.build().report(run))
        assert report["Runs"].rows[0][2] == "CAB"
        assert [t.outcome.data["fit"]["n_learnt"] for t in run.trials if t.scored] == [0, 1, 2]
        blocks.append([trial.block for trial in run.trials if not trial.scored])
        starts.append(report["Learning in use"].metrics[0].value)
    assert blocks == [["practice", *["calibration"] * 12], ["practice"]]
    assert starts == ["No earlier session", "1 session"]
