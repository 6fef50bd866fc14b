"""Adapters that give any classifier with `fit` and `predict` the interface of our own decoders.

The classifier gets a private copy of finite epochs, and its answers are checked. Whatever it
raises becomes a PluginError that names it.
"""

import pickle
import zlib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from copy import deepcopy
from typing import Any, Self

import numpy as np
from joblib import wrap_non_picklable_objects
from numpy.typing import ArrayLike, NDArray

from evokelab.decoding.base import REST, Decoder, Labels, check_flicker
from evokelab.decoding.traits import Recipe, declared_arguments
from evokelab.dsp.filters import Floats
from evokelab.errors import InputError
from evokelab.plugins import blame

# Below any amplifier's own noise, yet enough for a logarithm or an inverse covariance.
_FAINT_NOISE_UV = 0.01
# Added to a probability before its logarithm, since trees and neighbours answer exactly 0.
_PROBABILITY_FLOOR = 1e-4


class AdaptedDecoder(Decoder):
    """A decoder that wraps the classifier which `recipe` makes from `arguments`.

    The classifier is made anew for each fit, and is then `estimator_`.
    """

    keeps_mean = True

    def __init__(
        self,
        recipe: Recipe,
        arguments: Mapping[str, Any],
        sfreq: float,
        labels: Sequence[int],
        frequencies: Sequence[float] | None = None,
        phases: Sequence[float] | None = None,
    ) -> None:
        self.recipe = recipe
        self.arguments = arguments
        self.sfreq = sfreq
        self.labels = labels
        self.frequencies = frequencies
        self.phases = phases
        self.needs_calibration = recipe.traits.needs_calibration

    def fit(self, X: ArrayLike, y: ArrayLike | None = None) -> Self:
        """Calibrate. A classifier that needs no calibration still gets any trials there are."""
        super().fit(X, y)
        if not self.needs_calibration:
            self.estimator_ = self.new_estimator()
            self.seen_labels_ = self.flat_channels_ = np.empty(0, np.intp)
            if y is not None and np.size(y) and hasattr(self.estimator_, "fit"):
                epochs = self._checked_epochs(X)
                labels, usable = self._checked_labels(y, len(epochs)), epochs.any(axis=(1, 2))
                if usable.any():
                    self._fit(epochs[usable], labels[usable])
        return self

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        """Return the classifier's label for each trial, or the first class for one with no EEG."""
        epochs = self._epochs_to_decide(X)
        labels, usable = np.full(len(epochs), self._classes()[0]), epochs.any(axis=(1, 2))
        if usable.any():
            labels[usable] = self._predicted(epochs[usable])
        return self._as_given(labels)

    def new_estimator(self) -> Any:
        """Return an unfitted classifier that shares nothing with any other."""
        with blame(self.recipe.title, "make its classifier"):
            estimator = self.recipe.make(**deepcopy(dict(self.arguments)))
            methods = ("fit", "predict") if self.needs_calibration else ("predict",)
            if isinstance(estimator, type) or not all(hasattr(estimator, m) for m in methods):
                raise InputError(
                    f"It must return an object with {' and '.join(methods)}, not {estimator!r}."
                )
            # `make` may return one object every time, and each fit needs its own.
            with suppress(Exception):
                return deepcopy(estimator)
            return estimator

    def _classes(self) -> Labels:
        return np.array(self.labels, dtype=np.intp)

    def _fit(self, X: Floats, y: Labels) -> None:
        estimator = self.new_estimator()
        self.flat_channels_ = np.flatnonzero(~X.any(axis=(0, 2)))
        with blame(self.recipe.title, "fit"):
            estimator.fit(self._without_flat_channels(X), y.copy())
        self.estimator_, self.seen_labels_ = estimator, np.unique(y)

    def _without_flat_channels(self, X: Floats) -> Floats:
        """Return a copy with faint noise in each channel that is flat, or was in calibration."""
        epochs, flat = X.copy(), np.ptp(X, axis=2) == 0
        flat[:, self.flat_channels_] = True
        for trial in np.flatnonzero(flat.any(axis=1)):
            # Seeded by the trial itself, so that its answer does not depend on the others.
            rng = np.random.default_rng(zlib.crc32(X[trial].tobytes()))
            epochs[trial, flat[trial]] = rng.normal(0, _FAINT_NOISE_UV, X[trial, flat[trial]].shape)
        return epochs

    def _epochs_to_decide(self, X: ArrayLike) -> Floats:
        epochs = super()._epochs_to_decide(X)
        if not hasattr(self, "estimator_"):
            # It needs no calibration, so nobody had to call `fit`.
            self.fit(epochs)
        return epochs

    def _call_estimator(self, method: str, X: Floats) -> NDArray[Any]:
        """Call a method of the classifier. Callers use `blame` to name it in any error."""
        try:
            return np.asarray(getattr(self.estimator_, method)(self._without_flat_channels(X)))
        except Exception:
            if self.seen_labels_.size or not hasattr(self.estimator_, "fit"):
                raise
        # By scikit-learn's custom, even a classifier that learns nothing sets itself up in `fit`.
        labels, estimator = np.tile(self._classes(), 2), self.new_estimator()
        estimator.fit(np.random.default_rng(0).normal(size=(len(labels), *X.shape[1:])), labels)
        return np.asarray(getattr(estimator, method)(self._without_flat_channels(X)))

    def _predicted(self, X: Floats) -> Labels:
        with blame(self.recipe.title, "predict"):
            labels = self._call_estimator("predict", X)
            return self._checked_labels(labels.ravel(), len(X))

    def _scores(self, X: Floats) -> Floats:
        scores, usable = np.zeros((len(X), len(self.labels))), X.any(axis=(1, 2))
        if usable.any():
            with blame(self.recipe.title, "score trials"):
                scores[usable] = self._own_scores(X[usable])
        if self.recipe.traits.has_rest and not usable.all():
            scores[~usable, 1:] = np.log(_PROBABILITY_FLOOR)
        return scores

    def _own_scores(self, X: Floats) -> Floats:
        """Return (trials, classes) from `decision_function`, `predict_proba` or else `predict`."""
        for method in ("decision_function", "predict_proba"):
            if not hasattr(self.estimator_, method):
                continue
            values = _numbers(self._call_estimator(method, X), method, len(X))
            known = self._column_labels(values.shape[1])
            if len(known) == 2 and values.shape[1] == 1:
                other = 1 - values if method == "predict_proba" else np.zeros_like(values)
                values = np.hstack([other, values])
            # A one-vs-one classifier scores pairs of classes, which is of no use here.
            if values.shape[1] != len(known):
                continue
            if method == "predict_proba":
                values = np.log(np.clip(values, 0, 1) + _PROBABILITY_FLOOR)
            # A class that the calibration lacked gets the lowest score.
            lowest = values.min(axis=1, keepdims=True) + np.log(_PROBABILITY_FLOOR)
            scores = np.repeat(lowest, len(self.labels), axis=1)
            scores[:, np.searchsorted(self._classes(), known)] = values
            return scores
        chosen = self._predicted(X)[:, None] == self._classes()
        return np.where(chosen, 0.0, np.log(_PROBABILITY_FLOOR))

    def _column_labels(self, n_columns: int) -> Labels:
        """Return the label of each column of the classifier's scores."""
        labels = getattr(self.estimator_, "classes_", None)
        if labels is None:
            has_every_class = n_columns == len(self.labels) or not self.seen_labels_.size
            return self._classes() if has_every_class else self.seen_labels_
        return self._checked_labels(labels, len(labels))

    def __getstate__(self) -> dict[str, Any]:
        # A fitted decoder is pickled by its worker process, and pipelines often hold a lambda.
        with blame(self.recipe.title, "be pickled"):
            state = wrap_non_picklable_objects(dict(vars(self)), keep_wrapper=False)
            return {"pickled": pickle.dumps(state), "title": self.recipe.title}

    def __setstate__(self, state: dict[str, Any]) -> None:
        with blame(state["title"], "be unpickled"):
            self.__dict__.update(pickle.loads(state["pickled"]))


