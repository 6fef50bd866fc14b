"""Selecting a key from the scores of a stored trial's flashes, whose events say what each lit."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from evokelab.analysis.evaluation.trials import Indices


@dataclass(frozen=True)
class Flashes:
    """The flashes of one trial, in time order."""

    lit: NDArray[np.bool_]
    """(keys, flashes): true where a flash lit a key."""
    sequences: Indices
    """The sequence of each flash, from 0."""
    sequence_s: float

    @property
    def n_sequences(self) -> int:
        return int(self.sequences.max()) + 1


@dataclass(frozen=True)
class KeySelections:
    """Trials of flashes, each of which selects the key whose flashes score best on average."""

    flashes: Sequence[Flashes]
    epochs: Sequence[Indices]
    """For each trial, the indices of its flashes among the scores."""
    cued: Sequence[int]
    """For each trial, the index of its cued key."""

    @property
    def n_choices(self) -> int:
        """The fewest keys of any trial, so that chance is never understated."""
        return min(int(trial.lit.any(axis=1).sum()) for trial in self.flashes)

    @property
    def n_sequences(self) -> int:
        """The number of sequences that every trial has."""
        return min(trial.n_sequences for trial in self.flashes)

    def seconds(self, n_sequences: int | None = None) -> float:
        """Return the mean time of a trial's flashes, or of its first `n_sequences`."""
        return float(np.mean([(n_sequences or t.n_sequences) * t.sequence_s for t in self.flashes]))

    def lit_keys(self) -> list[tuple[Indices, NDArray[np.bool_]]]:
        """Return each trial's flashes, and (keys, flashes) for the keys that it could select."""
        return [
            (epochs, trial.lit[trial.lit.any(axis=1)])
            for trial, epochs in zip(self.flashes, self.epochs, strict=True)
        ]

    def chosen(self, scores: NDArray[np.float64], n_sequences: int | None = None) -> list[int]:
        """Return the key that each trial selects, or that its first `n_sequences` select."""
        keys = []
        for trial, epochs in zip(self.flashes, self.epochs, strict=True):
            lit = trial.lit & (trial.sequences < (n_sequences or trial.n_sequences))
            means = lit @ scores[epochs] / np.maximum(lit.sum(axis=1), 1)
            keys.append(int(np.where(lit.any(axis=1), means, -np.inf).argmax()))
        return keys

    def right(self, scores: NDArray[np.float64], n_sequences: int | None = None) -> list[bool]:
        """Tell for each trial whether it selects its cued key."""
        chosen = self.chosen(scores, n_sequences)
        return [key == cued for key, cued in zip(chosen, self.cued, strict=True)]
