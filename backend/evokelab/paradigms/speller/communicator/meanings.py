"""What the keys on the screen mean to the person who reads them, for a simulated participant."""

from collections.abc import Iterable
from itertools import chain

from evokelab.paradigms.speller.communicator.boards import HOME
from evokelab.paradigms.speller.communicator.conversation import KEYBOARD, Conversation, Key
from evokelab.paradigms.speller.communicator.layout import Layout, Screen
from evokelab.paradigms.speller.communicator.scene import key_id
from evokelab.stimulus.plan import Act, Board, BoardKey


def board_task(layout: Layout, screen: Screen, state: Conversation, routine: list[Act]) -> Board:
    """Describe the keys that write, speak and rest, and what the others lead to."""
    keys = []
    for place, key in screen.keys.items():
        element = key_id(place)
        match key.does:
            case "letter" | "words" | "completion" | "undo" | "clear" | "speak" | "rest" | "wake":
                keys.append(BoardKey(element=element, does=key.does, text=key.text))
            case "confirm":
                keys.append(BoardKey(element=element, does="wake"))
            case "open" if key.text == HOME:
                keys.append(BoardKey(element=element, does="back"))
            case "open" | "more":
                board = key.text if key.does == "open" else screen.board
                offers = _texts(layout.pages[board]) + [" "] * (board == KEYBOARD)
                keys.append(BoardKey(element=element, does="open", offers=offers))
    return Board(
        keys=keys,
        text=state.draft.message,
        resting=state.mode != "awake",
        n_spoken=state.n_spoken,
        routine=routine,
    )


def _texts(pages: Iterable[list[Key]]) -> list[str]:
    return [key.text for key in chain(*pages) if key.does in ("letter", "words")]
