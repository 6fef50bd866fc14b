"""Matching earlier sessions to today's, and the report of learning in use."""

import numpy as np
import pytest

from evokelab.experiment import EarlierSession, EegInfo, Outcome, Run, TrialResult
from evokelab.experiment.paradigm import FitStart, StartSession
from evokelab.paradigms.common import learning
from tests.support.sessions.reports import by_title_without_nan


def trial(number, outcome, target="a"):
    return TrialResult(number, number, "test", target, target is not None, outcome)


def earlier(epoch=None, sfreq_hz=250.0):
    trials = [trial(1, Outcome(arrays={} if epoch is None else {"epoch": epoch}))]
    return EarlierSession("person 1", True, {}, EegInfo(sfreq_hz, ("O1", "O2")), trials, None)


@pytest.mark.parametrize("their_hz", [250, 256, 1000, 128])
def test_epochs_come_in_todays_channels_at_todays_rate(their_hz):
    def epoch(sfreq_hz):
        phase = 2 * np.pi * 10 * np.arange(2 * sfreq_hz) / sfreq_hz
        return np.stack([np.sin(phase), 4000 + np.cos(phase)])

    session = earlier(epoch(their_hz), their_hz)
    [(_, matched)] = learning.matched_epochs(session, ["O1", "O2"], ["o2", "O1"], 250)
    np.testing.assert_allclose(matched[:, 20:-20], epoch(250)[::-1, 20:-20], atol=0.01)
    assert not session.left_out


def test_a_session_without_todays_channels_or_any_epoch_is_left_out():
    sessions = [earlier(np.ones((2, 9))), earlier()]
    assert not learning.matched_epochs(sessions[0], ["O1", "O2"], ["O1", "Oz"], 250)
    assert not learning.matched_epochs(sessions[1], ["O1", "O2"], ["O1"], 250)
    assert [session.left_out for session in sessions] == ["no channel Oz", "no stored epochs"]


def report(n_trials, start, **trouble):
    """Ten wrong and slow trials under the start's full weight, and then right and quick ones."""
    trials = []
    for n in range(n_trials):
        fit = {"n_learnt": n, "start_weight": float(n < 10)} | (trouble if n > 17 else {})
        outcome = Outcome("b", 0.5, 3.0) if n < 10 else Outcome("a", 0.9, 1.0)
        outcome.data["fit"] = fit
        trials.append(trial(n, outcome, target=None if n == 12 else "a"))
    return by_title_without_nan(learning.learning_report(Run(trials, starts=[start])))


def test_the_report_says_what_it_started_from_and_how_it_learnt():
    people = [(1, ""), (2, ""), (2, ""), (3, ""), (4, "other codes"), (5, "other codes")]
    sessions = [
        StartSession(id="x", own=person == 1, person=person, trials=[1, 2], left_out=reason)
        for person, reason in people
    ]
    start = FitStart(start_from="study", sessions=sessions, n_withdrawn=1)
    sections = report(20, start, n_failed=1, stalled=True)
    headline = sections["Learning in use"]
    assert {metric.label: metric.value for metric in headline.metrics} == {
        "Started from": "5 sessions",
        "The start": "Dropped",
        "Trials learnt": "19",
        "Failed updates": "1",
        "Decided by an older fit": "2",
    }
    whose = "1 from this person and 3 from 2 other participants, which offered 8 trials"
    assert headline.metrics[0].note == f"{whose}; 1 since withdrawn"
    assert headline.metrics[1].note.startswith("after 10 trials")
    assert "after a withdrawal" in headline.caption
    assert sections["Earlier sessions left out"].rows == [["Other participants", "other codes", 2]]
    accuracy, confidence, weight = sections["How it learnt"].series
    assert (accuracy.x, accuracy.y, weight.y) == (
        [2, 7, 12, 17],
        [0, 0, 100, 100],
        [100, 100, 0, 0],
    )
    assert confidence.y == pytest.approx([50, 50, 90, 90])
    assert sections["Time while learning"].series[0].y == [3, 3, 1, 1]


@pytest.mark.parametrize(
    ("weight", "verdict"),
    [(0.09, "Dropped"), (0.1, "Partly kept"), (0.49, "Partly kept"), (0.5, "Kept")],
)
def test_the_word_for_the_start_follows_its_last_weight(weight, verdict):
    sections = report(20, FitStart(start_from="own", n_withdrawn=1), start_weight=weight)
    assert sections["Learning in use"].metrics[1].value == verdict


def test_a_start_whose_people_have_all_withdrawn_is_still_a_start_and_no_calibration():
    started, kept, _ = report(5, FitStart(start_from="study", n_withdrawn=2))[
        "Learning in use"
    ].metrics
    assert (started.value, started.note) == ("2 sessions", "2 since withdrawn")
    assert (kept.label, kept.value) == ("The start", "Kept")


@pytest.mark.parametrize("n_trials", [0, 1, 2])
def test_a_short_session_has_a_report_and_one_that_did_not_learn_has_none(n_trials):
    sections = report(n_trials, FitStart(start_from="own"))
    assert sections["Learning in use"].metrics[0].note == "there was none"
    assert ("How it learnt" in sections) == (n_trials == 2)
    assert learning.learning_report(Run([])) == []
