"""Ending a trial as soon as the evidence suffices."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import softmax
from sklearn.base import clone

from evokelab.decoding.base import NotCalibratedError
from evokelab.errors import InputError


@dataclass(frozen=True)
class Evidence:
    """The likeliest target so far, the chance that it is right, and whether to stop."""

    target: int
    probability: float
    enough: bool


class DynamicStopping:
    """Decide at the first checkpoint where the likeliest target reaches `confidence`."""

    def __init__(
        self, decoder: Any, checkpoints_s: Sequence[float], sfreq: float, confidence: float = 0.9
    ) -> None:
        self.decoder = decoder
        self.checkpoints_s = checkpoints_s
        self.sfreq = sfreq
        self.confidence = confidence

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Calibrate on (trials, channels, samples) that reach the last checkpoint."""
        epochs = np.asarray(X)
        lengths = sorted({round(seconds * self.sfreq) for seconds in self.checkpoints_s})
        self.decoders_ = {n: clone(self.decoder).fit(epochs[..., :n], y) for n in lengths}
        return self

    def evidence(self, epoch: ArrayLike) -> Evidence:
        """Weigh one (channels, samples) epoch that ends at a checkpoint."""
        if not hasattr(self, "decoders_"):
            raise NotCalibratedError("The stopping rule needs fit first.")
        trial = np.asarray(epoch)[None]
        length = trial.shape[-1]
        if length not in self.decoders_:
            raise InputError(f"An epoch must have {list(self.decoders_)} samples, not {length}.")
        scores = self.decoders_[length].decision_function(trial)[0]
        probability = float(softmax(2 * scores / (scores.std() or 1.0)).max())
        enough = probability >= self.confidence or length == max(self.decoders_)
        return Evidence(int(scores.argmax()), probability, enough)
