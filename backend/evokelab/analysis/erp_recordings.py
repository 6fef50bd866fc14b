"""The responses to target and non-target flashes in recordings."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from evokelab.dsp.peaks import Span, band_passed
from evokelab.errors import InputError
from evokelab.paradigms.electrodes import live_microvolts
from evokelab.paradigms.erp_waves import DIFFERENCE_COLUMNS, DIFFERENCE_METHOD, Waves
from evokelab.paradigms.report import Report, Table
from evokelab.sources.files import Recording
from evokelab.sources.targets import labelled_flashes

_BASELINE_S, _EPOCH_S = 0.08, 0.8


@dataclass(frozen=True)
class RecordedWaves:
    waves: Waves
    channels: list[str]
    notes: list[str]


def recorded_waves(
    recordings: Sequence[Recording], band_hz: Span, reject_uv: float | None
) -> RecordedWaves:
    """The recordings share their rate and their channels."""
    sfreq_hz, names = recordings[0].sfreq_hz, recordings[0].channels
    rows = [
        row
        for row, name in enumerate(names)
        if all(live_microvolts(_finite(r.samples_uv[row]), name) for r in recordings)
    ]
    if not rows:
        raise InputError(f"Every channel is flat or holds no numbers: {', '.join(names)}.")
    after = np.arange(-round(_BASELINE_S * sfreq_hz), round(_EPOCH_S * sfreq_hz) + 1)
    kept: tuple[list[np.ndarray], ...] = ([], [])
    n_broken = n_large = 0
    for recording in recordings:
        samples_uv = recording.samples_uv[rows]
        # Each run of unbroken, finite samples is filtered by itself.
        finite = np.isfinite(samples_uv.sum(axis=0))
        edges = np.union1d([0, *recording.breaks, len(finite)], np.flatnonzero(np.diff(finite)) + 1)
        smooth: dict[int, np.ndarray] = {}
        for onset, is_target in labelled_flashes(recording):
            run = min(int(np.searchsorted(edges, onset, side="right")), len(edges) - 1)
            first, stop = edges[run - 1 : run + 1]
            if onset + after[0] < first or onset + after[-1] >= stop or not finite[first]:
                n_broken += 1
                continue
            if run not in smooth:
                smooth[run] = band_passed(samples_uv[:, first:stop], sfreq_hz, band_hz)
            epoch = smooth[run][:, onset - first + after]
            if reject_uv is not None and np.ptp(epoch, axis=1).max() > reject_uv:
                n_large += 1
            else:
                kept[is_target].append(epoch - epoch[:, after < 0].mean(axis=1, keepdims=True))
    dead = [name for row, name in enumerate(names) if row not in rows]
    notes = [f"Flat or without numbers, and left out: {', '.join(dead)}."] * bool(dead)
    notes += [f"Flashes too near a break or an end: {n_broken}."] * bool(n_broken)
    notes += [f"Flashes rejected for spanning over {reject_uv or 0:g} µV: {n_large}."] * bool(
        n_large
    )
    if min(map(len, kept)) < 2:
        found = f"there are {len(kept[1])} and {len(kept[0])}"
        raise InputError(
            " ".join([f"Two target and two non-target flashes are needed; {found}.", *notes])
        )
    waves = Waves.of(kept[1], kept[0], sfreq_hz, -_BASELINE_S, _EPOCH_S)
    return RecordedWaves(waves, [names[row] for row in rows], notes)


def _finite(samples: np.ndarray) -> np.ndarray:
    kept = samples[np.isfinite(samples)]
    return kept if len(kept) else samples


def erp_report(title: str, found: RecordedWaves, band_hz: Span) -> Report:
    """Its first section is the table of differences."""
    table = Table(
        title="Target against non-target",
        columns=["Channel", *DIFFERENCE_COLUMNS],
        rows=[
            [name, *row]
            for name, row in zip(found.channels, found.waves.differences(), strict=True)
        ],
        caption=f"{DIFFERENCE_METHOD} Band {band_hz[0]:g} to {band_hz[1]:g} Hz with zero phase, "
        "less the 80 ms before the flash.",
    )
    plots = [found.waves.plot(name, "flashes", k) for k, name in enumerate(found.channels)]
    return Report(title=title, notices=found.notes, sections=[table, *plots])
