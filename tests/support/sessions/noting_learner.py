"""The smallest paradigm that learns in use: its learner only notes what it is given."""

from functools import partial

import numpy as np
from pydantic import Field

from evokelab.experiment import InputError, Outcome, Paradigm, PlayedOut, SignalCheck, Trial
from evokelab.experiment.protocol import check_protocol
from evokelab.paradigms.common.learning import LearningParameters, learning_report
from evokelab.stimulus.plan import ONSET, Element, Mark, Plan
from evokelab.store.record.sessions import create_session, get_session, load_run
from tests.support.sessions.faulty_session import FaultySession

NAME = "noting"
NEEDS_EARLIER = "There is nothing to start from."


class Parameters(LearningParameters):
    trials: int = Field(default=5, title="Trials")
    name: str = Field(default="today", title="What its trials are called")
    refuses: list[int] = Field(default=[], title="Trials whose update raises")
    silent: list[int] = Field(default=[], title="Trials that do not teach")
    needs_earlier: bool = Field(default=False, title="Needs an earlier session")
    forgiving: bool = Field(default=False, title="Forgiving")


class NotingLearner:
    def __init__(self, parameters, earlier):
        if parameters.needs_earlier and not earlier:
            raise InputError(NEEDS_EARLIER)
        self.refuses, self.learnt, self.told, self.started = parameters.refuses, [], set(), {}
        for session in earlier:
            if (name := session.parameters["name"]) == "unfit":
                session.left_out = "other codes"
            else:
                self.started[name] = [int(t.outcome.arrays["epoch"][0]) for t in session.trials]

    def learn(self, outcome):
        self.learnt.append(int(outcome.arrays["epoch"][0]))
        self.told |= set(outcome.data)
        if self.learnt[-1] in self.refuses:
            raise FloatingPointError

    def status(self):
        return {"learnt": self.learnt, "started": self.started, "told": sorted(self.told)}


def plan(display):
    disc = Element(id="a", shape="disc", x=800, y=450, width=50, height=50)
    marks = [Mark(frame=0, label=ONSET)]
    return Plan(refresh_hz=display.refresh_hz, n_frames=30, elements=[disc], tracks=[], marks=marks)


def watch(fit, number, plan):
    before = fit.learner
    yield PlayedOut()
    data = {"saw": list(fit.learner.learnt), "swapped": fit.learner is not before}
    return Outcome("a", 0.5, 1.0, data, {"epoch": np.array([number])})


class Noting(Paradigm):
    parameters_model = Parameters

    def stimuli(self, display):
        return [plan(display)]

    def learn_step(self):
        return self.parameters.learn_step("Learning…", partial(NotingLearner, self.parameters))

    def script(self, rng):
        yield SignalCheck()
        fit = yield self.learn_step()
        for number in range(1, self.parameters.trials + 1):
            result = yield Trial(
                "test",
                plan,
                partial(watch, fit, number),
                target="cued",
                scored=True,
                progress=(number, self.parameters.trials),
                forgiving=self.parameters.forgiving,
                fit=fit,
                teaches=number not in self.parameters.silent,
            )
            assert not result.outcome.arrays

    def report(self, run):
        return learning_report(run)


def noting_protocol(**parameters):
    fields = {"id": NAME, "title": "Noting", "paradigm": NAME}
    return check_protocol(fields | {"parameters": {"adapt": True} | parameters}, NAME)


def new_session(database, participant=None, source="autopilot", **parameters):
    owner = participant and {"participant_id": participant.id, "study_id": participant.study_id}
    with database.transaction() as db:
        return create_session(db, noting_protocol(**parameters), source, seed=1, **owner or {}).id


def finished(database, participant=None, **parameters):
    """Run a whole session, and return its id."""
    session_id = new_session(database, participant, **parameters)
    assert FaultySession(database, session_id).run().status == "finished"
    return session_id


def run_of(database, session_id):
    with database.transaction() as db:
        return load_run(db, get_session(db, session_id))


def fits(database, session_id, key):
    """One entry of the record of the fit that decided each kept trial."""
    return [trial.outcome.data["fit"].get(key) for trial in run_of(database, session_id).played]


def at_trial(number):
    return lambda view: view.kind == "trial" and view.number == number
