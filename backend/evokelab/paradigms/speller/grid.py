"""The speller's screen: two lines of text above a grid of flickering keys."""

import math
from functools import lru_cache
from typing import Any

from evokelab.paradigms.common.spelling.copying import CHOICE_COLOR, CUE_COLOR, text_lines
from evokelab.paradigms.common.spelling.typing_text import cap_size, key_cap
from evokelab.paradigms.speller.parameters import SpellingParameters
from evokelab.stimulus.display import Display
from evokelab.stimulus.plan import ONSET, Cue, Element, Mark, Plan
from evokelab.stimulus.waveforms import steady_track

_LEFT, _TOP, _WIDTH, _HEIGHT = 40, 170, 1520, 710
_KEY_SHARE = 0.78
_RING_SCALE = 1.16
_RESTING_LEVEL = 40
# Mid-blue is legible on both the black and the white frames.
_CAP_COLOR = [96, 140, 235]


def grid_plan(
    parameters: SpellingParameters,
    display: Display,
    cue: str | None = None,
    prompt: str = "",
    typed: str | None = None,
) -> Plan:
    """Plan one trial: a still time with a frame on the cued key, and then the flicker."""
    onset = display.frames(parameters.cue_s)
    n_flicker = display.frames(parameters.flicker_s)
    keys, flicker = tuple(parameters.keys), parameters.flicker
    tracks = flicker.tracks(display, onset, n_flicker)
    elements = text_lines(prompt, typed)
    for key, (face, cap, ring) in zip(keys, _keys(keys, parameters.columns), strict=True):
        elements += [face, cap, ring]
        if key == cue:
            changes = {"id": "cue", "on": CUE_COLOR, "track": len(tracks)}
            elements.append(ring.model_copy(update=changes))
            tracks.append(steady_track(0, onset + n_flicker))
    return Plan(
        refresh_hz=display.refresh_hz,
        n_frames=onset + n_flicker,
        elements=elements,
        tracks=tracks,
        marks=[Mark(frame=onset, label=ONSET)],
        cue=None if cue is None else Cue(element=f"key:{cue}"),
        variant=flicker.variant(display),
    )


def key_elements(
    key: str, text: str, x: float, y: float, width: float, height: float, track: int
) -> tuple[Element, Element, Element]:
    """Return a key's flickering face, its lettering, and the frame that shows it was selected."""
    side = min(width, height)
    at: dict[str, Any] = {"x": x, "y": y}
    face = Element(
        id=f"key:{key}",
        shape="rect",
        width=width,
        height=height,
        level=_RESTING_LEVEL,
        track=track,
        **at,
    )
    size = side * cap_size(key, 0.38)
    cap = Element(
        id=f"cap:{key}", shape="text", width=width, height=size, on=_CAP_COLOR, text=text, **at
    )
    ring = Element(
        id=f"choice:{key}",
        shape="outline",
        width=width - side + side * _RING_SCALE,
        height=height - side + side * _RING_SCALE,
        on=CHOICE_COLOR,
        off=None,
        level=0,
        line_width=side * 0.05,
        **at,
    )
    return face, cap, ring


# Plans share these parts, since building them anew for each trial would hold up other sessions.
@lru_cache(maxsize=8)
def _keys(keys: tuple[str, ...], columns: int) -> list[tuple[Element, Element, Element]]:
    parts = []
    for index, key in enumerate(keys):
        x, y, side = _place(index, len(keys), columns)
        parts.append(key_elements(key, key_cap(key), x, y, side, side, index))
    return parts


def _place(index: int, n_keys: int, columns: int) -> tuple[float, float, float]:
    """Return the x and y of a key's centre, and its side, in stage units."""
    columns = min(columns, n_keys)
    rows = math.ceil(n_keys / columns)
    row, column = divmod(index, columns)
    spacing_x, spacing_y = _WIDTH / columns, _HEIGHT / rows
    side = _KEY_SHARE * min(spacing_x, spacing_y, 300)
    return _LEFT + spacing_x * (column + 0.5), _TOP + spacing_y * (row + 0.5), side