class AdaptedRestDecoder(AdaptedDecoder):
    """An adapted classifier with a rest class, labelled -1, whose score is the first column."""

    def control_score(self, X: ArrayLike) -> Floats:
        """Return (trials,) scores that are higher where the person is selecting, not at rest."""
        return self.control_of(self._class_scores(X))

    def control_of(self, scores: Floats) -> Floats:
        """Return by how much the best target beats rest, given the scores of the classes."""
        return scores[:, 1:].max(axis=1) - scores[:, 0]


class AdaptedFlashDecoder(AdaptedDecoder):
    """An adapted classifier of single flashes: 1 is a target, and 0 is not."""

    def decision_function(self, X: ArrayLike) -> Floats:
        """Return (flashes,) scores that are higher for a target."""
        scores = self._class_scores(X)
        return scores[:, 1] - scores[:, 0]

    def _fit(self, X: Floats, y: Labels) -> None:
        if self.needs_calibration and (counts := np.bincount(y, minlength=2)).min() == 0:
            raise InputError(
                f"Calibration needs usable flashes of each class, and has {counts[1]} targets "
                f"(label 1) and {counts[0]} non-targets (label 0)."
            )
        super()._fit(X, y)
        if len(np.unique(y)) == 2:
            # Midway between the classes' scores, which for LDA is the log odds before any EEG.
            scores = np.diff(self._scores(X), axis=1)
            self.log_odds_ = float(scores[y == 0].mean() + scores[y == 1].mean()) / 2


