"""From scores to probabilities that mean what they say."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize
from scipy.special import log_softmax, logsumexp, softmax

from evokelab.decoding.base import FlickerDecoder, Labels
from evokelab.dsp.filters import Floats

# The odds, before any EEG is seen, that the person looks at no target.
_ODDS_OF_NONE = 0.25


def fit_weights(scores: Floats, y: Labels, expected: ArrayLike, spread: float = 0.7) -> Floats:
    """Weigh (kinds, trials, classes) held-out scores so that their softmax best predicts `y`.

    Each weight's logarithm has a normal prior about that of `expected`, with deviation `spread`.
    So a few trials move it little, and trials that are all right cannot drive it to infinity.
    """
    centre, trials = np.log(np.asarray(expected, dtype=np.float64)), np.arange(len(y))

    def loss(logs: Floats) -> tuple[float, Floats]:
        log_p = log_softmax(np.tensordot(np.exp(logs), scores, 1), axis=1)
        slopes = (scores * np.exp(log_p)).sum(axis=(1, 2)) - scores[:, trials, y].sum(axis=1)
        away = (logs - centre) / spread
        return away @ away / 2 - log_p[trials, y].sum(), slopes * np.exp(logs) + away / spread

    bounds = [(log - 8, log + 4) for log in centre]
    return np.exp(minimize(loss, centre, jac=True, method="L-BFGS-B", bounds=bounds).x)


def folds(y: Labels, n_folds: int) -> list[Labels]:
    """Deal the trials into folds, so that each class is spread over them, and none takes all."""
    dealt = np.lexsort((np.arange(len(y)), np.random.default_rng(0).permutation(y.max() + 2)[y]))
    return [dealt[fold::n_folds] for fold in range(min(n_folds, len(y)))] if len(y) > 1 else []


class LikelihoodDecoder(FlickerDecoder):
    """A decoder whose scores are log likelihood ratios of each target against looking at none."""

    def predict_proba(self, X: ArrayLike) -> Floats:
        """Return (trials, classes) probabilities that sum to 1."""
        return softmax(self.decision_function(X), axis=1)

    def _beliefs(self, scores: Floats) -> Floats:
        """Return one trial's probabilities, less the chance that the person looks at no target."""
        return np.exp(scores - logsumexp([*scores, np.log(_ODDS_OF_NONE * len(scores))]))
