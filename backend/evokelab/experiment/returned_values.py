"""Checks of the values that a paradigm hands back, before they are stored, sent or drawn.

Each function returns the value in plain Python types, or raises a TypeError that says what was
wanted and what was found. A NumPy number is as good as a Python one.
"""

import json
import math
import operator
from collections.abc import Generator, Mapping, Sequence
from dataclasses import replace
from numbers import Integral, Real
from typing import Any, TypeVar, get_args

import numpy as np

from evokelab.experiment.paradigm import Score
from evokelab.experiment.report import Report, Section
from evokelab.experiment.steps import (
    READINGS,
    Compute,
    Fit,
    Learn,
    Outcome,
    StartFrom,
    Step,
    Trial,
    TrialSequence,
)
from evokelab.stimulus.plan import ONSET, Plan, Update

T = TypeVar("T")


def expect(value: T, kind: Any, name: str, wanted: str) -> T:
    """Return `value` if it is an instance of `kind`. The error calls these `name` and `wanted`."""
    if not isinstance(value, kind):
        raise TypeError(f"{name} must be {wanted}, not {type(value).__name__} ({value!r:.60})")
    return value


def checked_generator(value: T, name: str) -> T:
    """Return a script or a watch, which must be a generator."""
    return expect(value, Generator, f"the result of {name}", "a generator (use yield in it)")


def checked_step(step: Step) -> Step:
    """Return a step that a script has yielded."""
    expect(step, Step, "what a script yields", "a Page, SignalCheck, Compute or Trial")
    if isinstance(step, Learn) and step.start_from not in (allowed := get_args(StartFrom)):
        raise TypeError(f"Learn.start_from must be one of {allowed}, not {step.start_from!r:.60}")
    if isinstance(step, TrialSequence):
        trials = [_checked_trial(trial) for trial in step.trials]
        if any(trial.fit for trial in trials):
            raise TypeError("a trial in a TrialSequence cannot name a Fit")
        return replace(step, trials=trials)
    return _checked_trial(step) if isinstance(step, Trial) else step


def _checked_trial(step: Trial) -> Trial:
    expect(step, Trial, "each of a sequence's trials", "a Trial")
    for name, cell in expect(step.columns, dict, "Trial.columns", "a dict").items():
        if not (isinstance(name, str) and isinstance(cell, str)):
            raise TypeError(f"Trial.columns must hold texts by name, not {name!r}: {cell!r:.60}")
    expect(step.block, str, "Trial.block", "a text")
    expect(step.target, str | None, "Trial.target", "a text or None")
    expect(step.feedback_s, Real, "Trial.feedback_s", "a number")
    expect(step.fit, Fit | None, "Trial.fit", "the result of a Learn step, or None")
    if step.stream not in ("eeg", "gaze"):
        raise TypeError(f"Trial.stream must be 'eeg' or 'gaze', not {step.stream!r:.60}")
    return step if isinstance(step.scored, bool) else replace(step, scored=bool(step.scored))


def checked_plan(plan: Plan) -> Plan:
    """Return a trial's plan, which must mark its onset and have the tracks that it refers to."""
    expect(plan, Plan, "a trial's plan", "a Plan")
    if not any(mark.label == ONSET for mark in plan.marks):
        found = ", ".join(mark.label for mark in plan.marks) or "none"
        raise TypeError(f"a plan must have the mark {ONSET!r}, and its marks are: {found}")
    for element in plan.elements:
        if element.track is not None and not 0 <= element.track < len(plan.tracks):
            raise TypeError(
                f"the element {element.id!r} follows track {element.track}, and the plan has "
                f"{len(plan.tracks)} tracks, counted from 0"
            )
    return plan


