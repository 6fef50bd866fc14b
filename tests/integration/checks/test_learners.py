"""`check_paradigm` on paradigms with a Learn step."""

import itertools
from dataclasses import replace
from functools import partial
from unittest.mock import patch

import pytest

from evokelab.checks import CheckFailed, check_paradigm
from tests.support.documented import run_documented
from tests.support.sessions.noting_learner import Noting, NotingLearner, plan

PARAMETERS = {"adapt": True, "start_from": "own", "trials": 2}
COUNTER = itertools.count()


class Unpicklable(NotingLearner):
    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.rule = lambda: 1


class Unrepeatable(NotingLearner):
    def learn(self, outcome):
        self.learnt.append(next(COUNTER))


class ReadsAnotherArray(NotingLearner):
    def learn(self, outcome):
        self.learnt.append(outcome.arrays["epochs"])


def start_only_from_nothing(parameters, earlier):
    [] = earlier
    return NotingLearner(parameters, earlier)


def starting(start):
    def learn_step(self):
        return replace(Noting.learn_step(self), start=partial(start, self.parameters))

    return type("Faulty", (Noting,), {"learn_step": learn_step})


def test_a_sound_learner_passes():
    assert check_paradigm(Noting, PARAMETERS) is None


FAULTS = {
    "Taking the learner": Unpicklable,
    "when rebuilt": Unrepeatable,
    "raised KeyError": ReadsAnotherArray,
    "Starting from 1 earlier": start_only_from_nothing,
    "Pickling the `start`": lambda *arguments: NotingLearner(*arguments),
}


@pytest.mark.parametrize("found", FAULTS)
def test_a_learner_that_a_server_could_not_use_is_named(found):
    with pytest.raises(CheckFailed, match=found) as failure:
        check_paradigm(starting(FAULTS[found]), PARAMETERS)
    assert failure.value.rule == "learning"


def test_the_documented_learner_passes():
    names = run_documented("learning.md")
    learner = names["RunningMean"]
    # A class of a page has no module from which it could be unpickled.
    learner.__module__ = __name__
    documented = type(
        "Documented", (Noting,), {"script": names["script"], "plan": staticmethod(plan)}
    )
    with patch.dict(globals(), RunningMean=learner):
        assert check_paradigm(documented) is None
