"""What happens in a trial, as a person would take it in: no label or trigger is read."""

import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from evokelab.sources.simulation.vision import is_presented
from evokelab.stimulus.plan import Element, Plan

FACE, CONFLICT, EYES_CLOSED = "face", "conflict", "eyes_closed"
RELATED_WORD, UNRELATED_WORD = "related_word", "unrelated_word"

_MEMORY = 0.98
"""The weight that the trials so far keep at each new one, so that about 50 are remembered."""


@dataclass(frozen=True)
class Event:
    """All the pictures, words and sounds that start on one frame."""

    frame: int
    shown_until: float | None
    """The first frame on which they are gone, or None for a sound alone."""
    percepts: frozenset[str]


def events_of(plan: Plan) -> list[Event]:
    """Return a plan's events in time order. Its keys, if it has any, answer the last."""
    shown_until: dict[int, float] = {}
    for element in plan.elements:
        if is_presented(plan, element):
            for start, stop in _spans_shown(plan, element):
                shown_until[start] = max(stop, shown_until.get(start, 0))
    frames = {*shown_until, *(mark.frame for mark in plan.marks if mark.sound)}
    return [Event(k, shown_until.get(k), percepts_of(plan, k)) for k in sorted(frames)]


def percepts_of(plan: Plan, frame: int | None = None) -> frozenset[str]:
    """Return what a person would know of the stimuli that start on this frame, or on any."""
    return frozenset(
        mark.percept.casefold()
        for mark in plan.marks
        if mark.percept and frame in (None, mark.frame)
    )


def _spans_shown(plan: Plan, element: Element) -> list[tuple[int, float]]:
    """Return the first frame of each showing, and the frame after its last. Flicker is one."""
    assert element.track is not None
    track = plan.tracks[element.track]
    lit = np.concatenate([[False], np.array(track.levels) > 0, [False]])
    edges = (track.start_frame + np.flatnonzero(lit[1:] != lit[:-1])).tolist()
    if edges and (track.loops or track.is_flicker):
        return [(edges[0], math.inf if track.loops else edges[-1])]
    return list(zip(edges[::2], edges[1::2], strict=True))


class Expectation:
    """How often each answer has been called for lately. None stands for pressing no key."""

    def __init__(self) -> None:
        self._counts: dict[str | None, float] = defaultdict(float)

    def meet(self, answer: str | None) -> float:
        """Return the probability that this answer had, and remember that it was called for."""
        probability = (self._counts[answer] + 0.5) / (sum(self._counts.values()) + 1)
        for known in self._counts:
            self._counts[known] *= _MEMORY
        self._counts[answer] += 1
        return probability
