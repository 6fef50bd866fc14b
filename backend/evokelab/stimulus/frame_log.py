"""What a trial's frame log says was really shown."""

from collections.abc import Sequence

import numpy as np

from evokelab.model import Model
from evokelab.stimulus.plan import Plan


class FrameTiming(Model):
    frames: int
    """Frames from the onset to the last one drawn."""
    late_frames: int
    """Those of them that were not drawn in their turn."""
    measured_hz: float | None
    rate_changed: bool
    """The screen no longer runs at the rate that the plan was made for."""


def assess(
    plan: Plan, frames: Sequence[int], times_s: Sequence[float], draw_ms: Sequence[float]
) -> FrameTiming | None:
    """None when no frame of stimulation was logged."""
    drawn = np.unique([frame for frame in frames if frame >= plan.onset_frame])
    if not len(drawn):
        return None
    n_frames = int(drawn[-1]) - plan.onset_frame + 1
    measured_hz = 1 / float(np.median(np.diff(times_s))) if len(times_s) > 2 else None
    changed = measured_hz is not None and abs(measured_hz / plan.refresh_hz - 1) > 0.05
    return FrameTiming(
        frames=n_frames,
        late_frames=n_frames - len(drawn),
        measured_hz=measured_hz,
        rate_changed=changed,
    )
