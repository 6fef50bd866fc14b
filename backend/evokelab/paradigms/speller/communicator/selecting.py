"""One trial's use of EEG: watching for closed eyes, and selecting a key or none."""

from collections.abc import Generator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evokelab.experiment import Fit, Outcome, Plan, TrialResult, Update, Watch
from evokelab.paradigms.common.closed_eyes import EyeGuard
from evokelab.paradigms.speller.communicator.conversation import Conversation, Key
from evokelab.paradigms.speller.communicator.layout import N_PLACES, Screen
from evokelab.paradigms.speller.communicator.parameters import CommunicatorParameters
from evokelab.paradigms.speller.communicator.scene import (
    MESSAGE,
    PLACE_NAMES,
    choice_id,
    message_line,
    said_line,
)
from evokelab.stimulus.plan import Speech

EYES = "eyes"
N_TO_SETTLE = 8
"""Until this many keys have been selected, the decoder may still be unable to select any."""
N_IDLE_TO_DOUBT = 5
"""After this many trials with no selection the person is probably looking away, as in a rest."""
_N_IDLE_LEARNT = 25
"""The decoder learns from this many trials in a row that select nothing."""
_MAY_BE_WAKING = 0.2
"""A trial at rest in which Wake has this probability may have been a try that failed."""
_EYE_CHECK_S = 0.7


@dataclass(frozen=True)
class Selecting:
    """The watches of one session."""

    parameters: CommunicatorParameters
    fit: Fit
    guard: EyeGuard

    def cued(self, plan: Plan) -> Watch:
        """Select the likeliest of all places, however unsure that is."""
        outcome = yield from self._likeliest(plan, None, self.parameters.confidence)
        outcome.feedback = Update(levels={choice_id(PLACE_NAMES.index(str(outcome.selected))): 255})
        return outcome

    def free(self, state: Conversation, screen: Screen, plan: Plan) -> Watch:
        """Select one of the screen's keys if the evidence suffices, and show what it does."""
        p = self.parameters
        is_talking = state.mode == "awake" and state.n_idle < N_IDLE_TO_DOUBT
        needed = p.confidence if is_talking else p.wake_confidence
        prior = np.isin(np.arange(N_PLACES), list(screen.keys)) / len(screen.keys)
        outcome = yield from self._likeliest(plan, prior, needed)
        place = PLACE_NAMES.index(str(outcome.selected))
        key = screen.keys.get(place) if (outcome.probability or 0) >= needed else None
        outcome.data["mode"] = state.mode
        if key is None or key.does == "nothing":
            outcome.selected = None
            if not _is_worth_learning(state, outcome.probability or 0):
                outcome.arrays = {}
            return outcome
        after, spoken = state.after(key, place).draft, state.draft.spoken_by(key)
        outcome.selected = key.label
        outcome.data |= {"place": place, "does": key.does, "text": key.text, "spoken": spoken}
        outcome.feedback = Update(
            texts={MESSAGE: message_line(after), "said": said_line(after)},
            levels={choice_id(place): 255},
            speech=Speech(text=spoken, language=p.language) if spoken else None,
        )
        return outcome

    def _likeliest(self, plan: Plan, prior: NDArray[Any] | None, confidence: float) -> Watch:
        """Run the selector, and look for closed eyes meanwhile and before each decision."""
        checked_s = 0.0

        def check_eyes(until_s: float) -> Generator[Any, Any, None]:
            nonlocal checked_s
            while self.parameters.closed_eyes_stop and checked_s < until_s:
                checked_s = min(checked_s + _EYE_CHECK_S, until_s)
                yield from self.guard.check(checked_s)

        outcome: Outcome = yield from self.fit.learner.select(plan, prior, confidence, check_eyes)
        still_s = plan.onset_frame / plan.refresh_hz
        outcome.seconds = still_s + outcome.data["window_s"] + self.parameters.feedback_s
        outcome.data[EYES] = self.guard.state()
        return outcome


def _is_worth_learning(state: Conversation, probability: float) -> bool:
    """Tell whether a trial that selected nothing may be one in which the decoder failed.

    Hours of looking away teach nothing, and would push the useful trials out of the decoder.
    """
    is_early, is_recent = state.n_selected < N_TO_SETTLE, state.n_idle < _N_IDLE_LEARNT
    if state.mode == "resting":
        return (is_early and is_recent) or probability >= _MAY_BE_WAKING
    return is_early or is_recent


def state_after(state: Conversation, result: TrialResult, rest_after: int | None) -> Conversation:
    """Return the state after a trial, from what is stored of it."""
    data = result.outcome.data
    if "does" in data:
        return state.after(Key(data["does"], data["text"]), data["place"])
    if result.void or result.finished_block:
        return state
    # A decoder that has not yet learnt to select could not end a rest either.
    return state.after_nothing(rest_after if state.n_selected >= N_TO_SETTLE else None)
