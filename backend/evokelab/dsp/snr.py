"""The power of a spectral line, and its ratio to that of its neighbours."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import signal

from evokelab.dsp.filters import Floats

N_NEIGHBOURS = 8
PEAK_SNR = 3.0


def line_power(epochs: ArrayLike, sfreq_hz: float, frequencies_hz: ArrayLike) -> Floats:
    """Return (..., frequencies) squared amplitudes: detrended, with a rectangular window.

    The frequencies need not be bins of an FFT, as those of a 119.88 Hz screen are not.
    """
    samples = signal.detrend(np.asarray(epochs, dtype=np.float64))
    n_samples = samples.shape[-1]
    angles = 2 * np.pi * np.outer(np.arange(n_samples) / sfreq_hz, np.asarray(frequencies_hz))
    return ((samples @ np.cos(angles)) ** 2 + (samples @ np.sin(angles)) ** 2) * (
        2 / n_samples
    ) ** 2


def line_snr(epochs: ArrayLike, sfreq_hz: float, frequencies_hz: ArrayLike) -> Floats:
    """Return (..., frequencies) power over the mean of the four bins on each side (Chang 2016).

    Bins at or beyond 0 Hz and half the sampling rate are left out. A flat row gives 0.
    """
    steps = np.arange(-N_NEIGHBOURS // 2, N_NEIGHBOURS // 2 + 1)
    bin_hz = sfreq_hz / np.shape(epochs)[-1]
    grid_hz = np.asarray(frequencies_hz, dtype=np.float64)[:, None] + steps * bin_hz
    power = line_power(epochs, sfreq_hz, grid_hz.ravel())
    power = power.reshape(*power.shape[:-1], *grid_hz.shape)
    beside = (steps != 0) & (grid_hz > bin_hz / 2) & (grid_hz < sfreq_hz / 2)
    noise = (power * beside).sum(axis=-1) / np.maximum(beside.sum(axis=-1), 1)
    return power[..., N_NEIGHBOURS // 2] / np.where(noise > 0, noise, np.inf)
