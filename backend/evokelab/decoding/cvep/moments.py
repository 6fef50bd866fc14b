"""The sums that stand for any number of trials, so that learning has a bounded cost."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from evokelab.decoding.cvep.design import Design, shared_part
from evokelab.decoding.cvep.noise import Noise, WeightedTrial, order_for
from evokelab.decoding.cvep.sampling import RATE_HZ
from evokelab.dsp.filters import Floats

_LEAST_SHARE = 1e-3


@dataclass(frozen=True)
class Moments:
    """Weighted sums of products of `lagged` EEG and regressors.

    Each sum is kept twice: for the codes that were watched, and for the part that all codes share.
    """

    noise: Noise
    crosses: Floats
    """(2, lagged rows, regressors)"""
    grams: Floats
    """(2, regressors, regressors)"""

    @property
    def cross(self) -> Floats:
        """The products of the EEG and the regressors of the watched codes."""
        return np.asarray(self.crosses[0])

    @property
    def gram(self) -> Floats:
        """The products of the regressors of the watched codes."""
        return np.asarray(self.grams[0])

    def __add__(self, other: "Moments") -> "Moments":
        noise = self.noise + other.noise
        return Moments(noise, self.crosses + other.crosses, self.grams + other.grams)

    def scaled(self, weight: float, gain: float = 1.0) -> "Moments":
        """Return the sums for `weight` times as much EEG, which is `gain` times as large."""
        noise = self.noise.scaled(weight, gain)
        return Moments(noise, weight * gain * self.crosses, weight * self.grams)

    def only(self, is_live: NDArray[np.bool_]) -> "Moments":
        """Return the sums as they would be if the other channels had always been flat."""
        rows = np.resize(is_live, self.crosses.shape[1])
        return Moments(self.noise.only(is_live), self.crosses * rows[:, None], self.grams)

    def at_most(self, seconds: float) -> "Moments":
        """Return the sums scaled down, if need be, to stand for so many seconds of EEG."""
        most = seconds * RATE_HZ
        return self.scaled(most / max(self.noise.n_samples, most))


def moments_of(
    design: Design, trials: Sequence[WeightedTrial], shares: Floats, noise: Noise
) -> Moments:
    """Sum trials, given (trials, targets) probabilities that each target was watched.

    A trial's regressors are their expectation, so a doubtful trial says little of the response.
    """
    first, longest = order_for(noise.n_channels), max(len(trial.weights) for trial in trials)
    regressors = design.regressors(first, first + longest)
    n_rows, n_regressors = len(noise.products), regressors.shape[1]
    cross, gram = np.zeros((n_rows, n_regressors)), np.zeros((n_regressors, n_regressors))
    summed_rows, summed_weights = np.zeros((n_rows, longest)), np.zeros(longest)
    for trial, share in zip(trials, shares, strict=True):
        if not len(likely := np.flatnonzero(share > _LEAST_SHARE)):
            continue
        length, watched = len(trial.weights), share[likely].sum()
        expected = np.tensordot(share[likely].astype(np.float32), regressors[likely, :, :length], 1)
        weighted_rows = trial.rows * trial.weights
        cross += weighted_rows.astype(np.float32) @ expected.T
        expected *= np.sqrt(trial.weights)
        gram += expected @ expected.T
        summed_rows[:, :length] += watched * weighted_rows
        summed_weights[:length] += watched**2 * trial.weights
    shared = shared_part(regressors)
    crosses = np.array([cross, summed_rows @ shared.T])
    return Moments(noise, crosses, np.array([gram, shared * summed_weights @ shared.T]))
