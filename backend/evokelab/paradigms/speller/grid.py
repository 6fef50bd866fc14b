"""The speller's screen: two lines of text above a grid of flickering keys."""

import math
from typing import Any

from evokelab.paradigms.copying import CHOICE_COLOR, CUE_COLOR, text_lines
from evokelab.paradigms.speller.parameters import SpellerParameters
from evokelab.paradigms.typing_text import key_cap
from evokelab.stimulus.display import Display
from evokelab.stimulus.plan import ONSET, Cue, Element, Mark, Plan
from evokelab.stimulus.waveforms import flicker_track, steady_track

_LEFT, _TOP, _WIDTH, _HEIGHT = 40, 170, 1520, 710
_KEY_SHARE = 0.78
_RESTING_LEVEL = 40
# Mid-blue reads on both the black and the white frames.
_CAP_COLOR = [96, 140, 235]


def grid_plan(
    parameters: SpellerParameters,
    display: Display,
    cue: str | None = None,
    prompt: str = "",
    typed: str | None = None,
) -> Plan:
    onset = display.frames(parameters.cue_s)
    n_flicker = display.frames(parameters.flicker_s)
    phases_deg = parameters.phases_deg or [0.0] * len(parameters.keys)
    tracks = [
        flicker_track(
            display, hz, phase, waveform=parameters.waveform, start_frame=onset, n_frames=n_flicker
        )
        for hz, phase in zip(parameters.frequencies_hz, phases_deg, strict=True)
    ]
    elements = text_lines(prompt, typed)
    for index, key in enumerate(parameters.keys):
        x, y, side = _place(parameters, index)
        ring: dict[str, Any] = {"shape": "outline", "x": x, "y": y, "off": None, "level": 0}
        ring |= {"width": side * 1.16, "height": side * 1.16, "line_width": side * 0.05}
        cap = key_cap(key)
        elements += [
            Element(
                id=f"key:{key}",
                shape="rect",
                x=x,
                y=y,
                width=side,
                height=side,
                level=_RESTING_LEVEL,
                track=index,
            ),
            Element(
                id=f"cap:{key}",
                shape="text",
                x=x,
                y=y,
                width=side,
                height=side * min(0.38, 1.3 / len(cap)),
                on=_CAP_COLOR,
                text=cap,
            ),
            Element(id=f"choice:{key}", on=CHOICE_COLOR, **ring),
        ]
        if key == cue:
            elements.append(Element(id="cue", on=CUE_COLOR, track=len(tracks), **ring))
            tracks.append(steady_track(0, onset + n_flicker))
    return Plan(
        refresh_hz=display.refresh_hz,
        n_frames=onset + n_flicker,
        elements=elements,
        tracks=tracks,
        marks=[Mark(frame=onset, label=ONSET)],
        cue=None if cue is None else Cue(element=f"key:{cue}"),
    )


def _place(parameters: SpellerParameters, index: int) -> tuple[float, float, float]:
    """A key's centre and side."""
    columns = min(parameters.columns, len(parameters.keys))
    rows = math.ceil(len(parameters.keys) / columns)
    row, column = divmod(index, columns)
    pitch_x, pitch_y = _WIDTH / columns, _HEIGHT / rows
    side = _KEY_SHARE * min(pitch_x, pitch_y, 300)
    return _LEFT + pitch_x * (column + 0.5), _TOP + pitch_y * (row + 0.5), side
