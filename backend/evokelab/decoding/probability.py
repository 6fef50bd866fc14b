"""Calibrating decoders' scores, so that they can be read as probabilities."""

from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import minimize, minimize_scalar
from scipy.special import expit, log_softmax, logsumexp, softmax

from evokelab.decoding.base import Decoder, Labels
from evokelab.dsp.filters import Floats

# The standard deviation of the prior on the logarithm of a weight.
_LOG_WEIGHT_SD = 0.7


def fit_weights(
    scores: Floats, y: Labels, expected: ArrayLike, fixed: Floats | float = 0.0
) -> Floats:
    """Fit a weight for each kind of held-out score, so that their softmax best predicts `y`.

    `scores` is (kinds, trials, classes), and `fixed` is added to their weighted sum. Each weight
    has a log-normal prior about `expected`, so a few trials move it little, and trials that are all
    correct cannot drive it to infinity.
    """
    centre, trials = np.log(np.asarray(expected, dtype=np.float64)), np.arange(len(y))

    def loss(logs: Floats) -> tuple[float, Floats]:
        log_p = log_softmax(np.tensordot(np.exp(logs), scores, 1) + fixed, axis=1)
        slopes = (scores * np.exp(log_p)).sum(axis=(1, 2)) - scores[:, trials, y].sum(axis=1)
        z = (logs - centre) / _LOG_WEIGHT_SD
        return z @ z / 2 - log_p[trials, y].sum(), slopes * np.exp(logs) + z / _LOG_WEIGHT_SD

    bounds = [(log - 8, log + 4) for log in centre]
    return np.exp(minimize(loss, centre, jac=True, method="L-BFGS-B", bounds=bounds).x)


def fit_rest_score(scores: Floats, at_rest: NDArray[np.bool_], odds: float) -> float:
    """Fit the score of rest, so that it best separates rest trials from the others.

    `scores` are the held-out (trials, targets), and `odds` are the prior odds of rest.
    """
    expected, selecting = np.log(odds * scores.shape[1]), logsumexp(scores, axis=1)
    if not at_rest.any():
        return float(expected)

    def loss(rest: float) -> float:
        wrong_way = np.where(at_rest, selecting - rest, rest - selecting)
        return float(np.logaddexp(0, wrong_way).sum() + ((rest - expected) / 3) ** 2 / 2)

    return float(minimize_scalar(loss).x)


class LikelihoodDecoder(Decoder):
    """A decoder whose scores are log likelihood ratios of each target against looking at none."""

    # The prior odds that the person looks at no target. They are high because a stopping rule gives
    # noise many chances, and an unwanted selection is worse than a missed one.
    odds_of_none: ClassVar[float] = 2.0

    def beliefs(self, scores: Floats) -> Floats:
        """Turn one trial's scores into probabilities, which sum to that of watching any target."""
        watching = np.logaddexp.reduce(scores / self._sharpening())
        watching -= np.log(self.odds_of_none * len(scores))
        return softmax(scores) * expit(watching)

    def _sharpening(self) -> float:
        """Return by how much the scores were scaled up to tell the targets from each other."""
        return 1.0
