"""The user of a communication board, at a board that takes each look as a selection."""

import numpy as np
import pytest

from evokelab.sources.simulation.board_user import BoardUser
from evokelab.stimulus.plan import Act, Board, BoardKey, Plan

LATIN = "abcdefghijklmnopqrstuvwxyz"
TRIAL_S = 5


class Talker:
    """A home board, a board of needs and a keyboard. Undo is on the home board alone."""

    def __init__(self, routine=(), letters=LATIN):
        self.routine, self.letters = list(routine), letters
        self.page, self.texts, self.said, self.resting = "home", [""], [], False
        self.selected = []

    def keys(self):
        keys = [("speak", ""), ("rest", "")]
        if self.resting:
            keys = [("wake", "")]
        elif self.page == "home":
            keys += [("words", "I am"), ("undo", ""), ("open", "needs"), ("open", "keyboard")]
        elif self.page == "needs":
            keys += [("back", ""), ("words", "very cold")]
        else:
            keys += [("back", ""), *(("letter", letter) for letter in f"{self.letters} ")]
            keys += [("completion", "today")] * self.texts[-1].endswith("to")
        offers = {"needs": ["very cold"], "keyboard": [*self.letters, " "]}
        return [
            BoardKey(element=f"{does}:{text}", does=does, offers=offers[text])
            if does == "open"
            else BoardKey(element=f"{does}:{text}", does=does, text=text)
            for does, text in keys
        ]

    def plan(self):
        board = Board(
            keys=self.keys(),
            text=self.texts[-1],
            resting=self.resting,
            n_spoken=len(self.said),
            routine=self.routine,
        )
        return Plan(refresh_hz=60, n_frames=1, elements=[], tracks=[], marks=[], board=board)

    def select(self, element):
        self.selected.append(element)
        if element is None:
            return
        (does, text), message = element.split(":"), self.texts[-1]
        if does in ("open", "back"):
            self.page = text or "home"
        elif does in ("rest", "wake"):
            self.resting = does == "rest"
        elif does == "undo":
            self.texts = self.texts[:-1] or [""]
        elif does == "speak":
            self.said.append(message.strip())
            self.texts = [""]
        elif does == "letter":
            self.texts.append(message + text)
        else:
            start = message.removesuffix("to") if does == "completion" else message
            self.texts.append(f"{start.rstrip()} {text} ".lstrip())

    def talk(self, error_share=0.0, seed=0, n_trials=600):
        user, rng = BoardUser(), np.random.default_rng(seed)
        for number in range(n_trials):
            cue = user.decide(self.plan(), number * TRIAL_S).cue
            if user.done:
                break
            wrong = rng.choice([key.element for key in self.keys()])
            self.select(wrong if rng.random() < error_share else cue and cue.element)
        return user


def say(text):
    return Act(do="say", text=text)


def test_it_takes_phrases_and_completions_where_they_save_selections():
    talker = Talker([say("I am very cold today")])
    assert talker.talk().done
    assert talker.selected == [
        *("words:I am", "open:needs", "words:very cold", "back:", "open:keyboard"),
        *("letter:t", "letter:o", "completion:today", "speak:"),
    ]


@pytest.mark.parametrize("seed", range(5))
def test_it_mends_mistakes_of_every_kind(seed):
    talker = Talker([say("I am hot"), Act(do="rest", seconds=50), say("top")])
    assert talker.talk(0.15, seed).done
    assert ("I am hot" in talker.said, talker.said[-1]) == (True, "top")


@pytest.mark.parametrize(
    ("letters", "said"),
    [(LATIN, ["I am here now", "thank you"]), ("αβγδεζ", ["I am αβγ", "δεζ"])],
)
def test_with_no_routine_it_speaks_rests_for_five_minutes_and_speaks_again(letters, said):
    talker = Talker(letters=letters)
    assert talker.talk().done
    assert talker.said == said
    rest = talker.selected[talker.selected.index("rest:") + 1 : talker.selected.index("wake:")]
    assert rest == [None] * (300 // TRIAL_S)


def test_it_looks_away_and_closes_its_eyes_for_as_long_as_it_means_to():
    routine = [Act(do="look_away", seconds=10), Act(do="close_eyes", seconds=7), say("I am")]
    plan, user = Talker(routine).plan(), BoardUser()
    seen = [(user.decide(plan, s).cue is None, user.has_eyes_closed(s)) for s in range(0, 25, 5)]
    assert seen == [(True, False)] * 2 + [(True, True)] * 2 + [(False, False)]


def test_it_knows_that_it_is_stuck_at_a_letter_which_no_key_has_but_not_while_it_rests():
    assert Talker([say("I am ж")]).talk(n_trials=50).stuck_s(250) == 250 - TRIAL_S
    assert Talker([Act(do="rest", seconds=999)]).talk(n_trials=50).stuck_s(250) < 0
