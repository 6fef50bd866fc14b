"""What a simulated participant looks at, and the light that falls there."""

import math
from itertools import accumulate

import numpy as np
from numpy.typing import ArrayLike, NDArray

from evokelab.paradigms.keyboard import Keyboard
from evokelab.paradigms.typing_text import BACKSPACE, SPACE
from evokelab.stimulus.plan import Element, Plan

Point = tuple[float, float]

AUTOPILOT_TEXT = "HELLO WORLD"

_GAMMA = 2.2
_FOVEA_UNITS = 14.0
"""How quickly an element's effect falls off beyond its edge."""
_SPECK_UNITS = 5.0
"""A fixation dot is smaller, and hides little of what it lies on."""
_PATTERNS = ("checkerboard", "rings")
_THIN_SHAPES = ("text", "outline")


def light_at(plan: Plan, frames: ArrayLike, gaze: Point | None) -> NDArray[np.float64]:
    """(2, frames) luminance on two neighbouring patches of the retina."""
    light = np.zeros((2, np.size(frames)))
    if gaze is None:
        return light
    light += _luminance(np.array(plan.background))
    for element in plan.elements:
        weight = _weight(element, gaze)
        if weight < 0.01:
            continue
        levels = plan.levels(element, frames)
        patches = np.stack([levels, 255 - levels if element.shape in _PATTERNS else levels])
        on = np.array(element.on)
        if element.off is None:
            light += weight * (patches > 0) * (_luminance(on) - light)
        else:
            colors = element.off + (on - element.off) * patches[..., np.newaxis] / 255
            light += weight * (_luminance(colors) - light)
    return light


def attended_flash(plan: Plan, frames: ArrayLike, gaze: Point | None) -> NDArray[np.bool_]:
    """On which frames the thing that is being counted is lit: the nearest one that flashes."""
    flashing = [
        element
        for element in (plan.elements if plan.counting else [])
        if element.track is not None
        and not plan.tracks[element.track].flickers
        and element.shape != "outline"
    ]
    if gaze is not None and flashing:
        nearest = min(flashing, key=lambda e: math.dist(gaze, (e.x, e.y)))
        if math.dist(gaze, (nearest.x, nearest.y)) < max(nearest.width, nearest.height):
            return plan.levels(nearest, frames) != nearest.level
    return np.zeros(np.size(frames), dtype=bool)


def sees_emotion(plan: Plan, frames: ArrayLike, gaze: Point | None) -> NDArray[np.bool_]:
    """On which frames it looks at a playing video of a face whose emotion can be made out."""
    for element in plan.elements:
        clip = element.clip
        plain = clip and clip.emotion != "none" and not clip.blurred
        if gaze and plain and _weight(element, gaze) > 0.5:
            start = 0 if element.track is None else plan.tracks[element.track].start_frame
            return np.asarray(frames) >= start
    return np.zeros(np.size(frames), dtype=bool)


def _luminance(colors: NDArray[np.floating]) -> NDArray[np.float64]:
    return (colors / 255) ** _GAMMA @ np.array([0.2126, 0.7152, 0.0722])


def _weight(element: Element, gaze: Point) -> float:
    beyond_x = abs(gaze[0] - element.x) - element.width / 2
    beyond_y = abs(gaze[1] - element.y) - element.height / 2
    distance = float(np.hypot(max(beyond_x, 0), max(beyond_y, 0)))
    if element.shape == "outline":
        distance = distance or -max(beyond_x, beyond_y)
    speck = max(element.width, element.height) < _SPECK_UNITS
    cover = 0.1 if speck or element.shape in _THIN_SHAPES else 1.0
    return cover * float(np.exp(-0.5 * (distance / _FOVEA_UNITS) ** 2))


def autopilot_gaze(plan: Plan) -> Point | None:
    """Look at the cue. With none, spell a phrase on the keyboard, and delete any mistake."""
    wanted = plan.cue.element if plan.cue else f"key:{autopilot_key(plan)}"
    return next(((e.x, e.y) for e in plan.elements if e.id == wanted), None)


def autopilot_key(plan: Plan) -> str | None:
    """The next key in free spelling, or None when the phrase is on the screen."""
    keys = [e.id.removeprefix("key:") for e in plan.elements if e.id.startswith("key:")]
    # What this keyboard has of the phrase, or else its first keys.
    wanted = [key for key in AUTOPILOT_TEXT.replace(" ", SPACE) if key in keys]
    if not set(wanted) - {SPACE}:
        wanted = [key for key in keys[:4] if key not in (BACKSPACE, SPACE)]
    # The line ends with the caret.
    typed = next((e.text[:-1] for e in plan.elements if e.id == "typed"), None)
    if typed is None:
        return None
    # The screen does not say whether this keyboard puts spaces between its keys.
    for words in (False, True):
        texts = list(accumulate(wanted, Keyboard(keys, words=words).press, initial=""))
        if typed in texts:
            return [*wanted, None][texts.index(typed)]
    return BACKSPACE
