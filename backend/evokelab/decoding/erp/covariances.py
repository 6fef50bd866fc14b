"""The covariances of binned flash epochs: of the noise, and of the responses that are plausible."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from evokelab.dsp.filters import Floats

NOISE_FLOOR = 0.005
"""The variance that is added to each channel's noise, once the channel is scaled to about 1."""
CLIP_DEVIATIONS = 3.0


def epoch_weights(sources: Floats) -> Floats:
    """Weigh whitened (flashes, sources, bins) epochs: 1 for a usual one, less for a noisy one."""
    return 2 / (1 + (sources**2).mean(axis=(1, 2)))


def root(spatial: Floats) -> Floats:
    """Return the symmetric square root of a covariance of scaled channels."""
    variances, directions = np.linalg.eigh(spatial)
    return directions * np.sqrt(np.maximum(variances, 0)) @ directions.T


def inverse_root(spatial: Floats) -> Floats:
    """Return the symmetric whitener of scaled channels, whose rows stay close to the channels."""
    variances, directions = np.linalg.eigh(spatial)
    return directions / np.sqrt(variances + NOISE_FLOOR) @ directions.T


def lag_covariances(covariance: Floats, n_sources: int) -> Floats:
    """Average a covariance of flattened (sources, bins) over each lag, tapering the long ones.

    Returns (2 * bins - 1, sources, sources), with lag 0 in the middle.
    """
    n_bins = len(covariance) // n_sources
    blocks = covariance.reshape(n_sources, n_bins, n_sources, n_bins)
    return np.array([np.trace(blocks, lag, 1, 3) for lag in range(1 - n_bins, n_bins)]) / n_bins


def block_toeplitz(by_lag: Floats) -> Floats:
    """Return the covariance of flattened (sources, bins) that has these lag covariances."""
    n_bins = (len(by_lag) + 1) // 2
    lags = np.arange(n_bins) - np.arange(n_bins)[:, None] + n_bins - 1
    return by_lag[lags].transpose(2, 0, 3, 1).reshape(n_bins * by_lag.shape[1], -1)


def usual_waves(n_bins: int, bin_s: float) -> Floats:
    """Return the (bins, bins) covariance of the waves that a flash may evoke in anybody.

    They are largest near 0.3 s. Time is on a log scale, since late components are the broad ones.
    """
    log_times = np.log(((np.arange(n_bins) + 0.5) * bin_s + 0.05) / 0.35)
    sizes = np.exp(-0.5 * (log_times / 0.5) ** 2)
    return np.exp(-0.5 * ((log_times[:, None] - log_times) / 0.14) ** 2) * np.outer(sizes, sizes)


def responses_like(response: Floats, bin_s: float) -> Floats:
    """Return the covariance of smooth responses that are large where and when this one is.

    `response` is (whitened sources, bins), and the covariance is of such responses flattened.
    """
    n_sources, n_bins = response.shape
    patterns = np.linalg.svd(response, full_matrices=False)[0]
    sizes = np.sqrt(0.5 * gaussian_filter1d((patterns.T @ response) ** 2, 0.07 / bin_s))
    shapes = (patterns[:, None] * sizes.T).reshape(response.size, -1)
    times_s = np.arange(n_bins) * bin_s
    smooth = np.exp(-0.5 * ((times_s[:, None] - times_s) / 0.03) ** 2)
    return shapes @ shapes.T * np.tile(smooth, (n_sources, n_sources))
