"""The protocol parameters of the SSVEP speller, and those that it shares with the c-VEP speller.

A form lists fields from the last base class to the first, which is why there are several.
"""

from typing import ClassVar, Literal, Self

from pydantic import Field, field_validator, model_validator

from evokelab.decoding.choices import FlickerDecoderName
from evokelab.decoding.registry import traits
from evokelab.experiment import Model
from evokelab.paradigms.common.learning import LearningParameters
from evokelab.paradigms.common.spelling.key_matching import NoKeyError
from evokelab.paradigms.common.spelling.keyboard import Keyboard, are_words
from evokelab.paradigms.common.spelling.typing_text import BACKSPACE, SPACE
from evokelab.paradigms.speller.key_flicker import KeyFlicker, KeyFrequencies
from evokelab.paradigms.speller.key_selector import SelectorSettings


class KeyFields(Model):
    keys: list[str] = Field(
        default=[*"ABCDEFGHIJKLMNOPQRSTUVWXYZ.,?!", SPACE, BACKSPACE],
        min_length=2,
        max_length=200,
        title="Keys",
    )
    """In reading order. `_` types a space and `<` deletes the last key's text."""
    keys_are: Literal["auto", "words", "letters"] = Field(default="auto", title="Keys are")
    """Words are typed with a space between them, and letters or syllables without. `auto` takes
    them for words if at least half are longer than one character."""
    columns: int = Field(default=8, ge=1, le=20, title="Columns")


class _FrequencyFields(KeyFields):
    frequencies_hz: list[float] = Field(
        default=[float(hz) for _ in range(4) for hz in range(8, 16)], title="Frequencies (Hz)"
    )
    """One for each key."""
    phases_deg: list[float] = Field(
        default=[90.0 * row for row in range(4) for _ in range(8)], title="Phases (degrees)"
    )
    """One for each key, or none at all."""
    waveform: Literal["square", "sine"] = Field(default="square", title="Waveform")

    @field_validator("frequencies_hz")
    @classmethod
    def _plausible(cls, frequencies_hz: list[float]) -> list[float]:
        if out_of_range := [hz for hz in frequencies_hz if not 0.5 <= hz <= 250]:
            raise ValueError(f"{out_of_range[0]:g} Hz is not between 0.5 and 250 Hz")
        return frequencies_hz


class _SessionFields(Model):
    cue_s: float = Field(default=0.8, ge=0, le=30, title="Cue (s)")
    """The still time before each flicker, for finding the key."""
    flicker_s: float = Field(default=2.0, ge=0.1, le=60, title="Flicker (s)")
    feedback_s: float = Field(default=0.4, ge=0, le=30, title="Feedback (s)")
    latency_s: float = Field(default=0.14, ge=0, le=5, title="Response latency (s)")
    """The window starts this long after the flicker does."""
    window_s: float = Field(default=1.8, ge=0.1, le=60, title="Window (s)")
    """The EEG that one decision uses, at the most."""
    decoder: str
    stop_early: bool = Field(default=True, title="Stop early")
    """End a trial as soon as the evidence suffices."""
    stop_confidence: float = Field(default=0.95, gt=0, lt=1, title="Confidence to stop")
    min_window_s: float = Field(default=0.4, ge=0.1, le=60, title="Shortest window (s)")
    practice_trials: int = Field(default=2, ge=0, le=100, title="Practice trials")
    calibration_blocks: int = Field(default=2, ge=0, le=50, title="Calibration blocks")
    """A block cues every key once. A rest follows each."""
    calibration_cues: list[str] = Field(default=[], title="Calibration cues")
    """Keys to cue in this order, in place of shuffled blocks."""
    copy_text: str = Field(
        default="THE QUICK BROWN FOX JUMPS OVER THE LAZY DOG", max_length=2000, title="Text to copy"
    )
    copy_cues: list[str] = Field(default=[], title="Copy cues")
    """Keys to cue in this order, in place of the text."""
    free_trials: int = Field(default=200, ge=0, le=100_000, title="Free trials")
    """Free spelling ends after this many, or when the participant finishes."""
    free_confidence: float = Field(default=0.8, ge=0, lt=1, title="Confidence to type")
    """In free spelling a less probable key is not typed."""
    language_prior: bool = Field(default=False, title="Language prior")
    """Weigh each key by how well it continues an English word."""
    word_completion: bool = Field(default=False, title="Word completion")
    """The key `>` accepts the word on offer, and errors in copying are mended. If there is no
    such key, it replaces the last sign or digit."""


