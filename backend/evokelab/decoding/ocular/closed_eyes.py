"""Detecting closed eyes from a lasting rise of occipital alpha, with no calibration."""

import math
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from evokelab.dsp.filters import Floats
from evokelab.errors import InputError

WINDOW_S = 4.0
"""The most EEG that one update reads."""
FIRST_BASELINE_S = 10.0
"""The eyes are taken to be open for this long, while the first baseline is measured."""

_BANDS_HZ = np.array([[hz - 1, hz, hz + 1] for hz in range(8, 13)])
_FLANKS_HZ = [4, 5, 6, 15, 16, 17]
_SEGMENTS_PER_S = 4
_MEMORY_S = 300.0
"""The time constant with which the baseline follows tiredness and drying electrodes."""
_NEUTRAL_RISE = math.log(2.5)
"""A greater rise of power speaks for closed eyes, and a smaller one against."""
_MAX_RISE = math.log(30.0)
"""A greater rise counts for no more, so that no brief event is enough by itself."""
_CLOSED_EVIDENCE_S = 4.0
_SUSPECT_EVIDENCE_S = 0.5
"""With more evidence than this a young baseline moves as slowly as an old one.

It would else learn a closure as usual. It is not held, since a rise that has come to stay would
then stop the flicker again and again for good.
"""


class ClosedEyes:
    """A detector of closed eyes, which compares alpha with the person's own baseline.

    For each 3 Hz band of alpha it keeps a cumulative sum over time, which never falls below 0, of
    the logarithm of the power's rise over 2.5 times the baseline. So strong alpha is reported in
    seconds, weak alpha later, and the short bursts of open eyes not at all. Movement and a loose
    electrode raise every frequency, so any rise on both sides of alpha is first taken off.
    """

    def __init__(self, sfreq_hz: float, n_channels: int) -> None:
        if sfreq_hz < (least_hz := 2.5 * max(_FLANKS_HZ)):
            raise InputError(
                f"Closed eyes can be detected in EEG at {least_hz:g} Hz or more, "
                f"not at {sfreq_hz:g} Hz."
            )
        self._n_per_second = round(sfreq_hz)
        self._baseline = np.zeros((n_channels, len(_BANDS_HZ) + 1))
        """Each channel's usual log power in each band, and then in the flanks."""
        self._seen_s = np.zeros(n_channels)
        self._evidence_s = np.zeros(len(_BANDS_HZ))

    def update(self, eeg_uv: Floats, elapsed_s: float) -> bool:
        """Take in more EEG, and say whether the eyes are closed. After a yes it starts afresh.

        `eeg_uv` is the latest (channels, samples), unfiltered, of which `elapsed_s` seconds are
        new. It should reach back a second before those. A flat channel is left out, as is NaN.
        """
        n = self._n_per_second
        elapsed_s = min(elapsed_s, eeg_uv.shape[1] / n - 1 + 1 / _SEGMENTS_PER_S)
        if elapsed_s <= 0 or eeg_uv.shape[1] < n:
            return False
        newest_first = sliding_window_view(eeg_uv, n, axis=1)[:, :: -(n // _SEGMENTS_PER_S)]
        segments = newest_first[:, : math.ceil(elapsed_s * _SEGMENTS_PER_S)].astype(float)
        varies = (segments != segments[..., :1]).any(axis=2)
        rows = np.flatnonzero((varies & np.isfinite(segments).all(axis=2)).all(axis=1))
        if not len(rows):
            return False
        levels = _log_power(segments[rows])
        rises = levels - self._baseline[rows, np.newaxis]
        if (known := self._seen_s[rows] >= FIRST_BASELINE_S).any():
            for rise in rises[known].mean(axis=0)[::-1]:
                if self._adds_up_to_closure(rise, elapsed_s / segments.shape[1]):
                    return True
        self._seen_s[rows] = np.minimum(self._seen_s[rows] + elapsed_s, _MEMORY_S)
        slow = known & (self._evidence_s.max() > _SUSPECT_EVIDENCE_S)
        weights = elapsed_s / np.where(slow, _MEMORY_S, self._seen_s[rows])
        self._baseline[rows] += weights[:, np.newaxis] * rises.mean(axis=1)
        return False

    def state(self) -> dict[str, Any]:
        """Return all that the detector has learnt as JSON values, for `restore`."""
        kept = {"baseline": self._baseline, "seen_s": self._seen_s, "evidence_s": self._evidence_s}
        return {name: values.round(4).tolist() for name, values in kept.items()}

    def restore(self, state: dict[str, Any]) -> None:
        """Go on from the state of an earlier detector for the same channels."""
        self._baseline, self._seen_s, self._evidence_s = (
            np.array(state[name], dtype=float) for name in ("baseline", "seen_s", "evidence_s")
        )

    def _adds_up_to_closure(self, rise: Floats, seconds: float) -> bool:
        alpha_rise = np.minimum(rise[:-1] - max(rise[-1], 0.0), _MAX_RISE)
        self._evidence_s = np.maximum(self._evidence_s + seconds * (alpha_rise - _NEUTRAL_RISE), 0)
        closed = bool(self._evidence_s.max() >= _CLOSED_EVIDENCE_S)
        if closed:
            self._evidence_s[:] = 0
        return closed


def _log_power(segments_uv: Floats) -> Floats:
    """Return the log power of (..., 1 s) segments in each band of alpha, and then in the flanks."""
    n = segments_uv.shape[-1]
    ramp = np.linspace(-1, 1, n)
    trend_uv = segments_uv.mean(axis=-1, keepdims=True)
    trend_uv = trend_uv + (segments_uv @ ramp / (ramp @ ramp))[..., np.newaxis] * ramp
    power = np.abs(np.fft.rfft((segments_uv - trend_uv) * np.hanning(n) / n)) ** 2
    flanks = power[..., _FLANKS_HZ].mean(axis=-1, keepdims=True)
    return np.log(np.concatenate([power[..., _BANDS_HZ].mean(axis=-1), flanks], axis=-1) + 1e-30)
