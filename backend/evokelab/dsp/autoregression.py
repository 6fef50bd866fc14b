"""Whitening in space and time by a vector autoregression."""

import numpy as np

from evokelab.dsp.filters import Floats


def lagged(epochs: Floats, order: int) -> Floats:
    """Stack each sample on the `order` before it: (..., (order + 1) * channels, fewer samples)."""
    end = epochs.shape[-1]
    return np.concatenate([epochs[..., order - lag : end - lag] for lag in range(order + 1)], -2)


def prediction_errors(covariance: Floats, n_channels: int, ridge: Floats | float) -> Floats:
    """Return the filter that leaves of `lagged` samples what their past does not predict.

    `covariance` is that of the lagged samples, with any leading axes. `ridge` is the variance of
    a white floor added to it, which keeps the filter from raising what a band-pass took out.
    """
    past, cross = (
        covariance[..., n_channels:, n_channels:],
        covariance[..., n_channels:, :n_channels],
    )
    weights = np.linalg.solve(past + ridge * np.eye(past.shape[-1]), cross)
    present = np.broadcast_to(np.eye(n_channels), (*weights.shape[:-2], n_channels, n_channels))
    return np.concatenate([present, -weights.mT], axis=-1)
