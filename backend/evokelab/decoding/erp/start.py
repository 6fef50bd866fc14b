"""What the labelled flashes of other people or days say of somebody's response today."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.linalg import solve

from evokelab.decoding.base import Labels, class_means
from evokelab.decoding.erp.background import Background
from evokelab.decoding.erp.covariances import (
    NOISE_FLOOR,
    block_toeplitz,
    inverse_root,
    responses_like,
)
from evokelab.dsp.filters import Floats


@dataclass(frozen=True)
class Start:
    """The mean response and noise of some groups of flashes.

    Each group is first whitened by the symmetric root of its own spatial covariance (He and Wu
    2020), which takes out much of what differs between heads, caps and amplifiers.
    """

    response: Floats
    """(channels, bins): a target's whitened epoch minus a non-target's."""
    by_lag: Floats
    """The lag covariances of the whitened noise."""
    spatial: Floats
    """The spatial covariance of the scaled channels, before whitening."""
    sizes_uv: Floats
    """The usual size of each channel."""
    target_share: float

    @classmethod
    def of_group(cls, bins: Floats, y: Labels, bin_s: float) -> Self:
        """Summarise one person's (flashes, channels, bins) of one day."""
        background = Background(np.ones(bins.shape[1]), bins.shape[2])
        scaled, weights = background.add(bins)
        white = inverse_root(background.spatial)
        means = class_means(scaled * weights[:, None, None], y, 2)
        means /= class_means(weights, y, 2)[:, None, None]
        difference, by_lag = white @ (means[1] - means[0]), white @ background.by_lag @ white
        prior = responses_like(difference, bin_s)
        noise = block_toeplitz(by_lag) + NOISE_FLOOR * np.eye(difference.size)
        uncertainty = (1 / np.bincount(y)).sum() * noise
        response = prior @ solve(prior + uncertainty, difference.ravel(), assume_a="pos")
        # A flat channel says nothing of its noise on another day, so it gets the others' mean.
        live = background.is_live
        by_lag += np.multiply.outer(
            by_lag.trace(axis1=1, axis2=2) / max(live.sum(), 1), np.diag(1 - live)
        )
        return cls(
            response.reshape(difference.shape),
            by_lag,
            background.spatial + np.diag(1 - live),
            background.sizes_uv,
            float(y.mean()),
        )

    @classmethod
    def mean_of(cls, starts: list[Self]) -> Self:
        """Join the starts of several groups. One of few flashes adds little, being shrunk to 0."""
        return cls(
            np.mean([start.response for start in starts], axis=0),
            np.mean([start.by_lag for start in starts], axis=0),
            np.mean([start.spatial for start in starts], axis=0),
            np.exp(np.mean([np.log(start.sizes_uv) for start in starts], axis=0)),
            float(np.mean([start.target_share for start in starts])),
        )
