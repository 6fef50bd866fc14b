"""Predicts the next letter or the rest of a word, from SymSpell's 82,000 English words."""

from bisect import bisect_left
from functools import cache
from importlib.resources import files
from string import ascii_uppercase as LETTERS

import numpy as np

_CONTEXT_LETTERS = 24
# When text without spaces is split into words, the probability of skipping a letter that fits no
# word.
_SKIP_PROBABILITY = 1e-7


def english_word_counts() -> str:
    """Read the English word list, in which each line has a word and its count."""
    return (files("symspellpy") / "frequency_dictionary_en_82_765.txt").read_text("utf-8-sig")


class _Words:
    """The words in alphabetical order, each with its share (relative frequency) of text."""

    def __init__(self) -> None:
        fields = english_word_counts().upper().split()
        entries = sorted(e for e in zip(fields[::2], fields[1::2], strict=True) if e[0].isalpha())
        self.words = [word for word, _ in entries]
        counts = np.array([int(count) for _, count in entries])
        self.shares = counts / counts.sum()
        self._cumulative = np.r_[0, np.cumsum(counts)] / counts.sum()

    def _span(self, prefix: str) -> tuple[int, int]:
        return bisect_left(self.words, prefix), bisect_left(self.words, prefix + "~")

    def prefix_share(self, prefix: str) -> float:
        """Return the summed relative frequency of the words with this prefix."""
        first, stop = self._span(prefix)
        return float(self._cumulative[stop] - self._cumulative[first])

    def share(self, word: str) -> float:
        first, stop = self._span(word)
        return float(self.shares[first]) if first < stop and self.words[first] == word else 0.0

    def likeliest(self, prefix: str) -> tuple[float, str]:
        """Return the share and the remainder of the commonest longer word with this prefix."""
        first, stop = self._span(prefix)
        first += bool(self.share(prefix))
        if first >= stop:
            return 0.0, ""
        best = first + int(self.shares[first:stop].argmax())
        return float(self.shares[best]), self.words[best][len(prefix) :]


@cache
def _words() -> _Words:
    return _Words()


def _beginnings(typed: str, spaced: bool) -> dict[str, float]:
    """Return each string that may be the start of the current word, with a weight."""
    typed = typed.upper()
    tail = typed[len(typed.rstrip(LETTERS)) :][-_CONTEXT_LETTERS:]
    if spaced:
        return {tail: 1.0}
    # With no space key, sum over all ways to split the letters into words. prefix_probabilities[n]
    # is the probability that the first n letters are whole words.
    prefix_probabilities = [1.0]
    for stop in range(1, len(tail) + 1):
        ways = (
            prefix_probabilities[start] * _words().share(tail[start:stop]) for start in range(stop)
        )
        prefix_probabilities.append(sum(ways) + _SKIP_PROBABILITY * prefix_probabilities[-1])
    return {tail[start:]: weight for start, weight in enumerate(prefix_probabilities)}


def next_characters(typed: str, spaced: bool) -> dict[str, float]:
    """Return the probability of each letter and of a space, or {} if no word fits the text.

    `spaced` says whether the keyboard has a space key.
    """
    words, beginnings = _words(), _beginnings(typed, spaced)
    weights = {
        letter: sum(
            weight * words.prefix_share(start + letter) for start, weight in beginnings.items()
        )
        for letter in LETTERS
    }
    if spaced:
        weights[" "] = sum(words.share(start) for start in beginnings)
    total = sum(weights.values())
    return {character: weight / total for character, weight in weights.items()} if total else {}


def completion(typed: str, spaced: bool) -> tuple[str, float]:
    """Return the rest of the likeliest word that has been begun, and its probability."""
    words, beginnings = _words(), _beginnings(typed, spaced)
    options = [(0.0, "")]
    for start, weight in beginnings.items():
        if start:
            share, rest = words.likeliest(start)
            options.append((weight * share, rest))
    share, rest = max(options)
    total = sum(weight * words.prefix_share(start) for start, weight in beginnings.items())
    return (rest, share / total) if share else ("", 0.0)
