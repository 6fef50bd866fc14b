"""What the three spellers' screens have in common."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from evokelab.paradigms.copying import CHOICE_COLOR, CUE_COLOR, text_lines
from evokelab.paradigms.flashes import Flash, flash_marks
from evokelab.paradigms.typing_text import BACKSPACE
from evokelab.stimulus.display import Display
from evokelab.stimulus.plan import Cue, Element, Plan, Track
from evokelab.stimulus.waveforms import steady_track


@dataclass(frozen=True)
class Drawing:
    """The keys of one trial. Each has an element `key:` and its name."""

    elements: list[Element]
    tracks: list[Track]
    flashes: list[Flash]
    n_frames: int
    variant: str = ""


class Board(ABC):
    """A key is told by the items that flash it, by the panel that it flickers on, or by both."""

    def __init__(
        self, keys: Sequence[str], items_of: Sequence[Sequence[str]], panel_of: Sequence[int]
    ) -> None:
        self.keys = list(keys)
        self.items = list(dict.fromkeys(item for items in items_of for item in items))
        self.lit_by = np.array([[item in items for item in self.items] for items in items_of], bool)
        """(keys, items)."""
        self.panel_of = np.array(panel_of)
        """Of each key, from 0. A board with no flicker is one panel."""

    @abstractmethod
    def sequence_s(self, display: Display) -> float:
        """As shown."""

    def flicker_hz(self, display: Display) -> list[float]:
        """Of each panel, as shown."""
        return []

    def references_hz(self, display: Display) -> list[list[float]]:
        return []

    @abstractmethod
    def _draw(
        self, display: Display, onset: int, n_sequences: int, rng: np.random.Generator
    ) -> Drawing: ...

    def items_on(self, panel: int) -> list[int]:
        return np.flatnonzero(self.lit_by[self.panel_of == panel].any(axis=0)).tolist()

    def plan(
        self,
        display: Display,
        *,
        cue_s: float,
        n_sequences: int,
        seed: int,
        cue: str | None,
        prompt: str = "",
        typed: str | None = None,
    ) -> Plan:
        onset = display.frames(cue_s)
        drawing = self._draw(display, onset, n_sequences, np.random.default_rng(seed))
        elements, tracks = text_lines(prompt, typed) + drawing.elements, drawing.tracks
        for key in (e for e in drawing.elements if e.id.startswith("key:")):
            name, side = key.id.removeprefix("key:"), 1.12 * key.width
            ring: dict[str, Any] = {"shape": "outline", "x": key.x, "y": key.y, "off": None}
            ring |= {"width": side, "height": side, "line_width": 7, "level": 0}
            elements.append(Element(id=f"choice:{name}", on=CHOICE_COLOR, **ring))
            if name == cue and onset:
                elements.append(Element(id="cue", on=CUE_COLOR, track=len(tracks), **ring))
                tracks = [*tracks, steady_track(0, onset)]
        return Plan(
            refresh_hz=display.refresh_hz,
            n_frames=onset + drawing.n_frames,
            elements=elements,
            tracks=tracks,
            marks=flash_marks(drawing.flashes, onset),
            cue=None if cue is None else Cue(element=f"key:{cue}"),
            counting=bool(self.items),
            variant=drawing.variant,
        )


def glyph(key: str) -> str:
    """One character, since a longer label would be a stronger flash."""
    return "←" if key == BACKSPACE else key
