"""The sub-bands of filter-bank SSVEP decoders (Chen et al. 2015)."""

from collections.abc import Sequence

import numpy as np

from evokelab.dsp.filters import USABLE_SHARE, Floats, chebyshev, zero_phase


def sub_bands(
    X: Floats, sfreq_hz: float, frequencies_hz: Sequence[float], n_bands: int, top_hz: float
) -> list[Floats]:
    """Filter epochs into bands that begin 2 Hz under each harmonic of the lowest target.

    All end at `top_hz`, or above the highest target if that is higher. Bands that would begin
    too near their end are left out.
    """
    lowest_hz = float(min(frequencies_hz))
    top_hz = min(max(top_hz, float(max(frequencies_hz)) + 2), USABLE_SHARE * sfreq_hz)
    lows_hz = [max(lowest_hz * (band + 1) - 2, lowest_hz / 2) for band in range(n_bands)]
    lows_hz = lows_hz[:1] + [low_hz for low_hz in lows_hz[1:] if low_hz < top_hz - 4]
    return [zero_phase(X, chebyshev((low_hz, top_hz), float(sfreq_hz))) for low_hz in lows_hz]


def weighted_sum(band_scores: Sequence[Floats]) -> Floats:
    """Sum the scores of sub-bands 1, 2, ... with the weights n^-1.25 + 0.25."""
    weights = np.arange(1, len(band_scores) + 1) ** -1.25 + 0.25
    return np.tensordot(weights, np.asarray(band_scores), axes=1)
