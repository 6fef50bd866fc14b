"""Fitting a stopping rule's decoders, and the judges that tell how probable their answers are."""

from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import softmax
from sklearn.base import clone

from evokelab.decoding.base import REST
from evokelab.decoding.cross_validation import cross_predict, stratified_splits
from evokelab.decoding.learning import LearningDecoder
from evokelab.decoding.probability import fit_weights
from evokelab.decoding.registry import make_decoder
from evokelab.dsp.filters import Floats
from evokelab.errors import InputError

_N_FOLDS = 4


@dataclass(frozen=True)
class Trials:
    """Calibration trials, whose (channels, samples) epochs may differ in length."""

    epochs: list[NDArray[Any]]
    labels: NDArray[Any]
    groups: NDArray[Any] | None

    def cut(self, length: int) -> "Trials":
        """Return the first `length` samples of the trials that have as many."""
        kept = self._where([epoch.shape[-1] >= length for epoch in self.epochs])
        return replace(kept, epochs=[epoch[:, :length] for epoch in kept.epochs])

    def without_rest(self) -> "Trials":
        """Return the trials in which a target was watched."""
        return self._where([label != REST for label in self.labels.ravel().tolist()])

    def stacked(self) -> NDArray[Any]:
        """Return (trials, channels, samples), as long as the shortest epoch."""
        shortest = min((epoch.shape[-1] for epoch in self.epochs), default=0)
        return np.array([epoch[:, :shortest] for epoch in self.epochs])

    def fitted(self, unfitted: Any) -> Any:
        """Return a fitted copy of a decoder. Only one that learns takes unequal epochs."""
        is_ragged = len({epoch.shape for epoch in self.epochs}) != 1
        X = self.epochs if is_ragged and isinstance(unfitted, LearningDecoder) else self.stacked()
        grouped = {"groups": self.groups} if self.epochs and self.groups is not None else {}
        return clone(unfitted).fit(X, self.labels, **grouped)

    def _where(self, kept: list[bool]) -> "Trials":
        if all(kept):
            return self
        for name, values in (("labels", self.labels), ("groups", self.groups)):
            if values is not None and values.shape != (n := len(self.epochs),):
                raise InputError(f"{n} trials need {n} {name}, not shape {values.shape}.")
        groups = None if self.groups is None else self.groups[kept]
        return Trials(list(compress(self.epochs, kept)), self.labels[kept], groups)


def listed_epochs(X: Any) -> list[NDArray[Any]]:
    """Return calibration epochs as a list of (channels, samples), or refuse them."""
    epochs = [np.asarray(epoch) for epoch in X] if np.iterable(X) else []
    if len({epoch.shape[:-1] for epoch in epochs}) > 1 or any(e.ndim != 2 for e in epochs):
        shapes = sorted({epoch.shape for epoch in epochs})
        raise InputError(
            f"Each calibration epoch must be (channels, samples), with the same channels, "
            f"not {shapes!r:.80}."
        )
    return epochs


def code_judge(decoder: Any, refresh_hz: float) -> Any:
    """Return an unfitted `cvep` for the codes of `decoder`, or None if it has none."""
    stimulus = getattr(decoder, "arguments", {}) | vars(decoder)
    if stimulus.get("codes") is None or stimulus.get("frequencies") is not None:
        return None
    rate_hz = stimulus.get("refresh_hz", refresh_hz)
    return make_decoder("cvep", decoder.sfreq, codes=stimulus["codes"], refresh_hz=rate_hz)


def fitted_judge(decoder: Any, X: NDArray[Any], y: NDArray[Any], refresh_hz: float) -> Any:
    """Return the judge of a fitted decoder that has no codes, for epochs as long as `X`."""
    if hasattr(decoder, "beliefs"):
        return decoder
    if decoder.frequencies is None:
        return ScaledScores(decoder, X, y.astype(np.intp))
    calibrated = "ssvep-idle" if REST in decoder.classes_ else "ssvep"
    name = calibrated if decoder.needs_calibration else "ssvep-free"
    stimulus = decoder.sfreq, decoder.frequencies, decoder.phases
    return make_decoder(name, *stimulus, refresh_hz=refresh_hz).fit(X, y)


class ScaledScores:
    """A fitted decoder's scores, scaled so that their softmax fits held-out calibration trials."""

    def __init__(self, decoder: Any, X: NDArray[Any], y: NDArray[np.intp]) -> None:
        self._decoder, self.classes_ = decoder, decoder.classes_
        # With too few trials to hold any out, no answer is sure and the last checkpoint decides.
        self._scale = 0.0
        if not (splits := stratified_splits(y, _N_FOLDS)):
            return
        try:
            held_out = cross_predict(
                splits,
                lambda train, test: (
                    clone(decoder).fit(X[train], y[train]).decision_function(X[test])
                ),
            )
        except InputError:
            return
        if spread := float(np.sqrt(held_out.var(axis=1).mean())):
            columns = np.searchsorted(self.classes_, y)
            self._scale = float(fit_weights(held_out[None], columns, [1 / spread])[0])

    def decision_function(self, X: ArrayLike) -> Floats:
        """Return (trials, classes) log probabilities, up to a constant for each trial."""
        scores: Floats = self._scale * self._decoder.decision_function(X)
        return scores

    def beliefs(self, scores: Floats) -> Floats:
        """Turn one trial's scores into probabilities."""
        return softmax(scores)
