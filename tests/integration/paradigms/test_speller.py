"""Shortened sessions of the SSVEP and c-VEP spellers, and their reports."""

import pytest

from evokelab.experiment.protocol import load_protocol
from evokelab.sources.simulation.virtual_screen import virtual_display
from evokelab.store.record.sessions import get_session, load_run
from evokelab.virtual_session import VirtualSession
from tests.support.sessions.faulty_session import FaultySession, copy_trial
from tests.support.sessions.reports import drawn, two_people
from tests.support.sessions.simulating import simulated
from tests.support.store.review import stored_session
from tests.support.web.accounts import new_account, new_study

FOUR_KEYS = {"keys": [*"ABCD"], "practice_trials": 0, "free_trials": 0, "cue_s": 0.4}
FOUR_KEYS |= {"feedback_s": 0, "flicker_s": 1.2, "window_s": 1, "min_window_s": 0.8}


def test_the_ssvep_speller_takes_the_prior_and_completion(database):
    short = {"decoder": "ssvep-free", "calibration_blocks": 0, "practice_trials": 0}
    short |= {"free_trials": 0, "copy_text": "PEOPLE ", "cue_s": 0.2, "feedback_s": 0}
    short |= {"language_prior": True, "word_completion": True}
    speller, run = simulated(database, "speller40", short, gain=8)
    assert drawn(speller.report(run))["Runs"].rows[0][2:4] == ["PEOPLE ", "finished"]
    assert run.trials[-1].outcome.selected == ">"
    assert not any("fit" in trial.outcome.data for trial in run.trials)


@pytest.mark.parametrize("refresh_hz", [59.94, 144])
def test_the_cvep_speller_types_with_no_calibration_and_gets_quicker(database, refresh_hz):
    short = FOUR_KEYS | {"copy_text": "BADCAB", "window_s": 2, "flicker_s": 2}
    short |= {"wait_for_updates": True}
    speller, run = simulated(database, "cvep-speller", short, gain=8, refresh_hz=refresh_hz)
    sections = drawn(speller.report(run))
    assert sections["Typed text"].rows == [["Copy", "BADCAB"]]
    assert sections["Response to a flash"].series[0].label in ("Oz", "O1", "O2", "POz")
    [across] = speller.study_report([run, *two_people(run)])
    assert [row[1:4] for row in across.rows] == [[3, 4, "100.0"], [12, 36, "86"]]
    windows_s = [trial.outcome.data["window_s"] for trial in run.trials]
    assert windows_s[:4] == [2] * 4
    assert max(windows_s[4:]) < 2


def test_the_cvep_speller_may_calibrate_the_published_decoder(database):
    short = FOUR_KEYS | {"copy_text": "CAB", "decoder": "rcca", "adapt": False}
    _, run = simulated(database, "cvep-speller", short | {"calibration_blocks": 2}, gain=8)
    assert [trial.outcome.selected for trial in run.trials] == [None] * 8 + [*"CAB"]


def run_of(database, session_id):
    with database.transaction() as db:
        return load_run(db, get_session(db, session_id))


def test_late_frames_spoil_a_trial_of_codes_which_is_then_not_learnt_from(database):
    short = FOUR_KEYS | {"copy_text": "AB", "wait_for_updates": True}
    protocol = load_protocol("cvep-speller").with_parameters(**short)
    session = FaultySession(database, _created(database, protocol))
    session.start(copy_trial(1))
    session.drops = lambda frame: frame % 3 == 0
    session.start(copy_trial(1))
    session.drops = lambda frame: False
    assert session.run().status == "finished"
    run = run_of(database, session.id)
    assert [trial.flags for trial in run.spoiled] == [["late_frames"]]
    assert [trial.outcome.data["fit"]["n_learnt"] for trial in run.trials] == [0, 1]


def _created(database, protocol, **owner):
    return stored_session(
        database, source="autopilot", protocol=protocol, status="created", seed=1, **owner
    )


def test_only_a_first_visit_calibrates_if_sessions_start_from_earlier_ones(database):
    short = FOUR_KEYS | {"frequencies_hz": [9, 11, 13, 15], "phases_deg": [], "copy_text": "DAB"}
    short |= {"calibration_blocks": 0, "start_from": "own"}
    protocol = load_protocol("speller32").with_parameters(**short)
    owner = {"study_id": new_study(database, new_account(database)), "who": "P1"}
    blocks = []
    for _ in range(2):
        session_id = _created(database, protocol, **owner)
        FaultySession(database, session_id).start(copy_trial(2))
        # The server restarts, and the script must take the same turn again.
        assert FaultySession(database, session_id, start_s=2000).run().status == "finished"
        run = run_of(database, session_id)
        assert drawn(protocol.build().report(run))["Typed text"].rows == [["Copy", "DAB"]]
        blocks.append([trial.block for trial in run.trials if not trial.scored])
    assert blocks == [["practice"] * 2 + ["calibration"] * 8, ["practice"] * 2]


def test_a_second_visit_on_another_screen_goes_without_the_first(database):
    short = FOUR_KEYS | {"copy_text": "D", "adapt": False, "start_from": "own"}
    protocol = load_protocol("cvep-speller").with_parameters(**short)
    owner = {"study_id": new_study(database, new_account(database, "bea")), "who": "P1"}
    for refresh_hz in (60, 144):
        session_id = _created(database, protocol, **owner)
        done = VirtualSession(database, session_id, virtual_display(refresh_hz), 1000).run()
        assert done.status == "finished", done.message
    [first] = run_of(database, session_id).starts[-1].sessions
    assert first.left_out == "another refresh rate"
