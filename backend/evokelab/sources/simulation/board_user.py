"""The simulated participant at a communication board: it writes, speaks, rests and wakes."""

import math
import re
import unicodedata
from collections import deque

from evokelab.stimulus.plan import Act, Board, BoardKey, Cue, Plan

_TYPED_WORDS, _LAST_SENTENCE = "here now", "thank you"
_REST_S = 300.0


class BoardUser:
    """Works through a routine, knowing what the keys mean, the message, and whether it rests."""

    def __init__(self) -> None:
        self._acts: deque[Act] | None = None
        """What is left of the routine, or None before any board has been seen."""
        self._before: Board | None = None
        self._until_s: float | None = None
        """When the present rest, look away or closure is over, once it has begun."""
        self._most_written = 0
        self._progress_s = math.inf

    @property
    def done(self) -> bool:
        """Say whether the routine is over. The participant then looks away for good."""
        return self._acts is not None and not self._acts

    def stuck_s(self, now_s: float) -> float:
        """Return how long it has been trying without getting any further."""
        return now_s - max(self._progress_s, self._until_s or -math.inf)

    def has_eyes_closed(self, now_s: float) -> bool:
        closes = bool(self._acts and self._acts[0].do == "close_eyes")
        return closes and self._until_s is not None and now_s < self._until_s

    def decide(self, plan: Plan, now_s: float) -> Plan:
        """Return the plan with a cue on the key that it wants, or as it is if it wants none."""
        if not (board := plan.board):
            return plan
        if self._acts is None:
            self._acts, self._progress_s = deque(board.routine or usual_routine(board)), now_s
        if self._acts and self._has_finished(self._acts[0], board, now_s):
            self._acts.popleft()
            self._until_s, self._most_written, self._progress_s = None, 0, now_s
        self._before = board
        key = self._wanted_key(self._acts[0], board, now_s) if self._acts else None
        return plan.model_copy(update={"cue": Cue(element=key.element)}) if key else plan

    def _has_finished(self, act: Act, board: Board, now_s: float) -> bool:
        if act.do != "say":
            is_over = self._until_s is not None and now_s >= self._until_s
            return is_over and not (act.do == "rest" and board.resting)
        before = self._before
        if before is None or board.n_spoken == before.n_spoken or board.text == before.text:
            return False
        return _plain(before.text).strip() == _plain(act.text).strip()

    def _wanted_key(self, act: Act, board: Board, now_s: float) -> BoardKey | None:
        if act.do != "say":
            if self._until_s is None and (act.do != "rest" or board.resting):
                self._until_s = now_s + act.seconds
            if act.do != "rest":
                return None
            if self._until_s is None or now_s < self._until_s:
                return None if board.resting else _key_that_does("rest", board)
        if board.resting:
            return _key_that_does("wake", board)
        sentence, written = _plain(act.text).strip(), _plain(board.text)
        if not f"{sentence} ".startswith(written):
            return _key_that_does("undo", board)
        if len(written) > self._most_written:
            self._most_written, self._progress_s = len(written), now_s
        if written.strip() == sentence:
            return _key_that_does("speak", board)
        return _key_that_writes(sentence, written, board)


def usual_routine(board: Board) -> list[Act]:
    """Make a routine of the first phrase and some typed words, a rest, and a second sentence."""
    texts = [_plain(text) or text for key in board.keys for text in (key.text, *key.offers)]
    letters = [text for text in texts if len(text) == 1]
    phrase = next((key.text for key in board.keys if key.does == "words"), "")
    first, last = _TYPED_WORDS, _LAST_SENTENCE
    if not set(first + last) <= set(letters):
        others = [text for text in letters if text.isalpha()]
        first, last = "".join(others[:3]), "".join(others[3:6]) or phrase
    return [
        Act(do="say", text=f"{phrase} {first}".strip()),
        Act(do="rest", seconds=_REST_S),
        Act(do="say", text=last),
    ]


def _key_that_does(action: str, board: Board) -> BoardKey | None:
    """Return the key for an action, or else one that leads towards it."""
    here = [key for key in board.keys if key.does == action]
    behind = [key for key in board.keys if f"<{action}>" in key.offers]
    back = [key for key in board.keys if key.does == "back"]
    return next(iter(here + behind + back), None)


def _key_that_writes(sentence: str, written: str, board: Board) -> BoardKey | None:
    """Return the key that adds the most of the sentence for each selection that it takes."""

    def gain(does: str, text: str) -> int:
        after = _written_after(written, does, _plain(text) or text)
        return len(after) - len(written) if f"{sentence} ".startswith(after) else 0

    def worth(key: BoardKey) -> float:
        if key.does != "open":
            return gain(key.does, key.text)
        gains = [gain("letter" if len(text) == 1 else "words", text) for text in key.offers]
        return max(gains, default=0) / 2

    best = max(board.keys, key=worth, default=None)
    return best if best and worth(best) > 0 else _key_that_does("back", board)


def _written_after(written: str, does: str, text: str) -> str:
    if does == "words":
        return f"{written.rstrip()} {text} ".lstrip()
    if does == "completion":
        return re.sub(r"\S*$", "", written) + f"{text} "
    return written + text if does == "letter" else written


def _plain(text: str) -> str:
    """Return a text as it is compared: in lower case, with no leading space, and marks apart."""
    return unicodedata.normalize("NFD", text.lower()).lstrip()
