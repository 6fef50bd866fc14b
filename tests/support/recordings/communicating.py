"""The communicator's script and decoder on recorded EEG, with no engine and no screen.

Sixteen codes of the c-VEP recordings are shifts of the communicator's. A trial repeats its code, so
from the right frame on it is a real response to one of the communicator's keys.
"""

from functools import cache

import mne
import numpy as np

from evokelab.dsp.epochs import filtered_epoch
from evokelab.experiment import Display, EegInfo, Fit, TrialResult
from evokelab.experiment.protocol import load_protocol
from evokelab.paradigms.speller.communicator.scene import CODES
from evokelab.stimulus.codes import code_matrix
from tests.support.recordings.learning_cvep import CYCLE_S, REFRESH_HZ, TRIAL_S, people
from tests.support.sessions.watching import outcome_of

_DISPLAY = Display(refresh_hz=REFRESH_HZ)
_WINDOW_S, _LEAD_S = 4.2, 1.0
_WORD_PLACES = range(8, 24)


class Communicating:
    """A session past its set-up, whose trials are given EEG one at a time."""

    def __init__(self, sfreq_hz):
        # With a full board of words and no rest, every trial has as many keys to go wrong.
        protocol = load_protocol("communicator").with_parameters(
            boards="\n".join("abcdefghijklmnop"), closed_eyes_stop=False, rest_after_s=0
        )
        self._script, self._sfreq_hz = protocol.build().script(np.random.default_rng(0)), sfreq_hz
        for sent in (None, {}, EegInfo(sfreq_hz, tuple("ABCDEFGH"))):
            learn = self._script.send(sent)
        self._fit = Fit(learn.start([]))
        self._trial = self._script.send(self._fit)

    def select(self, eeg_uv, onset_s):
        """Play a trial whose flicker begins at this time, and give the place selected, or None."""

        def cut(window):
            start, n = (round(s * self._sfreq_hz) for s in (onset_s, window.seconds))
            return filtered_epoch(eeg_uv, start, n, self._sfreq_hz, window.band_hz)

        outcome = outcome_of(self._trial.watch(self._trial.plan(_DISPLAY)), cut)
        if outcome.arrays:
            self._fit.learner.learn(outcome)
        self._trial = self._script.send(TrialResult(1, 1, "talk", None, False, outcome))
        return outcome.data.get("place")

    def tries(self, looks):
        """Play a trial for each (place, EEG, onset), and count the right, the wrong and all."""
        pairs = [(place, self.select(*look)) for place, *look in looks]
        are_right = [place == selected for place, selected in pairs if selected is not None]
        return are_right.count(True), are_right.count(False), len(pairs)

    def selections(self, looks):
        """Play a trial for each (EEG, onset), and give the places that were selected."""
        return [place for look in looks if (place := self.select(*look)) is not None]


@cache
def _matches(recordings):
    """Give the place and the first frame at which each recorded code is the communicator's."""
    ours = {tuple(code): place for place, code in enumerate(code_matrix(CODES.codes))}
    return {
        target: (ours[shifted], frame)
        for target, code in enumerate(people(recordings)[0].codes)
        for frame in range(len(code))
        if (shifted := tuple(np.roll(code, -frame))) in ours
    }


def looks_at_keys(recordings, person):
    """Give a person's looks at the board's keys in order, as (place, EEG, onset)."""
    matches, before = _matches(recordings), None
    for eeg_uv, target in zip(person.X, person.y, strict=True):
        place, frame = matches.get(target, (None, 0))
        # A key that has just been selected is at another place.
        if place in _WORD_PLACES and place != before:
            yield (before := place), eeg_uv, CYCLE_S + frame / REFRESH_HZ


def looks_elsewhere(recordings, person):
    """Give stretches of each trial in which the person looks at none of the communicator's codes.

    A code that is one of them is a quarter of a cycle or more out of step.
    """
    matches = _matches(recordings)
    for eeg_uv, target in zip(person.X, person.y, strict=True):
        first_s = (matches.get(target, (0, 0))[1] / REFRESH_HZ + CYCLE_S / 3) % CYCLE_S
        for onset_s in (first_s, first_s + _WINDOW_S + CYCLE_S / 4):
            if onset_s + _WINDOW_S <= TRIAL_S:
                yield eeg_uv, onset_s


def looks_at_leds(recordings, number):
    """Give all of one person's EEG at rest or at steady flicker, in stretches of one trial."""
    for path in sorted((recordings / "idle").glob(f"sub-{number:02}_*_raw.fif")):
        raw = mne.io.read_raw_fif(path, verbose="error")
        eeg_uv = 1e6 * raw.get_data("eeg")
        for onset_s in np.arange(_LEAD_S, raw.times[-1] - _WINDOW_S, _WINDOW_S):
            yield eeg_uv, onset_s
