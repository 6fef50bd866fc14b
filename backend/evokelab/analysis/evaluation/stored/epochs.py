"""Cutting the epochs of a stored session's cued trials, and dividing the trials into folds."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from evokelab.analysis.evaluation.stored.cued_trials import CuedSession, CuedTrial
from evokelab.analysis.evaluation.trials import (
    MAX_FOLDS,
    Fold,
    Indices,
    cut_epoch,
    parts_in_time,
)
from evokelab.decoding.cross_validation import consecutive_splits
from evokelab.dsp.epochs import LEAD_S
from evokelab.sources.files import Recording
from evokelab.sources.files.windows import Window, find_window
from evokelab.store.record.eeg_reader import StoredEeg


@dataclass(frozen=True)
class TrialEeg:
    """The raw EEG around one trial, and where in it the epoch of each stimulus lies."""

    recording: Recording
    windows: list[Window]
    span: range
    """The sample numbers that the epochs cover, in the stream of the trial's sender."""


def read_trials(
    session: CuedSession, latency_s: float, windows_s: Sequence[float]
) -> list[TrialEeg]:
    """Read each trial's EEG for epochs of its length, and leave out the trials that lack some."""
    stored, info = session.stored, session.info
    read = StoredEeg(stored.database.transaction, stored.row.id, info)
    shift, found = round(latency_s * info.sfreq_hz), list[TrialEeg | None]()
    for trial, window_s in zip(session.trials, windows_s, strict=True):
        starts = [sample + shift for sample in trial.samples]
        span = range(starts[0], starts[-1] + round(window_s * info.sfreq_hz))
        first = span.start - round(LEAD_S * info.sfreq_hz)
        samples_uv = read(str(trial.result.sender), first, span.stop)
        breaks = np.flatnonzero(np.diff(np.isnan(samples_uv).all(axis=0))) + 1
        recording = Recording("", info.sfreq_hz, list(info.channels), samples_uv.astype(float))
        recording.breaks = breaks.tolist()
        windows = [find_window(recording, start - first, 0.0, window_s) for start in starts]
        whole = [window for window in windows if isinstance(window, Window)]
        found.append(TrialEeg(recording, whole, span) if whole == windows else None)
    session.keep([eeg is not None for eeg in found], "some of their EEG is missing")
    return [eeg for eeg in found if eeg]


def cut_epochs(
    session: CuedSession, trials: Sequence[TrialEeg], band_hz: tuple[float, float]
) -> NDArray[np.float32]:
    """Return (stimuli, channels, samples). NaN follows an epoch that is shorter than the others."""
    windows = [(eeg.recording, window) for eeg in trials for window in eeg.windows]
    longest = max(window.stop - window.start for _, window in windows)
    epochs = np.full((len(windows), len(session.info.channels), longest), np.nan, np.float32)
    for epoch, (recording, window) in zip(epochs, windows, strict=True):
        cleaned = session.decoding.clean(cut_epoch(recording, window, band_hz))
        epoch[:, : window.stop - window.start] = cleaned
    return epochs


def trial_folds(
    trials: Sequence[CuedTrial], eeg: Sequence[TrialEeg], classes: Indices
) -> list[Fold]:
    """Test the later trials on a fit on the calibration, or without both, cross-validate.

    The folds hold indices of whole trials. One that overlaps a tested trial is not fitted on.
    """
    calibrates = np.array([trial.calibrates for trial in trials])
    if calibrates.any() and not calibrates.all():
        tests = {"the trials after the calibration": np.flatnonzero(~calibrates)}
    else:
        if trials[0].flashes:
            parts = [split.test for split in consecutive_splits(len(trials), MAX_FOLDS)]
        else:
            parts = parts_in_time(classes, of_codes=bool(trials[0].codes))
        tests = {f"Part {number}": test for number, test in enumerate(parts, 1)}

    def overlap(one: int, other: int) -> bool:
        a, b = eeg[one].span, eeg[other].span
        same_stream = trials[one].result.sender == trials[other].result.sender
        return same_stream and a.start < b.stop and b.start < a.stop

    def apart_from(test: Indices) -> Indices:
        return np.flatnonzero([not any(overlap(n, k) for k in test) for n in range(len(trials))])

    return [Fold(name, apart_from(test), test) for name, test in tests.items()]
