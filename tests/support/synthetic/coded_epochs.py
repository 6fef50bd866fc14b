"""Made-up responses to codes. They test a decoder's logic, and say nothing of its accuracy."""

import numpy as np
from scipy import signal

RANDOM_CODES = np.random.default_rng(0).integers(2, size=(8, 63))
SHIFTED_CODES = np.stack([np.roll(signal.max_len_seq(6)[0], 4 * target) for target in range(16)])
PATTERN = np.array([1.0, 0.6, -0.2, 0.0])


def coded_epochs(
    y,
    codes=RANDOM_CODES,
    *,
    sfreq=200.0,
    refresh_hz=60.0,
    seconds=1.5,
    size=1.0,
    delay_s=0.0,
    seed=0,
):
    """Return a wave near 0.1 s after each rising edge, in coloured noise; -1 is noise alone."""
    times_s = np.arange(round(seconds * sfreq)) / sfreq
    frames = np.arange(int(seconds * refresh_hz))
    rises = np.diff(codes[:, frames % codes.shape[1]], prepend=0) > 0
    z = (times_s - frames[:, None] / refresh_hz - 0.1 - delay_s) / 0.015
    waves = np.vstack([rises @ ((1 - z**2) * np.exp(-(z**2) / 2)), 0 * times_s])
    white = np.random.default_rng(seed).standard_normal((len(y), len(PATTERN), len(times_s)))
    noise = signal.lfilter([1], [1, -np.exp(-50 / sfreq)], white) * np.sqrt(200 / sfreq)
    noise += noise.mean(axis=1, keepdims=True)
    return noise + 2 * size * PATTERN[:, None] * waves[np.asarray(y), None]
