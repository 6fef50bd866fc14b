"""The communicator's screen as a plan: the message, a grid of keys, and the row of controls."""

from functools import lru_cache
from typing import Any

from evokelab.experiment import ONSET, Cue, Display, Element, Mark, Plan
from evokelab.paradigms.common.spelling.copying import CARET, CHOICE_COLOR, CUE_COLOR, PROMPT_COLOR
from evokelab.paradigms.speller.communicator.conversation import Draft, Key
from evokelab.paradigms.speller.communicator.layout import (
    FIRST_LETTER,
    LETTER_COLUMNS,
    N_CONTROLS,
    N_PLACES,
    WIDE_COLUMNS,
    Screen,
    is_right_to_left,
)
from evokelab.paradigms.speller.communicator.lettering import LINE_SPACING, fit_label
from evokelab.paradigms.speller.key_flicker import KeyCodes
from evokelab.stimulus.codes import make_codes

PLACE_NAMES = tuple(str(place + 1) for place in range(N_PLACES))
# With no calibration, a shift of one code could not be told from a delay of the response.
CODES = KeyCodes(codes=tuple(make_codes("modulated-gold", N_PLACES)), rate_hz=60.0)
MESSAGE = "message"

_STAGE_WIDTH, _MARGIN, _GAP = 1600, 30, 28
_FIRST_ROW_Y, _ROW_SPACING, _CONTROLS_Y, _KEY_HEIGHT = 262, 134, 822, 106
_RESTING_LEVEL = 36
_PANEL_COLOR = [22, 27, 38]
# Colours of middle lightness are legible on both the black and the white frames.
_TEXT_COLOR, _BOARD_COLOR, _CONTROL_COLOR = [96, 140, 235], [26, 160, 140], [214, 124, 30]
_COLORS = {
    **dict.fromkeys(("letter", "words", "sentence", "completion"), _TEXT_COLOR),
    **dict.fromkeys(("open", "more"), _BOARD_COLOR),
    "nothing": [128, 128, 128],
}


def key_id(place: int) -> str:
    return f"key:{PLACE_NAMES[place]}"


def choice_id(place: int) -> str:
    return f"choice:{PLACE_NAMES[place]}"


def message_line(draft: Draft) -> str:
    return draft.message + CARET


def said_line(draft: Draft) -> str:
    return f"“{draft.said}”" if draft.said else ""


def screen_plan(
    screen: Screen, draft: Draft, display: Display, still_s: float, flicker_s: float
) -> Plan:
    """Plan one trial: a still time in which to find a key, and then every key's code."""
    onset, n_flicker = display.frames(still_s), display.frames(flicker_s)
    elements = _texts(screen, draft)
    for place, key in sorted(screen.keys.items()):
        elements += _key_elements(place, key, screen.is_keyboard, screen.right_to_left)
    if screen.cue is not None:
        ring = next(element for element in elements if element.id == choice_id(screen.cue))
        elements.append(ring.model_copy(update={"id": "cue", "on": CUE_COLOR, "level": 255}))
    return Plan(
        refresh_hz=display.refresh_hz,
        n_frames=onset + n_flicker,
        elements=elements,
        tracks=list(CODES.tracks(display, onset, n_flicker)),
        marks=[Mark(frame=onset, label=ONSET)],
        cue=None if screen.cue is None else Cue(element=key_id(screen.cue)),
        fixation=MESSAGE,
        switch_stops=True,
        variant=CODES.variant(display),
    )


def _texts(screen: Screen, draft: Draft) -> list[Element]:
    """Return the message, and above it what was said last and the board's name."""
    rtl = is_right_to_left(draft.message) if draft.message.strip() else screen.right_to_left
    middle, width, mirror = _STAGE_WIDTH / 2, _STAGE_WIDTH - 2 * _MARGIN - _GAP, -1 if rtl else 1
    start: dict[str, Any] = {"shape": "text", "align": "right" if rtl else "left"}
    end: dict[str, Any] = {"shape": "text", "align": "left" if rtl else "right"}
    above: dict[str, Any] = {"y": 32, "height": 30}
    return [
        Element(id="panel", shape="rect", x=middle, y=108, width=width, height=92, on=_PANEL_COLOR),
        Element(
            id=MESSAGE,
            x=middle,
            y=108,
            width=width - 48,
            height=54,
            text=message_line(draft),
            **start,
        ),
        Element(
            id="said",
            x=middle - mirror * 170,
            width=width - 388,
            on=CHOICE_COLOR,
            text=said_line(draft),
            **start,
            **above,
        ),
        Element(
            id="title",
            x=middle + mirror * (width - 348) / 2,
            width=300,
            on=PROMPT_COLOR,
            text=screen.title,
            **end,
            **above,
        ),
        Element(
            id="banner",
            shape="text",
            x=middle,
            y=440,
            width=width,
            height=64,
            on=PROMPT_COLOR,
            text=screen.banner,
        ),
    ]


# Plans share these, since building them anew for each trial would hold up other sessions.
@lru_cache(maxsize=1024)
def _key_elements(place: int, key: Key, is_keyboard: bool, mirrored: bool) -> list[Element]:
    """Return a key's face, the lines of its label, and the frame that shows it was selected."""
    x, y, width = _box(place, is_keyboard)
    x = _STAGE_WIDTH - x if mirrored else x
    face = Element(
        id=key_id(place),
        shape="rect",
        x=x,
        y=y,
        width=width,
        height=_KEY_HEIGHT,
        level=_RESTING_LEVEL,
        track=place,
    )
    lines, size = fit_label(key.label, 0.92 * width, 0.95 * _KEY_HEIGHT)
    # The timing check reads a key's pixels, so tall lettering leaves its sides free.
    is_tall = len(lines) * size > 0.4 * _KEY_HEIGHT
    label = [
        Element(
            id=f"cap:{PLACE_NAMES[place]}:{number}",
            shape="text",
            x=x,
            y=y + (number - (len(lines) - 1) / 2) * LINE_SPACING * size,
            width=width - is_tall * _GAP,
            height=size,
            on=_COLORS.get(key.does, _CONTROL_COLOR),
            text=line,
        )
        for number, line in enumerate(lines)
    ]
    ring = Element(
        id=choice_id(place),
        shape="outline",
        x=x,
        y=y,
        width=width + 18,
        height=_KEY_HEIGHT + 18,
        on=CHOICE_COLOR,
        off=None,
        level=0,
        line_width=6,
    )
    return [face, *label, ring]


def _box(place: int, is_keyboard: bool) -> tuple[float, float, float]:
    """Return the x and y of a place's centre, and its key's width, in stage units."""
    if place < N_CONTROLS:
        y, column, n_columns = _CONTROLS_Y, place, N_CONTROLS
    elif is_keyboard and place >= FIRST_LETTER:
        row, column = divmod(place - FIRST_LETTER, LETTER_COLUMNS)
        y, n_columns = _FIRST_ROW_Y + (row + 1) * _ROW_SPACING, LETTER_COLUMNS
    else:
        row, column = divmod(place - N_CONTROLS, WIDE_COLUMNS)
        y, n_columns = _FIRST_ROW_Y + row * _ROW_SPACING, WIDE_COLUMNS
    spacing = (_STAGE_WIDTH - 2 * _MARGIN) / n_columns
    return _MARGIN + spacing * (column + 0.5), y, spacing - _GAP