def adapted(
    recipe: Recipe, sfreq: float, frequencies: Any = None, phases: Any = None, **options: Any
) -> AdaptedDecoder:
    """Make the decoder of a recipe. The other arguments are those of `make_decoder`."""
    given = {"sfreq": sfreq, "frequencies": frequencies, "phases": phases, **options}
    family, has_rest = recipe.traits.family, recipe.traits.has_rest
    if family == "cvep":
        given["codes"] = _checked_codes(given.get("codes"))
    arguments = declared_arguments(recipe.make, recipe.title, given)
    decoder: AdaptedDecoder
    if family == "erp":
        decoder = AdaptedFlashDecoder(recipe, arguments, sfreq, [0, 1])
        decoder.check_parameters()
    else:
        kind = AdaptedRestDecoder if has_rest else AdaptedDecoder
        decoder = kind(recipe, arguments, sfreq, [])
        decoder.check_parameters()
        if family == "ssvep":
            check_flicker(sfreq, frequencies, phases)
            decoder.set_params(frequencies=frequencies, phases=phases)
        n_targets = len(frequencies if family == "ssvep" else given["codes"])
        decoder.set_params(labels=list(range(REST if has_rest else 0, n_targets)))
    # A `make` that cannot work should say so before anyone has sat through a calibration.
    decoder.new_estimator()
    return decoder


def _checked_codes(codes: Any) -> Labels:
    """Return codes as an array of integers, so that a plug-in gets one type from every caller."""
    with suppress(TypeError, ValueError):
        levels = np.asarray(codes, dtype=np.float64)
        if levels.ndim == 2 and levels.size and np.isin(levels, (0, 1)).all():
            return levels.astype(np.intp)
    raise InputError(f"codes must be (targets, frames) of 0 and 1, not {codes!r:.80}.")


def _numbers(answer: NDArray[Any], method: str, n_trials: int) -> Floats:
    """Return a classifier's scores as finite (trials, columns), or raise InputError."""
    if answer.ndim not in (1, 2) or len(answer) != n_trials:
        raise InputError(
            f"{method} must give a row for each of {n_trials} trials, not {answer.shape}."
        )
    values = answer.astype(np.float64).reshape(n_trials, -1)
    if np.isnan(values).any():
        raise InputError(f"{method} must give numbers, and gave NaN.")
    # An infinite score is valid: it may be the logarithm of a probability of 0.
    return np.nan_to_num(values, posinf=1e6, neginf=-1e6)
