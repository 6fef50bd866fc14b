"""The sums that stand for any number of trials, so that learning has a bounded cost."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from evokelab.decoding.cvep.design import Design
from evokelab.decoding.cvep.noise import Noise, WeightedTrial, order_for
from evokelab.decoding.cvep.sampling import RATE_HZ
from evokelab.dsp.filters import Floats

_LEAST_SHARE = 1e-3


@dataclass(frozen=True)
class Moments:
    """Weighted sums of products of `lagged` EEG and the regressors of the watched codes."""

    noise: Noise
    cross: Floats
    """(lagged rows, regressors)"""
    gram: Floats
    """(regressors, regressors)"""
    contrast_cross: Floats
    """(lagged rows, contrasts)"""
    contrast_energies: Floats
    """(contrasts,)"""

    def __add__(self, other: "Moments") -> "Moments":
        return Moments(
            *(a + b for a, b in zip(vars(self).values(), vars(other).values(), strict=True))
        )

    def scaled(self, weight: float, gain: float = 1.0) -> "Moments":
        """Return the sums for `weight` times as much EEG, which is `gain` times as large."""
        return Moments(
            self.noise.scaled(weight, gain),
            weight * gain * self.cross,
            weight * self.gram,
            weight * gain * self.contrast_cross,
            weight * self.contrast_energies,
        )

    def at_most(self, seconds: float) -> "Moments":
        """Return the sums scaled down, if need be, to stand for so many seconds of EEG."""
        most = seconds * RATE_HZ
        return self.scaled(most / max(self.noise.n_samples, most))


def moments_of(
    design: Design, trials: Sequence[WeightedTrial], shares: Floats, noise: Noise
) -> Moments:
    """Sum trials, given (trials, targets) probabilities that each target was watched."""
    first, n_rows = order_for(noise.n_channels), len(noise.products)
    end = first + max(len(trial.weights) for trial in trials)
    regressors, contrasts = design.regressors(first, end), design.contrasts(first, end)
    n_regressors, n_contrasts = regressors.shape[1], contrasts.shape[1]
    cross, gram = np.zeros((n_rows, n_regressors)), np.zeros((n_regressors, n_regressors))
    contrast_cross, energies = np.zeros((n_rows, n_contrasts)), np.zeros(n_contrasts)
    shares = np.where(shares > _LEAST_SHARE, shares, 0)
    lengths = np.array([len(trial.weights) for trial in trials])
    profiles = np.zeros((len(regressors), end - first))
    for length in np.unique(lengths[shares.any(axis=1)]):
        members = np.flatnonzero((lengths == length) & shares.any(axis=1)).tolist()
        watched = np.flatnonzero(shares[members].any(axis=0))
        by_target = shares[members][:, watched].T
        sums = np.tensordot(by_target, [trials[i].rows * trials[i].weights for i in members], 1)
        profiles[watched, :length] += by_target @ [trials[i].weights for i in members]
        for target, rows in zip(watched, sums, strict=True):
            cross += rows @ regressors[target, :, :length].T
            contrast_cross += design.without_shared(rows, first) @ contrasts[target, :, :length].T
    for target in np.flatnonzero(profiles.any(axis=1)):
        scaled = regressors[target] * np.sqrt(profiles[target])
        gram += scaled @ scaled.T
        energies += contrasts[target] ** 2 @ profiles[target]
    return Moments(noise, cross, gram, contrast_cross, energies)
