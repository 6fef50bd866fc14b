"""Working out the response to a target, together with the keys of selections that have no label.

Responses are in coordinates in which the noise is white and every prior is diagonal.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import logsumexp, softmax

from evokelab.dsp.filters import Floats

# A target that follows another by one or two flashes evokes less (Martens et al. 2009).
_SHARE_AFTER_TARGET = {1: 0.5, 2: 0.7}
# The prior probability that the person watched no key during a selection.
_NO_KEY = 0.05
_N_SWEEPS = 3
# How large the real response may be beside the estimated one, and how likely each is at first.
_GAINS, _GAIN_PRIOR = np.array([0.05, 0.3, 0.6, 1.0]), np.array([0.05, 0.05, 0.1, 0.8])
# The chance that the gain changes at a selection, or at a labelled flash.
_GAIN_CHANGE = 0.02


@dataclass(frozen=True)
class Priors:
    """Rival Gaussian beliefs about the response, one a row.

    Their methods take the `total` of `count` responses, each with noise of variance 1.
    """

    means: Floats
    variances: Floats
    log_weights: Floats

    def responses(self, total: Floats, count: Floats | float) -> Floats:
        """Return the posterior mean of the response under each prior."""
        return (self.means + self.variances * total) / (1 + self.variances * count)

    def log_posterior(self, total: Floats, count: float) -> Floats:
        """Return the log probability of each prior, up to a constant."""
        means, variances = self.means, self.variances
        by_mean = total * means - count * means**2 / 2
        by_spread = variances * (total - count * means) ** 2 / (1 + count * variances)
        by_spread -= np.log1p(count * variances)
        return self.log_weights + (by_mean + by_spread / 2).sum(axis=1)


@dataclass(frozen=True)
class Selection:
    """All that is needed of one selection's flashes, however many they were.

    A key's regressor is the size of the response that each flash would evoke if it were watched.
    """

    contrasts: NDArray[np.floating]
    """(keys, features): the sum of the epochs, weighted by each key's regressor."""
    overlaps: NDArray[np.floating]
    """(keys, keys): the products of the regressors."""

    @classmethod
    def of_flashes(cls, features: Floats, weights: Floats, lit: NDArray[np.bool_]) -> Self:
        """Summarise (flashes, features) with a weight each, and the (keys, flashes) they lit."""
        regressors = lit.astype(np.float64)
        for gap, share in _SHARE_AFTER_TARGET.items():
            regressors[:, gap:] *= np.where(lit[:, :-gap], share, 1.0)
        regressors -= np.average(regressors, 1, weights, keepdims=True)
        return cls(regressors * weights @ features, regressors * weights @ regressors.T)

    def log_ratios(self, filters: Floats, energies: Floats) -> Floats:
        """Return (filters, keys) log likelihood ratios of each key against none.

        A filter is a response divided by the noise covariance, and its energy is their product.
        """
        return filters @ self.contrasts.T - np.outer(energies, self.overlaps.diagonal()) / 2

    def key_scores(self, filters: Floats, energies: Floats, log_shares: Floats) -> Floats:
        """Return each key's log likelihood ratio under a mixture of such filters."""
        return logsumexp(self.log_ratios(filters, energies) + log_shares[:, None], axis=0)


class Reliability:
    """How much of the estimated response turns up in selections that it has not yet learnt from.

    A response that was fitted to noise foresees nothing, so its gain falls, and with it the
    probabilities of keys. No label is needed: a real one makes some key stand out.
    """

    def __init__(self) -> None:
        self._chances = _GAIN_PRIOR

    @property
    def gain(self) -> float:
        return float(self._chances @ _GAINS)

    def test(self, new: Selection, filters: Floats, energies: Floats, log_shares: Floats) -> None:
        """Weigh each gain by how well the detector foresees a new selection with it."""
        scores = np.array(
            [new.key_scores(g * filters, g**2 * energies, log_shares) for g in _GAINS]
        )
        self._chances = softmax(np.log(self._chances) + _with_no_key(scores)[1])
        self.forget(1)

    def forget(self, n_chances_to_change: int) -> None:
        kept = (1 - _GAIN_CHANGE) ** n_chances_to_change
        self._chances = kept * self._chances + (1 - kept) * _GAIN_PRIOR


def _with_no_key(log_ratios: Floats) -> tuple[Floats, Floats]:
    """Return the keys' probabilities for each row, and the log ratio of the whole selection."""
    scores = log_ratios + np.log((1 - _NO_KEY) / log_ratios.shape[1])
    whole = np.logaddexp.reduce(scores, axis=1, initial=np.log(_NO_KEY))
    return np.exp(scores - whole[:, None]), whole


@dataclass(frozen=True)
class Estimate:
    """What one selection adds to the total and the count of responses, and what it selected."""

    total: Floats
    count: float
    keys: Floats
    """The probability of each key. Their sum falls short of 1 by that of no key."""


def estimate(
    priors: Priors, total: Floats, count: float, selections: Sequence[Selection]
) -> list[Estimate]:
    """Run expectation propagation (Minka 2001) under each prior, and average over the priors.

    `total` and `count` hold the flashes whose labels are settled. A selection's keys are scored by
    the response that all the other flashes give, so that no selection can confirm itself. A prior
    is weighed by how well it foresaw each selection from the ones before.
    """
    log_weights = priors.log_posterior(total, count)
    totals = np.zeros((len(selections), *priors.means.shape))
    counts = np.zeros((len(selections), len(log_weights), 1))
    all_total, all_count = total + 0 * priors.means, np.full(counts.shape[1:], count)
    keys: dict[int, Floats] = {}
    for sweep in range(_N_SWEEPS):
        for n, selection in enumerate(selections):
            all_total, all_count = all_total - totals[n], all_count - counts[n]
            responses = priors.responses(all_total, all_count)
            ratios = selection.log_ratios(responses, (responses**2).sum(axis=1))
            shares, foreseen = _with_no_key(ratios)
            keys[n] = shares
            counts[n] = (shares @ selection.overlaps * shares).sum(axis=1, keepdims=True)
            # Shares that are in doubt lean to the keys whose noise looks like the response. That
            # lean is taken out again, or else pure noise would seem to hold the response.
            doubt = shares @ selection.overlaps.diagonal()[:, None] - counts[n]
            totals[n] = shares @ selection.contrasts - doubt * responses
            all_total, all_count = all_total + totals[n], all_count + counts[n]
            if sweep == 0:
                log_weights += foreseen
    weights = softmax(log_weights)
    return [
        Estimate(weights @ totals[n], float(weights @ counts[n, :, 0]), weights @ shares)
        for n, shares in keys.items()
    ]
