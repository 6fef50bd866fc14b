"""What a family of experiments provides."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, Literal, TypeVar

import numpy as np

from evokelab.model import Model
from evokelab.paradigms.questions import Answers
from evokelab.paradigms.report import Section
from evokelab.paradigms.steps import Montage, Script, TrialResult
from evokelab.stimulus.display import Display
from evokelab.stimulus.plan import Plan

P = TypeVar("P", bound=Model)


@dataclass(frozen=True)
class Run:
    """What one session gave, without its void trials.

    Scores and analyses read `trials`. Any account of what happened, such as the text that was
    typed, reads `played`, which no exclusion changes.
    """

    trials: list[TrialResult]
    """The trials that count, in order."""
    montage: Montage | None = None
    display: Display | None = None
    answers: dict[str, Answers] = field(default_factory=dict)
    """By page id."""
    participant: str = ""
    excluded: list[TrialResult] = field(default_factory=list)
    """The trials that a reviewer has excluded."""

    @property
    def played(self) -> list[TrialResult]:
        """Every trial in order, the excluded ones too."""
        return sorted([*self.trials, *self.excluded], key=lambda trial: trial.number)


@dataclass(frozen=True)
class Score:
    """A session's one score. Every report, list and export gives this and works out no other."""

    selections: int
    accuracy: float | None
    chance: float
    itr_bits_per_min: float | None
    seconds: float | None = None
    """The mean time of a selection, from which the rate follows."""


class Paradigm(ABC, Generic[P]):
    parameters_model: ClassVar[type[Model]]
    """Each field has a title, a description and a default, and its unit ends its name."""
    recalls: ClassVar[tuple[str, ...]] = ()
    """The findings of a participant's earlier sessions that it can use."""

    def __init__(self, parameters: P) -> None:
        self.parameters = parameters
        self.earlier: Mapping[str, Any] = {}
        """Those of them that there are."""

    @abstractmethod
    def stimuli(self, display: Display) -> dict[str, Plan]:
        """One plan of each distinct stimulus by its name, for previews and checks of the screen."""

    @abstractmethod
    def script(self, rng: np.random.Generator) -> Script:
        """The session from instructions to its last trial."""

    @abstractmethod
    def report(self, run: Run) -> list[Section]:
        """The results of one session, which may have ended at any point."""

    def score(self, run: Run) -> Score | None:
        """None for a paradigm that selects nothing."""
        return None

    def selections(self, trials: Sequence[TrialResult]) -> list[TrialResult]:
        """Pick one trial for each selection that these trials hold in full."""
        return [trial for trial in trials if trial.scored]

    def gaze_from(self) -> Literal["tracker", "mouse"] | None:
        """None for a paradigm that needs no gaze."""
        return None

    def needs_screen_size(self) -> bool:
        """Whether a session must not start until the screen's size is measured.

        Without this, a plan that has a size in degrees is fitted to an unmeasured screen.
        """
        return False

    def electrodes(self) -> list[str]:
        """Those that it needs by name. The simulated participant wears them beside its own."""
        return []

    def findings(self, run: Run) -> dict[str, Any]:
        """What later sessions of this person may use, as JSON. The run comes without arrays."""
        return {}

    def planned_selections(self) -> int:
        return 0

    def study_report(self, runs: list[Run]) -> list[Section]:
        """Results across participants, beyond the scores that every study report compares."""
        return []

    @staticmethod
    def compare(conditions: Mapping[str, tuple[Any, list[Run]]]) -> list[Section]:
        """Results across the conditions that share this method, each with its paradigm and runs."""
        return []