def checked_stimuli(stimuli: Mapping[str, Plan] | Sequence[Plan]) -> dict[str, Plan]:
    """Return the result of `Paradigm.stimuli` by name. The plans of a list are numbered."""
    expect(stimuli, Mapping | list | tuple, "the result of stimuli", "a list or a dict of plans")
    if not isinstance(stimuli, Mapping):
        stimuli = {f"Stimulus {number}": plan for number, plan in enumerate(stimuli, 1)}
    return {str(name): checked_plan(plan) for name, plan in stimuli.items()}


def checked_outcome(outcome: Outcome) -> Outcome:
    """Return a trial's outcome as it will be read back from the database after a restart."""
    expect(outcome, Outcome, "a trial's outcome", "an Outcome")
    data = checked_json(outcome.data, "Outcome.data")
    readings = expect(data.get(READINGS) or {}, dict, f"Outcome.data[{READINGS!r}]", "a dict")
    for label, reading in readings.items():
        readings[label] = _checked_reading(reading, f"the reading {label!r}")
    arrays = expect(outcome.arrays, Mapping, "Outcome.arrays", "a dict")
    return replace(
        outcome,
        selected=expect(outcome.selected, str | None, "Outcome.selected", "a text or None"),
        probability=_finite(outcome.probability, "Outcome.probability"),
        seconds=_finite(outcome.seconds, "Outcome.seconds"),
        data=data,
        arrays={name: _storable_array(name, array) for name, array in arrays.items()},
        feedback=expect(outcome.feedback, Update | None, "Outcome.feedback", "an Update or None"),
        later=expect(outcome.later, Compute | None, "Outcome.later", "a Compute or None"),
    )


def checked_score(score: Score | None) -> Score | None:
    """Return the result of `Paradigm.score`, with None for a figure that is not finite."""
    expect(score, Score | None, "the result of score", "a Score or None")
    if score is None:
        return None
    selections = expect(score.selections, Integral, "Score.selections", "a whole number")
    accuracy = _finite(score.accuracy, "Score.accuracy")
    if accuracy is not None and not 0 <= accuracy <= 1:
        raise TypeError(f"Score.accuracy must be from 0 to 1, not {accuracy:g}")
    return replace(
        score,
        selections=operator.index(selections),
        accuracy=accuracy if selections else None,
        chance=float(expect(score.chance, Real, "Score.chance", "a number")),
        itr_bits_per_min=_finite(score.itr_bits_per_min, "Score.itr_bits_per_min"),
    )


def checked_sections(sections: list[Section]) -> list[Section]:
    """Return the sections of a paradigm's report."""
    expect(sections, list | tuple | Generator, "a report", "a list of sections")
    return Report(title="", sections=sections).sections


def checked_json(fields: dict[str, Any], name: str) -> dict[str, Any]:
    """Return a dict as JSON keeps it: with text for keys, and lists for tuples and arrays."""

    def plain(value: Any) -> Any:
        expect(value, np.ndarray | np.generic, f"each value in {name}", "fit for JSON")
        return value.tolist()

    return json.loads(json.dumps(expect(fields, dict, name, "a dict"), default=plain))


def _checked_reading(reading: Any, name: str) -> float | dict[str, Any] | None:
    if not isinstance(reading, dict):
        # The live view gets these as JSON, in which a browser takes no NaN.
        return _finite(reading, name)
    return {
        "text": expect(reading.get("text"), str, f"the 'text' of {name}", "a text"),
        "warning": bool(reading.get("warning")),
    }


def _finite(number: float | None, name: str) -> float | None:
    expect(number, Real | None, name, "a number or None")
    return float(number) if number is not None and math.isfinite(number) else None


def _storable_array(name: str, values: Any) -> Any:
    # These two are the names of `numpy.savez`'s own arguments.
    if not isinstance(name, str) or name in ("file", "allow_pickle"):
        raise TypeError(f"an array of an Outcome cannot be named {name!r}")
    if (array := np.asarray(values)).dtype.hasobject:
        raise TypeError(f"Outcome.arrays[{name!r}] must hold numbers or text, not Python objects")
    return array
