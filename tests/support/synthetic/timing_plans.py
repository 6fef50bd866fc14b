"""Small plans, and a protocol that shows whichever it is given."""

from collections.abc import Callable

from evokelab.experiment.protocol import Protocol
from evokelab.stimulus.codes import code_track, make_codes
from evokelab.stimulus.plan import ONSET, Element, Mark, Plan
from evokelab.stimulus.waveforms import flicker_track


class Showing(Protocol):
    plans: Callable

    def stimuli(self, display):
        return self.plans(display)


def showing(*makers):
    """Each of `makers` turns a display into a plan."""
    plans = lambda display: [make(display) for make in makers]  # noqa: E731
    return Showing(id="test", title="Test", paradigm="none", plans=plans)


def element(id="square", shape="rect", **fields):
    return Element(id=id, shape=shape, **{"x": 800, "y": 450, "width": 200, "height": 200} | fields)


def plan_of(display, elements, tracks, *, seconds=2.0, onset=0, **fields):
    return Plan(
        refresh_hz=display.refresh_hz,
        n_frames=None if seconds is None else onset + display.frames(seconds),
        elements=elements,
        tracks=tracks,
        marks=[Mark(frame=onset, label=ONSET)],
        **fields,
    )


def flicker(display, hz=10, deg=0, *, waveform="square", seconds=2.0, onset=0, **fields):
    """One element that flickers."""
    track = flicker_track(display, hz, deg, waveform=waveform, start_frame=onset)
    return plan_of(display, [element(track=0, **fields)], [track], seconds=seconds, onset=onset)


def coded(display, *, seconds=2.0, **fields):
    """One element that shows a modulated Gold code at 60 bits a second."""
    track = code_track(display, make_codes("modulated-gold", 2)[1], 60)
    return plan_of(display, [element(track=0, **fields)], [track], seconds=seconds)


def every_shape(display):
    """Each kind of element, some over others, with the photodiode patch."""
    looks = [
        {"shape": "rect", "on": [250, 30, 90], "off": [0, 80, 10]},
        {"shape": "disc"},
        {"shape": "outline", "line_width": 12, "off": None, "on": [255, 196, 0]},
        {"shape": "polygon", "points": [[-0.5, 0.5], [0, -0.5], [0.5, 0.5], [0, 0.1]]},
        {"shape": "checkerboard", "count": 7},
        {"shape": "rings", "count": 5},
        {"shape": "text", "text": "W", "height": 90, "on": [90, 200, 255], "off": [60, 60, 60]},
    ]
    elements = [element("under", width=1500, height=120, track=len(looks))]
    elements += [
        element(look["shape"], x=170 + 210 * k, track=k, **look) for k, look in enumerate(looks)
    ]
    elements.append(element("label", "text", x=170, height=60, text="A"))
    tracks = [
        flicker_track(display, 2 + 0.7 * k, waveform="sine" if k % 2 else "square", start_frame=5)
        for k in range(len(looks) + 1)
    ]
    plan = plan_of(display, elements, tracks, seconds=0.5, onset=5, background=[10, 20, 30])
    return plan.with_photodiode()
