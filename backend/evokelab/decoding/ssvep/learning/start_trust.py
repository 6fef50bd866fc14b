"""Testing the trials of `fit` against today's, to find how far they should be believed."""

from collections.abc import Callable

import numpy as np
from scipy.special import log_softmax, logsumexp, softmax

from evokelab.decoding.ssvep.learning.moments import Amplitudes, Moments
from evokelab.dsp.filters import Floats

# What a trial of the start may be worth, in trials of today, and the log prior of each.
_WEIGHTS = np.array([0.0, 0.25, 1.0])
_LOG_PRIOR = np.array([-5.0, -3.0, 0.0])
# Any start beats the first few trials of today, so their verdict must fade.
_MEMORY_TRIALS = 48
# Later the start adds too little for the test to judge, yet it still names the phases.
_N_TESTED = 96
_DROPPED_BELOW = 0.1


class StartTrust:
    """The evidence for each weight of the start: how well it helps to predict today's trials."""

    def __init__(self) -> None:
        self._evidence, self._n_tested = np.zeros(len(_WEIGHTS)), 0.0

    @property
    def weight(self) -> float:
        """The posterior mean of the weight. It is 1 before any test, and 0 once it is dropped."""
        mean = float(_WEIGHTS @ softmax(self._evidence + _LOG_PRIOR)) if self._n_tested else 1.0
        return mean if mean >= _DROPPED_BELOW else 0.0

    @property
    def is_settled(self) -> bool:
        """Whether enough trials have tested the start."""
        return self._n_tested >= _N_TESTED

    def test(
        self,
        start: Moments,
        today: Moments,
        held_out: Amplitudes,
        probabilities: Floats,
        scores_of: Callable[[Moments, Amplitudes], Floats],
    ) -> None:
        """Count trials that `today` lacks, given their (trials, targets and none) probabilities.

        Neither these nor the labels in `today` may come from the start, which would confirm itself.
        """
        scores = np.array([scores_of(today.plus(start, weight), held_out) for weight in _WEIGHTS])
        scores = np.pad(scores, ((0, 0), (0, 0), (0, 1)))
        # Where the label is known, what counts is to tell it from the others.
        known = probabilities.max(axis=1) == 1
        scores[:, known] = log_softmax(scores[:, known], axis=-1)
        n_watched = probabilities[:, :-1].sum()
        self._evidence *= np.exp(-n_watched / _MEMORY_TRIALS)
        self._evidence += logsumexp(scores, b=probabilities, axis=-1).sum(axis=1)
        self._n_tested += n_watched
