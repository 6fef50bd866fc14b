"""The protocol parameters of the row-column, hybrid and panel spellers (Chang 2016)."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from evokelab.decoding.choices import DecoderKind, FlashDecoderName
from evokelab.decoding.registry import traits
from evokelab.experiment import Model
from evokelab.paradigms.common.learning import LearningParameters
from evokelab.paradigms.common.spelling.copying import MAX_ERRORS
from evokelab.paradigms.common.spelling.keyboard import Keyboard
from evokelab.paradigms.common.spelling.typing_text import BACKSPACE, characters
from evokelab.paradigms.flash_speller.matrix import Matrix

SYMBOLS = [*"ABCDEFGHIJKLMNOPQRSTUVWXYZ123456789", BACKSPACE]
DIGITS = [*"345678", BACKSPACE]

# The engine keeps two minutes of EEG.
_LONGEST_TRIAL_S = 100

ChannelSet = Literal["best", "all", "occipital", "posterior"]
PanelDecoderName = Annotated[str, DecoderKind("ssvep", extra=("cca", "locked"))]
"""The spellers' own two ways to score panels, or any decoder of flicker."""


class SpellingParameters(Model):
    keys: list[str] = Field(default=SYMBOLS, min_length=2, max_length=144, title="Keys")
    """In reading order, one character each. `<` deletes and `_` types a space."""
    cue_s: float = Field(default=3.0, ge=0, le=30, title="Cue (s)")
    """The still time before each trial, for finding the key."""
    feedback_s: float = Field(default=2.0, ge=0, le=30, title="Feedback (s)")
    calibration_trials: int = Field(default=36, ge=2, le=500, title="Calibration trials")
    """The keys are cued in shuffled rounds."""
    calibration_cues: list[str] = Field(default=[], title="Calibration cues")
    """Keys to cue in this order, in place of shuffled rounds."""
    calibration_sequences: int = Field(default=10, ge=1, le=50, title="Sequences in calibration")
    sequences: int = Field(default=0, ge=0, le=50, title="Sequences in spelling")
    """0 takes the number with this person's best ITR in calibration."""
    stop_early: bool = Field(default=False, title="Stop early")
    """End a trial as soon as a key is probable enough. The sequences are then a limit."""
    stop_confidence: float = Field(default=0.95, gt=0, lt=1, title="Confidence to stop")
    copy_text: str = Field(default="BRAINSIGNALS246813579", max_length=2000, title="Text to copy")
    copy_runs: int = Field(default=2, ge=0, le=50, title="Runs of copy spelling")
    copy_cues: list[str] = Field(default=[], title="Copy cues")
    """Keys to cue once each with no mending, in place of the runs."""
    max_errors: int = Field(default=MAX_ERRORS, ge=0, le=100, title="Errors allowed")
    """With more on one character, a run fails."""
    free_trials: int = Field(default=100, ge=0, le=100_000, title="Free trials")
    """Free spelling ends after this many, or when the participant finishes."""
    free_confidence: float = Field(default=0.5, ge=0, lt=1, title="Confidence to type")
    """In free spelling a less probable key is not typed."""

    @property
    def keyboard(self) -> Keyboard:
        return Keyboard(self.keys)

    @property
    def learns(self) -> bool:
        """Whether the session has a Learn step, which only the row-column speller can have."""
        return False

    @property
    def pause_s(self) -> float:
        """The time between two trials' sequences."""
        return self.cue_s + self.feedback_s

    @property
    def mends(self) -> bool:
        """Whether the session has runs of copy spelling in which errors are mended."""
        return bool(self.copy_runs and self.copy_text and not self.copy_cues)

    def stopping(self, best_sequences: int) -> tuple[int, float | None]:
        """Return the sequences of a selection, and the confidence that ends it sooner, if any."""
        if self.stop_early:
            return self.sequences or self.calibration_sequences, self.stop_confidence
        return self.sequences or best_sequences, None

    @model_validator(mode="after")
    def _can_be_typed(self) -> Self:
        lengths = {len(characters(key)) for key in self.keys}
        if len(set(self.keys)) < len(self.keys) or lengths != {1}:
            raise ValueError("keys must all differ, and be one character each")
        keyboard = self.keyboard
        if self.mends:
            keyboard.check_text("copy_text", self.copy_text)
            if BACKSPACE not in self.keys:
                raise ValueError(f"keys needs {BACKSPACE}, with which errors are mended")
        for name in ("calibration_cues", "copy_cues"):
            if lacking := [cue for cue in getattr(self, name) if cue not in keyboard.keys]:
                raise ValueError(f"{name} has {lacking[0]!r}, which is not among the keys")
        if len(self.calibration_cues) == 1:
            raise ValueError("calibration_cues needs two or more, as each is tested on the others")
        return self


