import random

import pytest

from evokelab.paradigms.speller.communicator.boards import read_boards
from evokelab.paradigms.speller.communicator.conversation import KEYBOARD, Conversation, Draft
from evokelab.paradigms.speller.communicator.layout import JUST_SELECTED, Layout
from evokelab.paradigms.speller.communicator.parameters import CommunicatorParameters
from evokelab.paradigms.speller.communicator.scene import key_id, screen_plan
from evokelab.paradigms.speller.communicator.word_list import read_word_list
from evokelab.stimulus.display import Display

BOARDS = "Yes.\n" + "".join(
    f"# Board {b}\n" + "".join(f"word{b}x{n}\n" for n in range(20)) for b in range(18)
)


def layout_of(boards=BOARDS, **parameters):
    return Layout(CommunicatorParameters(**parameters), read_boards(boards))


def faces(layout, state):
    """Give each key that is drawn, with its element."""
    screen = layout.screen(state)
    drawn = {
        e.id: e for e in screen_plan(screen, state.draft, Display(refresh_hz=60), 1, 1).elements
    }
    return [(place, key, drawn[key_id(place)]) for place, key in screen.keys.items()]


def test_a_gaze_that_stays_is_never_on_a_key_that_acts_and_no_key_is_lost():
    layout, state, rng, done = layout_of(), Conversation(), random.Random(0), set()
    for _ in range(600):
        place, key, gazed = rng.choice([f for f in faces(layout, state) if f[1] != JUST_SELECTED])
        state = state.after(key, place)
        for _ in range(rng.choice([0, 0, 0, 3])):
            state = state.after_nothing(rest_after=3)
        shown = faces(layout, state)
        under = [
            k
            for _, k, e in shown
            if e.y == gazed.y and abs(e.x - gazed.x) < (e.width + gazed.width) / 2
        ]
        assert under in ([], [JUST_SELECTED])
        usual = layout.screen(Conversation(state.draft, mode=state.mode)).keys.values()
        assert {k for _, k, _ in shown} - {JUST_SELECTED} == set(usual)
        done.add(key.does)
    assert len(done) == 13


def test_every_phrase_of_boards_that_outgrow_the_screen_is_on_some_page():
    layout = layout_of()

    def keys_of(board):
        states = (Conversation(Draft(board=board, page=page)) for page in range(2))
        return [key for state in states for key in layout.screen(state).keys.values()]

    opened = {key.text for key in keys_of("") if key.does == "open"} - {KEYBOARD}
    assert len({key.text for name in opened for key in keys_of(name) if key.does == "words"}) == 360


def test_a_board_that_the_carer_removed_gives_way_to_the_first():
    layout = layout_of("Yes.")
    assert layout.screen(Conversation(Draft(board="Gone"))) == layout.screen(Conversation())


@pytest.mark.parametrize(
    ("parameters", "letters"),
    [
        ({}, [*"abcdefghijklmnopqrstuvwxyz.?,!'-"]),
        ({"word_list": read_word_list("Zoë\nÉté\nfee", "w"), "signs": ""}, [*"eéëfotz"]),
        ({"word_list": read_word_list("한\nकि", "w"), "signs": ""}, [*"कि\u1112\u1161\u11ab"]),
        ({"alphabet": "a ch b", "signs": "?1"}, ["a", "ch", "b", "?", "1"]),
        ({"alphabet": "zu\u0308a", "signs": ""}, [*"züa"]),
    ],
)
def test_the_keyboard_follows_the_alphabet_or_else_the_word_list(parameters, letters):
    keys = layout_of(**parameters).screen(Conversation(Draft(board=KEYBOARD))).keys.values()
    assert [key.text for key in keys if key.does == "letter"] == [*letters, " "]


@pytest.mark.parametrize(
    ("first", "second", "rightwards"), [("yes", "no", True), ("כן", "לא", False)]
)
def test_keys_follow_the_direction_of_writing(first, second, rightwards):
    x = {
        key.text: face.x for _, key, face in faces(layout_of(f"{first}\n{second}"), Conversation())
    }
    assert (x[first] < x[second]) is rightwards
