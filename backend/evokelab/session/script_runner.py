"""Stepping through a session's script: its questionnaires, and its paradigm's own steps."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from evokelab.errors import InputError
from evokelab.experiment.paradigm import FitStart
from evokelab.experiment.protocol import Protocol
from evokelab.experiment.returned_values import checked_generator, checked_step
from evokelab.experiment.steps import (
    Compute,
    EegInfo,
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
from evokelab.session.actions import UseSecret
from evokelab.session.endings import OTHER_STEPS
from evokelab.session.learning import Learning
from evokelab.session.secret_entry import RunningEntry
from evokelab.session.trial.sequence import RunningSequence

_RESULT_TYPES: dict[type, type] = {
    Page: dict,
    SignalCheck: EegInfo,
    Learn: FitStart,
    Trial: TrialResult,
    UseSecret: SecretResult,
}


class ScriptRunner:
    """Runs a session's script one step at a time.

    A step that has a stored result is given that result at once, which is how a session resumes.
    A SecretEntry is unfolded into its pages and trials, and a UseSecret that ends it, and a
    TrialSequence into its trials.
    """

    def __init__(
        self, protocol: Protocol, seed: int, history: Mapping[int, Any], last_tried: int = -1
    ) -> None:
        """`last_tried` is the index of the last step at which a trial was attempted."""
        self.index = -1
        """The index of the current step, counted from 0."""
        self.step: Step | UseSecret | None = None
        """The current step. It is None before `advance` is first called, and at the end."""
        self.info: EegInfo | None = None
        """The EEG's rate and channels from the latest signal check, or None before the first."""
        self.last_compute_index = -1
        """The step index of the latest computation, such as a decoder's fit, or -1 if none."""
        self.entry: RunningEntry | None = None
        """The entry of a secret to which the current step belongs, if any."""
        self.sequence: RunningSequence | None = None
        """The sequence to which the current step belongs, if any."""
        self.learnings: dict[int, Learning] = {}
        """The state of each Learn step so far, by its index."""
        self.learning: Learning | None = None
        """The one whose fit the current step starts or names, if any."""
        self._script = _session_script(protocol, np.random.default_rng(seed))
        self._has_stream = protocol.eeg_stream
        self._history = dict(history)
        self._first_unused = max([last_tried, *history]) + 1

    @property
    def has_stored_steps_left(self) -> bool:
        """Tell whether the session is still catching up with its stored results after a resume."""
        return bool(self._history or (self.learning and self.learning.resuming))

    def advance(self, result: Any) -> None:
        """Give the current step its result, and go to the next step that has none."""
        while True:
            if isinstance(self.step, SignalCheck):
                self.info = result
            elif isinstance(self.step, Compute):
                self.last_compute_index = self.index
            elif self.learning:
                result = self._after_fit_step(self.learning, result)
            self.index += 1
            self.step = self._next_step(result)
            self.learning = self._learning_of(self.step)
            if self.step is None or self.index not in self._history:
                return
            result = self._history.pop(self.index)
            if not isinstance(result, _RESULT_TYPES.get(type(self.step), ())):
                raise InputError(OTHER_STEPS)

    def repeat_later(self) -> None:
        """Put the current trial at the end of its sequence. A trial in none stays the next step."""
        if self.sequence:
            self.sequence.pending.rotate(-1)
            self.index, self.step = self.sequence.pending[0]

    def start_entry_over(self) -> bool:
        """Begin the entry under way afresh, and tell whether there was one."""
        if self.entry is None:
            return False
        self.index += 1
        self.step = self._begin_entry(self.entry.entry)
        return True

    def _learning_of(self, step: Step | UseSecret | None) -> Learning | None:
        if isinstance(step, Learn):
            for earlier in self.learnings.values():
                earlier.drop_fit()
                earlier.fit.learner = None
            self.learnings[self.index] = Learning(self.index, step, self._history.get(self.index))
            return self.learnings[self.index]
        if not (isinstance(step, Trial) and step.fit):
            return None
        for learning in self.learnings.values():
            if learning.fit is step.fit:
                return learning
        raise TypeError("Trial.fit must be the very Fit that a Learn step gave")

    def _after_fit_step(self, learning: Learning, result: Any) -> Any:
        """Return what the script is sent for a Learn step, or for a trial that names its fit."""
        if not isinstance(self.step, Trial):
            self.last_compute_index = self.index
            return learning.fit
        learning.end_trial(result)
        if result.outcome.arrays:
            return replace(result, outcome=replace(result.outcome, arrays={}))
        return result

    def _next_step(self, result: Any) -> Step | UseSecret | None:
        if self.entry:
            return self._step_of_entry(self.entry, result)
        if self.sequence:
            self.sequence.settle(result)
            return self._step_of_sequence(self.sequence)
        try:
            step = checked_step(self._script.send(result))
        except StopIteration:
            return None
        if isinstance(step, SignalCheck) and not self._has_stream:
            return self._next_step(None)
        if isinstance(step, TrialSequence):
            self.sequence = RunningSequence(step, self.index, self._history)
            return self._step_of_sequence(self.sequence)
        if isinstance(step, SecretLookup):
            return UseSecret("lookup", self.index, self.index)
        return self._begin_entry(step) if isinstance(step, SecretEntry) else step

    def _step_of_sequence(self, sequence: RunningSequence) -> Step | UseSecret | None:
        if sequence.pending:
            self.index, trial = sequence.pending[0]
            return trial
        self.index, self.sequence = sequence.indices.stop, None
        return self._next_step(sequence.results)

    def _begin_entry(self, entry: SecretEntry) -> Step | UseSecret:
        """Skip to the entry's stored result, or else start it after all steps that are stored."""
        ends = [index for index, one in self._history.items() if isinstance(one, SecretResult)]
        self.index = min(ends, default=max(self.index, self._first_unused))
        self._history = {index: one for index, one in self._history.items() if index >= self.index}
        if ends:
            return UseSecret(entry.purpose, self.index, self.index)
        self.entry = RunningEntry(entry, self.index)
        return self._step_of_entry(self.entry, None)

    def _step_of_entry(self, entry: RunningEntry, result: Any) -> Step | UseSecret:
        step = entry.send(result, self.index)
        if isinstance(step, UseSecret):
            self.entry = None
        return step


def _session_script(protocol: Protocol, rng: np.random.Generator) -> Script:
    yield from _questionnaires(protocol, "before")
    yield from checked_generator(protocol.build().script(rng), "script")
    yield from _questionnaires(protocol, "after")


def _questionnaires(protocol: Protocol, when: str) -> Script:
    for form in protocol.questionnaires:
        if form.when == when:
            paragraphs = [form.introduction] if form.introduction else []
            yield Page(
                id=form.id, title=form.title, paragraphs=paragraphs, questions=form.questions
            )
