"""Working out what falls on each part of the simulated participant's retina."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from evokelab.dsp.filters import Floats
from evokelab.stimulus.plan import Element, Plan

Point = tuple[float, float]

VIEWING_DISTANCE_MM = 600
_SCREEN_MM = (509, 286)
_GAMMA = 2.2
N_POINTS = 1024
"""The visual field is sampled at this many points, each with an equal area of visual cortex."""
_FIELD_DEG = 30.0
_HALVING_DEG = 0.75
"""The eccentricity at which the cortex's magnification has halved (Horton and Hoyt 1991)."""
_READING_DEG = 3.0
"""The SD of the Gaussian by which a symbol counts for less, the further it is from the gaze."""
_PATTERNS = ("checkerboard", "rings")


def degrees_per_unit(plan: Plan) -> float:
    """Return the visual angle of a stage unit. A fitted stage is shown on a 23-inch screen."""
    fitted = min(_SCREEN_MM[0] / plan.width, _SCREEN_MM[1] / plan.height)
    return math.degrees((plan.mm_per_unit or fitted) / VIEWING_DISTANCE_MM)


def resting_gaze(plan: Plan) -> Point:
    """Return where a person looks who wants to select nothing.

    That is the fixation mark, the text above a keyboard, or the stage's centre.
    """
    otherwise = (plan.width / 2, plan.height / (10 if plan.typing or plan.board else 2))
    return next(((e.x, e.y) for e in plan.elements if e.id == plan.fixation), otherwise)


def is_presented(plan: Plan, element: Element) -> bool:
    """Say whether this is a picture or word that appears, in a trial with nothing to select."""
    return (
        element.track is not None
        and not element.level
        and (element.shape == "picture" or (element.shape == "text" and bool(element.text.strip())))
        and element.id != plan.fixation
        and not (plan.cue or plan.typing or plan.steering or plan.pin_entry or plan.counting)
        and not plan.board
    )


def _visual_field_deg() -> Floats:
    """Return (2, N_POINTS) places on a spiral, as dense as the cortex that they stand for."""
    radii_deg = np.linspace(0, _FIELD_DEG, 3000)
    areas = np.log1p(radii_deg / _HALVING_DEG) - radii_deg / (radii_deg + _HALVING_DEG)
    numbers = np.arange(N_POINTS)
    radii_deg = np.interp((numbers + 0.5) / N_POINTS, areas / areas[-1], radii_deg)
    angles_rad = numbers * np.pi * (3 - math.sqrt(5))
    return radii_deg * np.array([np.cos(angles_rad), np.sin(angles_rad)])


_POINTS_DEG = _visual_field_deg()
_INK = np.arange(N_POINTS) % 4 == 0
"""The points that fall on a character's strokes, if they fall in its box."""


class Levels:
    """A plan's tracks as one array, in which many elements are looked up at once."""

    def __init__(self, plan: Plan) -> None:
        self.tracks = plan.tracks
        # The last entry stands for no track, and never plays.
        self._lengths = np.array([*(len(track.levels) for track in plan.tracks), 0])
        self._starts = np.array([*(track.start_frame for track in plan.tracks), 0])
        self._loops = np.array([*(track.loops for track in plan.tracks), False])
        self._offsets = np.cumsum(self._lengths) - self._lengths
        self._levels = np.frombuffer(
            b"".join(bytes(track.levels) for track in plan.tracks) + b"\0", np.uint8
        )

    def at(
        self, tracks: NDArray[np.intp], resting: NDArray[np.intp], frames: ArrayLike
    ) -> NDArray[np.intp]:
        """Return (elements, frames) levels, from columns of tracks (or -1) and resting levels."""
        index, lengths = np.asarray(frames) - self._starts[tracks], self._lengths[tracks]
        playing = (index >= 0) & (self._loops[tracks] | (index < lengths))
        levels = self._levels[self._offsets[tracks] + index % np.maximum(lengths, 1)]
        return np.where(playing, levels, resting)


