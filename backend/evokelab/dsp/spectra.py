"""Spectra of epochs."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import signal

from evokelab.dsp.filters import Floats
from evokelab.errors import InputError


def amplitude_spectrum(epochs: ArrayLike, sfreq_hz: float) -> tuple[Floats, Floats]:
    """Return frequencies in Hz and the amplitude at each, averaged over all leading axes.

    A sinusoid of amplitude 1 µV reads 1 µV. A Hann window keeps slow waves from leaking upwards.
    """
    samples = np.asarray(epochs, dtype=np.float64)
    if samples.size == 0 or samples.shape[-1] < 2:
        raise InputError(f"A spectrum needs at least two samples; the shape is {samples.shape}.")
    n_samples = samples.shape[-1]
    rows = samples.reshape(-1, n_samples)
    window = signal.get_window("hann", n_samples)
    spectra = np.fft.rfft((rows - rows.mean(axis=1, keepdims=True)) * window)
    amplitude_uv = 2 * np.abs(spectra).mean(axis=0) / window.sum()
    return np.fft.rfftfreq(n_samples, 1 / sfreq_hz).astype(np.float64), amplitude_uv
