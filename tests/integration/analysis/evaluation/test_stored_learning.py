"""Evaluating stored sessions of codes, in which the decoder learnt in use."""

import pytest

import evokelab
from evokelab.store.database import Database
from evokelab.store.record.trials import trial_rows
from tests.support.command import refusal, run_json
from tests.support.sessions.simulating import simulated

SPELLER = {"keys": [*"ABCD"], "columns": 2, "copy_text": "ABCDDCBA", "free_trials": 0}
SPELLER |= {"practice_trials": 0, "window_s": 2.1, "flicker_s": 2.1, "start_from": "own"}


@pytest.fixture
def stored(tmp_path):
    """Simulate a session on a screen that shows each bit for two frames."""
    database = Database(tmp_path)

    def session(**parameters):
        simulated(database, "cvep-speller", SPELLER | parameters, refresh_hz=143.9)
        with evokelab.open(tmp_path) as lab:
            session_id = lab.sessions().id.iloc[-1]
        return database, session_id, ("evaluate", "--data-dir", tmp_path, "--session", session_id)

    yield session
    database.close()


def test_the_own_row_learns_as_the_session_did_and_notes_say_where_it_cannot(stored, tmp_path):
    database, session_id, command = stored(wait_for_updates=True)
    result = run_json(*command)
    assert (result["method"], result["adapt"], result["live_windows"]) == ("none", True, True)
    assert result["selected"] == result["live"]["selected"]
    assert len(set(result["selected"])) > 2
    notes = " ".join(result["notes"])
    assert "could start from earlier sessions" in notes and "may differ" not in notes

    assert "The rows of cvep do not" in " ".join(run_json(*command, "--no-adapt")["notes"])
    assert "rcca cannot learn in use" in refusal(*command, "--decoder", "rcca", "--adapt")
    assert "evaluated by code-modulated flicker" in refusal(*command, "--decoder", "ssvep")

    with database.transaction() as db:
        next(row for row in trial_rows(db, session_id) if row.scored).exclusion = "A sneeze."
    assert "decisions may differ" in " ".join(run_json(*command)["notes"])


def test_decoders_of_codes_are_fitted_on_the_whole_calibration(stored, tmp_path):
    _, session_id, command = stored(calibration_blocks=2, adapt=False, start_from="nothing")
    result = run_json(*command)
    assert (result["method"], result["adapt"]) == ("calibration", False)
    assert result["selected"] == result["live"]["selected"]
    assert result["window_s"] < 2.1
    with evokelab.open(tmp_path) as lab:
        table = lab.session(session_id).evaluate(decoders=["cvep", "rcca"], adapt=True)
    assert table.adapt.tolist() == [None, True, None]
    assert table.accuracy[1] > 0.5 and "cannot learn" in table.problem[2]