class Scene:
    """A plan as seen from one point of gaze, divided into regions that each show one thing.

    Only what can change is in a region. Flashes that are counted are not: they are held at rest.
    Nor are presented pictures and words that do not flicker, which have responses of their own.
    """

    def __init__(self, plan: Plan, gaze: Point, levels: Levels) -> None:
        self.plan, self.gaze, self.levels = plan, gaze, levels
        backdrop = Element(id="", shape="rect", x=0, y=0, width=1e9, height=1e9, on=plan.background)
        drawn = [backdrop, *(element for element in plan.elements if _is_in_scene(plan, element))]
        tracks = np.array([_followed_track(plan, element) for element in drawn])
        scale_deg = degrees_per_unit(plan)
        places = _POINTS_DEG / scale_deg + np.reshape(gaze, (2, 1))
        boxes = np.array([(e.x, e.y, _width(e), e.height) for e in drawn])
        # Most of the field shows nothing that changes, and is left out early to save time.
        near = np.flatnonzero((_depth_inside(boxes[tracks >= 0], places) > 0).any(axis=0))
        covers = _uncovered(drawn, boxes, places[:, near], _INK[near])
        changing = covers[tracks >= 0].any(axis=0)
        self.points, covers = near[changing], covers[:, changing]
        """The points of the visual field that lie in some region."""
        stacks = np.packbits(covers.T, axis=1).copy()
        _, firsts, self.region_of, counts = np.unique(
            stacks.view(f"V{stacks.shape[1]}").ravel(),
            return_index=True,
            return_inverse=True,
            return_counts=True,
        )
        self.first_points = self.points[firsts]
        self.areas = counts / N_POINTS
        """Each region's share of the visual cortex."""
        covers = covers[:, firsts]
        used = np.flatnonzero(covers.any(axis=1))
        self._tracks = tracks[used, np.newaxis]
        self._resting = np.array([drawn[k].level for k in used], dtype=int)[:, np.newaxis]
        self._looks = np.reshape([_look(*_colors(drawn[k])) for k in used], (-1, 2)).T
        # Row d has each region's dth element from the bottom, or its top one if it has fewer.
        depths = np.cumsum(covers[used], axis=0)
        self._layers = [
            (depths >= np.minimum(depth + 1, depths[-1])).argmax(axis=0)
            for depth in range(depths.max(initial=0))
        ]

        def nearness(element: Element) -> float:
            away_deg = math.dist(gaze, (element.x, element.y)) * scale_deg
            return math.exp(-0.5 * (away_deg / _READING_DEG) ** 2)

        symbols = [e for e in drawn if e.shape == "text" and not e.off and e.track is not None]
        self._symbols = np.array([(e.track, e.level) for e in symbols], int).reshape(-1, 2, 1)
        self._symbol_nearness = np.array([nearness(element) for element in symbols])
        self._face_start = min(
            (
                0 if e.track is None else plan.tracks[e.track].start_frame
                for e in drawn
                if e.clip and e.clip.emotion != "none" and not e.clip.blurred
                if abs(gaze[0] - e.x) <= e.width / 2 and abs(gaze[1] - e.y) <= e.height / 2
            ),
            default=math.inf,
        )

    def light(self, frames: ArrayLike) -> Floats:
        """Return (2, regions, frames): the mean luminance, and the contrast of a pattern."""
        if not self._layers:
            return np.zeros((2, 0, np.size(frames)))
        levels = self.levels.at(self._tracks, self._resting, frames)
        looks = self._looks[:, levels + 256 * np.arange(len(levels))[:, np.newaxis]]
        light = looks[:, self._layers[0]]
        for layer in self._layers[1:]:
            light = np.where(np.isnan(looks[:, layer]), light, looks[:, layer])
        return light

    def symbols_appearing(self, frames: NDArray[np.intp]) -> Floats:
        """Count the symbols that appear on each frame after the first, those far off for less."""
        if not len(self._symbols):
            return np.zeros(len(frames) - 1)
        shown = self.levels.at(self._symbols[:, 0], self._symbols[:, 1], frames) > 0
        return self._symbol_nearness @ (shown[:, 1:] & ~shown[:, :-1])

    def shows_emotion(self, frames: ArrayLike) -> NDArray[np.bool_]:
        """Say on which frames the gaze is on a playing video of a face with a visible emotion."""
        return np.asarray(frames) >= self._face_start


def is_still(plan: Plan) -> bool:
    """Say whether nothing changes in this plan, but for pictures and words that are presented."""
    return not any(e.track is not None and _is_in_scene(plan, e) for e in plan.elements)


def _is_in_scene(plan: Plan, element: Element) -> bool:
    if element.track is None:
        return bool(element.off or element.level)
    return plan.tracks[element.track].is_flicker or not is_presented(plan, element)


def _followed_track(plan: Plan, element: Element) -> int:
    """Return the element's track, or -1 if it has none or its flashes are counted."""
    if element.track is None or (plan.counting and not plan.tracks[element.track].is_flicker):
        return -1
    return element.track


def _depth_inside(boxes: Floats, places: Floats) -> Floats:
    """Return how far inside each box (x, y, width, height) each place lies, as (boxes, places)."""
    x, y, width, height = boxes.T[..., np.newaxis]
    return np.minimum(width / 2 - np.abs(places[0] - x), height / 2 - np.abs(places[1] - y))


def _uncovered(
    drawn: list[Element], boxes: Floats, places: Floats, ink: NDArray[np.bool_]
) -> NDArray[np.bool_]:
    """Say at which (elements, places) an element lies, with nothing opaque drawn over it."""
    depths = _depth_inside(boxes, places)
    covers, hidden = depths > 0, np.zeros_like(ink)
    for k in np.flatnonzero(covers.any(axis=1))[::-1]:
        element = drawn[k]
        if element.shape == "text":
            covers[k] &= ink
        elif element.shape == "outline":
            covers[k] &= depths[k] < element.line_width
        elif element.shape in ("disc", "rings", "polygon"):
            covers[k] &= np.hypot(*((places.T - boxes[k, :2]) / boxes[k, 2:]).T) < 0.5
        covers[k] &= ~hidden
        if element.off:
            hidden |= covers[k]
    return covers


def _width(element: Element) -> float:
    """Return the width that is drawn on. A short text fills little of its box."""
    if element.shape == "text":
        return min(element.width, 0.6 * element.height * len(element.text))
    return element.width


def _colors(element: Element) -> tuple[tuple[int, ...], tuple[int, ...], bool]:
    on = element.picture.color if element.picture else element.on
    return tuple(on), tuple(element.off or ()), element.shape in _PATTERNS


@lru_cache(maxsize=256)
def _look(on: tuple[int, ...], off: tuple[int, ...], patterned: bool) -> Floats:
    """Return the (256 levels, 2) mean luminance and pattern contrast, NaN if nothing is drawn."""
    colors = np.linspace(off or on, on, 256)
    luminance = (colors / 255) ** _GAMMA @ np.array([0.2126, 0.7152, 0.0722])
    neighbours = luminance[::-1] if patterned else luminance
    look = np.column_stack([luminance + neighbours, luminance - neighbours]) / 2
    if not off:
        look[0] = np.nan
    return look