class LetterParameters(SpellingParameters):
    decoder: FlashDecoderName = Field(default="swlda", title="P300 decoder")
    language_prior: bool = Field(default=False, title="Language prior")
    """Weigh each key by how well it continues an English word."""
    word_completion: bool = Field(default=False, title="Word completion")
    """The key `>` accepts the word on offer. If there is none, it replaces the last digit."""

    @property
    def keyboard(self) -> Keyboard:
        return Keyboard(self.keys, self.language_prior, self.word_completion)


class RowColumnParameters(LearningParameters, LetterParameters):
    calibration_trials: int = Field(default=36, ge=0, le=500, title="Calibration trials")
    """The keys are cued in shuffled rounds. A start from earlier sessions can do with 0."""
    columns: int = Field(default=6, ge=2, le=12, title="Columns")
    flash_s: float = Field(default=0.08, ge=0.01, le=2, title="Flash (s)")
    interval_s: float = Field(default=0.2, ge=0.03, le=5, title="From flash to flash (s)")
    allow_rest: bool = Field(default=False, title="Allow for rest")
    """A key's probability allows that the person counts no key, so noise seldom types one."""

    @property
    def matrix(self) -> Matrix:
        return Matrix(self.keyboard.keys, self.columns, self.flash_s, self.interval_s)

    @model_validator(mode="after")
    def _can_learn(self) -> Self:
        if self.learns and not traits(self.decoder).learns:
            option = "adapt" if self.adapt else "start_from"
            raise ValueError(
                f"{option} needs a decoder that learns, such as erp, not {self.decoder}"
            )
        if (
            self.calibration_trials < 2
            and not self.calibration_cues
            and self.start_from == "nothing"
        ):
            raise ValueError("calibration_trials must be 2 or more, unless start_from is set")
        return self

    @model_validator(mode="after")
    def _fits(self) -> Self:
        rows, left_over = divmod(len(self.keys), self.columns)
        if left_over or not 2 <= rows <= 12:
            raise ValueError(f"keys has {len(self.keys)}, not 2 to 12 rows of {self.columns}")
        if self.flash_s >= self.interval_s:
            raise ValueError(f"flash_s must be shorter than interval_s ({self.interval_s:g} s)")
        most = max(self.sequences, self.calibration_sequences)
        if (seconds := most * (rows + self.columns) * self.interval_s) > _LONGEST_TRIAL_S:
            raise ValueError(
                f"{most} sequences take {seconds:.0f} s, and a trial may take {_LONGEST_TRIAL_S} s"
            )
        return self


class FlickerParameters(SpellingParameters):
    ssvep_decoder: PanelDecoderName = Field(default="cca", title="SSVEP decoder")
    """`cca` is as published, and `locked` learns the phase of the response and the noise."""
    channel_set: ChannelSet = Field(default="best", title="Channels for the SSVEP")
    """`best` is the most accurate of the other three in calibration."""

    @model_validator(mode="before")
    @classmethod
    def _does_not_learn(cls, given: Any) -> Any:
        if isinstance(given, dict) and (names := [*given.keys() & LearningParameters.model_fields]):
            raise ValueError(
                f"this speller's panels need a calibration at every visit, so it has no "
                f"{min(names)}; row-column-speller can learn in use"
            )
        return given


class HybridParameters(FlickerParameters, LetterParameters):
    keys: list[str] = Field(default=SYMBOLS, min_length=36, max_length=36, title="Keys")
    """Four to a panel, one character each. `<` deletes and `_` types a space."""
    fuse: bool = Field(default=False, title="Fuse SSVEP and P300")
    """Add the two kinds of evidence, in place of choosing first the panel and then the symbol."""


class PanelParameters(FlickerParameters):
    keys: list[str] = Field(default=DIGITS, min_length=7, max_length=7, title="Keys")
    """Panels 3 to 9 each type one of these characters. `<` deletes."""
    copy_text: str = Field(default="384756473865748365784", max_length=2000, title="Text to copy")
