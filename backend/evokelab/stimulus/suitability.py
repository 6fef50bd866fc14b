"""Whether a display can show a set of plans."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from evokelab.stimulus.display import Display
from evokelab.stimulus.plan import Plan


@dataclass(frozen=True)
class Suitability:
    refusal: str | None = None
    notes: list[str] = field(default_factory=list)
    """Lesser distortions: the protocol runs, and they are recorded."""


def check_display(plans: Sequence[Plan], display: Display) -> Suitability:
    top_hz = max(
        (f.frequency_hz for plan in plans for track in plan.tracks for f in track.flickers),
        default=0.0,
    )
    if 2 * top_hz >= display.nominal_hz:
        return Suitability(f"{top_hz:g} Hz flicker needs a screen above {2 * top_hz:g} Hz.")
    return Suitability()
