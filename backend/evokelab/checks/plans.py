"""The rules for a paradigm's trial plans, and for the stimuli that it declares."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from evokelab.checks.rules import Rule
from evokelab.experiment.paradigm import Paradigm
from evokelab.experiment.returned_values import expect
from evokelab.sources.simulation.virtual_screen import virtual_display
from evokelab.stimulus.display import Display
from evokelab.stimulus.photosensitivity import MAX_FLASHES_PER_SECOND, assess_hazard
from evokelab.stimulus.plan import ONSET, Plan, Track
from evokelab.stimulus.suitability import check_display

USUAL_RATES_HZ = (60.0, 59.94, 75.0, 120.0, 144.0, 240.0)

STIMULI = Rule(
    "stimuli",
    "`stimuli(display)` returns a dictionary or a list of plans on any screen, and refuses no "
    "screen itself. At least one usual screen must be able to show them.",
)
PLAN = Rule(
    "plan",
    "Build each plan for the display that you are given. Give its elements and its marks names "
    "of their own, and refer only to tracks, elements and frames that it has.",
)
ONSET_MARK = Rule(
    "onset",
    "Add `Mark(frame=..., label=ONSET)` on the first frame of stimulation: epochs are cut from it.",
)
FLICKER = Rule(
    "flicker",
    "Make flicker with `flicker_track`, which declares its frequency. Otherwise a screen that is "
    "too slow for it is not refused.",
)
SCREEN_SIZE = Rule(
    "screen size",
    "Return True from `needs_screen_size`, or leave out `mm_per_unit` where `display.px_per_mm` "
    "is None.",
)
DECLARED = Rule(
    "declared stimuli",
    "Return a plan of every kind of trial from `stimuli`. The check of the screen and the "
    "participant's warning about flashing see only those.",
)


def check_stimuli(paradigm: Paradigm[Any]) -> Display:
    """Check the declared stimuli on every usual screen, and return the first that can show them."""
    refusals = {}
    for refresh_hz in USUAL_RATES_HZ:
        display = virtual_display(refresh_hz)
        refusals[refresh_hz] = check_display(_stimuli(paradigm, display), display).refusal
    suitable_hz = [refresh_hz for refresh_hz, refusal in refusals.items() if refusal is None]
    STIMULI.require(suitable_hz, f"Every usual screen is refused. {refusals[USUAL_RATES_HZ[-1]]}")
    if not paradigm.needs_screen_size():
        unmeasured = Display(refresh_hz=suitable_hz[0])
        SCREEN_SIZE.require(
            all(plan.mm_per_unit is None for plan in _stimuli(paradigm, unmeasured)),
            "A plan has a physical size, but nobody is asked to measure the screen.",
        )
    return virtual_display(suitable_hz[0])


def _stimuli(paradigm: Paradigm[Any], display: Display) -> list[Plan]:
    call = f"`stimuli` at {display.refresh_hz:g} Hz"
    with STIMULI.trying(call):
        plans = expect(paradigm.stimuli(display), Mapping | list | tuple, "it", "a dict or a list")
    named = dict(plans.items() if isinstance(plans, Mapping) else enumerate(plans, 1))
    for name, plan in named.items():
        subject = f"Stimulus {name!r} at {display.refresh_hz:g} Hz"
        check_plan(plan, display, subject)
        if plan.cue and plan.cue.element not in [element.id for element in plan.elements]:
            raise PLAN.failure(f"{subject} has no element {plan.cue.element!r}, which it cues.")
    return list(named.values())


def check_plan(plan: Plan, display: Display, subject: str) -> None:
    """Check that a player can draw the plan. `subject` begins each message."""
    PLAN.require(isinstance(plan, Plan), f"{subject} is a {type(plan).__name__}, not a Plan.")
    PLAN.require(
        plan.refresh_hz == display.refresh_hz, f"{subject} has refresh_hz={plan.refresh_hz:g}."
    )
    ids, labels = [element.id for element in plan.elements], [mark.label for mark in plan.marks]
    ONSET_MARK.require(ONSET in labels, f"{subject} has no mark {ONSET!r}.")
    for kind, names in (("elements", ids), ("marks", labels)):
        for name, count in Counter(names).most_common(1):
            PLAN.require(count == 1, f"{subject} has {count} {kind} named {name!r}.")
    for mark in plan.marks:
        PLAN.require(
            mark.frame >= 0 and (plan.n_frames is None or mark.frame < plan.n_frames),
            f"{subject} has {plan.n_frames} frames, and its mark {mark.label!r} is on frame "
            f"{mark.frame}, counted from 0.",
        )
    for element in plan.elements:
        PLAN.require(
            element.track is None or 0 <= element.track < len(plan.tracks),
            f"{subject} has no track {element.track}, which its element {element.id!r} follows.",
        )
    for index, track in enumerate(plan.tracks):
        PLAN.require(track.levels, f"{subject} has no levels in track {index}.")
        if not track.is_flicker:
            rate_hz = _regular_rate_hz(track, display.nominal_hz)
            FLICKER.require(
                rate_hz <= MAX_FLASHES_PER_SECOND,
                f"{subject} flickers at about {rate_hz:.0f} Hz in track {index}, undeclared.",
            )


def _regular_rate_hz(track: Track, refresh_hz: int) -> float:
    """Return a track's flash rate if it flashes regularly for a second or more, or else 0."""
    levels = np.array(track.levels)
    if track.loops:
        levels = np.resize(levels, max(len(levels), 2 * refresh_hz))
    bright = levels > (levels.min() + levels.max()) / 2
    periods = np.diff(np.flatnonzero(bright[1:] & ~bright[:-1]))
    # The first and the last cycle are not among the periods.
    if len(periods) < 2 or np.ptp(periods) > 1 or periods.sum() + 2 * periods[0] < refresh_hz:
        return 0.0
    return float(refresh_hz / periods.mean())


def check_declared(paradigm: Paradigm[Any], played: Iterable[Plan], display: Display) -> None:
    """Check that no trial has faster flicker, or a further risk, than the declared stimuli."""
    declared = _stimuli(paradigm, display)
    declared_hz = max(map(_fastest_hz, declared), default=0.0)
    known = set().union(*(_risks(plan, display) for plan in declared))
    for plan in played:
        DECLARED.require(
            _fastest_hz(plan) <= declared_hz,
            f"A trial flickers at {_fastest_hz(plan):g} Hz, faster than any declared stimulus.",
        )
        further = ", ".join(sorted(_risks(plan, display) - known))
        DECLARED.require(not further, f"A trial has {further}, and no declared stimulus has.")


def _fastest_hz(plan: Plan) -> float:
    periodic = [f.frequency_hz for track in plan.tracks for f in track.flickers]
    # A code flashes fastest where its bits alternate.
    coded = [track.code.rate_hz / 2 for track in plan.tracks if track.code]
    return max(periodic + coded, default=0.0)


def _risks(plan: Plan, display: Display) -> set[str]:
    """Return the risks of a plan that a participant is warned of."""
    hazard = assess_hazard(plan, display)
    risks = {
        "more than three flashes a second": hazard.flashes_per_second > MAX_FLASHES_PER_SECOND,
        "a flashing area above the WCAG limit": hazard.exceeds_wcag,
        "15 to 25 flashes a second": hazard.in_worst_band,
        "flashes of saturated red": hazard.saturated_red,
    }
    return {risk for risk, present in risks.items() if present}
