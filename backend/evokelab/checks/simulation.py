"""Running a paradigm's whole session with the simulated participant, and checking every step."""

import pickle
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import starmap
from pathlib import Path
from random import Random
from typing import Any

import numpy as np

from evokelab.checks.plans import check_plan
from evokelab.checks.rules import CheckFailed, Rule
from evokelab.dsp.evoked.continuous import EegInMemory
from evokelab.errors import InputError
from evokelab.experiment.paradigm import Paradigm, Run
from evokelab.experiment.protocol import Protocol
from evokelab.experiment.registry import registered
from evokelab.experiment.returned_values import checked_generator, checked_outcome, checked_step
from evokelab.experiment.steps import (
    BlockFinished,
    Compute,
    EarlierSession,
    Learn,
    Learner,
    Outcome,
    Script,
    SecretEntry,
    Step,
    Trial,
    TrialSequence,
    Watch,
)
from evokelab.session.messages import DoneView, View
from evokelab.stimulus.display import Display
from evokelab.stimulus.plan import Plan
from evokelab.store.database import Database
from evokelab.store.live.fitting import pickled_learner
from evokelab.store.record.eeg import stored_streams
from evokelab.store.record.sessions import create_session, get_session, load_run
from evokelab.virtual_session import VirtualSession

SEED = 0
LONGEST_SESSION_S = 3 * 3600.0

SESSION = Rule(
    "session",
    "`script` yields steps until it ends, and each watch yields requests and returns an Outcome. "
    "A session with the simulated participant must finish: pass parameters with which it can.",
)
STORABLE = Rule(
    "storable results",
    "A watch returns an Outcome. Its `data` holds what JSON can (numbers, text, lists and "
    "dictionaries), its `arrays` hold NumPy arrays, and `selected` is a text or None.",
)
PICKLING = Rule(
    "compute",
    "A Compute runs in another process, so its function, arguments and result must pickle. Use a "
    "function at the top level of a module, not a lambda or a nested function.",
)
LEARNING = Rule(
    "learning",
    "A Learn step's `start` and its learner must pickle, and the learner has `learn(outcome)` and "
    "`status()`. A fit is rebuilt after a restart, so the same sessions and outcomes must give "
    "the same learner. `start` may be given any earlier sessions of the paradigm, or none.",
)


@dataclass
class Transcript:
    """What happened in one simulated session."""

    steps: list[Step] = field(default_factory=list)
    results: list[Any] = field(default_factory=list)
    """Each step's result, as the script was sent it."""
    plans: dict[tuple[int, int], Plan] = field(default_factory=dict)
    """Each trial's plan, by the index of its step and its place in that step."""
    run: Run = field(default_factory=lambda: Run([]))
    """The session as it was read back from the database."""


def simulate(
    paradigm_type: type[Paradigm[Any]], protocol: Protocol, display: Display
) -> Transcript:
    """Run the protocol with this paradigm to its end, in virtual time and a temporary database."""
    # The signal check also runs the script, to test whether the headset suits it, so there may be
    # several observers. The first belongs to the engine's run.
    observers: list[_Observer] = []

    def script(self: Paradigm[Any], rng: np.random.Generator) -> Script:
        # The author's own class runs, since a Compute may pickle one of its methods.
        paradigm = paradigm_type(self.parameters)
        paradigm.earlier = self.earlier
        observers.append(_Observer())
        return observers[-1].script(partial(paradigm.script, rng))

    namespace = {"script": script, "__module__": paradigm_type.__module__}
    observed = type(paradigm_type.__name__, (paradigm_type,), namespace)
    protocol = protocol.model_copy(update={"paradigm": f"{protocol.paradigm}-observed"})
    with (
        registered(protocol.paradigm, observed),
        tempfile.TemporaryDirectory() as folder,
        closing(Database(Path(folder))) as database,
        SESSION.trying("The simulated session"),
    ):
        with database.transaction() as db:
            session_id = create_session(db, protocol, "autopilot", seed=SEED).id
        start_s = time.time()
        session = VirtualSession(database, session_id, display, start_s)

        def raise_any_failure(view: View) -> bool:
            for observer in observers:
                if observer.failure:
                    raise observer.failure
            if isinstance(view, DoneView) and view.status != "finished":
                raise SESSION.failure(f"It {view.status}: {view.message}")
            if session.now_s > start_s + LONGEST_SESSION_S:
                raise SESSION.failure(f"It has not ended after {LONGEST_SESSION_S / 60:g} minutes.")
            return False

        raise_any_failure(session.run(until=raise_any_failure))
        with database.transaction() as db:
            run = load_run(db, get_session(db, session_id))
            if read := run.read_eeg:
                # The database is about to be deleted.
                eeg = {s.sender: read(s.sender, 0, s.stop) for s in stored_streams(db, session_id)}
                run = replace(run, read_eeg=EegInMemory(eeg))
        return replace(observers[0].transcript, run=run)


