"""The sections of a timing check's report that show the light of the pixels read back."""

import numpy as np

from evokelab.analysis.timing.check import CheckResult, ProbeReading
from evokelab.experiment.report import Cell, Heatmap, Plot, Section, Series, Table
from evokelab.stimulus.codes import codes_of
from evokelab.stimulus.flashes import relative_luminance
from evokelab.stimulus.light import Floats, spectra

_PLOTTED_S = 1.0
_MAX_TARGETS = 64
_MIN_FRAMES = 12


def light_sections(result: CheckResult) -> list[Section]:
    """Show one element's levels, each flicker's spectrum, and how truly codes were shown."""
    return [_levels(result), *_spectra(result), *_codes(result)]


def _light(result: CheckResult, reading: ProbeReading) -> Floats:
    """Return the luminance on each refresh from the onset: a frame stays until the next is drawn.

    The trial used is the stimulus's longest, and among equals the one with the most late frames.
    """
    plan = result.check.stimuli[reading.stimulus].plan
    luminance = relative_luminance(reading.shown)
    played = [
        (play.n_frames, timing.late_frames, log.frames)
        for play, timing, log in zip(result.check.plays, result.timings, result.logs, strict=True)
        if play.stimulus == reading.stimulus
    ]
    if not played:
        return luminance[plan.onset_frame :]
    n_frames, _, frames = max(played)
    on_screen = np.zeros(n_frames, dtype=np.int64)
    on_screen[frames] = frames
    return luminance[np.maximum.accumulate(on_screen)][plan.onset_frame :]


def _levels(result: CheckResult) -> Plot:
    reading = max(
        result.readings, key=lambda r: (r.wrong.sum(), np.diff(r.planned, axis=0).any(axis=1).sum())
    )
    plan = result.check.stimuli[reading.stimulus].plan
    shown = _light(result, reading)
    planned = relative_luminance(reading.planned)[plan.onset_frame :][: len(shown)]
    span = round(_PLOTTED_S * plan.refresh_hz)
    first_fault = int(np.argmax(~np.isclose(shown, planned)))
    start = max(0, min(first_fault - span // 2, len(shown) - span))
    frames = np.arange(start, min(start + span, len(shown)))
    x = (1e3 * frames / plan.refresh_hz).tolist()
    return Plot(
        title="Shown against planned",
        x_label="Time from onset (ms)",
        y_label="Relative luminance",
        series=[
            Series(label="Shown", x=x, y=shown[frames].tolist(), style="steps"),
            Series(label="Planned", x=x, y=planned[frames].tolist(), style="steps", reference=True),
        ],
        y_range=(0, 1),
        caption=f"{reading.element}, the element with the most wrong frames or else the most "
        "changes, in its worst trial.",
    )


def _spectra(result: CheckResult) -> list[Section]:
    refresh_hz = result.check.display.refresh_hz
    by_track = {(r.stimulus, r.track): r for r in reversed(result.readings)}
    targets = []
    for reading in reversed(by_track.values()):
        tracks = result.check.stimuli[reading.stimulus].plan.tracks
        if reading.track is not None and (flickers := tracks[reading.track].flickers):
            light = _light(result, reading)
            if len(light) >= _MIN_FRAMES:
                targets.append(([flicker.frequency_hz for flicker in flickers], light))
    if not targets:
        return []
    targets.sort(key=lambda target: target[0])
    top_hz = min(refresh_hz / 2, 2.2 * max(max(hz) for hz, _ in targets))
    step_hz = 0.5 if top_hz <= 40 else 1.0
    grid_hz = np.arange(0, top_hz, step_hz)
    rows, values = [], []
    for frequencies_hz, light in targets[:_MAX_TARGETS]:
        line_hz, amplitudes = spectra(light[None], refresh_hz)
        # A line may be narrower than a column, or a column narrower than the spacing of lines.
        row = np.interp(grid_hz, line_hz, amplitudes[0])
        column = np.round(line_hz / step_hz).astype(np.int64)
        np.maximum.at(row, column[column < len(row)], amplitudes[0, column < len(row)])
        rows.append(" + ".join(f"{hz:.4g}" for hz in frequencies_hz))
        values.append(np.round(row, 3).tolist())
    return [
        Heatmap(
            title="Spectrum of each target",
            x_label="Frequency in the light (Hz)",
            y_label="Target (Hz)",
            columns=[f"{hz:g}" for hz in grid_hz],
            rows=rows,
            values=values,
            caption="Amplitude of relative luminance, from the pixels read back and the frames "
            "that were drawn. A reversing check has its line at half the reversal rate."
            + (f" The first {_MAX_TARGETS} targets." if len(targets) > _MAX_TARGETS else ""),
        )
    ]


def _codes(result: CheckResult) -> list[Section]:
    """Tabulate how truly the light followed the codes of each stimulus that has any."""
    rows: list[list[Cell]] = []
    for index, stimulus in enumerate(result.check.stimuli):
        plan, shares = stimulus.plan, {}
        coded = {k for k, track in enumerate(plan.tracks) if track.code}
        for reading in result.readings:
            if reading.stimulus == index and reading.track in coded:
                light = _light(result, reading)
                planned = relative_luminance(reading.planned)[plan.onset_frame :][: len(light)]
                shares[reading.track] = float(np.mean(light != planned))
        if shares:
            code = codes_of(plan)[0]
            frames = round(plan.refresh_hz / code.shown_hz)
            rates = f"{code.rate_hz:g}", f"{code.shown_hz:.2f}"
            rows.append(
                [len(shares), len(code.bits), *rates, frames, f"{max(shares.values()):.1%}"]
            )
    table = Table(
        title="Codes as shown",
        columns=["Codes", "Bits", "Planned (bit/s)", "Shown (bit/s)", "Frames a bit", "Wrong"],
        rows=rows,
        caption="Wrong is the share of refreshes on which the worst code showed the wrong level, "
        "in the worst trial. A late frame leaves the last level on, and shifts no later bit.",
    )
    return [table] if rows else []
