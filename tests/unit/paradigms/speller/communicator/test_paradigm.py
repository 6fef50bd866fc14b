"""The communicator's script, on results that are made up."""

import numpy as np
import pytest

from evokelab.experiment import Display, EegInfo, Outcome, Page, TrialResult
from evokelab.experiment.protocol import load_protocol
from evokelab.paradigms.speller.communicator.pages import END, GO_ON


def result(does=None, text="", finished=False):
    data = {"does": does, "text": text, "place": 8} if does else {}
    return TrialResult(1, 1, "talk", None, False, Outcome(data=data), finished_block=finished)


def test_the_carers_menu_changes_the_boards_ends_a_rest_keeps_the_message_and_asks_twice_to_end():
    script = load_protocol("communicator").build().script(np.random.default_rng(0))
    set_up = [None, {}, EegInfo(250.0, ("Oz",)), None]
    for sent in [*set_up, result("words", "I am"), result("rest")]:
        step = script.send(sent)
    assert step.block == "rest"
    assert isinstance(script.send(result(finished=True)), Page)

    board = script.send({"next": GO_ON, "boards": "cold"}).plan(Display(refresh_hz=60)).board
    assert (board.resting, board.text) == (False, "I am ")
    assert [key.text for key in board.keys if key.does == "words"] == ["cold"]

    assert script.send(result(finished=True)).questions[1].initial == "cold"
    assert script.send({"next": END, "boards": "warm"}).title == "End it for good?"
    board = script.send({"next": GO_ON}).plan(Display(refresh_hz=60)).board
    assert [key.text for key in board.keys if key.does == "words"] == ["warm"]

    script.send(result(finished=True))
    script.send({"next": END})
    with pytest.raises(StopIteration):
        script.send({"next": END})
