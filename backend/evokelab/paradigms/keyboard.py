"""A speller's keys, and the help that it gives with English."""

from collections.abc import Sequence
from string import ascii_uppercase

import numpy as np
from numpy.typing import NDArray

from evokelab.paradigms import language
from evokelab.paradigms.typing_text import BACKSPACE, COMPLETE, SPACE, keys_for, press

FLAT_SHARE = 0.2
"""This much of a prior is spread evenly, so that no key's is under a fifth of the usual."""
_BACKSPACE_WEIGHT = 0.05


class Keyboard:
    def __init__(
        self, keys: Sequence[str], language_prior: bool = False, word_completion: bool = False
    ) -> None:
        """For word completion a key is `>`. If none is, the last digit or sign gives way to it."""
        self.keys = list(keys)
        self._has_prior, self._completes = language_prior, word_completion
        self._spaced = SPACE in keys
        if (language_prior or word_completion) and (lacking := set(ascii_uppercase) - set(keys)):
            option = "language_prior" if language_prior else "word_completion"
            raise ValueError(f"{option} needs the keys A to Z, and there is no {min(lacking)}")
        if word_completion and COMPLETE not in keys:
            spare = [k for k in keys if k not in (*ascii_uppercase, SPACE, BACKSPACE)]
            if not spare:
                raise ValueError(f"word_completion needs a key {COMPLETE}, or one to spare")
            self.keys[self.keys.index(spare[-1])] = COMPLETE

    def check_text(self, name: str, text: str) -> None:
        """Refuse a text to copy that could never be finished."""
        for key in keys_for(text, self.keys):
            if key not in self.keys or key == BACKSPACE or (self._completes and key == COMPLETE):
                what = "a space" if key == SPACE else repr(key)
                raise ValueError(
                    f"{name} has {what}, which this speller cannot type. "
                    f"Its keys are {' '.join(self.keys)}"
                )

    def as_typed(self, text: str) -> str:
        return "".join(keys_for(text, self.keys)).replace(SPACE, " ")

    def suggestion(self, typed: str) -> str:
        """What the completion key would add."""
        rest = language.completion(typed, self._spaced)[0] if self._completes else ""
        return rest + " " * self._spaced if rest else ""

    def press(self, typed: str, key: str) -> str:
        if self._completes and key == COMPLETE:
            return typed + self.suggestion(typed)
        return press(typed, key)

    def next_key(self, text: str, typed: str) -> str:
        """What brings `typed` nearer to `text`."""
        if not text.startswith(typed):
            return BACKSPACE
        suggestion = self.suggestion(typed)
        if len(suggestion) > 1 and text.startswith(typed + suggestion):
            return COMPLETE
        return text[len(typed)].replace(" ", SPACE)

    def n_keys_for(self, text: str) -> int:
        """How many selections the text takes with no error."""
        text, typed, count = self.as_typed(text), "", 0
        while typed != text:
            typed, count = self.press(typed, self.next_key(text, typed)), count + 1
        return count

    def prior(self, typed: str, last_key: str | None = None) -> NDArray[np.float64] | None:
        """A probability for each key, or None if all are equally likely.

        After a deletion they are: the prior may be what typed the wrong letter, and would type it
        again. So a rare word costs a correction, and is then no harder than with no prior.
        """
        if not self._has_prior or last_key == BACKSPACE or typed[-1:].isdigit():
            return None
        weights = language.next_characters(typed, self._spaced)
        if not weights:
            return None
        weights[SPACE] = weights.get(" ", 0.0)
        weights[BACKSPACE] = _BACKSPACE_WEIGHT * bool(typed)
        if self._completes:
            weights[COMPLETE] = language.completion(typed, self._spaced)[1]
        prior = np.array([weights.get(key, 0.0) for key in self.keys])
        return (1 - FLAT_SHARE) * prior / prior.sum() + FLAT_SHARE / len(self.keys)
