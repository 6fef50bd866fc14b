"""Running statistics of one person's flash epochs on one day, which need no labels."""

import numpy as np

from evokelab.decoding.erp.covariances import (
    CLIP_DEVIATIONS,
    epoch_weights,
    inverse_root,
    lag_covariances,
)
from evokelab.dsp.filters import Floats

MEMORY_FLASHES = 20_000
"""A flash's weight falls to 1/e over this many later ones, so that slow changes are followed."""
_N_SIZES = 600
# A new scale makes a channel's earlier statistics fit less well, so only a clear change gets one.
_RESCALE_RATIO = 1.5


class Background:
    """The size of each channel, and the mean and lag covariances of the scaled epochs.

    Epochs are (flashes, channels, bins). The memory does not grow with their number.
    """

    def __init__(self, usual_uv: Floats, n_bins: int) -> None:
        """`usual_uv` is a guess at the channels' sizes, of which only the ratios matter."""
        n_channels = len(usual_uv)
        self.sizes_uv = usual_uv
        self.n_flashes = 0.0
        self.mean = np.zeros((n_channels, n_bins))
        self.by_lag = np.zeros((2 * n_bins - 1, n_channels, n_channels))
        self._recent_uv = np.zeros((0, n_channels), np.float32)

    @property
    def spatial(self) -> Floats:
        """The (channels, channels) covariance of the scaled epochs."""
        return self.by_lag[len(self.by_lag) // 2]

    @property
    def is_live(self) -> Floats:
        """1 for each channel that has had a signal lately, and 0 for the others."""
        return np.asarray(self._recent_uv.any(axis=0), np.float64)

    def scaled(self, bins: Floats) -> Floats:
        """Scale each channel to about 1, and clip artefacts."""
        sizes_uv = self.sizes_uv
        if not self.n_flashes:
            # Nothing is known of this person's amplifier yet, so each epoch gives its own gain.
            sizes_uv = np.outer(_median_above_zero((_channel_sizes(bins) / sizes_uv).T), sizes_uv)
        return np.clip(bins / sizes_uv[..., None], -CLIP_DEVIATIONS, CLIP_DEVIATIONS)

    def add(self, bins: Floats) -> tuple[Floats, Floats]:
        """Take in more epochs. Returns them scaled, and the weight of each."""
        self._follow_sizes(_channel_sizes(bins))
        self.n_flashes = self.n_flashes * np.exp(-len(bins) / MEMORY_FLASHES) + len(bins)
        share, scaled = len(bins) / self.n_flashes, self.scaled(bins)
        spatial = (scaled @ scaled.mT).mean(axis=0) / scaled.shape[-1]
        white = inverse_root(self.spatial + share * (spatial - self.spatial))
        weights = epoch_weights(white @ scaled)
        self.mean += share * (np.average(scaled, 0, weights) - self.mean)
        rows = (scaled - self.mean).reshape(len(bins), -1) * np.sqrt(weights)[:, None]
        by_lag = lag_covariances(rows.T @ rows / len(rows), len(spatial))
        self.by_lag += share * (by_lag - self.by_lag)
        return scaled, weights

    def _follow_sizes(self, sizes_uv: Floats) -> None:
        recent_uv = np.concatenate([self._recent_uv, sizes_uv])[-max(_N_SIZES, len(sizes_uv)) :]
        self._recent_uv = recent_uv[-_N_SIZES:].astype(np.float32)
        measured_uv = _median_above_zero(recent_uv)
        if not self.n_flashes:
            ratios = self.is_live * measured_uv / self.sizes_uv
            self.sizes_uv = self.sizes_uv * _median_above_zero(ratios[:, None])
        changed = np.abs(np.log(measured_uv / self.sizes_uv)) > np.log(_RESCALE_RATIO)
        self.sizes_uv = np.where(changed & (self.is_live > 0), measured_uv, self.sizes_uv)


def _channel_sizes(bins: Floats) -> Floats:
    """Return the (flashes, channels) root mean squares."""
    return np.sqrt((bins**2).mean(axis=2))


def _median_above_zero(values: Floats) -> Floats:
    """Return each column's median without its zeros, which are flat channels, or else 1."""
    known = np.where(values > 0, values, np.where(values.any(axis=0), np.nan, 1.0))
    return np.nanmedian(known, axis=0)
