"""Whitening in space and time by a vector autoregression."""

import numpy as np

from evokelab.dsp.filters import Floats
from evokelab.dsp.harmonics import whitener


def lagged(epochs: Floats, order: int) -> Floats:
    """Stack each sample on the `order` before it: (..., (order + 1) * channels, fewer samples)."""
    end = epochs.shape[-1]
    return np.concatenate([epochs[..., order - lag : end - lag] for lag in range(order + 1)], -2)


def fit_whitening(epochs: Floats, order: int, ridge: float) -> Floats:
    """Return the matrix that turns `lagged` epochs into innovations of unit variance."""
    n_channels = epochs.shape[1]
    stacked = lagged(epochs, order)
    covariance = (stacked @ stacked.mT).mean(axis=0) / stacked.shape[-1]
    variances = np.diag(covariance)
    covariance = covariance + np.diag(ridge * variances + 1e-9 * variances.mean())
    past = np.linalg.solve(
        covariance[n_channels:, n_channels:], covariance[n_channels:, :n_channels]
    )
    errors = np.hstack([np.eye(n_channels), -past.T])
    return whitener(errors @ covariance @ errors.T) @ errors


def whiten(epochs: Floats, whitening: Floats) -> Floats:
    """Apply the result of `fit_whitening`."""
    return whitening @ lagged(epochs, whitening.shape[1] // epochs.shape[-2] - 1)
