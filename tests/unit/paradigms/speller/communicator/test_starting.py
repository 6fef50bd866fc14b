import numpy as np

from evokelab.experiment import Display, EarlierSession, EegInfo, Outcome, TrialResult
from evokelab.paradigms.speller.communicator import starting

INFO = EegInfo(250.0, ("Oz",))


def session(refresh_hz, *selections):
    """Each selection is what its key did, or None. Its place is its index."""
    trials = [
        TrialResult(n, n, "talk", None, False, Outcome(arrays={"epoch": np.ones((1, 9))}))
        for n in range(len(selections))
    ]
    for trial, does in zip(trials, selections, strict=True):
        trial.outcome.data = {"place": trial.number, "does": does} if does else {}
    return EarlierSession("P1", True, {}, INFO, trials, display=Display(refresh_hz=refresh_hz))


def test_a_start_has_only_selections_that_stood_and_were_made_on_a_like_screen(monkeypatch):
    monkeypatch.setattr(starting, "KeySelector", lambda *_, earlier, refresh_hz: earlier)
    sessions = [
        session(60, "words", "letter", None, "undo"),
        session(144, "words"),
        session(120, None),
    ]
    assert [trial.target for trial in starting.start_selector(None, INFO, sessions)] == [0, 3]
    assert [one.left_out for one in sessions] == ["", "another refresh rate", "no selections"]
