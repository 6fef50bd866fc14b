"""The watch's rules, with a selector that answers as it is told."""

from types import SimpleNamespace

import pytest

from evokelab.experiment import Display, Fit, Outcome, TrialResult
from evokelab.paradigms.speller.communicator.boards import read_boards
from evokelab.paradigms.speller.communicator.conversation import Conversation, Draft
from evokelab.paradigms.speller.communicator.layout import N_CONTROLS, UNDO, WAKE, Layout
from evokelab.paradigms.speller.communicator.parameters import CommunicatorParameters
from evokelab.paradigms.speller.communicator.scene import PLACE_NAMES, screen_plan
from evokelab.paradigms.speller.communicator.selecting import N_TO_SETTLE, Selecting, state_after

YES = N_CONTROLS


def watched(state, place, probability):
    def select(plan, prior, confidence, before):
        assert prior[place] > 0
        yield from ()
        return Outcome(PLACE_NAMES[place], probability, data={"window_s": 1}, arrays={"epoch": 0})

    p = CommunicatorParameters(language="de")
    screen = Layout(p, read_boards("Ja.")).screen(state)
    selecting = Selecting(p, Fit(SimpleNamespace(select=select)), SimpleNamespace(state=dict))
    plan = screen_plan(screen, state.draft, Display(refresh_hz=60), 1, 1)
    with pytest.raises(StopIteration) as done:
        next(selecting.free(state, screen, plan))
    return done.value.value


@pytest.mark.parametrize(
    ("state", "place", "probability", "selected"),
    [
        (Conversation(), YES, 0.995, "Ja."),
        (Conversation(), YES, 0.98, None),
        (Conversation(n_idle=4), YES, 0.995, "Ja."),
        (Conversation(n_idle=5), YES, 0.995, None),
        (Conversation(n_idle=5), YES, 0.9995, "Ja."),
        (Conversation(last_place=YES), YES, 1.0, None),
        (Conversation(mode="resting"), WAKE, 0.995, None),
        (Conversation(mode="resting"), WAKE, 0.9995, "Wake"),
    ],
)
def test_a_key_needs_enough_evidence_and_more_after_idleness_or_a_rest(
    state, place, probability, selected
):
    outcome = watched(state, place, probability)
    assert outcome.selected == selected
    assert (outcome.feedback is None) == (selected is None)


def test_a_sentence_is_spoken_in_the_protocols_language_and_an_undo_is_silent():
    speech = watched(Conversation(), YES, 1).feedback.speech
    assert (speech.text, speech.language) == ("Ja.", "de")
    undone = watched(Conversation(earlier_drafts=(Draft(said="Ja."),)), UNDO, 1)
    assert undone.feedback.speech is None


@pytest.mark.parametrize(
    ("state", "probability", "kept"),
    [
        (Conversation(n_idle=99), 0.1, True),
        (Conversation(n_selected=N_TO_SETTLE, n_idle=20), 0.1, True),
        (Conversation(n_selected=N_TO_SETTLE, n_idle=99), 0.1, False),
        (Conversation(mode="resting"), 0.1, True),
        (Conversation(mode="resting", n_idle=99), 0.1, False),
        (Conversation(n_selected=N_TO_SETTLE, mode="resting"), 0.1, False),
        (Conversation(n_selected=N_TO_SETTLE, mode="resting", n_idle=99), 0.5, True),
    ],
)
def test_a_trial_with_no_selection_teaches_if_it_may_have_been_a_try(state, probability, kept):
    place = WAKE if state.mode == "resting" else YES
    assert bool(watched(state, place, probability).arrays) is kept


@pytest.mark.parametrize(("n_selected", "mode"), [(0, "awake"), (N_TO_SETTLE, "resting")])
def test_idleness_begins_a_rest_only_once_the_decoder_could_end_it(n_selected, mode):
    idle = TrialResult(1, 1, "talk", None, False)
    assert state_after(Conversation(n_selected=n_selected, n_idle=4), idle, 5).mode == mode
