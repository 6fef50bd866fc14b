"""Starting a speller's selector from the cued trials of earlier sessions."""

from collections.abc import Sequence

import numpy as np
from pydantic import ValidationError

from evokelab.errors import InputError
from evokelab.experiment import EarlierSession, EegInfo, TrialResult
from evokelab.experiment.replayable import PRACTICE
from evokelab.paradigms.common.learning import matched_epochs
from evokelab.paradigms.speller.key_selector import EarlierTrial, KeySelector, recorded_refresh_hz
from evokelab.paradigms.speller.parameters import SpellingParameters


def start_selector(
    p: SpellingParameters,
    info: EegInfo,
    calibration: Sequence[TrialResult],
    refresh_hz: float | None,
    earlier: list[EarlierSession],
) -> KeySelector:
    """Fit a selector on the earlier sessions that suit today's, and on today's calibration.

    `refresh_hz` is the rate of today's screen, if a trial has shown it. Otherwise the screen is
    taken to be that of the newest session.
    """
    newest_hz = next((session.display.refresh_hz for session in earlier if session.display), None)
    refresh_hz = recorded_refresh_hz(calibration) or refresh_hz or newest_hz
    trials = [
        trial
        for number, session in enumerate(earlier)
        for trial in _usable_trials(session, number, p, info, refresh_hz)
    ]
    if trials:
        try:
            return KeySelector(p.selector, info, calibration, trials, refresh_hz)
        except InputError:
            for session in earlier:
                session.left_out = session.left_out or "too little for the decoder to start from"
    return KeySelector(p.selector, info, calibration, refresh_hz=refresh_hz)


def _usable_trials(
    session: EarlierSession,
    number: int,
    p: SpellingParameters,
    info: EegInfo,
    refresh_hz: float | None,
) -> list[EarlierTrial]:
    """Return a session's cued trials whose flicker some key has today, or note why it has none."""
    try:
        theirs = type(p).model_validate(session.parameters)
    except ValidationError:
        session.left_out = "settings that cannot run here"
        return []
    today, then = p.selector, theirs.selector
    if then.window(0) != today.window(0):
        session.left_out = "another response latency or band-pass"
        return []
    their_hz = session.display.refresh_hz if session.display else None
    if their_hz and refresh_hz and not today.flicker.looks_alike(their_hz, refresh_hz):
        session.left_out = "another refresh rate"
        return []
    # A key may have moved or been renamed since. What counts is the flicker that was looked at.
    index_of = {signature: index for index, signature in enumerate(today.flicker.signatures())}
    signature_of = dict(zip(then.keys, then.flicker.signatures(), strict=True))
    trials = []
    for trial, epoch in matched_epochs(
        session, session.info.channels, info.channels, info.sfreq_hz
    ):
        target = index_of.get(signature_of.get(trial.target or ""))
        if target is not None and trial.block != PRACTICE:
            # Resampling may leave an epoch a sample short of its checkpoint.
            length = round(trial.outcome.data.get("window_s", theirs.window_s) * info.sfreq_hz)
            padded = np.pad(epoch, [(0, 0), (0, max(0, length - epoch.shape[1]))], mode="edge")
            trials.append(EarlierTrial(padded[:, :length], target, number))
    if not trials:
        session.left_out = session.left_out or "no cued trial with today's flicker"
    return trials
