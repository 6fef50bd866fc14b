"""Deciding the tested trials of an evaluation, all at once or one by one while a decoder learns."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.base import clone

from evokelab.analysis.evaluation.trials import Fold, Indices, Trials
from evokelab.decoding.registry import decoder_plugin, traits
from evokelab.errors import InputError

LitKeys = Sequence[tuple[Indices, NDArray[np.bool_]]]
"""For each selection, the indices of its flashes, and (keys, flashes): which keys each one lit."""


@dataclass(frozen=True)
class Decisions:
    """The decoder's predicted label, and any detection score, for each trial."""

    labels: Indices
    scores: NDArray[np.float64] | None
    """One score per trial for the AUC, or None if the decoder has no such score.

    A higher score means a target flash, or for a decoder with a rest class, that the person is
    selecting a target and not resting.
    """
    votes: NDArray[np.float64] | None = None
    """1 for each flash that lit the selected key, if the decoder itself selects, and else 0.

    They take the place of `scores` in selecting from all of a trial's flashes.
    """

    @property
    def selecting_scores(self) -> NDArray[np.float64] | None:
        return self.scores if self.votes is None else self.votes


def is_fitted_on_whole_trials(decoder: str) -> bool:
    """Tell whether one fit, on the whole of each calibration epoch, decides every window."""
    return traits(decoder).family == "cvep" and decoder_plugin(decoder) is None


@dataclass(frozen=True)
class Decider:
    """An unfitted decoder, and how it is to be run on an evaluation's trials."""

    name: str
    unfitted: Any
    trials: Trials
    class_names: dict[int, str]
    whole: Indices
    """The number of samples that each trial's epoch has."""
    calibrates: bool
    adapts: bool
    lit_keys: LitKeys
    """The selections that a decoder of flashes learns from, if it adapts."""

    def decide(
        self, folds: Sequence[Fold], lengths: Indices, count: Callable[[int], None]
    ) -> Decisions:
        """Decide the first `lengths` samples of each tested trial, and `count` those that are done.

        The filter is causal, so a shorter epoch is the start of a longer one.
        """
        labels, scores = np.zeros_like(self.trials.labels), np.zeros(len(self.trials.labels))
        votes = np.zeros_like(scores)
        for fold in self._joined(folds):
            fits = self._fits(fold, np.unique(lengths[fold.test]).tolist())
            for batch, learning in self._batches(fold.test, lengths):
                length = int(lengths[batch[0]])
                epochs = self.trials.epochs[batch, :, :length]
                labels[batch], scores[batch] = self._answers(fits[length], epochs)
                if learning:
                    lit = learning["lit"]
                    # A live session that learns weighs a selection's flashes together, too.
                    votes[batch] = lit[fits[length].select(epochs, lit).argmax()]
                if learning is not None:
                    self._adapt(fits, epochs, learning)
                count(len(batch))
        found = traits(self.name)
        has_scores = found.family == "erp" or found.has_rest
        return Decisions(labels, scores if has_scores else None, votes if self.lit_keys else None)

    def _joined(self, folds: Sequence[Fold]) -> list[Fold]:
        """Join the folds that share a fit, so that learning goes on from one into the next."""
        joined: dict[bytes, Fold] = {}
        for fold in folds:
            key = fold.calibration.tobytes() if self.calibrates else b""
            first = joined.get(key, fold)
            joined[key] = Fold(first.name, first.calibration, np.union1d(first.test, fold.test))
        return list(joined.values())

    def _fits(self, fold: Fold, lengths: list[int]) -> dict[int, Any]:
        """Return a decoder for each length of epoch, as a live session's stopping rule has."""
        if is_fitted_on_whole_trials(self.name):
            shortest = self.whole[fold.calibration].min(initial=self.trials.epochs.shape[2])
            return dict.fromkeys(lengths, self._fitted(fold, shortest))
        if self.adapts and not self.unfitted.fixed_length:
            return dict.fromkeys(lengths, self._fitted(fold, max(lengths)))
        return {length: self._fitted(fold, length) for length in lengths}

    def _fitted(self, fold: Fold, length: int) -> Any:
        decoder, labels = clone(self.unfitted), self.trials.labels[fold.calibration]
        if not self.calibrates:
            return decoder
        try:
            return decoder.fit(self.trials.epochs[fold.calibration, :, :length], labels)
        except InputError as error:
            lacking = [name for label, name in self.class_names.items() if label not in labels]
            lacks = f", which lack {', '.join(lacking)}" if lacking else ""
            raise InputError(
                f"To test {fold.name}, {self.name} is calibrated on {len(labels)} "
                f"trials{lacks}. {error}"
            ) from error

    def _batches(
        self, test: Indices, lengths: Indices
    ) -> Iterator[tuple[Indices, dict[str, Any] | None]]:
        """Yield the trials that are decided together, and the keywords of `adapt` if it follows."""
        if not self.adapts:
            yield from ((test[lengths[test] == n], None) for n in np.unique(lengths[test]))
        elif traits(self.name).family != "erp":
            yield from ((trial, {}) for trial in test[:, np.newaxis])
        else:
            for flashes, lit in self.lit_keys:
                if (tested := np.isin(flashes, test)).any():
                    yield flashes[tested], {"lit": lit[:, tested]}
                    test = np.setdiff1d(test, flashes)
            # Flashes of no whole selection still count in the AUC, and teach nothing.
            if len(test):
                yield test, None

    def _answers(self, decoder: Any, epochs: NDArray[np.float32]) -> tuple[Any, Any]:
        """Return the epochs' labels, and their detection scores or else 0."""
        if traits(self.name).family == "erp":
            scores = decoder.decision_function(epochs)
            # Targets are rare, so a weak decoder's `predict` finds almost none. Balanced
            # accuracy needs the threshold for equally likely classes: the prior log odds.
            return scores > getattr(decoder, "log_odds_", 0.0), scores
        labels = decoder.predict(epochs)
        return labels, decoder.control_score(epochs) if traits(self.name).has_rest else 0.0

    def _adapt(
        self, fits: dict[int, Any], epochs: NDArray[np.float32], keywords: dict[str, Any]
    ) -> None:
        """Give decided epochs, and never their labels, to each decoder whose length they reach."""
        reached = epochs.shape[2]
        for length, decoder in fits.items():
            if length == reached or (length < reached and decoder.fixed_length):
                decoder.adapt(epochs[..., :length], **keywords)
