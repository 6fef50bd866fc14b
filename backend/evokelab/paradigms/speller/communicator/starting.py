"""Starting the communicator's decoder from the selections of earlier sessions."""

from itertools import zip_longest

from evokelab.experiment import EarlierSession, EegInfo, InputError
from evokelab.paradigms.common.learning import matched_epochs
from evokelab.paradigms.speller.communicator.scene import CODES, PLACE_NAMES
from evokelab.paradigms.speller.key_selector import EarlierTrial, KeySelector, SelectorSettings


def start_selector(
    settings: SelectorSettings, info: EegInfo, earlier: list[EarlierSession]
) -> KeySelector:
    """Fit a selector on the earlier sessions that suit, for the screen of the newest.

    A session never fails for their sake, since the decoder can also start from nothing.
    """
    refresh_hz = next((session.display.refresh_hz for session in earlier if session.display), None)
    trials = []
    for number, session in enumerate(earlier):
        if (
            session.display
            and refresh_hz
            and CODES.looks_alike(session.display.refresh_hz, refresh_hz)
        ):
            trials += _trusted_trials(session, number, info)
        else:
            session.left_out = "another refresh rate"
    try:
        return KeySelector(settings, info, earlier=trials, refresh_hz=refresh_hz)
    except InputError:
        for session in earlier:
            session.left_out = session.left_out or "too little for the decoder to start from"
        return KeySelector(settings, info, refresh_hz=refresh_hz)


def _trusted_trials(session: EarlierSession, number: int, info: EegInfo) -> list[EarlierTrial]:
    """Return the trials whose place is known: it was cued, or selected and not taken back."""
    selections = [trial for trial in session.trials if "place" in trial.outcome.data]
    place_of = {t.number: PLACE_NAMES.index(t.target) for t in session.trials if t.target}
    for trial, following in zip_longest(selections, selections[1:]):
        if following is None or following.outcome.data["does"] not in ("undo", "delete"):
            place_of[trial.number] = trial.outcome.data["place"]
    matched = matched_epochs(session, session.info.channels, info.channels, info.sfreq_hz)
    trials = [
        EarlierTrial(e, place_of[t.number], number) for t, e in matched if t.number in place_of
    ]
    if not trials:
        session.left_out = session.left_out or "no selections"
    return trials
