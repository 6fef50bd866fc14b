"""The base class of decoders that learn in use, and that can start from other people's trials."""

from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from evokelab.decoding.base import Decoder, Labels, NotCalibratedError
from evokelab.dsp.filters import Floats
from evokelab.errors import InputError


class LearningDecoder(Decoder):
    """A decoder with `adapt` and `groups`. Subclasses add `_adapt` and `_fit_groups`.

    Like `_fit`, both get only checked trials that hold some EEG.
    """

    # Whether `fit` uses labels that come with no `groups`, though it needs no calibration.
    calibration_is_optional: ClassVar[bool] = False
    # How many trials `adapt` has learnt from since `fit`.
    n_adapted_ = 0
    # How far the trials of `fit` are still believed, from 0 to 1, or None if there were none.
    start_weight_: float | None = None

    def _fit_groups(self, X: Floats, y: Labels, groups: Labels) -> None:
        """Fit a start for somebody new, from trials whose people or days are numbered from 0."""
        raise NotImplementedError

    def _adapt(self, X: Floats, y: Labels | None) -> None:
        raise NotImplementedError

    def fit(
        self, X: ArrayLike, y: ArrayLike | None = None, groups: ArrayLike | None = None
    ) -> Self:
        """Forget all that was learnt, and calibrate. `groups` names each trial's person or day."""
        earlier = dict(vars(self))
        for name in [name for name in earlier if name.endswith("_")]:
            delattr(self, name)
        try:
            return self._fit_anew(X, y, groups)
        except InputError:
            # A calibration that is refused must not cost what was learnt before it.
            self.__dict__ = earlier
            raise

    def _fit_anew(self, X: ArrayLike, y: ArrayLike | None, groups: ArrayLike | None) -> Self:
        optional = self.calibration_is_optional and y is not None and np.size(y) > 0
        if groups is None and not optional:
            super().fit(X, y)
            self.start_weight_ = 1.0 if self.needs_calibration else None
            return self
        self.check_parameters()
        self._names = None
        epochs, labels, usable = self._calibration(X, y)
        if groups is None:
            self._fit(epochs[usable], labels[usable])
        else:
            self._fit_groups(epochs[usable], labels[usable], group_numbers(groups, usable))
        self._note_shape(X, epochs)
        self.classes_, self.start_weight_ = np.sort(self._as_given(self._classes())), 1.0
        return self

    def adapt(self, X: ArrayLike, y: ArrayLike | None = None) -> Self:
        """Learn from today's trials, in the order in which they were recorded.

        Without `y` the decoder works out the labels itself, and may revise them later.
        """
        if y is None and not self.__sklearn_is_fitted__():
            raise NotCalibratedError("This decoder needs calibration: call fit before adapt.")
        if not self.__sklearn_is_fitted__():
            return self.fit(X, y)
        epochs = self._epochs_to_decide(X)
        if self._names is None and not hasattr(self, "epoch_shape_"):
            self._note_names(y)
        labels = None if y is None else self._checked_labels(y, len(epochs))
        usable = epochs.any(axis=(1, 2))
        if usable.any():
            if not hasattr(self, "epoch_shape_"):
                self._note_shape(X, epochs)
                self.classes_ = np.sort(self._as_given(self._classes()))
            self._adapt(epochs[usable], None if labels is None else labels[usable])
            self.n_adapted_ += int(usable.sum())
        return self


def group_numbers(groups: ArrayLike, usable: NDArray[np.bool_]) -> Labels:
    """Number the groups of the `usable` trials from 0, whatever they are called."""
    names, n_trials = np.asarray(groups), len(usable)
    if names.shape != (n_trials,):
        raise InputError(f"{n_trials} trials need {n_trials} groups, not shape {names.shape}.")
    return np.unique(names.astype(str)[usable], return_inverse=True)[1]