class _Observer:
    """A wrapper around a script that checks and records its steps and their results."""

    def __init__(self) -> None:
        self.transcript = Transcript()
        self.failure: CheckFailed | None = None

    @contextmanager
    def _running(self, action: str) -> Iterator[None]:
        """Store a failure with its traceback, since the engine would keep only its message."""
        try:
            with SESSION.trying(action):
                yield
        except CheckFailed as failure:
            self.failure = self.failure or failure
            raise InputError(str(failure)) from None

    def script(self, start: Callable[[], Script]) -> Script:
        with self._running("`script`"):
            script, result = checked_generator(start(), "script"), None
            while True:
                try:
                    step = script.send(result)
                except StopIteration:
                    return
                self.transcript.steps.append(checked_step(step))
                result = yield self._observed(step)
                self.transcript.results.append(result)

    def _observed(self, step: Step) -> Step:
        if isinstance(step, Trial):
            return self._observed_trial(0, step)
        if isinstance(step, TrialSequence):
            return replace(step, trials=list(starmap(self._observed_trial, enumerate(step.trials))))
        if isinstance(step, Compute):
            return Compute(step.message, self._compute, (step,))
        if isinstance(step, Learn):
            return replace(step, start=partial(self._start, step))
        if isinstance(step, SecretEntry):
            return replace(step, script=partial(self._entry, step))
        return step

    def _observed_trial(self, place: int, trial: Trial) -> Trial:
        plan, watch = partial(self._plan, place, trial), partial(self._watch, trial)
        return replace(trial, plan=plan, watch=watch)

    def _entry(self, entry: SecretEntry, random: Random) -> Any:
        with self._running("The script of an entry"):
            script, result = checked_generator(entry.script(random), "an entry's script"), None
            while True:
                try:
                    step = script.send(result)
                except StopIteration as done:
                    return done.value
                result = yield self._observed(checked_step(step))

    def _plan(self, place: int, trial: Trial, display: Display) -> Plan:
        subject = f"The plan of a trial in block {trial.block!r}"
        with self._running(subject):
            plan = trial.plan(display)
            self.transcript.plans[len(self.transcript.steps) - 1, place] = plan
            check_plan(plan, display, subject)
            return plan

    def _watch(self, trial: Trial, plan: Plan) -> Watch:
        subject = f"The watch of a trial in block {trial.block!r}"
        with self._running(subject):
            try:
                outcome = yield from checked_generator(trial.watch(plan), "a watch")
            except BlockFinished:
                # A watch need not catch this. The engine then takes an empty outcome too.
                return Outcome()
            with STORABLE.trying("Storing an outcome"):
                checked_outcome(outcome)
        if later := outcome.later:
            return replace(outcome, later=Compute(later.message, self._later, (later,)))
        return outcome

    def _start(self, step: Learn, earlier: list[EarlierSession]) -> Learner:
        subject = f"the Learn step {step.message!r}"
        with self._running(f"The `start` of {subject}"):
            learner = step.start(earlier)
            with LEARNING.trying(f"Taking the learner of {subject}"):
                pickled_learner(learner)
            return learner

    def _later(self, step: Compute) -> Outcome:
        outcome = self._compute(step)
        with self._running("`later`"), STORABLE.trying("Storing the outcome that came later"):
            return checked_outcome(outcome)

    def _compute(self, step: Compute) -> Any:
        subject = f"the Compute {step.message!r}"
        with self._running(f"The function of {subject}"):
            with PICKLING.trying(f"Pickling {subject}"):
                function, arguments = pickle.loads(pickle.dumps((step.function, step.arguments)))
            result = function(*arguments)
            with PICKLING.trying(f"Pickling the result of {subject}"):
                return pickle.loads(pickle.dumps(result))
