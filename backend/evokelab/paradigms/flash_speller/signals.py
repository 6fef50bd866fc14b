"""What the calibration trials show of the two responses (Chang 2016, section 4.2.4)."""

from dataclasses import dataclass

import numpy as np

from evokelab.dsp.filters import Floats
from evokelab.dsp.snr import line_power, line_snr
from evokelab.paradigms.base import Run
from evokelab.paradigms.flash_responses import Responses, responses
from evokelab.paradigms.flash_speller.board import Board
from evokelab.paradigms.flashes import Recorded, named_rows
from evokelab.stimulus.display import Display

MIDLINE = ("Fz", "Cz", "Pz")
_OCCIPITAL = ("O1", "Oz", "O2")
_SPECTRUM_HZ = (2.0, 50.0)


@dataclass(frozen=True)
class Line:
    """The response to one panel."""

    flicker_hz: float
    snr: float
    spectrum_hz: Floats
    power_uv2: Floats


def _recorded(run: Run) -> list[Recorded]:
    kept = [trial for trial in run.trials if "raw" in trial.outcome.arrays]
    return [Recorded(trial, run.montage.sfreq_hz) for trial in kept] if run.montage else []


def flicker_lines(board: Board, run: Run, n_sequences: int) -> list[Line]:
    """Of each panel that was cued, at O1, Oz and O2, or with none of them at every channel."""
    trials = _recorded(run)
    if not trials or run.montage is None:
        return []
    # Another screen's trials have other frequencies.
    display, sfreq_hz = Display(refresh_hz=trials[-1].data["refresh_hz"]), run.montage.sfreq_hz
    trials = [t for t in trials if round(t.data["refresh_hz"]) == display.nominal_hz]
    rows = named_rows(run.montage, _OCCIPITAL) or list(range(len(run.montage.channels)))
    n_samples = round(n_sequences * board.sequence_s(display) * sfreq_hz)
    lines = []
    for panel, hz in enumerate(board.flicker_hz(display)):
        cued = [t for t in trials if board.panel_of[board.keys.index(t.target)] == panel]
        windows = [row for t in cued for row in t.raw_uv[rows, t.onset : t.onset + n_samples]]
        if windows := [row for row in windows if np.isfinite(row).all() and np.ptp(row)]:
            # Whole bins from the flicker, so that its own line is not between two.
            grid_hz = hz + np.arange(-n_samples, n_samples) * sfreq_hz / n_samples
            top_hz = min(_SPECTRUM_HZ[1], sfreq_hz / 2)
            grid_hz = grid_hz[(grid_hz >= _SPECTRUM_HZ[0]) & (grid_hz < top_hz - 1)]
            power = line_power(windows, sfreq_hz, grid_hz).mean(axis=0)
            lines.append(Line(hz, float(line_snr(windows, sfreq_hz, [hz]).mean()), grid_hz, power))
    return sorted(lines, key=lambda line: line.flicker_hz)


def flash_responses(board: Board, run: Run, n_sequences: int) -> Responses | None:
    """The non-targets are the other items of the cued panel."""
    trials = []
    for trial in _recorded(run) if board.items else []:
        key = board.keys.index(trial.target)
        beside = board.items_on(board.panel_of[key])
        target = [board.items[item] for item in beside if board.lit_by[key, item]]
        others = [board.items[item] for item in beside if not board.lit_by[key, item]]
        trials.append((trial, target, others))
    return responses(trials, n_sequences) if trials else None
