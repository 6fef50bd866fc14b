"""Bringing EEG of any sampling rate to the one rate at which c-VEP decoders work."""

from functools import lru_cache

import numpy as np
from scipy import sparse

from evokelab.dsp.filters import Floats
from evokelab.dsp.mains import MAINS_HZ, without_hum

RATE_HZ = 120.0
# The half-width of the low-pass filter, in samples at the lower of the two rates.
_HALF_WIDTH = 4


def resampled(epochs: Floats, sfreq_hz: float) -> Floats:
    """Resample the last axis to `RATE_HZ`, whatever the ratio. The first sample keeps its time."""
    rows = epochs.reshape(-1, epochs.shape[-1])
    matrix = _resampling(float(sfreq_hz), rows.shape[1])
    return np.asarray(matrix @ rows.T).T.reshape(*epochs.shape[:-1], -1)


def prepared(epoch: Floats, sfreq_hz: float) -> Floats:
    """Take the mean and mains hum out of each row of an epoch, and resample it to `RATE_HZ`."""
    centred = epoch - epoch.sum(axis=1, keepdims=True) / epoch.shape[1]
    columns = _without_mains(centred, sfreq_hz).T
    return np.ascontiguousarray((_resampling(float(sfreq_hz), len(columns)) @ columns).T)


def for_raw_epochs(filters: Floats, sfreq_hz: float, n_samples: int) -> Floats:
    """Turn weights on the samples of a `prepared` epoch into equal weights on those of the raw."""
    rows = filters.reshape(-1, filters.shape[-1]) @ _resampling(float(sfreq_hz), n_samples)
    rows = _without_mains(rows, sfreq_hz)
    return (rows - rows.mean(axis=1, keepdims=True)).reshape(*filters.shape[:-1], n_samples)


def prepared_length(n_samples: int, sfreq_hz: float) -> int:
    """Return how many samples an epoch has at `RATE_HZ`."""
    return int((n_samples - 1) * RATE_HZ / sfreq_hz) + 1


def _without_mains(rows: Floats, sfreq_hz: float) -> Floats:
    return without_hum(rows, float(sfreq_hz), tuple(hz for hz in MAINS_HZ if hz < sfreq_hz / 2))


@lru_cache(maxsize=128)
def _resampling(sfreq_hz: float, n_samples: int) -> sparse.csr_array:
    """Return the (new samples, samples) matrix of a Lanczos filter."""
    step = sfreq_hz / RATE_HZ
    width = max(step, 1.0)
    centres = np.arange(prepared_length(n_samples, sfreq_hz))[:, None] * step
    reach = int(np.ceil(_HALF_WIDTH * width))
    columns = centres.astype(np.intp) + np.arange(1 - reach, reach + 1)
    distances = (columns - centres) / width
    taps = np.sinc(distances) * np.sinc(distances / _HALF_WIDTH)
    taps *= (np.abs(distances) < _HALF_WIDTH) & (columns >= 0) & (columns < n_samples)
    taps /= taps.sum(axis=1, keepdims=True)
    rows, kept = np.nonzero(taps)
    shape = (len(centres), n_samples)
    return sparse.csr_array((taps[rows, kept], (rows, columns[rows, kept])), shape=shape)
