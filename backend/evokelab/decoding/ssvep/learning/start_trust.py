"""Testing the trials of `fit` against today's, to find how far they should be believed."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_softmax, logsumexp, softmax

from evokelab.decoding.base import REST, Labels
from evokelab.decoding.ssvep.learning.moments import Moments
from evokelab.dsp.filters import Floats

# What a trial of the start may be worth, in trials of today, and the log prior of each.
_WEIGHTS = np.array([0.0, 0.25, 1.0])
_LOG_PRIOR = np.array([-5.0, -3.0, 0.0])
# A start that is right but too sure is still of use, so its scores are tried at several scales.
_SCALES = np.array([0.2, 0.4, 0.8])
# The share of trials that no model gets right, which bounds what one trial can prove.
_LAPSES = 0.05
# Any start beats the first few trials of today, so their verdict must fade.
_MEMORY_TRIALS = 48
# Later the start adds too little for the test to judge, yet it still names the phases.
_N_TESTED = 96
_DROPPED_BELOW = 0.1
# A start is blank if its held-out trials give less than this share of their labels' bits.
_BLANK_SHARE = 0.04
FEWEST_TO_JUDGE = 16
"""A start of fewer trials is never taken to be blank."""


class StartTrust:
    """The evidence for each weight of the start: how well it helps to tell today's targets."""

    def __init__(self) -> None:
        self._evidence, self._n_tested = np.zeros((len(_WEIGHTS), len(_SCALES))), 0.0
        self._is_replaced = False
        # Whether the only labels so far say nothing of their own EEG, as if they were shuffled.
        self.is_blank = False

    @property
    def weight(self) -> float:
        """The posterior mean of the weight. It is 1 before any test, and 0 once it is dropped."""
        beliefs = softmax(logsumexp(self._evidence, axis=1) + _LOG_PRIOR)
        mean = float(_WEIGHTS @ beliefs) if self._n_tested else 1.0
        return 0.0 if mean < _DROPPED_BELOW or self._is_replaced else mean

    @property
    def needs_test(self) -> bool:
        """Whether today's next trials should be given to `test`."""
        return self._n_tested < _N_TESTED and not (self.is_blank or self._is_replaced)

    def note_own_scores(self, held_out: Floats, y: Labels) -> None:
        """Find out whether the start is blank.

        Such a start claims nothing that unlabelled trials could refute or refine, and yields to
        the first label.
        """
        entropy = np.log(held_out.shape[1])
        logs = log_softmax(held_out * _SCALES[:, None, None], axis=-1)
        gain = logs[:, np.arange(len(y)), y].mean(axis=1).max() + entropy
        self.is_blank = bool(gain < _BLANK_SHARE * entropy)

    def note_labels(self) -> None:
        """Record that today has a labelled trial of a target."""
        if self.is_blank:
            self.is_blank, self._is_replaced = False, True

    def test(
        self,
        start: Moments,
        today: Moments,
        probabilities: Floats,
        is_clear: NDArray[np.bool_],
        scores_of: Callable[[Moments], Floats],
    ) -> None:
        """Count trials that `today` lacks, given the (trials, targets) probability of each label.

        Neither these nor the labels in `today` may come from the start, which would confirm itself.
        `scores_of` scores the trials by a model that it fits.
        """
        scores = np.array([scores_of(today.plus(start, weight)) for weight in _WEIGHTS])
        predicted = softmax(scores[:, None] * _SCALES[:, None, None], axis=-1)
        # Against guessing, so that a trial in which no target is watched counts for nothing.
        gains = (1 - _LAPSES) * (predicted * scores.shape[-1] - 1)
        self._evidence *= np.exp(-probabilities.sum() / _MEMORY_TRIALS)
        self._evidence += np.log1p((gains * probabilities).sum(axis=-1)).sum(axis=-1)
        # With no label only the frequency can be checked so, but a response that `is_clear` must
        # also have the pattern and the phases that the model expects.
        shares = probabilities[is_clear] / probabilities[is_clear].sum(axis=1, keepdims=True)
        explained = logsumexp(_SCALES[-1] * scores[:, is_clear], b=shares, axis=-1)
        bounded = np.logaddexp(np.log(_LAPSES), np.log(1 - _LAPSES) + explained)
        self._evidence += bounded.sum(axis=1, keepdims=True)
        self._n_tested += probabilities.sum()
