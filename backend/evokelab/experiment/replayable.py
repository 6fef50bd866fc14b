"""The interfaces that a paradigm implements so that recorded EEG can be decoded again.

The paradigm inherits one of the `Replays…` classes as well as `Paradigm`. Given a description of
the recording, it returns the parameters under which its script asks for exactly the recorded
trials.

With `Evaluable` it tells `evokelab evaluate` how its own stored sessions decode. One whose events
say which flashes were targets is evaluated without that too, though with no live result.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

from evokelab.decoding.registry import traits
from evokelab.experiment.steps import EegInfo, TrialResult

CALIBRATION, PRACTICE = "calibration", "practice"
"""The blocks that are fitted on, and that are ignored. Any other cued trial is tested."""

PRIOR_NOTE = "Live, a language prior weighed the keys. The other rows use the EEG alone."


@dataclass(frozen=True)
class RecordedTrials:
    """The targets of a recording's trials, in order, and the decoder that is to decide them."""

    calibration_cues: list[str]
    test_cues: list[str]
    decoder: str | None
    """None leaves the choice to the protocol."""
    adapt: bool = field(default=False, kw_only=True)
    """Whether the decoder learns from each tested trial once it has decided it, with no label.

    The next trial must then wait for the update, so that every run decides alike.
    """


@dataclass(frozen=True)
class RecordedFlicker(RecordedTrials):
    """Trials in each of which a person looked at one of several flickering targets."""

    labels: list[str]
    frequencies_hz: list[float]
    """It is empty if the targets have codes."""
    phases_deg: list[float] | None
    latency_s: float
    """The time from a trial's onset to the start of its epoch."""
    window_s: float
    cue_s: float
    """How long the screen is to show the cue before the onset."""
    feedback_s: float
    codes: list[list[int]] | None = None
    """For code-modulated flicker, each target's looped frames of 0 and 1."""
    refresh_hz: float | None = None
    """How many frames of a code passed in a second. The replay's screen has this rate."""


@dataclass(frozen=True)
class RecordedFlashes(RecordedTrials):
    """Trials in each of which every item flashed `n_sequences` times."""

    n_sequences: int
    interval_s: float
    """The time from the start of one flash to the start of the next."""
    pause_s: float | None
    """The usual wait between two trials, or None if no file has two."""


@dataclass(frozen=True)
class ReplaySetup:
    """How a paradigm runs on a recording of EEG.

    Its script has one trial for each cue and no other. The calibration and the test each count
    their trials' `progress` from 1.
    """

    parameters: dict[str, Any]
    """The protocol's parameters that must change."""
    test_page: str
    """The id of the page that comes between the calibration and the test."""


class ReplaysFlicker(ABC):
    """A paradigm that `evokelab replay --targets` can run."""

    @abstractmethod
    def replay_flicker(self, recorded: RecordedFlicker) -> ReplaySetup:
        """Return the setup for this recording, or raise an InputError if it does not fit."""


class ReplaysFlashes(ABC):
    """A paradigm that `evokelab replay --protocol` can run on labels such as "row2/target"."""

    @abstractmethod
    def flashed_items(self) -> Mapping[str, Collection[str]]:
        """Return, for each target, the items such as "row2" and "col5" whose flashes light it."""

    @abstractmethod
    def flash_mark(self, item: str, sequence: int) -> str:
        """Return the label of the plan's mark for an item's flash in a sequence, counted from 0."""

    @abstractmethod
    def eeg_margins_s(self, interval_s: float) -> tuple[float, float]:
        """Return how much EEG a trial reads before its first flash and after its last."""

    @abstractmethod
    def replay_flashes(self, recorded: RecordedFlashes) -> ReplaySetup:
        """Return the setup for this recording, or raise an InputError if it does not fit."""


class ReplaysGaze(ABC):
    """A paradigm that `evokelab replay-gaze` can run. It is given the gaze in stage units."""

    @abstractmethod
    def gaze_trial_s(self) -> float:
        """Return how much gaze a trial reads from its onset on."""

    @abstractmethod
    def replay_gaze(self, cues: list[str | None]) -> dict[str, Any]:
        """Return the parameters that give one trial for each cue, or raise an InputError.

        A cue is None where the recording names no target.
        """


@dataclass(frozen=True)
class LiveDecision:
    """What the session made of one trial, and how much of the trial it read."""

    selected: str | None
    window_s: float | None = None
    """How much flicker was read, if that is not the same in every trial."""
    n_sequences: int | None = None
    """How many sequences of flashes were read, if perhaps not all that were shown."""


@dataclass(frozen=True, kw_only=True)
class Decoding:
    """How a session turns the EEG of a trial into a selection."""

    decoder: str
    """The session's decoder, or else the nearest that `make_decoder` knows."""
    window_s: float
    latency_s: float = 0.0
    pause_s: float = 0.0
    """The time that the session's ITR counts for a selection, beyond its window or its flashes."""
    rows: Sequence[int] | None = None
    """The rows of the EEG that are decoded, or None for all."""
    flickering: Sequence[str] = ()
    """The targets, in the order of the plans' flickering tracks. With none, flashes are decoded."""
    uses_phases: bool = True
    rest: str | None = None
    """The target of the trials in which nothing is to be selected."""
    live: Callable[[TrialResult], LiveDecision] | None = lambda trial: LiveDecision(
        trial.outcome.selected
    )
    """Reads a tested trial's decision. It is None if the session decides nothing as it runs."""
    band_hz: Callable[[str], tuple[float, float]] = lambda decoder: traits(decoder).band_hz
    """Gives the band-pass that the protocol would use for a decoder."""
    options: Callable[[str], Mapping[str, Any]] = lambda decoder: {}
    """Gives the options of `make_decoder` that the protocol would use for a decoder."""
    clean: Callable[[NDArray[Any]], NDArray[Any]] = lambda epoch: epoch
    """Is applied to each (channels, samples) epoch, before that is cropped to the window."""
    clean_s: float = 0.0
    """The least length of the epoch that `clean` is given."""
    notes: Sequence[str] = ()
    """Sentences on whatever else the session does live, so that its result may differ."""


class Evaluable(ABC):
    """A paradigm whose stored sessions `evokelab evaluate --session` can decode again."""

    @abstractmethod
    def decoding(self, info: EegInfo, tested: Sequence[TrialResult]) -> Decoding:
        """Say how a session with this EEG, and these trials outside its calibration, decodes."""
