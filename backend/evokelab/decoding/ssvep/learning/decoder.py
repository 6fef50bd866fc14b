"""The base class of the recommended SSVEP decoders, which gives them `adapt` and `groups`."""

from collections.abc import Sequence
from numbers import Real
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from evokelab.decoding.base import REST, FlickerDecoder, Labels
from evokelab.decoding.learning import LearningDecoder, group_numbers
from evokelab.decoding.probability import LikelihoodDecoder
from evokelab.decoding.ssvep.background import band_spectra, decimation_factor, inverse_roots
from evokelab.decoding.ssvep.harmonic_ratios import harmonic_log_ratios
from evokelab.decoding.ssvep.learning.learner import Learner
from evokelab.decoding.ssvep.learning.line_space import Flicker
from evokelab.decoding.ssvep.learning.memory import CAPACITY, N_FOLDS, KeptTrial, Kind
from evokelab.dsp.filters import Floats, block_means
from evokelab.errors import InputError

FLAT_SCORE = -10.0
"""Every target's score in flat EEG, which would otherwise favour the weakest response."""


class LearningFlickerDecoder(FlickerDecoder, LikelihoodDecoder, LearningDecoder):
    """A decoder that answers with `_first_scores` until it is given `adapt` or `groups`.

    From then on a Learner answers, which takes epochs of any length.
    """

    refresh_hz: float | None = 60.0
    n_harmonics = 5
    # The trials of `fit`, until the learner takes them over.
    start_: Sequence[KeptTrial] = ()
    learner_: Learner | None = None

    def _first_scores(self, X: Floats) -> Floats:
        raise NotImplementedError

    def check_parameters(self) -> None:
        super().check_parameters()
        rate = self.refresh_hz
        if rate is not None and not (isinstance(rate, Real) and 0 < float(rate) < np.inf):
            raise InputError(f"refresh_hz must be a rate above 0 Hz or None, not {rate!r}.")

    def fit_any_length(
        self, epochs: Sequence[NDArray[Any]], y: ArrayLike, groups: ArrayLike | None
    ) -> Self:
        """Fit a new decoder to (channels, samples) epochs, for a stopping rule's checkpoints."""
        self.check_parameters()
        self.any_length_, lengths = True, [epoch.shape[-1] for epoch in epochs]
        self._checked_epochs(epochs[int(np.argmin(lengths))][None])
        padded = [np.pad(e, ((0, 0), (0, max(lengths) - e.shape[-1])), "edge") for e in epochs]
        X, labels, usable = self._calibration(np.array(padded), y)
        cut = [X[trial, :, : lengths[trial]] for trial in np.flatnonzero(usable)]
        self._begin(cut, labels[usable], None if groups is None else group_numbers(groups, usable))
        self._note_shape(X, X)
        self.classes_ = np.sort(self._as_given(self._classes()))
        return self

    def _fit_groups(self, X: Floats, y: Labels, groups: Labels) -> None:
        self._begin(list(X), y, groups)

    def _adapt(self, X: Floats, y: Labels | None) -> None:
        learner = self.learner_ or Learner(self._flicker(), self.start_, not self.needs_calibration)
        X, labels = X[-CAPACITY:], [None] * CAPACITY if y is None else y[-CAPACITY:].tolist()
        kind: Kind = "unlabelled" if y is None else "labelled"
        first = CAPACITY + self.n_adapted_
        trials = [self._kept(epoch, kind, labels[i], first + i) for i, epoch in enumerate(X)]
        for trial, scores in zip(trials, self._free_scores(X), strict=True):
            trial.free_scores = scores
        learner.learn(trials)
        self._note_learnt(learner)

    def _scores(self, X: Floats) -> Floats:
        if self.learner_ is None:
            return self._first_scores(X)
        free = self._free_scores(X) if self.learner_.uses_free_scores else 0.0
        scores = self.learner_.scores(self._normalised(X), free)
        scores[~X.any(axis=(1, 2))] = FLAT_SCORE
        return scores

    def _sharpening(self) -> float:
        return self.learner_.sharpening if self.learner_ else 1.0

    def _note_learnt(self, learner: Learner) -> None:
        self.learner_, self.start_, self.start_weight_ = learner, (), learner.start_weight

    def _begin(self, epochs: Sequence[Floats], y: Labels, groups: Labels | None) -> None:
        self._keep_start(epochs, y, groups)
        self._note_learnt(Learner(self._flicker(), self.start_, groups is not None))

    def _keep_start(self, epochs: Sequence[Floats], y: Labels, groups: Labels | None) -> None:
        if (y == REST).all():
            raise InputError(f"Calibration needs trials of a target, but all {len(y)} are rest.")
        # Shuffled, so that whichever are left out are spread over the targets and the groups.
        order = np.random.default_rng(0).permutation(len(y))[:CAPACITY]
        self.start_ = [self._kept(epochs[i], "start", int(y[i]), n) for n, i in enumerate(order)]
        if groups is not None and groups.any():
            # Holding out whole groups shows how sure the start may be of somebody new.
            for trial, group in zip(self.start_, groups[order].tolist(), strict=True):
                trial.fold = group % N_FOLDS

    def _kept(self, epoch: Floats, kind: Kind, label: int | None, number: int) -> KeptTrial:
        samples = self._normalised(epoch[None])[0].astype(np.float32)
        no_scores = np.zeros(len(self.frequencies))
        return KeptTrial(samples, kind, label, number, number % N_FOLDS, no_scores, no_scores)

    def _normalised(self, X: Floats) -> Floats:
        """Decimate epochs, and scale each to one size, since people and amplifiers differ."""
        X = block_means(X, decimation_factor(self.sfreq, self.frequencies))
        X = X - X.mean(axis=-1, keepdims=True)
        powers = (band_spectra(X, self._flicker().sfreq_hz, self.frequencies) ** 2).sum(axis=-1)
        usual = [np.median(power[power > 0]) if power.any() else 0.0 for power in powers]
        return X * inverse_roots(np.array(usual))[:, None, None]

    def _free_scores(self, X: Floats) -> Floats:
        return harmonic_log_ratios(X, self.sfreq, self.frequencies)

    def _flicker(self) -> Flicker:
        frequencies_hz = np.asarray(self.frequencies, dtype=np.float64)
        phases_rad = np.deg2rad(0 * frequencies_hz if self.phases is None else self.phases)
        sfreq_hz = self.sfreq / decimation_factor(self.sfreq, self.frequencies)
        return Flicker(sfreq_hz, frequencies_hz, phases_rad, self.refresh_hz, self.n_harmonics)
