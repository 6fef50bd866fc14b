"""Working out which targets were watched in recent trials, from several starting guesses."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import softmax, xlogy

from evokelab.decoding.base import Labels
from evokelab.decoding.cvep.design import Design, Singles
from evokelab.decoding.cvep.evidence import log_evidence, regress, uncorrelated
from evokelab.decoding.cvep.moments import Moments
from evokelab.decoding.cvep.noise import WeightedTrial, order_for
from evokelab.dsp.filters import Floats

UNLABELLED = -1
_N_SOURCES = 2
_N_ROUNDS = 6
_BOLD_CHANCE, _BOLDNESS = 0.995, 1.3
# People watch and rest in stretches: the share of a trial in the chance that the next is watched.
_RECENCY = 0.3
_LEAST_CHANCE = 0.02
# Real EEG spreads the scores of noise more widely than the model does.
_SPREAD = 1.1


@dataclass(frozen=True)
class Guesses:
    """Alternative accounts of the recent trials."""

    shares: Floats
    """(guesses, trials, targets): the probability that a target was watched. The rest is none."""
    bases: Labels
    """For each guess, the index of the earlier knowledge that it builds on."""

    def __getitem__(self, kept: Labels) -> "Guesses":
        return Guesses(self.shares[kept], self.bases[kept])


class Search:
    """Recent trials, and alternative bases of earlier knowledge, as one filter whitens them.

    `labels` has each trial's target, or `UNLABELLED`.
    """

    def __init__(
        self,
        design: Design,
        whitening: Floats,
        trials: Sequence[WeightedTrial],
        labels: Labels,
        bases: Sequence[Moments | None],
    ) -> None:
        first, lengths = order_for(len(whitening)), [len(trial.weights) for trial in trials]
        white = np.zeros((len(trials), len(whitening), max(lengths)), np.float32)
        for rows, trial, length in zip(white, trials, lengths, strict=True):
            rows[:, :length] = trial.whitened(whitening) * np.sqrt(trial.weights) / _SPREAD
        distinct, of_trial = np.unique(lengths, return_inverse=True)
        self._labels = labels
        # Trials of one length have the same sums of regressors, but for their weights.
        self._grams = np.array([design.main_grams(first, first + n) for n in distinct.tolist()])
        mean_weights = np.array([trial.weights.mean() for trial in trials]) / _SPREAD
        self._of_length = np.eye(len(distinct))[of_trial] * mean_weights[:, None]
        # Revising treats the regressors as uncorrelated, which on average they are on these axes.
        axes = uncorrelated(np.tensordot(self._of_length.sum(0), self._grams.sum(axis=1), 1))[1]
        self._grams = axes.T.astype(np.float32) @ self._grams @ axes.astype(np.float32)
        self._energies = np.tensordot(self._of_length, self._grams.diagonal(0, 2, 3), 1)
        main = design.main_regressors(first, first + max(lengths))
        cross = white.reshape(-1, max(lengths)) @ main.reshape(-1, max(lengths)).T
        cross = (cross.reshape(-1, len(axes)) @ axes.astype(np.float32)).reshape(
            *white.shape[:2], *main.shape[:2]
        )
        self._cross = np.ascontiguousarray(cross.swapaxes(1, 2))
        axes = design.main_axes @ axes
        self._base_cross = np.zeros((len(bases), *self._cross.shape[2:]))
        self._base_grams = np.zeros((len(bases), *self._grams.shape[2:]))
        for index, base in enumerate(bases):
            if base is not None:
                self._base_cross[index] = whitening @ base.cross @ axes / _SPREAD
                self._base_grams[index] = axes.T @ base.gram @ axes / _SPREAD
        ages = np.subtract.outer(np.arange(len(trials)), np.arange(len(trials))) - 1
        self._recency = np.tril(_RECENCY * (1 - _RECENCY) ** np.abs(ages), -1)
        self.base_evidence = log_evidence(self._base_cross, self._base_grams, _N_SOURCES)

    def evidence_alone(self, trial: int) -> Floats:
        """Return the log evidence for each target in one trial, with nothing else known."""
        cross = self._cross[trial, :-1].astype(np.float64)
        return regress(cross, self._energies[trial, :-1], 1).log_evidence

    def revised(self, guesses: Guesses, is_bold: NDArray[np.bool_]) -> Guesses:
        """Improve each guess, by estimating the response and the targets in turn.

        A weak response is only found by presuming it. So until the last round, a bold guess takes
        nearly every trial as watched, and overstates the evidence.
        """
        guesses = Guesses(self._with_labels(guesses.shares), guesses.bases)
        if (self._labels != UNLABELLED).all():
            return guesses
        for step in range(_N_ROUNDS):
            presumes = is_bold[:, None] & (step < _N_ROUNDS - 1)
            logs = self._log_ratios(guesses) * np.where(presumes, _BOLDNESS, 1)[..., None]
            chances = self._chances(guesses.shares) if step > 1 else np.full(logs.shape[:2], 0.5)
            chances = np.where(presumes, _BOLD_CHANCE, chances)
            none = np.log(logs.shape[-1] * (1 - chances) / chances)[..., None]
            shares = softmax(np.concatenate([logs, none], axis=-1), axis=-1)[..., :-1]
            guesses = Guesses(self._with_labels(shares), guesses.bases)
        return guesses

    def log_bounds(self, guesses: Guesses) -> Floats:
        """Return a lower bound on what the recent trials add to each guess's log evidence.

        The labels that a guess chose are paid for, so no labelling of noise gains by it. Nor does
        the response that all codes share count, since flicker evokes it in someone at rest too.
        """
        of_targets = np.pad(guesses.shares, ((0, 0), (0, 0), (0, 1)))
        of_shared = np.zeros_like(of_targets)
        of_shared[..., -1] = guesses.shares.sum(axis=-1)
        shares, bases = np.concatenate([of_targets, of_shared]), np.tile(guesses.bases, 2)
        cross = np.tensordot(_singles(shares), self._cross, 2) + self._base_cross[bases]
        grams = np.tensordot(_singles(self._of_length.T @ shares), self._grams, 2)
        totals = log_evidence(cross, grams + self._base_grams[bases], _N_SOURCES)
        with_targets, with_shared = np.split(totals - self.base_evidence[bases], 2)
        return with_targets - np.maximum(with_shared, 0) - self.label_cost(guesses.shares)

    def label_cost(self, shares: Floats) -> Floats:
        """Return how far each guess's probabilities diverge from the prior, in nats."""
        chances, none = self._chances(shares), np.maximum(1 - shares.sum(axis=-1), 0)
        costs = xlogy(shares, shares * shares.shape[-1] / chances[..., None]).sum(axis=-1)
        costs += xlogy(none, none / (1 - chances))
        return np.asarray(costs[:, self._labels == UNLABELLED].sum(axis=-1))

    def _chances(self, shares: Floats) -> Floats:
        """Return the prior chance that each trial is watched, given the trials before it."""
        chances = 0.5 + (shares.sum(axis=-1) - 0.5) @ self._recency.T
        return np.clip(chances, _LEAST_CHANCE, 1 - _LEAST_CHANCE)

    def _with_labels(self, shares: Floats) -> Floats:
        known = self._labels[:, None] == np.arange(shares.shape[-1])
        return np.where((self._labels == UNLABELLED)[:, None], shares, known)

    def _log_ratios(self, guesses: Guesses) -> Floats:
        """Return (guesses, trials, targets) log likelihood ratios against none.

        Each trial is judged by the response in the others, so that no label confirms itself.
        """
        shares = guesses.shares.swapaxes(0, 1)
        flat = self._cross.reshape(*self._cross.shape[:2], -1)
        of_trial = _singles(shares) @ flat[:, :-1]
        of_trial = of_trial.reshape(*shares.shape[:2], *self._cross.shape[2:])
        cross = self._base_cross[guesses.bases] + of_trial.sum(axis=0)
        # These are the energies of the expected regressors, of which doubt leaves the shared part.
        doubt = shares.sum(axis=-1, keepdims=True) ** 2 - (shares**2).sum(axis=-1, keepdims=True)
        energies = (np.concatenate([shares**2, doubt], axis=-1) @ self._energies).sum(axis=0)
        energies += self._base_grams.diagonal(0, 1, 2)[guesses.bases]
        posterior = regress(cross, energies, _N_SOURCES)
        weights = posterior.weights(cross - of_trial)
        responses = (posterior.directions.mT @ weights).reshape(*weights.shape[:2], -1)
        fits = responses.astype(np.float32) @ flat.mT
        fits = fits - (weights**2).sum(axis=-2) @ self._energies.mT / 2
        return np.asarray(fits[..., :-1] - np.maximum(fits[..., -1:], 0)).swapaxes(0, 1)


def _singles(shares: Floats) -> Singles:
    # Denormal numbers would slow the products down many times over.
    return np.where(shares > 1e-6, shares, 0).astype(np.float32)
