"""The communicator's state, and what each key does to it. Nothing here knows a screen or EEG."""

import re
import unicodedata
from dataclasses import dataclass, replace
from typing import Literal

from evokelab.paradigms.speller.communicator.boards import HOME

KEYBOARD = "\n"
"""The keyboard's name among the boards, which no heading can have."""
MAX_UNDOS = 100
TRIALS_TO_CONFIRM = 2
"""A wish to wake lapses if this many trials pass without its confirmation."""

Does = (
    Literal["letter", "words", "completion", "delete", "sentence", "speak", "clear", "undo"]
    | Literal["open", "more", "rest", "wake", "confirm", "nothing"]
)
Mode = Literal["awake", "resting", "waking"]

_CLOSING_SIGNS = ".,;:!?…。、！？،؟।"
_BEGUN_WORD = re.compile(rf"[^\s{_CLOSING_SIGNS}¿¡\"(]*$")


@dataclass(frozen=True)
class Key:
    """What a key does, the text or the board's name that it does it with, and what it shows."""

    does: Does
    text: str = ""
    label: str = ""


@dataclass(frozen=True)
class Draft:
    """All that Undo brings back."""

    message: str = ""
    said: str = ""
    """The text that was spoken last."""
    board: str = HOME
    page: int = 0
    """How often More has been selected on this board."""

    @property
    def begun_word(self) -> str:
        """The unfinished word at the message's end."""
        found = _BEGUN_WORD.search(self.message)
        return found[0] if found else ""

    def after(self, key: Key) -> "Draft":
        match key.does:
            case "open":
                return replace(self, board=key.text, page=0)
            case "more":
                return replace(self, page=self.page + 1)
            case "sentence":
                return replace(self, said=key.text)
            case "speak":
                return replace(self, message="", said=self.spoken_by(key))
        return replace(self, message=unicodedata.normalize("NFC", self._message_after(key)))

    def spoken_by(self, key: Key) -> str:
        """Return what a key says aloud, if anything. With no message, Speak repeats itself."""
        if key.does == "speak":
            return self.message.strip() or self.said
        return key.text if key.does == "sentence" else ""

    def _message_after(self, key: Key) -> str:
        match key.does:
            case "letter" if key.text in _CLOSING_SIGNS:
                return self.message.rstrip() + key.text
            case "letter" if key.text == " ":
                return f"{self.message.rstrip()} ".lstrip()
            case "letter":
                return self.message + key.text
            case "words":
                return f"{self.message.rstrip()} {key.text} ".lstrip()
            case "completion":
                return f"{self.message.removesuffix(self.begun_word)}{key.text} "
            case "delete":
                return self.message[:-1]
            case "clear":
                return ""
        return self.message


@dataclass(frozen=True)
class Conversation:
    """The state between two trials. It follows from the keys that have been selected so far."""

    draft: Draft = Draft()
    earlier_drafts: tuple[Draft, ...] = ()
    mode: Mode = "awake"
    last_place: int | None = None
    """The place that was selected last, where the person's gaze may still be."""
    n_selected: int = 0
    """The number of selections since the set-up or the carer's menu."""
    n_spoken: int = 0
    n_idle: int = 0
    """The number of trials since the last selection."""

    def after(self, key: Key, place: int) -> "Conversation":
        """Return the state once the key at this place has been selected."""
        moved = replace(self, last_place=place, n_selected=self.n_selected + 1, n_idle=0)
        match key.does:
            case "rest":
                return replace(moved, mode="resting")
            case "wake":
                return replace(moved, mode="waking")
            case "confirm":
                return replace(moved, mode="awake")
            case "undo":
                *rest, draft = self.earlier_drafts or (self.draft,)
                return replace(moved, draft=draft, earlier_drafts=tuple(rest))
        draft, kept = self.draft.after(key), self.earlier_drafts
        if draft != self.draft:
            kept = (*kept, self.draft)[-MAX_UNDOS:]
        n_spoken = self.n_spoken + bool(self.draft.spoken_by(key))
        return replace(moved, draft=draft, earlier_drafts=kept, n_spoken=n_spoken)

    def after_nothing(self, rest_after: int | None = None) -> "Conversation":
        """Return the state after a trial with no selection. So many in a row begin a rest."""
        n_idle = self.n_idle + 1
        limit = TRIALS_TO_CONFIRM if self.mode == "waking" else rest_after
        rests = limit is not None and n_idle >= limit
        return replace(self, n_idle=n_idle, mode="resting" if rests else self.mode)
