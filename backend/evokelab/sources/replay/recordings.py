"""Joining recordings end to end into one stream for replay, and finding their trials."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evokelab.errors import InputError
from evokelab.experiment.protocol import Protocol
from evokelab.experiment.replayable import (
    RecordedFlicker,
    RecordedTrials,
    ReplaySetup,
    ReplaysFlicker,
)
from evokelab.sources.files import Recording
from evokelab.sources.files.targets import REST, Target, labelled_trials
from evokelab.sources.files.windows import find_window
from evokelab.stimulus.display import Display

_GAZE_SHIFT_S = 0.5
"""The time to find the next target, which counts in the information transfer rate."""
_GAP_S = 2.0
"""The gap that stands for the unknown time between two files, or across a break in one."""


@dataclass(frozen=True)
class ReplayTrial:
    """A recorded trial, with its times as sample numbers in the joined recordings."""

    label: str
    onset: int
    stop: int
    """One past the last sample that the trial reads."""
    file: int
    """The index of its recording in the list of files."""
    marks: tuple[tuple[str, int], ...] = ()
    """The label and sample of each mark other than the onset."""


class JoinedRecordings:
    """Recordings as one stream of samples. A subclass appends them and finds their trials."""

    def __init__(self, first: Recording) -> None:
        self.sfreq_hz, self.channels = first.sfreq_hz, first.channels
        self.trials: list[ReplayTrial] = []
        self.left_out: Counter[str] = Counter()
        """How many trials cannot be replayed, by reason."""
        self.end = 0
        """One past the last sample."""
        self._stretches: list[tuple[int, NDArray[np.float64]]] = []

    def declaration(self) -> dict[str, Any]:
        """Return the record that declares this stream to the server."""
        channels = [{"name": name} for name in self.channels]
        return {
            "kind": "stream",
            "sfreq_hz": self.sfreq_hz,
            "channels": channels,
            "device": "Replay",
        }

    def pieces(self, start: int, stop: int) -> Iterator[tuple[int, NDArray[np.float64]]]:
        """Yield the first sample and the (channels, samples) of each unbroken part of a range."""
        for first, samples in self._stretches:
            low, high = max(start, first), min(stop, first + samples.shape[1])
            if low < high:
                yield low, samples[:, low - first : high - first]

    def cues(self, calibrate_on: int) -> tuple[list[str], list[str]]:
        """Return the labels of the trials in the first `calibrate_on` files, and of the others."""
        return (
            [trial.label for trial in self.trials if trial.file < calibrate_on],
            [trial.label for trial in self.trials if trial.file >= calibrate_on],
        )

    def _append(self, recording: Recording) -> dict[int, int]:
        """Append a recording. Return each unbroken stretch's offset, keyed by its first sample."""
        shift_of = {}
        for first, last in pairwise([0, *recording.breaks, recording.n_samples]):
            place = self.end + round(_GAP_S * self.sfreq_hz) if self._stretches else 0
            self._stretches.append((place, recording.samples_uv[:, first:last]))
            shift_of[first], self.end = place - first, place + last - first
        return shift_of

    def _prepared(
        self, protocol: Protocol, recorded: RecordedTrials, setup: ReplaySetup, display: Display
    ) -> "PreparedReplay":
        protocol = protocol.with_parameters(**setup.parameters)
        # A paradigm that was written before `adapt` would pass over it, and seem to learn.
        if recorded.adapt and not protocol.parameters.get("adapt"):
            raise InputError(
                f"{protocol.id} cannot learn in use: its paradigm, {protocol.paradigm}, is not "
                "written for that."
            )
        n_calibration = len(recorded.calibration_cues)
        return PreparedReplay(self, protocol, display, n_calibration, setup.test_page)

    def _require_trials(self) -> None:
        if not self.trials:
            raise InputError(f"No trial can be replayed: {', or '.join(self.left_out)}.")


@dataclass(frozen=True)
class PreparedReplay:
    """Recordings, with a protocol and display that make a session ask for exactly their trials."""

    recordings: JoinedRecordings
    protocol: Protocol
    display: Display
    n_calibration: int
    """The number of calibration trials, which come first."""
    test_page: str
    """The id of the page that opens the test block."""

    @property
    def test_trials(self) -> list[ReplayTrial]:
        return self.recordings.trials[self.n_calibration :]


class FlickerRecordings(JoinedRecordings):
    """Joined recordings in which each event starts a trial of flicker."""

    def __init__(
        self,
        recordings: Sequence[Recording],
        targets: Sequence[Target],
        targets_file: str,
        latency_s: float,
        window_s: float,
    ) -> None:
        super().__init__(recordings[0])
        self._targets, self._latency_s, self._window_s = targets, latency_s, window_s
        for file, recording in enumerate(recordings):
            shift_of = self._append(recording)
            for onset, index in sorted(labelled_trials(recording, targets, targets_file)):
                window = find_window(recording, onset, latency_s, window_s)
                if index == REST:
                    self.left_out["they are rest"] += 1
                elif isinstance(window, str):
                    self.left_out[window] += 1
                else:
                    shift, stop = shift_of[window.unbroken_from], window.stop
                    trial = ReplayTrial(targets[index].label, onset + shift, stop + shift, file)
                    self.trials.append(trial)
        self._require_trials()

    def prepare(
        self,
        protocol: Protocol,
        calibrate_on: int,
        decoder: str | None = None,
        adapt: bool = False,
        cue_s: float = _GAZE_SHIFT_S,
        feedback_s: float = 0.0,
    ) -> PreparedReplay:
        """Set a protocol up for these trials. The first `calibrate_on` files calibrate."""
        paradigm = protocol.build()
        if not isinstance(paradigm, ReplaysFlicker):
            raise InputError(
                f"{protocol.id} cannot replay the flicker of --targets: its paradigm, "
                f"{protocol.paradigm}, is not written for that."
            )
        calibration_cues, test_cues = self.cues(calibrate_on)
        if not test_cues:
            raise InputError(f"--calibrate-on {calibrate_on} leaves no trial to decode.")
        recorded = RecordedFlicker(
            calibration_cues,
            test_cues,
            decoder,
            adapt=adapt,
            labels=[target.label for target in self._targets],
            frequencies_hz=[t.frequency_hz for t in self._targets if t.frequency_hz],
            phases_deg=[t.phase_deg for t in self._targets if t.phase_deg is not None] or None,
            latency_s=self._latency_s,
            window_s=self._window_s,
            cue_s=cue_s,
            feedback_s=feedback_s,
            codes=[list(target.code) for target in self._targets if target.code] or None,
            refresh_hz=self._targets[0].refresh_hz,
        )
        setup = paradigm.replay_flicker(recorded)
        refresh_hz = recorded.refresh_hz or next(
            (hz for hz in (60, 120, 240) if hz > 2 * max(recorded.frequencies_hz)), 600
        )
        display = Display(refresh_hz=refresh_hz, browser="replay")
        return self._prepared(protocol, recorded, setup, display)
