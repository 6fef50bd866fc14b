"""Dynamic stopping: ending a trial as soon as the evidence suffices."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain
from numbers import Real
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import clone

from evokelab.decoding.adapters import AdaptedDecoder, AdaptedFlashDecoder
from evokelab.decoding.base import REST, Decoder, FlickerDecoder, NotCalibratedError
from evokelab.decoding.epochs import unwrapped
from evokelab.decoding.judges import ScaledScores, Trials, code_judge, fitted_judge, listed_epochs
from evokelab.decoding.labels import is_text, target_names
from evokelab.decoding.learning import LearningDecoder
from evokelab.decoding.registry import decoder_names, traits
from evokelab.decoding.ssvep.learning.decoder import LearningFlickerDecoder
from evokelab.decoding.traits import USUAL_REFRESH_HZ, Recipe, Traits
from evokelab.dsp.filters import Floats
from evokelab.errors import InputError

# A checkpoint's decoder and its judge.
Stage = tuple[Any, Any]
# Rules that were pickled by earlier releases look for this class here.
_ScaledScores = ScaledScores


@dataclass(frozen=True)
class Evidence:
    """The likeliest target so far, the chance that it is right, and whether to stop."""

    target: int
    probability: float
    enough: bool
    label: str | None = None
    """The target's text label, if `fit` was given such labels."""


