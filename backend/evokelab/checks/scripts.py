"""The rules for a paradigm's script: it can be resumed, and it copes with spoiled trials."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import fields
from random import Random
from typing import Any

import numpy as np

from evokelab.checks.rules import Rule
from evokelab.checks.simulation import SEED, Transcript
from evokelab.errors import InputError
from evokelab.experiment.paradigm import Paradigm
from evokelab.experiment.steps import (
    Compute,
    Fit,
    Learn,
    Page,
    Script,
    SecretEntry,
    SecretLookup,
    SecretResult,
    SignalCheck,
    Step,
    Trial,
    TrialResult,
    TrialSequence,
)
from evokelab.stimulus.display import Display
from evokelab.stimulus.plan import Plan

RESUMING = Rule(
    "resuming",
    "After a restart the script runs again on the stored results, and no watch runs. So draw "
    "only from the `rng` that it is given, read no clock or file, and let a watch tell the script "
    "nothing but its Outcome. Only a watch may read a Fit.",
)
SPOILED = Rule(
    "spoiled trials",
    "A spoiled trial's result has `void` set and an empty outcome. Pass over it, or raise "
    "InputError with words for the participant if the session cannot go on.",
)

# A script may repeat trials for ever, since the engine pauses a session whose trials keep being
# spoiled. So the check stops after this many steps.
_MOST_SPOILED_STEPS = 2000


def check_resuming(paradigm: Paradigm[Any], transcript: Transcript, display: Display) -> None:
    """Run the script again on the stored results, and check that it yields the same steps."""
    stored = {trial.number: trial for trial in transcript.run.trials}
    with RESUMING.trying("Run again, `script`"):
        script, result = paradigm.script(np.random.default_rng(SEED)), None
        for index, first in enumerate(transcript.steps):
            step = _next_step(script, result)
            places = range(len(_trials_of(first)))
            before = _describe(first, [transcript.plans.get((index, place)) for place in places])
            now = _describe(step, [trial.plan(display) for trial in _trials_of(step)])
            differing = [name for name in before if before[name] != now.get(name)]
            if differing:
                raise RESUMING.failure(f"Run again, step {index + 1} has another {differing[0]}.")
            result = transcript.results[index]
            if isinstance(step, Learn):
                result = Fit(None)
            elif isinstance(step, Trial) and not step.fit:
                result = stored.get(result.number, result)
            elif isinstance(step, TrialSequence):
                result = [stored.get(one.number, one) for one in result]
            elif isinstance(step, Compute):
                result = step.function(*step.arguments)
        RESUMING.require(_next_step(script, result) is None, "Run again, it has more steps.")


def _next_step(script: Any, result: Any) -> Step | None:
    """Send a script the last step's result, and return its next step, or None at its end."""
    try:
        return script.send(result)
    except StopIteration:
        return None


def _trials_of(step: Step | None) -> Sequence[Trial]:
    if isinstance(step, TrialSequence):
        return step.trials
    return [step] if isinstance(step, Trial) else []


def _describe(step: Step | None, plans: Sequence[Plan | None]) -> dict[str, Any]:
    """Return the parts of a step that can be compared, by name."""
    parts: dict[str, Any] = {"kind": type(step)}
    if isinstance(step, Page):
        parts |= dict(step)
    elif trials := _trials_of(step):
        parts |= {f.name: [getattr(trial, f.name) for trial in trials] for f in fields(Trial)}
        parts |= {"plan": plans, "watch": None, "fit": [bool(trial.fit) for trial in trials]}
    return parts


def without_secrets(script: Script) -> Script:
    """Run a script with no store: each entry's steps are played, and nothing is ever enrolled."""
    result: Any = None
    while step := _next_step(script, result):
        if isinstance(step, SecretEntry):
            yield from step.script(Random(SEED))
            result = SecretResult(step.purpose, "none")
        elif isinstance(step, SecretLookup):
            result = SecretResult("lookup", "none")
        else:
            result = yield step


def check_spoiled_trials(paradigm: Paradigm[Any], transcript: Transcript) -> None:
    """Check that the script goes on, or ends with an InputError, when every trial is spoiled."""
    steps = zip(transcript.steps, transcript.results, strict=True)
    answers = {step.id: result for step, result in steps if isinstance(step, Page)}
    with SPOILED.trying("With every trial spoiled, `script`"), suppress(InputError):
        script = without_secrets(paradigm.script(np.random.default_rng(SEED)))
        result: Any = None
        for index in range(_MOST_SPOILED_STEPS):
            match step := _next_step(script, result):
                case Page():
                    result = answers.get(step.id, {})
                case SignalCheck():
                    result = transcript.run.info
                case Trial():
                    result = _spoiled(step, index)
                case TrialSequence():
                    result = [_spoiled(trial, index) for trial in step.trials]
                case Compute():
                    result = step.function(*step.arguments)
                case Learn():
                    result = Fit(None)
                case None:
                    return


def _spoiled(trial: Trial, index: int) -> TrialResult:
    result = TrialResult(index, index, trial.block, trial.target, trial.scored, void=True)
    result.columns = trial.columns
    return result
