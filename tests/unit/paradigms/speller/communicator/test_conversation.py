from functools import reduce

import pytest

from evokelab.paradigms.speller.communicator.conversation import (
    KEYBOARD,
    MAX_UNDOS,
    Conversation,
    Key,
)

START, SPEAK, UNDO = Conversation(), Key("speak"), Key("undo")


def after(*keys, state=START):
    """Select these keys. A text stands for its letters."""
    flat = [
        k
        for key in keys
        for k in ([key] if isinstance(key, Key) else [Key("letter", c) for c in key])
    ]
    return reduce(lambda state, key: state.after(key, 0), flat, state)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ([Key("words", "I am"), "co", Key("completion", "cold"), "!"], "I am cold!"),
        (["so", Key("words", "tired")], "so tired "),
        ([" a  b", Key("delete")], "a "),
        (["well,do", Key("completion", "don't")], "well,don't "),
        (["\u1112\u1161\u11ab"], "한"),
        (["ab", Key("sentence", "Yes.")], "ab"),
    ],
)
def test_keys_write_the_message(keys, message):
    assert after(*keys).draft.message == message


def test_speak_empties_the_message_and_can_repeat_it():
    assert after(SPEAK).n_spoken == 0
    spoken = after("hi ", SPEAK)
    assert (spoken.draft.message, spoken.draft.spoken_by(SPEAK), spoken.n_spoken) == ("", "hi", 1)


@pytest.mark.parametrize(
    "key",
    [Key(does, "tea") for does in ("letter", "words", "completion", "sentence", "delete", "clear")]
    + [SPEAK, Key("open", KEYBOARD), Key("more")],
)
def test_undo_takes_back_any_action_and_says_nothing(key):
    before = after(Key("words", "some"), "te")
    done = after(key, state=before)
    undone = after(UNDO, state=done)
    assert done.draft != before.draft == undone.draft
    assert undone.n_spoken == done.n_spoken


def test_undo_passes_over_a_rest_and_has_a_bounded_memory():
    rested = after("ab", Key("rest"), Key("wake"), Key("confirm"), UNDO)
    assert (rested.mode, rested.draft.message) == ("awake", "a")
    assert after("a" * (MAX_UNDOS + 3), *[UNDO] * 200).draft.message == "aaa"


def test_waking_lapses_unless_it_is_confirmed():
    waking = after(Key("rest"), Key("wake")).after_nothing()
    assert (waking.mode, waking.after_nothing().mode) == ("waking", "resting")
