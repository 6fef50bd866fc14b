"""The base classes of decoders, which check their input and give the scikit-learn interface."""

import inspect
import warnings
from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import expit, softmax
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.exceptions import NotFittedError

from evokelab.decoding.epochs import (
    InputWarning,
    channel_names,
    unwrapped,
    usual_size,
    warn_of_another_unit,
)
from evokelab.decoding.labels import REST as REST
from evokelab.decoding.labels import Labels as Labels
from evokelab.decoding.labels import class_names, is_text, require_classes
from evokelab.dsp.filters import Floats
from evokelab.dsp.validity import is_measured
from evokelab.errors import InputError

SHORTEST_EPOCH_S = 0.1


class NotCalibratedError(InputError, NotFittedError):
    """A decoder that needs calibration was asked to decide without one."""


class Decoder(ClassifierMixin, BaseEstimator):
    """A classifier of epochs. Subclasses supply `_classes`, `_fit` and `_scores`.

    `_fit` and `_scores` receive a private copy of the epochs, with each channel's mean removed
    unless `keeps_mean` is set. A channel that is flat or has an invalid sample in an epoch is all
    zeros in that epoch.
    """

    needs_calibration: bool = True
    # Whether the epochs to classify must have the same length as the calibration's.
    fixed_length: ClassVar[bool] = True
    # A stopping rule sets this once it has made one fit serve all of its checkpoints.
    any_length_ = False
    # Whether each channel keeps its mean (DC offset). Flat channels are zeroed either way.
    keeps_mean: ClassVar[bool] = False
    sfreq: float
    # Each class's text label, if `fit` was given such labels.
    _names: dict[int, str] | None = None
    # The calibration's channels if it came as MNE Epochs, and the usual size of its signal.
    _channel_names: Sequence[str] = ()
    _epoch_size = 0.0

    def _classes(self) -> Labels:
        raise NotImplementedError

    def _fit(self, X: Floats, y: Labels) -> None:
        raise NotImplementedError

    def _scores(self, X: Floats) -> Floats:
        raise NotImplementedError

    def check_parameters(self) -> None:
        """Raise InputError for parameters that are invalid whatever the data."""
        if not (isinstance(self.sfreq, Real) and 0 < float(self.sfreq) < np.inf):
            raise InputError(f"sfreq must be a sampling rate above 0 Hz, not {self.sfreq!r}.")
        for name, value in vars(self).items():
            is_count = name.startswith("n_") and not name.endswith("_")
            if is_count and not (isinstance(value, Integral) and int(value) >= 1):
                raise InputError(f"{name} must be a whole number from 1, not {value!r}.")

    def fit(self, X: ArrayLike, y: ArrayLike | None = None) -> Self:
        """Calibrate on MNE Epochs, or (trials, channels, samples) in microvolts, and labels."""
        self.check_parameters()
        self._names = None
        if not self.needs_calibration:
            self._note_unneeded_labels(y)
        else:
            epochs, labels, usable = self._calibration(X, y)
            self._fit(epochs[usable], labels[usable])
            self._note_shape(X, epochs)
        self.classes_ = np.sort(self._as_given(self._classes()))
        return self

    def _calibration(
        self, X: ArrayLike, y: ArrayLike | None
    ) -> tuple[Floats, Labels, NDArray[np.bool_]]:
        """Return a calibration's checked epochs and labels, and which of its trials hold EEG."""
        epochs = self._checked_epochs(X)
        self._note_names(y)
        labels = self._checked_labels(y, len(epochs))
        usable = np.asarray(epochs.any(axis=(1, 2)))
        if not usable.any():
            raise InputError(
                f"Calibration needs EEG, but all {len(epochs)} trials are flat or not finite."
                if len(epochs)
                else "This decoder needs calibration trials, and got none."
            )
        return epochs, labels, usable

    def _note_shape(self, X: ArrayLike, epochs: Floats) -> None:
        """Remember what later epochs must be like."""
        self.epoch_shape_ = epochs.shape[1:]
        self._channel_names, self._epoch_size = channel_names(X), usual_size(epochs)

    def decision_function(self, X: ArrayLike) -> Floats:
        """Return (trials, classes) scores in the order of `classes_`, higher for the likelier.

        With two classes, scikit-learn's scorers get the one column that they require.
        """
        scores = self._ordered_scores(X)
        if scores.shape[1] == 2 and _is_called_by_a_scorer():
            return scores[:, 1] - scores[:, 0]
        return scores

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        """Return the likeliest label of each trial."""
        return self._as_given(self._classes()[self._class_scores(X).argmax(axis=1)])

    def predict_proba(self, X: ArrayLike) -> Floats:
        """Return the softmax of the scores, which is calibrated only if they are likelihoods."""
        return softmax(self._ordered_scores(X), axis=1)

    def score(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """Return the share of trials that are right, and refuse labels that none could match."""
        labels = np.asarray(y).ravel()
        if self._names is None:
            require_classes(labels[labels != REST], self._classes(), self._frequencies())
        return float(super().score(X, y, sample_weight))

    def _class_scores(self, X: ArrayLike) -> Floats:
        """Return (trials, classes) scores in the order of `_classes`, whatever their names."""
        epochs = self._epochs_to_decide(X)
        return self._scores(epochs) if len(epochs) else np.zeros((0, len(self._classes())))

    def _ordered_scores(self, X: ArrayLike) -> Floats:
        # scikit-learn takes the columns to be in the sorted order of the labels.
        scores = self._class_scores(X)
        return scores[:, np.argsort(self._as_given(self._classes()))] if self._names else scores

    def _as_given(self, labels: Labels) -> NDArray[Any]:
        """Return labels as text, if `fit` was given text."""
        if self._names is None:
            return labels
        return np.array([self._names.get(label, "rest") for label in labels.tolist()], dtype=str)

    def _frequencies(self) -> Any:
        return getattr(self, "frequencies", None)

    def _note_names(self, y: ArrayLike | None) -> None:
        if is_text(y):
            self._names = class_names(y, self._classes(), self._frequencies())

    def _note_unneeded_labels(self, y: ArrayLike | None) -> None:
        """Take up text labels, and warn of labels that `predict` will never give."""
        labels = np.ravel([] if y is None else y)
        try:
            self._note_names(labels)
            if self._names is None:
                require_classes(labels[labels != REST], self._classes(), self._frequencies())
        except InputError as error:
            warnings.warn(str(error), InputWarning, stacklevel=3)

    def __sklearn_is_fitted__(self) -> bool:
        return not self.needs_calibration or hasattr(self, "epoch_shape_")

    def _epochs_to_decide(self, X: ArrayLike) -> Floats:
        if not self.__sklearn_is_fitted__():
            raise NotCalibratedError("This decoder needs calibration: call fit first.")
        epochs = self._checked_epochs(X)
        if hasattr(self, "epoch_shape_"):
            wanted, found = self.epoch_shape_, epochs.shape[1:]
            is_fixed = self.fixed_length and not self.any_length_
            if found[0] != wanted[0] or (is_fixed and found[1] != wanted[1]):
                raise InputError(
                    f"The decoder was calibrated on {wanted[0]} channels by {wanted[1]} samples, "
                    f"but these epochs have {found[0]} by {found[1]}."
                )
            names = channel_names(X)
            if names and self._channel_names and names != self._channel_names:
                raise InputError(
                    f"The decoder was calibrated on {', '.join(self._channel_names)}, "
                    f"but these epochs have {', '.join(names)}."
                )
            warn_of_another_unit(epochs, self._epoch_size)
        return epochs

    def _checked_epochs(self, X: ArrayLike) -> Floats:
        X = unwrapped(X, self.sfreq)
        try:
            epochs = np.array(X, dtype=np.float64, order="C")
        except (TypeError, ValueError) as error:
            raise InputError(f"Epochs must be numbers, all of one shape: {error}") from error
        if epochs.ndim != 3 or epochs.shape[1] == 0:
            raise InputError(f"Epochs must be (trials, channels, samples), not {epochs.shape}.")
        shortest = max(round(SHORTEST_EPOCH_S * self.sfreq), 8)
        if epochs.shape[2] < shortest:
            raise InputError(
                f"Epochs need at least {shortest} samples at {self.sfreq:g} Hz, "
                f"but these have {epochs.shape[2]}."
                + " Time is the last axis."
                * (epochs.shape[1] >= shortest)
            )
        epochs[~is_measured(epochs).all(axis=2)] = 0.0
        if self.keeps_mean:
            epochs[np.ptp(epochs, axis=2) == 0] = 0.0
            return epochs
        # Subtracting the first sample makes a flat channel exactly zero whatever its offset.
        epochs -= epochs[..., :1].copy()
        epochs -= epochs.mean(axis=2, keepdims=True)
        return epochs

    def _checked_labels(self, y: ArrayLike | None, n_trials: int) -> Labels:
        labels, classes = np.asarray(y), self._classes()
        if labels.shape != (n_trials,):
            raise InputError(f"{n_trials} trials need {n_trials} labels, not shape {labels.shape}.")
        if self._names and is_text(labels):
            label_of = {name: label for label, name in self._names.items()}
            labels = np.array([label_of.get(name, name) for name in labels.tolist()])
        require_classes(labels, classes, self._frequencies())
        return labels.astype(np.intp)


def _is_called_by_a_scorer() -> bool:
    """Tell whether scikit-learn's metrics called this one's caller, directly or by a Pipeline.

    They take only one column of scores for two classes, and have no way to ask for it. Programs
    that call a decoder themselves rely on a column for each class, however many there are.
    """
    frame = inspect.currentframe()
    while frame and frame.f_globals.get("__name__") == __name__:
        frame = frame.f_back
    while frame and (module := frame.f_globals.get("__name__", "")).startswith("sklearn."):
        if module.startswith("sklearn.metrics"):
            return True
        frame = frame.f_back
    return False


class FlashDecoder(Decoder):
    """A decoder of single flashes, whose `decision_function` is above 0 for a target, class 1."""

    def _classes(self) -> Labels:
        return np.arange(2)

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        """Return the likelier label of each flash."""
        return self._as_given((self.decision_function(X) > 0).astype(np.intp))

    def predict_proba(self, X: ArrayLike) -> Floats:
        """Return (flashes, 2) probabilities, which are calibrated only if scores are log odds."""
        return expit(np.outer(self.decision_function(X), [-1, 1]))


class FlickerDecoder(Decoder):
    """A decoder of flickering targets, each with a frequency in Hz and maybe a phase in degrees."""

    def __init__(
        self, sfreq: float, frequencies: Sequence[float], phases: Sequence[float] | None = None
    ) -> None:
        self.sfreq = sfreq
        self.frequencies = frequencies
        self.phases = phases

    def _classes(self) -> Labels:
        return np.arange(len(self.frequencies))

    def check_parameters(self) -> None:
        super().check_parameters()
        check_flicker(self.sfreq, self.frequencies, self.phases)

    def _require_every_target(self, y: Labels) -> None:
        if missing := np.setdiff1d(np.arange(len(self.frequencies)), y).tolist():
            raise InputError(
                f"This decoder needs a usable calibration trial of every target, and has none of "
                f"{', '.join(map(str, missing))}. The decoder 'ssvep' can do without."
            )


def check_flicker(
    sfreq: float, frequencies: Sequence[float], phases: Sequence[float] | None
) -> None:
    """Raise InputError unless each target has a usable frequency, and a phase if any are given."""
    frequencies_hz = _numbers(frequencies, "frequencies")
    outside = frequencies_hz[(frequencies_hz <= 0) | (frequencies_hz >= sfreq / 2)]
    if len(outside):
        raise InputError(
            f"Frequencies must lie above 0 and below half the sampling rate "
            f"({sfreq / 2:g} Hz); found {outside[0]:g} Hz."
        )
    if phases is not None and len(_numbers(phases, "phases")) != len(frequencies_hz):
        raise InputError(
            f"{len(frequencies_hz)} frequencies need as many phases, not {len(phases)}."
        )


def _numbers(values: Sequence[float], name: str) -> Floats:
    problem = f"{name} must be a list of finite numbers, one a target, not {values!r}."
    try:
        numbers = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(problem) from error
    if numbers.ndim != 1 or not len(numbers) or not np.isfinite(numbers).all():
        raise InputError(problem)
    return numbers


def class_means(X: Floats, y: Labels, n_classes: int) -> Floats:
    """Average the trials of each class; a class with none gets zeros."""
    members = (y == np.arange(n_classes)[:, None]).astype(np.float64)
    members /= np.maximum(members.sum(axis=1, keepdims=True), 1)
    return np.tensordot(members, X, axes=1)