class SpellingParameters(LearningParameters, _SessionFields, KeyFields):
    """The parameters of a speller, whatever its keys' flicker."""

    max_early_checkpoints: ClassVar[int] = 10

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len(set(self.keys)) < len(self.keys) or "" in self.keys:
            raise ValueError("keys must all differ, and none may be empty")
        self._check_flicker()
        if self.window_s > self.flicker_s:
            raise ValueError(f"window_s is longer than flicker_s ({self.flicker_s:g} s)")
        keyboard = self.keyboard
        if keyboard.words and (self.language_prior or self.word_completion):
            raise ValueError("language_prior and word_completion need keys that are letters")
        if self.word_completion:
            keyboard.check_text("copy_text", self.copy_text)
            if self.copy_cues or self.calibration_cues or BACKSPACE not in self.keys:
                raise ValueError(f"word_completion needs the key {BACKSPACE}, and no fixed cues")
        try:
            copy_keys = self.copy_keys
        except NoKeyError as error:
            what = "a space" if error.part == " " else repr(error.part)
            raise ValueError(f"copy_text has {what}, which is not among the keys") from None
        for name, cues in (("calibration_cues", self.calibration_cues), ("copy_cues", copy_keys)):
            if lacking := [cue for cue in cues if cue not in self.keys]:
                raise ValueError(f"{name} has {lacking[0]!r}, which is not among the keys")
        if self.learns and not traits(self.decoder).learns:
            option = "adapt" if self.adapt else "start_from"
            raise ValueError(f"{option} needs a decoder that learns, which {self.decoder} does not")
        if self.lacks_calibration and self.start_from == "nothing":
            what = "this kind of code" if self.selector.needs_cues else self.decoder
            raise ValueError(f"calibration_blocks is 0, but {what} needs calibration")
        return self

    def _check_flicker(self) -> None:
        """Raise ValueError unless every key has a flicker of its own."""
        raise NotImplementedError

    @property
    def flicker(self) -> KeyFlicker:
        raise NotImplementedError

    @property
    def lacks_calibration(self) -> bool:
        """Whether the selector needs a calibration that the session does not have."""
        calibrates = self.calibration_blocks or self.calibration_cues
        return self.selector.needs_calibration and not calibrates

    @property
    def selector(self) -> SelectorSettings:
        return SelectorSettings(
            keys=self.keyboard.keys,
            flicker=self.flicker,
            decoder=self.decoder,
            checkpoints_s=self.checkpoints_s,
            confidence=self.stop_confidence,
            latency_s=self.latency_s,
            pause_s=self.cue_s + self.feedback_s,
            adapts=self.adapt,
        )

    @property
    def keyboard(self) -> Keyboard:
        spells = self.language_prior or self.word_completion or not are_words(self.keys)
        words = not spells if self.keys_are == "auto" else self.keys_are == "words"
        return Keyboard(self.keys, self.language_prior, self.word_completion, words)

    @property
    def copy_keys(self) -> list[str]:
        """The keys that copy spelling cues, in order."""
        return self.copy_cues or self.keyboard.keys_for(self.copy_text)

    @property
    def checkpoints_s(self) -> list[float]:
        """The window lengths at which a decision may be made."""
        steps = round((self.window_s - self.min_window_s) / 0.1) if self.stop_early else 0
        # A long window gets wider steps: each checkpoint costs time to calibrate and to decide.
        steps = min(max(steps, 0), self.max_early_checkpoints)
        span_s = self.window_s - self.min_window_s
        early = [self.min_window_s + span_s * step / steps for step in range(steps)]
        return [*(round(seconds, 3) for seconds in early), self.window_s]


class SpellerParameters(SpellingParameters, _FrequencyFields):
    decoder: FlickerDecoderName = Field(default="ssvep", title="Decoder")

    def _check_flicker(self) -> None:
        n_keys = len(self.keys)
        if len(self.frequencies_hz) != n_keys:
            raise ValueError(f"frequencies_hz has {len(self.frequencies_hz)} for {n_keys} keys")
        if len(self.phases_deg) not in (0, n_keys):
            raise ValueError(f"phases_deg has {len(self.phases_deg)} for {n_keys} keys")
        phases = [phase % 360 for phase in self.phases_deg] or [0.0] * n_keys
        if len(set(zip(self.frequencies_hz, phases, strict=True))) < n_keys:
            raise ValueError("frequencies_hz and phases_deg give two keys the same flicker")

    @property
    def flicker(self) -> KeyFrequencies:
        return KeyFrequencies(tuple(self.frequencies_hz), tuple(self.phases_deg), self.waveform)
