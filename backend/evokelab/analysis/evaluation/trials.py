"""Cutting the epochs of an offline evaluation, and dividing them into calibration and test."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from evokelab.dsp.epochs import LEAD_S, filtered_epoch
from evokelab.errors import InputError
from evokelab.sources.files import Recording
from evokelab.sources.files.windows import Window, find_window

Indices = NDArray[np.intp]

MAX_FOLDS = 5


@dataclass(frozen=True)
class Trials:
    """The usable trials of some recordings, in the order of the files and then of time."""

    epochs: NDArray[np.float32]
    """The filtered EEG in microvolts: (trials, channels, samples)."""
    labels: Indices
    files: Indices
    events: Indices
    """The index of each trial in its recording's events."""
    onsets: Indices
    left_out: dict[str, int]
    """The number of trials that were lost, by reason."""

    def without_epochs(self) -> "Trials":
        """Return a copy that holds no EEG."""
        return replace(self, epochs=np.empty((0, 0, 0), np.float32))


@dataclass(frozen=True)
class Fold:
    """The trials that calibrate a decoder and those that test it, with a name for the report."""

    name: str
    calibration: Indices
    test: Indices


def cut_epoch(
    recording: Recording, window: Window, band_hz: tuple[float, float]
) -> NDArray[np.float32]:
    """Return the epoch that the live decoder would get."""
    first = max(window.unbroken_from, window.start - round(LEAD_S * recording.sfreq_hz))
    # A stream has single precision, and a decoder that learns can amplify so small a difference.
    with np.errstate(over="ignore"):
        streamed = recording.samples_uv[:, first : window.stop].astype(np.float32)
    start, n_samples = window.start - first, window.stop - window.start
    return filtered_epoch(streamed, start, n_samples, recording.sfreq_hz, band_hz)


def cut_trials(
    recordings: Sequence[Recording],
    labelled: Sequence[Sequence[int | None]],
    latency_s: float,
    window_s: float,
    band_hz: tuple[float, float],
) -> Trials:
    """Cut and filter an epoch after each labelled event.

    `labelled` has a class for each event of each recording, or None to skip the event.
    """
    epochs: list[NDArray[np.float32]] = []
    rows = []
    left_out: Counter[str] = Counter()
    for file, (recording, labels) in enumerate(zip(recordings, labelled, strict=True)):
        lost: Counter[str] = Counter()
        before = len(epochs)
        for index, (event, label) in enumerate(zip(recording.events, labels, strict=True)):
            if label is None:
                continue
            window = find_window(recording, event.sample, latency_s, window_s)
            if isinstance(window, str):
                lost[window] += 1
                continue
            epochs.append(cut_epoch(recording, window, band_hz))
            rows.append((label, file, index, event.sample))
        if len(epochs) == before:
            reasons = "; ".join(f"in {n} trials {reason}" for reason, n in lost.items())
            raise InputError(
                f"{recording.name} has no usable trial from {latency_s:g} to "
                f"{latency_s + window_s:g} s after its events: {reasons or 'it has only rest'}."
            )
        left_out += lost
    classes, files, events, onsets = np.array(rows).T
    return Trials(np.stack(epochs), classes, files, events, onsets, dict(left_out))


def folds_by_file(trials: Trials, names: Sequence[str]) -> list[Fold]:
    """Return a fold for each file, which is tested after calibrating on the others."""
    return [
        Fold(name, np.flatnonzero(trials.files != file), np.flatnonzero(trials.files == file))
        for file, name in enumerate(names)
    ]


def folds_after(trials: Trials, names: Sequence[str], calibrate_on: int) -> list[Fold]:
    """Return a fold for each file after the first `calibrate_on`, which calibrate for them all."""
    if calibrate_on >= len(names):
        raise InputError(f"--calibrate-on {calibrate_on} leaves no trial to decode.")
    calibration = np.flatnonzero(trials.files < calibrate_on)
    return [
        replace(f, calibration=calibration) for f in folds_by_file(trials, names)[calibrate_on:]
    ]


def folds_in_time(trials: Trials, name: str, *, of_codes: bool = False) -> list[Fold]:
    """Make folds of one file by cutting each class's trials, in time order, into equal runs.

    A random split would put neighbouring trials, which share slow drifts, in both calibration and
    test. A trial whose window overlaps that of a test trial is kept out of the calibration.
    """
    folds = []
    length = trials.epochs.shape[2]
    for part, test in enumerate(parts_in_time(trials.labels, of_codes=of_codes)):
        tested = trials.onsets[test]
        overlaps = np.searchsorted(tested, trials.onsets + length) - np.searchsorted(
            tested, trials.onsets - length, side="right"
        )
        calibration = np.flatnonzero(overlaps == 0)
        if len(calibration) == 0:
            raise InputError(
                f"{name} has too few separate trials to both calibrate and test on. Give a second "
                "file, or a decoder that needs no calibration, such as ssvep-free."
            )
        folds.append(Fold(f"Part {part + 1}", calibration, test))
    return folds


def parts_in_time(labels: Indices, *, of_codes: bool = False) -> list[Indices]:
    """Return the indices of each part, which holds an equal run of every class's trials.

    A fit on some codes also decodes others, so codes that seldom recur are cut as one class.
    """
    classes, counts = np.unique(labels, return_counts=True)
    if of_codes and np.median(counts) < 2:
        return parts_in_time(np.zeros_like(labels))
    n_parts = min(MAX_FOLDS, max(int(np.median(counts)), 2))
    parts = ranks_in_class(labels) * n_parts // counts[np.searchsorted(classes, labels)]
    return [np.flatnonzero(parts == part) for part in np.unique(parts)]


def ranks_in_class(labels: Indices) -> Indices:
    """Return 0 for the first trial of each class, 1 for its second, and so on."""
    ranks = np.empty_like(labels)
    for label in np.unique(labels):
        members = labels == label
        ranks[members] = np.arange(members.sum())
    return ranks
