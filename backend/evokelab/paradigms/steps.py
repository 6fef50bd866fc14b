"""The language in which a paradigm tells the engine what to do.

A paradigm's script is a generator: it yields a step and is sent the step's result. Results are
stored, and after a restart the script is run again on them, so it may depend on nothing but its
parameters, its random generator and those results. Each trial has a small script of its own, a
watch, which asks for EEG and returns the outcome.
"""

from collections.abc import Callable, Generator
from dataclasses import dataclass, field
from typing import Any, Literal

from numpy.typing import NDArray

from evokelab.model import Model
from evokelab.paradigms.questions import Question
from evokelab.stimulus.display import Display
from evokelab.stimulus.frame_log import FrameTiming
from evokelab.stimulus.plan import ONSET, Plan, Update

StreamName = Literal["eeg", "gaze"]


class Page(Model):
    """Step: text, perhaps with questions, until the participant goes on. Result: the answers."""

    id: str
    title: str
    paragraphs: list[str] = []
    questions: list[Question] = []
    button: str = "Continue"


@dataclass(frozen=True)
class Montage:
    sfreq_hz: float
    channels: tuple[str, ...]

    def __str__(self) -> str:
        return f"{', '.join(self.channels)} at {self.sfreq_hz:g} Hz"


@dataclass(frozen=True)
class SignalCheck:
    """Step: show the quality of each channel until the participant goes on. Result: a Montage.

    From here on the engine insists on this montage, since a calibration holds for no other.
    """


@dataclass(frozen=True)
class Compute:
    """Step: call `function(*arguments)` in another process. Result: what it returns.

    The result is not stored but computed again after a restart. An InputError ends the session
    with its message.
    """

    message: str
    function: Callable[..., Any]
    arguments: tuple[Any, ...]


@dataclass(frozen=True)
class Window:
    """Watch: wait for this stretch of EEG, timed from a mark. Result: (channels, samples) in µV.

    In a trial on the gaze stream the result is a GazeSamples.
    """

    start_s: float
    seconds: float
    band_hz: tuple[float, float] | None
    """None gives the samples as they were recorded."""
    mark: str = ONSET
    lead_s: float = 0.0
    """Put up to this much earlier EEG in front, as recorded, and as far back as none is missing."""


@dataclass(frozen=True)
class GazeSamples:
    xy: NDArray[Any]
    """(2, samples) in the tracker's own units, with NaN where the eye or a sample was lost."""
    sfreq_hz: float
    device: str
    sender: str
    first_sample: int
    """Where they are in that sender's stored stream."""


@dataclass(frozen=True)
class PlayedOut:
    """Watch: wait until the plan has ended. Result: a Playback."""


@dataclass(frozen=True)
class Announce:
    """Watch: tell the sources of a command, by which a lab's own program may drive a device.

    It is dropped unless the stimulus is known to be on the screen and the EEG is fresh.
    """

    command: str | None
    """None: the participant is in control, and commands nothing."""
    strength: float = 1.0
    """From 0 to 1."""


@dataclass(frozen=True)
class Playback:
    """Times are seconds after the onset, on the display's clock."""

    marks_s: dict[str, float]
    keys: list[tuple[str, float]]


READINGS = "readings"
"""A key of an outcome's `data`: numbers (or None) by label, which the live view follows."""


@dataclass
class Outcome:
    selected: str | None = None
    probability: float | None = None
    seconds: float | None = None
    """The time that this selection counts for in the information transfer rate."""
    data: dict[str, Any] = field(default_factory=dict)
    """Anything else, as JSON."""
    arrays: dict[str, NDArray[Any]] = field(default_factory=dict)
    """Stored with the trial, for calibration and reports. `epoch` feeds the spectrum."""
    feedback: Update | None = None
    """Shown only if the trial is not spoiled."""
    stop: bool = False
    """End the stimulus now. An endless plan is always ended."""
    later: Compute | None = None
    """Slow work that gives the Outcome of a trial that selects nothing, unless it is spoiled.

    A watch runs in the loop that serves every session, and this in another process.
    """


class BlockFinished(Exception):
    """Raised in a watch when the participant ends the block. It may still return an outcome."""


Watch = Generator[Window | PlayedOut | Update | Announce, Any, Outcome]


@dataclass(frozen=True)
class Trial:
    """Step: play a plan and watch the EEG. Result: a TrialResult.

    The engine repeats a spoiled trial by the protocol's rule, so the script sees only the last try.
    """

    block: str
    plan: Callable[[Display], Plan]
    watch: Callable[[Plan], Watch]
    target: str | None = None
    scored: bool = False
    """Counts towards the session's accuracy."""
    caption: str = ""
    progress: tuple[int, int] | None = None
    """This trial's number, from 1, and the number in its block."""
    feedback_s: float = 0.0
    can_finish: bool = False
    """The participant may end the block here."""
    stream: StreamName = "eeg"
    """What the watch's windows are cut from. A trial on gaze needs no EEG."""
    forgiving: bool = False
    """The protocol's flags are recorded but spoil nothing: what was done cannot be taken back.

    Only the first try in a block whose frames keep being late is cut short, to say so.
    """


@dataclass(frozen=True)
class Event:
    """A mark that was shown, on the display's clock and as a fractional sample of the EEG."""

    label: str
    frame: int
    time_s: float
    sample: float | None


@dataclass
class TrialResult:
    number: int
    step: int
    block: str
    target: str | None
    scored: bool
    outcome: Outcome = field(default_factory=Outcome)
    flags: list[str] = field(default_factory=list)
    void: bool = False
    """Spoiled: the outcome is empty, and the trial enters no calibration and no score."""
    finished_block: bool = False
    timing: FrameTiming | None = None
    events: list[Event] = field(default_factory=list)
    sender: str | None = None
    """Whose stream the events' samples count in."""
    clock_bound_s: float | None = None
    """The most that marks and EEG can be apart, by the round trips."""


Step = Page | SignalCheck | Compute | Trial
Script = Generator[Step, Any, None]
