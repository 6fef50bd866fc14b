"""Laying out the timing check's verdict and measurements as a report."""

import numpy as np

from evokelab import __version__
from evokelab.analysis.hazards import hazard_sections
from evokelab.analysis.timing.check import CheckResult, FrameLog, Screen
from evokelab.analysis.timing.frames import display_table, frame_metrics, shown_flickers
from evokelab.analysis.timing.light_report import light_sections
from evokelab.analysis.timing.verdict import Limit, Verdict, protocol_digest
from evokelab.experiment.report import (
    Cell,
    Metric,
    Metrics,
    Plot,
    Report,
    Section,
    Series,
    Table,
)

_NO_SCREEN = (
    "No screen was checked: the browser ran without a screen, on a timer of its own. To check a "
    "real screen, use --headed, or open /timing on it."
)


def check_report(verdict: Verdict, *, brief: bool = False) -> Report:
    """Report the verdict, then what it rests on. A `brief` report stops after the main metrics."""
    notices = [verdict_sentence(verdict), *([_NO_SCREEN] if verdict.headless else [])]
    sections: list[Section] = [_what_was_checked(verdict)]
    if result := verdict.result:
        notices += _pixel_notices(result)
        sections = [_limits(verdict), *sections, _headline(result)]
        sections += [] if brief else _details(result)
    elif verdict.display and not brief:
        sections.append(display_table(verdict.display, []))
    title = f"{'Fit' if verdict.fit else 'Not fit'} for {verdict.protocol.title}"
    return Report(title=title, notices=notices, sections=sections)


def verdict_sentence(verdict: Verdict) -> str:
    """Say whether the screen is fit, and if not, which limits it missed or why the check failed."""
    if verdict.failure:
        return f"Not fit: the check did not run to its end. {verdict.failure}"
    judged = "browser and computer" if verdict.headless else "screen, browser and computer"
    if verdict.fit:
        return f"Fit: this {judged} met every limit."
    missed = [
        f"{limit.title}: {_value(limit, limit.measured)}, where the limit is "
        f"{_value(limit, limit.at_most)}."
        for limit in verdict.limits
        if not limit.met
    ]
    return " ".join([f"Not fit: this {judged} did not meet every limit.", *missed])


def _value(limit: Limit, value: float) -> str:
    return f"{100 * value:.4g}%" if limit.is_share else f"{value:,.0f}"


def _limits(verdict: Verdict) -> Table:
    return Table(
        title="Limits",
        columns=["Measure", "Found", "At most", "Result", "Why"],
        rows=[
            [
                limit.title,
                _value(limit, limit.measured),
                _value(limit, limit.at_most),
                "Met" if limit.met else "NOT MET",
                limit.reason,
            ]
            for limit in verdict.limits
        ],
        caption="The refresh rate is also high enough for every frequency of the protocol, or "
        "nothing would have been played. The verdict says nothing of the risk of seizures.",
    )


def _what_was_checked(verdict: Verdict) -> Table:
    protocol, display = verdict.protocol, verdict.display
    name = verdict.screen.name.strip()
    rows: list[list[Cell]] = [
        ["Date", f"{verdict.checked_at:%Y-%m-%d %H:%M %Z}"],
        ["Software", f"evokelab {__version__}"],
        ["Protocol", f"{protocol.id}, with the settings of digest {protocol_digest(protocol)}"],
        ["Browser", (display and display.browser) or "Unknown"],
    ]
    if verdict.screen_checked:
        rows += [
            ["Screen", name or "Not named"],
            ["As the browser sees it", _screen_text(verdict.screen)],
        ]
    else:
        rows.append(["Screen", f"{name} (not checked)" if name else "None was checked"])
    if display and verdict.result:
        timings = verdict.result.timings
        seconds = sum(timing.frames for timing in timings) / display.refresh_hz
        rows.append(["Stimulation played", f"{seconds:.1f} s at {display.refresh_hz:.2f} Hz"])
    return Table(title="What was checked", columns=["Property", "Value"], rows=rows)


def _screen_text(screen: Screen) -> str:
    facts = [
        screen.width_px and f"{screen.width_px} × {screen.height_px} pixels",
        screen.color_bits and f"{screen.color_bits}-bit colour",
        screen.gamut and f"{screen.gamut} gamut",
        screen.high_dynamic_range and "high dynamic range",
        screen.one_of_several and "one of several screens",
    ]
    return ", ".join(str(fact) for fact in facts if fact) or "Unknown"


def _headline(result: CheckResult) -> Metrics:
    metrics = frame_metrics(result.timings)
    wrong = Metric(
        label="Wrong frames",
        value=f"{result.wrong_frames:,}",
        note=f"of {result.frames_read:,} read back",
    )
    return Metrics(
        title="Timing",
        metrics=[metrics[0], wrong, *metrics[1:]],
        caption="A late frame was not drawn in its turn. A wrong frame has a pixel that differs "
        "from the plan. Both are as the browser sees them: only a photodiode sees the light.",
    )


def _details(result: CheckResult) -> list[Section]:
    check = result.check
    sections: list[Section] = [_intervals(result), _drawing(result)]
    if result.readings:
        sections += light_sections(result)
    sections += shown_flickers(result.timings)
    sections.append(display_table(check.display, check.notes))
    sections += hazard_sections([stimulus.plan for stimulus in check.stimuli], check.display)
    return sections


def _pixel_notices(result: CheckResult) -> list[str]:
    findings = []
    if result.wrong_frames:
        names = _abridged_list(
            [reading.element for reading in result.readings if reading.wrong.any()]
        )
        findings.append(
            f"The pixels of {names} differ from the plan. Do not record with this browser until "
            "you know why. Protection against fingerprinting also changes what is read back."
        )
    if result.unread:
        findings.append(f"No pixel of {_abridged_list(result.unread)} could be checked.")
    return findings


def _abridged_list(names: list[str]) -> str:
    names = list(dict.fromkeys(names))
    return ", ".join(names[:5]) + (f" and {len(names) - 5} more" if len(names) > 5 else "")


def _over_time(label: str, logs: list[FrameLog], values: list[list[float]]) -> Series:
    """Return per-frame values as a line over time that breaks between trials.

    Each trial's values end with its last frame.
    """
    x: list[float] = []
    y: list[float | None] = []
    for log, row in zip(logs, values, strict=True):
        times_s = [*log.times_s[len(log.times_s) - len(row) :], log.times_s[-1]]
        x += [time_s - logs[0].times_s[0] for time_s in times_s]
        y += [*row, None]
    return Series(label=label, x=x, y=y)


def _intervals(result: CheckResult) -> Plot:
    period_ms = 1e3 / result.check.display.refresh_hz
    intervals_ms = [(1e3 * np.diff(log.times_s)).tolist() for log in result.logs]
    shown = _over_time("Measured", result.logs, intervals_ms)
    due = Series(label="One refresh", x=[0, shown.x[-1]], y=[period_ms] * 2, reference=True)
    return Plot(
        title="Frame intervals",
        x_label="Time (s)",
        y_label="Interval (ms)",
        series=[due, shown],
        y_range=(0, 2 * period_ms),
        caption="The cues before each trial are plotted too, but their frames are not counted.",
    )


def _drawing(result: CheckResult) -> Plot:
    return Plot(
        title="Drawing time",
        x_label="Time (s)",
        y_label="Time a frame (ms)",
        series=[_over_time("Drawing", result.logs, [log.draw_ms for log in result.logs])],
        y_range=(0, 2),
        caption="The player's own work. The browser's compositing comes on top.",
    )
