"""Flicker as a level for every frame.

Phases are exact fractions: edges often land exactly on a frame, where floating point would put
them a frame early or late.
"""

import math
from fractions import Fraction
from typing import Literal

from evokelab.stimulus.display import Display
from evokelab.stimulus.plan import Flicker, Track

Waveform = Literal["square", "sine", "reversal"]


def exact(value: float | Fraction) -> Fraction:
    """The fraction that was meant: 8.2 is 41/5, and 9.230769230769 is 120/13."""
    return Fraction(value).limit_denominator(10_000)


def level_of(luminance: float, gamma: float) -> int:
    """The level that gives this share of full luminance."""
    return round(255 * min(1.0, max(0.0, luminance)) ** (1 / gamma))


def flicker_track(
    display: Display,
    frequency_hz: float | Fraction,
    phase_deg: float = 0.0,
    *,
    waveform: Waveform = "square",
    start_frame: int = 0,
    n_frames: int | None = None,
) -> Track:
    """Flicker for `n_frames`, or with None one whole period of frames that loops.

    `square` is light in the first half of each cycle, `sine` is a sine in luminance, and
    `reversal` swaps light and dark once a cycle.
    """
    per_frame = exact(frequency_hz) / display.nominal_hz
    start = exact(phase_deg) / 360
    if waveform == "reversal":
        per_frame, start = per_frame / 2, start / 2
    # Whole numbers over one denominator: far quicker than a Fraction for each frame.
    cycle = math.lcm(per_frame.denominator, start.denominator)
    step, first = int(per_frame * cycle), int(start * cycle)
    length = per_frame.denominator if n_frames is None else n_frames
    positions = [(first + step * frame) % cycle for frame in range(length)]
    if waveform == "sine":
        levels = [
            level_of(0.5 + 0.5 * math.sin(math.tau * position / cycle), display.gamma)
            for position in positions
        ]
    else:
        levels = [255 if 2 * position < cycle else 0 for position in positions]
    flicker = Flicker(
        waveform=waveform,
        frequency_hz=float(frequency_hz),
        shown_hz=display.shown_hz(float(frequency_hz)),
        phase_deg=phase_deg,
    )
    return Track(levels=levels, start_frame=start_frame, loops=n_frames is None, flickers=[flicker])


def steady_track(start_frame: int, n_frames: int, level: int = 255) -> Track:
    """One level for a while, as for a cue."""
    return Track(levels=[level] * max(1, n_frames), start_frame=start_frame)
