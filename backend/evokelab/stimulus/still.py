"""Freezing a plan into a still picture, which is safe to show before any warning about flashing."""

from collections.abc import Iterable

import numpy as np

from evokelab.stimulus.plan import Element, Plan


def still(plan: Plan) -> Plan:
    """Freeze a plan on a frame that shows its cued element, and drop its tracks and marks.

    Flickering elements keep their resting level, since some of them are dark on any one frame.
    A text or a picture that is hidden at rest is shown if it flickers then.
    """
    frame = _representative_frame(plan)
    elements = [
        element.model_copy(update={"track": None, "level": _level(plan, element, frame)})
        for element in plan.elements
    ]
    return plan.model_copy(
        update={"elements": elements, "tracks": [], "marks": [], "photodiode_track": None}
    )


def _flickers(plan: Plan, element: Element) -> bool:
    return element.track is not None and plan.tracks[element.track].is_flicker


def _is_playing(plan: Plan, element: Element, frame: int) -> bool:
    track = plan.tracks[element.track or 0]
    return (since := frame - track.start_frame) >= 0 and (track.loops or since < len(track.levels))


def _level(plan: Plan, element: Element, frame: int) -> int:
    if _flickers(plan, element):
        is_hidden_at_rest = element.shape in ("text", "picture") and not element.level
        return 255 * _is_playing(plan, element, frame) if is_hidden_at_rest else element.level
    level = int(plan.levels(element, frame))
    # Labels that take turns during a trial are all shown, as they are before it.
    return max(level, element.level) if element.shape == "text" else level


def _representative_frame(plan: Plan) -> int:
    """Find the first frame from the onset on where the cued element is not at its resting level.

    If there is none, any other element that does not flicker is used, and then the onset itself.
    """
    frames = np.arange(plan.onset_frame, plan.n_frames or plan.onset_frame + 1)
    flashing = [element for element in plan.elements if not _flickers(plan, element)]

    def changed(elements: Iterable[Element]) -> list[int]:
        moved = (frames[plan.levels(element, frames) != element.level] for element in elements)
        return [int(found[0]) for found in moved if len(found)]

    cued = (element for element in flashing if plan.cue and element.id == plan.cue.element)
    return min(changed(cued) or changed(flashing), default=plan.onset_frame)
