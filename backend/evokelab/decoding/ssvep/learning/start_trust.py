"""Testing the trials of `fit` against today's, to find how far they should be believed."""

import numpy as np
from scipy.special import log_softmax, logsumexp, softmax

from evokelab.decoding.base import Labels
from evokelab.dsp.filters import Floats

WEIGHTS = np.array([0.0, 0.25, 1.0])
"""What a trial of the start may be worth, in trials of today."""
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
# A log likelihood ratio above this shows a response.
_CLEAR_LOG_RATIO = 1.0
# The share of trials in which a weak response shows with no calibration.
_FEW_CLEAR = 0.1
# A start is blank if its held-out trials give less than this share of their labels' bits.
_BLANK_SHARE = 0.04
FEWEST_TO_JUDGE = 16
"""A start of fewer trials is never taken to be blank."""


class StartTrust:
    """The evidence for each weight of the start: how well it helps to tell today's targets."""

    def __init__(self) -> None:
        self._evidence, self._n_tested = np.zeros((len(WEIGHTS), len(_SCALES))), 0.0
        # The log likelihood ratio that today's recent unlabelled trials hold any response.
        self._response = 0.0
        # The posterior mean of the weight. It is 1 before any test, and 0 once it is dropped.
        self.weight = 1.0
        # Whether the only labels so far say nothing of their own EEG, as if they were shuffled.
        self.is_blank = False

    @property
    def needs_test(self) -> bool:
        """Whether today's next trials should be given to `test`."""
        return self._n_tested < _N_TESTED and not self.is_blank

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
            self.is_blank, self.weight, self._n_tested = False, 0.0, _N_TESTED

    def test(self, scores: Floats, known: Floats, free: Floats, is_labelled: bool) -> None:
        """Count new trials, given their (weights, trials, targets) scores under each of `WEIGHTS`.

        `known` has each trial's probability of each target: its label, or else what its
        calibration-free scores, `free`, say. It must owe nothing to the start.
        """
        n_targets = scores.shape[-1]
        response = logsumexp(free, axis=1, b=1 / n_targets)
        if not is_labelled:
            # In noise any start is wrong, so only EEG that holds some response can refute it.
            ratios = np.logaddexp(np.log(1 - _FEW_CLEAR), np.log(_FEW_CLEAR) + response)
            self._response *= np.exp(-len(free) / _MEMORY_TRIALS)
            self._response += ratios.sum()
            if self._response < 2 * _CLEAR_LOG_RATIO:
                return
        predicted = softmax(scores[:, None] * _SCALES[:, None, None], axis=-1)
        # Against guessing, so that a trial in which no target is watched counts for nothing.
        gains = (1 - _LAPSES) * (predicted * n_targets - 1)
        self._evidence *= np.exp(-known.sum() / _MEMORY_TRIALS)
        self._evidence += np.log1p((gains * known).sum(axis=-1)).sum(axis=-1)
        self._n_tested += known.sum()

        # A clear response must also have the pattern and the phases that the model expects.
        clear = (response > _CLEAR_LOG_RATIO) & known.any(axis=1)
        shares = known[clear] / known[clear].sum(axis=1, keepdims=True)
        explained = logsumexp(_SCALES[-1] * scores[:, clear], b=shares, axis=-1)
        # Without labels the start is all that names the phases, so it need not fit best.
        bounded = np.clip(explained, np.log(_LAPSES), np.inf if is_labelled else -np.log(_LAPSES))
        self._evidence += bounded.sum(axis=1, keepdims=True)
        mean = float(WEIGHTS @ softmax(logsumexp(self._evidence, axis=1) + _LOG_PRIOR))
        self.weight = mean if mean >= _DROPPED_BELOW else 0.0
