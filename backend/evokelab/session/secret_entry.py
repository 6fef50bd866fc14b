"""Running the entry of a secret, so that what it shows and what is entered stay in memory."""

import secrets
from dataclasses import replace
from functools import partial
from typing import Any

from evokelab.errors import InputError
from evokelab.experiment.returned_values import checked_generator, checked_step
from evokelab.experiment.steps import Page, SecretEntry, Trial, TrialResult, Watch
from evokelab.plugins import PluginError
from evokelab.session.actions import UseSecret
from evokelab.stimulus.plan import Plan

random_source = secrets.SystemRandom
"""A seeded generator would not do: its stored draws, such as flash order, betray its others."""


class RunningEntry:
    """One try at a SecretEntry, from its first step to the request that ends it."""

    def __init__(self, entry: SecretEntry, first_step: int) -> None:
        self.entry, self.first_step = entry, first_step
        self._script = checked_generator(entry.script(random_source()), "an entry's script")

    def send(self, result: Any, index: int) -> Page | Trial | UseSecret:
        """Give the entry its last step's result, and return the step that has this index."""
        try:
            step = checked_step(self._script.send(result))
        except StopIteration as done:
            if not isinstance(done.value, str | None):
                raise TypeError("an entry's script must return a text or None") from None
            purpose, max_failures = self.entry.purpose, self.entry.max_failures
            return UseSecret(purpose, self.first_step, index, done.value, max_failures)
        if isinstance(step, Trial):
            if step.fit:
                raise TypeError("a trial in a SecretEntry cannot name a Fit")
            return replace(step, target=None, scored=False, watch=partial(_watch_at_once, step))
        if not isinstance(step, Page):
            raise TypeError("an entry's script must yield only a Page or a Trial")
        return step


def _watch_at_once(trial: Trial, plan: Plan) -> Watch:
    """Run a watch, and refuse slow work, whose result could arrive after a new start."""
    outcome = yield from trial.watch(plan)
    if getattr(outcome, "later", None):
        raise TypeError("an entry's outcome cannot have work for later")
    return outcome


def without_choice(result: TrialResult) -> TrialResult:
    """Return an entry's trial as it is stored.

    With the places that were chosen, a live view beside the participant's screen would spell the
    secret.
    """
    return replace(result, outcome=replace(result.outcome, selected=None, probability=None))


def without_text(error: BaseException) -> BaseException:
    """Return an entry's error with its kind and place, but not its text, which may quote a digit.

    An InputError is kept, since the paradigm wrote its words to be stored and shown.
    """
    if isinstance(error, InputError) and not isinstance(error, PluginError):
        return error
    cause = error.__cause__ if isinstance(error, PluginError) and error.__cause__ else error
    silent = RuntimeError(f"{type(cause).__name__} while a secret was entered")
    return silent.with_traceback(cause.__traceback__)
