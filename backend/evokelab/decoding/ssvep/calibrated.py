"""The recommended calibrated SSVEP decoders, without a rest class and with one."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import logsumexp, softmax

from evokelab.decoding.base import REST, Labels
from evokelab.decoding.probability import fit_rest_score, fit_weights
from evokelab.decoding.ssvep.channel_subsets import montages
from evokelab.decoding.ssvep.learning.decoder import FLAT_SCORE, LearningFlickerDecoder
from evokelab.decoding.ssvep.learning.learner import Learner
from evokelab.decoding.ssvep.response_model import ResponseModel
from evokelab.dsp.filters import Floats

# The prior weights of the spectral lines and of the free-form remainders. Held-out trials refine
# them.
_EXPECTED_WEIGHTS = (0.8, 0.4)


class SsvepDecoder(LearningFlickerDecoder):
    """A Bayesian matched filter in which each calibration trial informs the model of every target.

    The response is a set of spectral lines whose gains change smoothly with frequency, plus
    free-form templates where repeated trials support them. `refresh_hz` places the lines at which
    the flicker beats with the screen; they count only as far as the calibration shows them.
    With too few `n_harmonics`, slow flicker can be taken for a target at twice its rate, whose
    harmonics reach higher.
    """

    def __init__(
        self,
        sfreq: float,
        frequencies: Sequence[float],
        phases: Sequence[float] | None = None,
        refresh_hz: float | None = 60.0,
        n_harmonics: int = 5,
    ) -> None:
        super().__init__(sfreq, frequencies, phases)
        self.refresh_hz = refresh_hz
        self.n_harmonics = n_harmonics

    def _fit(self, X: Floats, y: Labels) -> None:
        self._calibrate(X, y)

    def _calibrate(self, X: Floats, y: Labels) -> Floats:
        """Fit, and return each trial's scores from gains that were fitted without it."""
        self._keep_start(list(X), y, None)
        frequencies_hz, phases_rad = self._flicker().frequencies_hz, self._flicker().phases_rad
        self.montages_ = montages(X, y, self.sfreq, frequencies_hz, phases_rad)
        self.models_, parts = [], []
        for channels in self.montages_:
            model = ResponseModel(
                self.sfreq, frequencies_hz, phases_rad, self.refresh_hz, self.n_harmonics
            )
            parts.append(model.fit(X[:, channels], y))
            self.models_.append(model)
        held_out = np.concatenate(parts)
        expected = np.tile(_EXPECTED_WEIGHTS, len(parts)) / len(parts)
        self.weights_ = fit_weights(held_out[:, y != REST], y[y != REST], expected)
        return np.tensordot(self.weights_, held_out, 1)

    def _sharpening(self) -> float:
        return super()._sharpening() if self.learner_ else max(1.0, float(self.weights_[::2].sum()))

    def _first_scores(self, X: Floats) -> Floats:
        pairs = zip(self.models_, self.montages_, strict=True)
        parts = np.concatenate([model.log_ratios(X[:, channels]) for model, channels in pairs])
        scores = np.tensordot(self.weights_, parts, 1)
        scores[~X.any(axis=(1, 2))] = FLAT_SCORE
        return scores

    def _note_learnt(self, learner: Learner) -> None:
        super()._note_learnt(learner)
        self.models_ = []


class SsvepIdle(SsvepDecoder):
    """`ssvep` with a rest class, labelled -1, whose score is the first column.

    Rest trials help to estimate the noise, and set how much evidence a target needs. Without any,
    rest is taken to be a fifth of the trials.
    """

    odds_of_none = 0.25

    def _classes(self) -> Labels:
        return np.arange(REST, len(self.frequencies))

    def _fit(self, X: Floats, y: Labels) -> None:
        self.rest_score_ = fit_rest_score(self._calibrate(X, y), y == REST, self.odds_of_none)

    def _scores(self, X: Floats) -> Floats:
        return np.insert(super()._scores(X), 0, self.rest_score_, axis=1)

    def _note_learnt(self, learner: Learner) -> None:
        super()._note_learnt(learner)
        scores, y = learner.labelled_scores()
        self.rest_score_ = fit_rest_score(scores, y == REST, self.odds_of_none)

    def control_score(self, X: ArrayLike) -> Floats:
        """Return the log odds that the person is selecting, and not at rest: (trials,)."""
        return self.control_of(self._class_scores(X))

    def control_of(self, scores: Floats) -> Floats:
        """Return the control score of each trial, given the scores of its classes."""
        return logsumexp(scores[:, 1:], axis=1) - scores[:, 0]

    def beliefs(self, scores: Floats) -> Floats:
        """Turn one trial's scores into probabilities, of which the first is that of rest."""
        return softmax(scores)
