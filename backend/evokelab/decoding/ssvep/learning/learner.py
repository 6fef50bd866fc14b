"""Learning the response to flicker from recent trials, by expectation-maximisation.

Each unlabelled trial has a probability for every target and for none. It is revised again and
again, always by a model that was fitted without the trial, so that no trial confirms itself.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import expit, logit, softmax

from evokelab.decoding.base import REST, Labels
from evokelab.decoding.cross_validation import cross_predict, stratified_splits
from evokelab.decoding.probability import fit_weights
from evokelab.decoding.ssvep.gain_prior import fit_gain_prior
from evokelab.decoding.ssvep.gains import Gains, fit_gains
from evokelab.decoding.ssvep.learning.line_space import Flicker, LineSpace
from evokelab.decoding.ssvep.learning.memory import N_FOLDS, KeptTrial, thinned
from evokelab.decoding.ssvep.learning.moments import Amplitudes, Moments
from evokelab.decoding.ssvep.learning.start_trust import FEWEST_TO_JUDGE, WEIGHTS, StartTrust
from evokelab.dsp.filters import Floats

# The usual weight of the lines' log likelihood ratios, as in a calibration.
_WEIGHT = 0.8
# The calibration-free scores share evidence with the learnt ones, so in the end they count little.
_FREE_WEIGHT = 0.3
# With this many watched trials, the learnt scores have half of their weight.
_HALFWAY_TRIALS = 8
# The share of trials in which no target is watched, and the number of trials that this is worth.
_NONE_SHARE, _NONE_TRIALS = 0.02, 30
_N_NONE_ITERATIONS = 8
_N_TEST_FOLDS = 4
_N_NOISE_TRIALS = 96
_BATCH = 32
_SLOW_PARTS = ("rise", "noise", "prior")


class Learner:
    """A model of the response that is refitted, in bounded time, as trials are added.

    If the start `is_foreign`, or there is none, the calibration-free scores have a say too.
    """

    def __init__(self, flicker: Flicker, start: Sequence[KeptTrial], is_foreign: bool) -> None:
        self._flicker, self._trials, self._is_foreign = flicker, list(start), is_foreign
        self._trust = StartTrust() if start else None
        self._gains: Gains | None = None
        self._weight, self._n_watched, self._n_today, self._n_rounds = _WEIGHT, 0.0, 0, 0
        # For each part that is slow to fit, the number of today's trials at its last fit.
        self._fitted_at = dict.fromkeys(_SLOW_PARTS, 0)
        if self._trust:
            # The response's rise can only be measured once there are gains, so this takes two fits.
            self._refit(_SLOW_PARTS, [], n_rounds=0)
            # Among other people a start may show nothing, and yet suit this person.
            if not is_foreign and sum(t.label != REST for t in start) >= FEWEST_TO_JUDGE:
                self._trust.note_own_scores(*self._unseen_start_scores())
            self._refit(_SLOW_PARTS, [], n_rounds=N_FOLDS)

    @property
    def start_weight(self) -> float | None:
        """What a trial of the start is worth in trials of today, or None if there was no start."""
        return self._trust.weight if self._trust else None

    @property
    def uses_free_scores(self) -> bool:
        """Whether `scores` needs those of the test that takes no calibration."""
        return self._is_foreign or self._gains is None or not self._has_labels()

    @property
    def sharpening(self) -> float:
        """By how much the scores overstate the evidence that any target is watched."""
        return max(1.0, sum(self._blend(self._weight)))

    def learn(self, trials: Sequence[KeptTrial]) -> None:
        """Add today's next trials, and revise the earlier ones."""
        for first in range(0, len(trials), _BATCH):
            new, before = list(trials[first : first + _BATCH]), self.start_weight or 0.0
            if any(t.label not in (None, REST) for t in new):
                self._note_labels()
            if self._gains is not None:
                self._score(new, self._space.amplitudes([t.epoch for t in new]), self._gains)
            self._trials = thinned(self._trials + new, self.start_weight == 0)
            self._n_today += len(new)
            self._refit(self._due_parts(len(new)), new, n_rounds=min(max(len(new), 2), N_FOLDS))
            after = self.start_weight or 0.0
            if abs(after - before) > 0.25 or (after == 0) != (before == 0):
                self._refit(_SLOW_PARTS, [], n_rounds=N_FOLDS)

    def scores(self, X: Floats, free_scores: Floats | float) -> Floats:
        """Return the (trials, targets) log likelihood ratios of epochs like the kept ones."""
        learnt = np.zeros((len(X), len(self._flicker.frequencies_hz)))
        if self._gains is not None:
            learnt = self._space.amplitudes(X).log_ratios(self._gains)
        return self._combined(learnt, free_scores, self._weight)

    def labelled_scores(self) -> tuple[Floats, Labels]:
        """Return the held-out scores and the labels of the labelled trials that are believed."""
        trials, n_targets = self._believed_labelled(), len(self._flicker.frequencies_hz)
        held_out = np.reshape([t.held_out for t in trials], (-1, n_targets))
        free = np.reshape([t.free_scores for t in trials], (-1, n_targets))
        y = np.array([t.label for t in trials], dtype=np.intp)
        return self._combined(held_out, free, self._weight), y

    def _note_labels(self) -> None:
        if self._trust:
            self._trust.note_labels()
        of_target = self._flicker.of_target
        shares_frequencies = len(set(of_target)) < len(of_target)
        if shares_frequencies and len(self._believed_labelled()) < len(of_target):
            # The unlabelled trials' phases were guesses, which would outvote the first labels.
            for trial in self._trials:
                trial.is_pending = trial.label is None
            self._gains = None if any(t.is_pending for t in self._trials) else self._gains

    def _due_parts(self, n_new: int) -> list[str]:
        """List the slow parts to refit. After a single trial that is only the stalest."""
        step = min(max(self._n_today // 8, 1), 16)
        due = [part for part, n in self._fitted_at.items() if self._n_today - n >= step]
        is_small = len(self._trials) <= _BATCH
        return due if n_new > 1 or is_small else sorted(due, key=self._fitted_at.__getitem__)[:1]

    def _refit(self, parts: Sequence[str], new: list[KeptTrial], n_rounds: int) -> None:
        parts = _SLOW_PARTS if self._gains is None else parts
        # The slow parts need one label a trial. The likeliest would be biased, so they are drawn.
        draws = np.array([[t.draw] for t in self._trials])
        y = (self._probabilities().cumsum(axis=1) <= draws).sum(axis=1)
        y[y >= len(self._flicker.frequencies_hz)] = REST
        if not (watched := np.flatnonzero(y != REST)).size:
            self._gains = None
            return
        if "rise" in parts and self._gains is not None:
            epochs = [self._trials[trial].epoch for trial in watched]
            self._space.rise = self._space.refined_rise(epochs, y[watched], self._gains)
        has_new_layout = "noise" in parts and self._fit_noise(y)
        found = self._space.amplitudes([t.epoch for t in self._trials])
        if has_new_layout or "prior" in parts:
            self._fit_prior(found, watched, y[watched])
        self._fitted_at |= dict.fromkeys(parts, self._n_today)
        self._test_start(found, new)
        folds = np.array([t.fold for t in self._trials])
        for _ in range(n_rounds):
            # Three folds on each time, so that single trials do not always meet the same one.
            self._n_rounds += 1
            if (out := folds == 3 * self._n_rounds % N_FOLDS).any():
                gains = self._gains_of(found.moments(self._probabilities()[:, :-1] * ~out[:, None]))
                self._score([self._trials[i] for i in np.flatnonzero(out)], found.of(out), gains)
        probabilities = self._probabilities()[:, :-1]
        self._gains, self._n_watched = (
            self._gains_of(found.moments(probabilities)),
            probabilities.sum(),
        )
        self._fit_weight()

    def _fit_noise(self, y: Labels) -> bool:
        """Refit the noise to the latest trials, and tell whether its lines or sources changed."""
        earlier = getattr(self, "_space", None)
        is_own = not self._is_foreign and self.start_weight != 0
        n_latest = _N_NOISE_TRIALS
        if not is_own and (n_today := sum(t.kind != "start" for t in self._trials)) >= N_FOLDS:
            n_latest = min(n_latest, n_today)
        epochs = [t.epoch for t in self._trials]
        longest = max(epoch.shape[-1] for epoch in epochs)
        self._space = LineSpace(self._flicker, epochs[-n_latest:], y[-n_latest:], longest)
        self._space.rise = earlier.rise if earlier else 0.0
        return earlier is None or earlier.layout != self._space.layout

    def _fit_prior(self, found: Amplitudes, trials: Labels, y: Labels) -> None:
        flicker, orders = self._flicker, self._space.lines.orders
        z = found.z[:, flicker.of_target[y], trials].astype(np.complex128)
        self._prior = fit_gain_prior(z, y, orders, flicker.frequencies_hz, flicker.phases_rad)
        strengths = fit_gains(z, y, self._prior.without_ties()).strengths
        self._strengths = strengths / np.mean(found.sizes[trials] ** 2)

    def _fit_weight(self) -> None:
        """Scale the scores so that they are as sure as the labelled trials bear out."""
        trials = [t for t in self._believed_labelled() if t.label != REST]
        self._weight = _WEIGHT
        if not trials:
            return
        learnt_share, free_share = self._blend(1.0)
        held_out = learnt_share * np.array([[t.held_out for t in trials]])
        free = free_share * np.array([t.free_scores for t in trials])
        weight = fit_weights(held_out, np.array([t.label for t in trials]), [_WEIGHT], free)[0]
        # The model comes to fit the later trials better than the labelled ones. That earns back
        # some of the usual weight, but little if the labelled trials contradict the model.
        unlabelled = 1 - min(len(trials) / max(self._n_watched, 1), 1)
        self._weight = float(weight * min((_WEIGHT / weight) ** unlabelled, 2))

    def _test_start(self, found: Amplitudes, new: list[KeptTrial]) -> None:
        if self._trust is None or not self._trust.needs_test or not new:
            return
        free = np.array([t.free_scores for t in self._trials])
        known = self._with_labels(free)[:, :-1]
        is_start = np.array([[t.kind == "start"] for t in self._trials])
        start = found.moments(known * is_start)
        numbers = np.array([t.number for t in self._trials])
        for fold in sorted({t.number % _N_TEST_FOLDS for t in new}):
            out = (numbers >= new[0].number) & (numbers % _N_TEST_FOLDS == fold)
            today = found.moments(known * ~is_start * ~out[:, None])
            scores = [self._held_out(found.of(out), today.plus(start, w)) for w in WEIGHTS]
            self._trust.test(np.array(scores), known[out], free[out], new[0].label is not None)

    def _unseen_start_scores(self) -> tuple[Floats, Labels]:
        """Score the start's trials by models of which not even the prior has seen them."""
        trials = [t for t in self._trials if t.label != REST][:_N_NOISE_TRIALS]
        found, y = (
            self._space.amplitudes([t.epoch for t in trials]),
            np.array([t.label for t in trials]),
        )

        def answer(train: Labels, test: Labels) -> Floats:
            self._fit_prior(found, train, y[train])
            others = found.of(train).moments(np.eye(len(found.of_target))[y[train]])
            return self._held_out(found.of(test), others)

        return cross_predict(stratified_splits(y, _N_TEST_FOLDS), answer), y

    def _held_out(self, found: Amplitudes, others: Moments) -> Floats:
        return found.log_ratios(self._gains_of(others))

    def _gains_of(self, moments: Moments) -> Gains:
        return moments.gains(self._prior, self._strengths)

    def _score(self, trials: list[KeptTrial], found: Amplitudes, gains: Gains) -> None:
        for trial, scores in zip(trials, found.log_ratios(gains), strict=True):
            trial.held_out, trial.is_pending = scores, False

    def _probabilities(self) -> Floats:
        """Return how much each trial counts for each target and for none: (trials, targets + 1)."""
        held_out = np.array([t.held_out for t in self._trials])
        free = np.array([t.free_scores for t in self._trials])
        probabilities = self._with_labels(self._combined(held_out, free, _WEIGHT))
        probabilities[[t.kind == "start" for t in self._trials]] *= self.start_weight or 0.0
        probabilities[[t.is_pending for t in self._trials]] = 0
        if self._trust and self._trust.is_blank:
            probabilities[[t.label is None for t in self._trials]] = 0
        return probabilities

    def _with_labels(self, scores: Floats) -> Floats:
        """Turn the trials' scores into probabilities, which are 0 and 1 where labels are known."""
        unknown = np.array([t.label is None for t in self._trials])
        probabilities = np.zeros((len(scores), scores.shape[1] + 1))
        # Rest is -1, so it falls in the last column.
        probabilities[~unknown, [t.label for t in self._trials if t.label is not None]] = 1
        probabilities[unknown] = _unlabelled_probabilities(scores[unknown])
        return probabilities

    def _combined(self, learnt: Floats, free: Floats | float, weight: float) -> Floats:
        learnt_share, free_share = self._blend(weight)
        scores = learnt_share * learnt + free_share * free
        if self._has_labels():
            return scores
        # Only labels can tell which phase is which target's, so a guess must not harden.
        of_target = self._flicker.of_target
        means = [
            np.logaddexp.reduce(scores[:, of_target == frequency], axis=1) - np.log(n_targets)
            for frequency, n_targets in enumerate(np.bincount(of_target))
        ]
        return np.transpose(means)[:, of_target]

    def _blend(self, weight: float) -> tuple[float, float]:
        """Return the weights of the learnt and of the calibration-free scores."""
        if not self.uses_free_scores:
            return weight, 0.0
        n_watched = 0.0 if self._gains is None else self._n_watched
        maturity = n_watched / (n_watched + _HALFWAY_TRIALS)
        return maturity * weight, 1 - maturity * (1 - _FREE_WEIGHT)

    def _believed_labelled(self) -> list[KeptTrial]:
        kinds = ("labelled", "start") if self.start_weight else ("labelled",)
        return [trial for trial in self._trials if trial.kind in kinds]

    def _has_labels(self) -> bool:
        return any(trial.label != REST for trial in self._believed_labelled())


def _unlabelled_probabilities(scores: Floats) -> Floats:
    """Return the probability of each target and, last, of none, whose share is estimated too."""
    any_target = np.logaddexp.reduce(scores, axis=1) - np.log(scores.shape[1])
    share = _NONE_SHARE
    for _ in range(_N_NONE_ITERATIONS):
        none = expit(logit(share) - any_target)
        share = (none.sum() + _NONE_SHARE * _NONE_TRIALS) / (len(scores) + _NONE_TRIALS)
    return np.column_stack([softmax(scores, axis=1) * (1 - none[:, None]), none])
