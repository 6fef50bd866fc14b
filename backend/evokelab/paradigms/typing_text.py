"""Keys to text and back, for every speller."""

from collections.abc import Sequence

SPACE = "_"
BACKSPACE = "<"
COMPLETE = ">"
"""With word completion, it accepts the word that is offered."""

_CAPS = {SPACE: "space", BACKSPACE: "delete"}


def keys_for(text: str, keys: Sequence[str]) -> list[str]:
    """The key for each character, in whichever case the keyboard has it."""
    typed = text.replace(" ", SPACE)
    return [character if character in keys else character.upper() for character in typed]


def press(text: str, key: str) -> str:
    if key == BACKSPACE:
        return text[:-1]
    return text + (" " if key == SPACE else key)


def key_cap(key: str) -> str:
    """What is written on the key."""
    return _CAPS.get(key, key)
