"""Working out which targets were watched in recent trials, from several starting guesses."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import softmax, xlogy

from evokelab.decoding.base import Labels
from evokelab.decoding.cvep.design import Design
from evokelab.decoding.cvep.evidence import regress
from evokelab.decoding.cvep.moments import Moments
from evokelab.decoding.cvep.noise import WeightedTrial, order_for
from evokelab.dsp.filters import Floats

UNLABELLED = -1
_N_SOURCES = 2
# Rounds in which each trial is judged by the others alone, and then rounds in which it has a say.
_N_HELD_OUT_ROUNDS, _N_JOINT_ROUNDS = 4, 2
# People watch and rest in stretches: the share of a trial in the chance that the next is watched.
_RECENCY = 0.3
_LEAST_CHANCE = 0.02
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
        whitening = whitening / np.sqrt(_SPREAD)
        first, lengths = order_for(len(whitening)), [len(trial.weights) for trial in trials]
        contrasts = design.contrasts(first, first + max(lengths))
        n_targets, n_contrasts, _ = contrasts.shape
        self._labels, self._shape = labels, (len(whitening), n_contrasts)
        flat = contrasts.reshape(n_targets * n_contrasts, -1)
        white = np.zeros((len(trials), len(whitening), max(lengths)), np.float32)
        weights = np.zeros((len(trials), max(lengths)), np.float32)
        for index, (trial, length) in enumerate(zip(trials, lengths, strict=True)):
            weights[index, :length] = trial.weights
            rows = whitening @ trial.rows * trial.weights
            white[index, :, :length] = design.without_shared(rows, first)
        cross = white.reshape(-1, max(lengths)) @ flat.T
        cross = cross.reshape(len(trials), -1, n_targets, n_contrasts).swapaxes(1, 2)
        self._cross = cross.reshape(len(trials), n_targets, -1)
        self._energies = (weights @ (flat**2).T).reshape(len(trials), n_targets, -1) / _SPREAD
        self._base_cross = np.array(
            [np.zeros(self._shape) if b is None else whitening @ b.contrast_cross for b in bases]
        ) / np.sqrt(_SPREAD)
        self._cross /= np.float32(np.sqrt(_SPREAD))
        self._base_energies = np.array(
            [np.zeros(n_contrasts) if b is None else b.contrast_energies / _SPREAD for b in bases]
        )
        ages = np.subtract.outer(np.arange(len(trials)), np.arange(len(trials))) - 1
        self._recency = np.tril(_RECENCY * (1 - _RECENCY) ** np.abs(ages), -1)

    def base_evidence(self) -> Floats:
        """Return the log evidence for a response in each base alone."""
        return regress(self._base_cross, self._base_energies, _N_SOURCES).log_evidence

    def evidence_alone(self, trial: int) -> Floats:
        """Return the log evidence for each target in one trial, with nothing else known."""
        cross = self._cross[trial].reshape(-1, *self._shape).astype(np.float64)
        return regress(cross, self._energies[trial].astype(np.float64), 1).log_evidence

    def revised(self, guesses: Guesses) -> Guesses:
        """Improve each guess, by estimating the response and the targets in turn."""
        guesses = Guesses(self._with_labels(guesses.shares), guesses.bases)
        if (self._labels != UNLABELLED).all():
            return guesses
        for step in range(_N_HELD_OUT_ROUNDS + _N_JOINT_ROUNDS):
            ratios = self._log_ratios(guesses, held_out=step < _N_HELD_OUT_ROUNDS)
            chances = self._chances(guesses.shares)
            odds = np.log(chances / (1 - chances))[..., None] if step else 0.0
            logs = np.pad(ratios + odds - np.log(ratios.shape[-1]), ((0, 0), (0, 0), (0, 1)))
            guesses = Guesses(self._with_labels(softmax(logs, axis=-1)[..., :-1]), guesses.bases)
        return guesses

    def log_evidence(self, guesses: Guesses) -> Floats:
        """Return a lower bound on the log evidence of each guess, its base's trials included.

        The labels that a guess chose are paid for, so no labelling of noise gains by it.
        """
        cross, energies = self._totals(guesses)[:2]
        fits = regress(cross, energies, _N_SOURCES).log_evidence
        return fits - self.label_cost(guesses.shares)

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

    def _totals(self, guesses: Guesses) -> tuple[Floats, Floats, Floats]:
        """Return each guess's products and energies, and the products of each trial alone."""
        # Denormal numbers would slow the products down many times over.
        shares = np.where(guesses.shares > 1e-6, guesses.shares, 0).astype(np.float32)
        of_trial = shares.swapaxes(0, 1) @ self._cross
        of_trial = of_trial.reshape(*of_trial.shape[:2], *self._shape)
        cross = self._base_cross[guesses.bases] + of_trial.sum(axis=0)
        energies = self._base_energies[guesses.bases] + np.tensordot(shares, self._energies, 2)
        return cross, energies, of_trial

    def _log_ratios(self, guesses: Guesses, held_out: bool) -> Floats:
        """Return (guesses, trials, targets) log likelihood ratios against none."""
        cross, energies, of_trial = self._totals(guesses)
        posterior = regress(cross, energies, _N_SOURCES)
        weights = posterior.weights(cross - of_trial if held_out else cross[None])
        powers = (weights**2 if held_out else weights**2 + posterior.variances).sum(axis=-2)
        responses = (posterior.directions.mT @ weights).reshape(*weights.shape[:2], -1)
        ratios = responses.astype(np.float32) @ self._cross.mT
        ratios -= powers.astype(np.float32) @ self._energies.mT / 2
        return ratios.swapaxes(0, 1).astype(np.float64)