class DynamicStopping:
    """Decide at the first checkpoint where the likeliest target reaches `confidence`.

    The target is what `decoder` predicts from the EEG so far. Its probability allows that the
    person may be looking at no target. If the decoder's scores are not likelihoods, the probability
    comes from a second decoder, the judge: `ssvep` for a screen of `refresh_hz`, or `ssvep-free` if
    `decoder` takes no calibration, or `cvep` if it decodes codes.
    Rest never ends a trial early, since the person may yet look; the last checkpoint always does.

    `decoder` may be any classifier with `fit` and `predict`. If it has no `frequencies` or `codes`,
    its probability comes from held-out calibration trials, and assumes that one class is right.
    """

    def __init__(
        self,
        decoder: Any,
        checkpoints_s: Sequence[float],
        sfreq: float,
        confidence: float = 0.9,
        refresh_hz: float = USUAL_REFRESH_HZ,
    ) -> None:
        self.decoder = decoder
        self.checkpoints_s = checkpoints_s
        self.sfreq = sfreq
        self.confidence = confidence
        self.refresh_hz = refresh_hz

    def fit(self, X: Any, y: ArrayLike, groups: ArrayLike | None = None) -> Self:
        """Calibrate on (trials, channels, samples), or on a list of epochs of unequal length.

        The list may be empty if the decoder needs no calibration. `groups` names each trial's
        person or day, for a decoder that learns.
        """
        epochs, labels = listed_epochs(unwrapped(X, self.sfreq)), np.asarray(y)
        names: dict[int, str] = {}
        if is_text(labels):
            labels, names = self._indices(labels)
        unfitted, lengths = self._unfitted(labels), self._lengths()
        if groups is not None:
            _require_learning(unfitted, "take groups")
        trials = Trials(epochs, labels, None if groups is None else np.asarray(groups))
        self.stages_, self.names_ = self._stages(unfitted, trials, lengths), names
        return self

    def adapt(self, epoch: ArrayLike, label: int | str | None = None) -> Self:
        """Learn from one decided (channels, samples) epoch that ends at a checkpoint.

        One model then serves every checkpoint. If each had its own, the late ones would learn only
        from the trials that were too hard to stop early.
        """
        trial = self._trial(epoch)
        decoder = self.stages_[max(self.stages_)][0]
        _require_learning(decoder, "adapt")
        index_of = {name: index for index, name in self.names_.items()}
        y = None if label is None else [index_of.get(str(label), label)]
        decoder.any_length_ = True
        if decoder.adapt(trial, y).n_adapted_:
            self.stages_ = dict.fromkeys(self.stages_, (decoder, decoder))
        return self

    @property
    def start_weight_(self) -> float | None:
        """How far the trials of `fit` are still believed, from 0 to 1, or None without any."""
        decoder = self.stages_[max(self.stages_)][0]
        return getattr(decoder, "start_weight_", 1.0 if decoder.needs_calibration else None)

    def evidence(self, epoch: ArrayLike, prior: ArrayLike | None = None) -> Evidence:
        """Weigh one (channels, samples) epoch that ends at a checkpoint.

        With a `prior`, which has one probability per target, the posterior decides the target.
        """
        trial = self._trial(epoch)
        length = trial.shape[-1]
        decoder, judge = self.stages_[length]
        scores, by_judge = judge.decision_function(trial)[0], judge is decoder
        if prior is not None:
            favourite, is_target = scores.argmax(), judge.classes_ != REST
            scores[is_target] += _log_factors(prior, int(is_target.sum()))
            # A lab's own decoder is what its study tests, so only the prior may overrule it.
            by_judge = scores.argmax() != favourite or not isinstance(decoder, AdaptedDecoder)
        target = judge.classes_[scores.argmax()] if by_judge else decoder.predict(trial)[0]
        probability = float(judge.beliefs(scores)[judge.classes_ == target].sum())
        sure = probability >= self.confidence and target != REST
        enough = bool(sure or length == max(self.stages_))
        return Evidence(int(target), probability, enough, self.names_.get(int(target)))

    def __getstate__(self) -> dict[str, Any]:
        # Pickle a bare pipeline inside its adapter, which can handle a lambda.
        state = dict(vars(self))
        if hasattr(self, "stages_") and not isinstance(self.decoder, Decoder):
            state["decoder"] = clone(next(iter(self.stages_.values()))[0])
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Earlier releases pickled rules without these.
        vars(self).update({"names_": {}, "refresh_hz": USUAL_REFRESH_HZ} | state)

    def _trial(self, epoch: ArrayLike) -> NDArray[Any]:
        """Return an epoch that ends at a checkpoint as (1, channels, samples), or refuse it."""
        if not hasattr(self, "stages_"):
            raise NotCalibratedError("The stopping rule needs fit first.")
        trial = np.asarray(epoch)[None]
        if (length := trial.shape[-1]) not in self.stages_:
            raise InputError(f"An epoch must have {list(self.stages_)} samples, not {length}.")
        return trial

    def _stages(self, unfitted: Any, trials: Trials, lengths: list[int]) -> dict[int, Stage]:
        """Fit the decoder and the judge of every checkpoint, once for all where that can be."""
        cut = [epoch[:, : lengths[-1]] for epoch in trials.epochs]
        if isinstance(unfitted, LearningFlickerDecoder) and cut:
            is_uneven = unfitted.needs_calibration and len({epoch.shape for epoch in cut}) > 1
            if is_uneven or trials.groups is not None:
                decoder = clone(unfitted).fit_any_length(cut, trials.labels, trials.groups)
                return dict.fromkeys(lengths, (decoder, decoder))
        is_own_judge = hasattr(unfitted, "beliefs")
        judge = None if is_own_judge else code_judge(unfitted, self.refresh_hz)
        if judge is not None:
            judge = trials.without_rest().fitted(judge)
        if not unfitted.fixed_length and (is_own_judge or judge is not None):
            decoder = trials.fitted(unfitted)
            return dict.fromkeys(lengths, (decoder, decoder if is_own_judge else judge))
        last = self._stage(unfitted, trials, lengths[-1], judge)
        stages = {n: self._stage(unfitted, trials, n, judge) for n in lengths[:-1]}
        # Only the last checkpoint's decoder will ever learn, so only it keeps the trials.
        for part in chain(last, *stages.values()):
            if isinstance(part, LearningFlickerDecoder) and part is not last[0]:
                part.start_ = ()
        return stages | {lengths[-1]: last}

    def _stage(self, unfitted: Any, trials: Trials, length: int, judge: Any) -> Stage:
        """Fit the decoder of one checkpoint, and its judge unless that is given."""
        reaching = trials.cut(length)
        if not reaching.epochs and unfitted.needs_calibration:
            longest = max((epoch.shape[-1] for epoch in trials.epochs), default=0)
            raise InputError(
                f"Calibration epochs must have at least {length} samples to reach the last "
                f"checkpoint, but the longest of these {len(trials.epochs)} has {longest}."
            )
        decoder = reaching.fitted(unfitted)
        if judge is None:
            judge = fitted_judge(decoder, reaching.stacked(), reaching.labels, self.refresh_hz)
        return decoder, judge

    def _indices(self, texts: NDArray[Any]) -> tuple[NDArray[np.intp], dict[int, str]]:
        """Return text labels as the targets' indices, and the text of each index."""
        try:
            names = target_names(texts, getattr(self.decoder, "frequencies", None))
        except InputError:
            if getattr(self.decoder, "needs_calibration", True):
                raise
            return np.empty(0, np.intp), {}
        index_of = {name: index for index, name in names.items()}
        return np.array([index_of[text] for text in texts.ravel().tolist()], np.intp), names

    def _unfitted(self, y: NDArray[Any]) -> Decoder:
        """Return `decoder` with the interface of our own, or refuse it."""
        decoder, name = self.decoder, type(self.decoder).__name__
        if isinstance(decoder, Decoder) or not hasattr(decoder, "predict"):
            selects = isinstance(decoder, FlickerDecoder | AdaptedDecoder)
            if not (selects or hasattr(decoder, "codes")) or isinstance(
                decoder, AdaptedFlashDecoder
            ):
                raise InputError(
                    f"The stopping rule needs a c-VEP or SSVEP decoder, or a classifier with fit "
                    f"and predict that selects a target, not {name}."
                )
            return decoder
        frequencies = getattr(decoder, "frequencies", None)
        if frequencies is None and not (y.size and y.dtype.kind in "iuf" and np.isfinite(y).all()):
            raise InputError(
                f"The stopping rule learns how sure a {name} is from calibration trials, labelled "
                f"by whole numbers from 0, or -1 for rest. It got {y.tolist()!r:.60}."
            )
        own = Traits(
            needs_calibration=frequencies is None or getattr(decoder, "needs_calibration", True),
            has_rest=REST in y.ravel().tolist(),
        )
        recipe = Recipe(partial(clone, decoder, safe=False), own, f"The decoder {name}")
        n_targets = int(y.max()) + 1 if frequencies is None else len(frequencies)
        labels = list(range(REST if own.has_rest else 0, n_targets))
        phases = getattr(decoder, "phases", None)
        return AdaptedDecoder(recipe, {}, self.sfreq, labels, frequencies, phases)

    def _lengths(self) -> list[int]:
        if not (isinstance(self.confidence, Real) and 0 < float(self.confidence) <= 1):
            raise InputError(f"confidence must be above 0 and at most 1, not {self.confidence!r}.")
        if not len(self.checkpoints_s) or not all(0 < s < np.inf for s in self.checkpoints_s):
            raise InputError(f"Checkpoints must be seconds above 0, not {self.checkpoints_s!r}.")
        return sorted({round(seconds * self.sfreq) for seconds in self.checkpoints_s})


def _require_learning(decoder: Any, action: str) -> None:
    if not isinstance(decoder, LearningDecoder):
        learners = [name for name in decoder_names() if traits(name).learns]
        raise InputError(f"This decoder cannot {action}. These can: {', '.join(learners)}.")


def _log_factors(prior: ArrayLike, n_targets: int) -> Floats:
    """Return the logarithm of how much likelier each target is than under an even prior."""
    shares = np.asarray(prior, dtype=np.float64)
    if shares.shape != (n_targets,) or not ((shares >= 0).all() and 0 < shares.sum() < np.inf):
        raise InputError(f"A prior must be {n_targets} probabilities, one a target, not {prior!r}.")
    return np.log(np.maximum(shares / shares.mean(), 1e-300))
