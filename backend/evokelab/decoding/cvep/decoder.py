"""The recommended c-VEP decoder, which needs no calibration and learns in use."""

from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from evokelab.decoding.base import Labels
from evokelab.decoding.cvep.codes import CodeDecoder
from evokelab.decoding.cvep.design import design_of
from evokelab.decoding.cvep.guesses import UNLABELLED
from evokelab.decoding.cvep.knowledge import Knowledge
from evokelab.decoding.cvep.matching import Matcher
from evokelab.decoding.cvep.sampling import prepared
from evokelab.decoding.learning import LearningDecoder
from evokelab.decoding.probability import LikelihoodDecoder
from evokelab.dsp.filters import Floats
from evokelab.errors import InputError

# An epoch with no signal at all speaks against every target.
_SCORE_OF_NO_SIGNAL = -10.0


class CvepDecoder(CodeDecoder, LikelihoodDecoder, LearningDecoder):
    """Bayesian regression of whitened EEG on the edges of each code.

    Its scores are log likelihood ratios of each target against looking at none, and `adapt` allows
    for trials of none too. Besides arrays it takes a list of epochs of unequal length.
    """

    needs_calibration = False
    calibration_is_optional: ClassVar[bool] = True

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        """Return the likeliest label of each trial."""
        matcher = getattr(self, "matcher_", None)
        if not (matcher and matcher.takes(X) and (matched := matcher.best_targets(X))):
            return super().predict(X)
        targets, unusual = matched
        if unusual:
            targets[unusual] = self._class_scores(np.asarray(X)[unusual]).argmax(axis=1)
        return self._as_given(targets)

    def _fit(self, X: Floats, y: Labels) -> None:
        self._fit_groups(X, y, None)

    def _fit_groups(self, X: Floats, y: Labels, groups: Labels | None) -> None:
        epochs, self.knowledge_ = _unpadded(X), self._knowledge()
        self.knowledge_.start_from([prepared(epoch, self.sfreq) for epoch in epochs], y, groups)
        self._renew_matcher(epochs)

    def _adapt(self, X: Floats, y: Labels | None) -> None:
        epochs, self.knowledge_ = _unpadded(X), self._knowledge()
        labels = np.full(len(X), UNLABELLED) if y is None else y
        self.knowledge_.learn([prepared(epoch, self.sfreq) for epoch in epochs], labels)
        self._renew_matcher(epochs)
        if self.start_weight_ is not None:
            self.start_weight_ = self.knowledge_.start_weight

    def _class_scores(self, X: ArrayLike) -> Floats:
        # Epochs that are as usual would pass every check, and checking takes longer than scoring.
        matcher = getattr(self, "matcher_", None)
        if not (matcher and matcher.takes(X)) or matcher.unusual_trials(X):
            return super()._class_scores(X)
        epochs = np.subtract(X, np.asarray(X)[..., :1], dtype=np.float64)
        return np.array([self.knowledge_.log_ratios(prepared(e, self.sfreq), True) for e in epochs])

    def _scores(self, X: Floats) -> Floats:
        knowledge, matcher = self._knowledge(), getattr(self, "matcher_", None)
        scores = np.full((len(X), len(self._classes())), _SCORE_OF_NO_SIGNAL)
        for row, epoch in zip(scores, _unpadded(X), strict=True):
            if epoch.size:
                is_usual = matcher is not None and not matcher.unusual_trials(epoch[None])
                row[:] = knowledge.log_ratios(prepared(epoch, self.sfreq), is_usual)
        return scores

    def _knowledge(self) -> Knowledge:
        if hasattr(self, "knowledge_"):
            return self.knowledge_
        self.check_parameters()
        return Knowledge(design_of(self.codes, self.refresh_hz))

    def _renew_matcher(self, epochs: list[Floats]) -> None:
        earlier = getattr(self, "matcher_", None)
        self.matcher_ = Matcher(self.sfreq, self.knowledge_.sole_response(), epochs, earlier)

    def _checked_epochs(self, X: ArrayLike) -> Floats:
        """Check epochs as any decoder does, and pad a list of unequal ones with zeros."""
        if not (isinstance(X, list | tuple) and _differ_in_length(X)):
            return super()._checked_epochs(X)
        if len(counts := sorted({len(epoch) for epoch in X})) > 1:
            raise InputError(f"Epochs must all have the same channels, not {counts} of them.")
        epochs = [super(CvepDecoder, self)._checked_epochs([epoch])[0] for epoch in X]
        longest = max(epoch.shape[1] for epoch in epochs)
        return np.array([np.pad(e, ((0, 0), (0, longest - e.shape[1]))) for e in epochs])


def _differ_in_length(epochs: Any) -> bool:
    are_epochs = all(isinstance(epoch, np.ndarray) and epoch.ndim == 2 for epoch in epochs)
    return are_epochs and len({epoch.shape[1] for epoch in epochs}) > 1


def _unpadded(X: Floats) -> list[Floats]:
    """Return each epoch without its padding. One that is all flat becomes empty."""
    # Once its mean is removed, a channel of EEG does not stay at exactly zero.
    ends = (X.any(axis=1) * np.arange(1, X.shape[2] + 1)).max(axis=1)
    return [epoch[:, :end] for epoch, end in zip(X, ends, strict=True)]
