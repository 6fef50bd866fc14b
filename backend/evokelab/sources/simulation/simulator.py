"""The simulated participant as a source: the display's feed goes in, and chunks come out."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from evokelab.session import messages as m
from evokelab.session.stream import encode_samples
from evokelab.sources.simulation.autopilot import Autopilot
from evokelab.sources.simulation.board_user import BoardUser
from evokelab.sources.simulation.brain import Brain
from evokelab.sources.simulation.keypad_user import KeypadUser
from evokelab.sources.simulation.person import Person
from evokelab.sources.simulation.scalp import SFREQ_HZ
from evokelab.sources.simulation.tasks.hearing import ReadSound
from evokelab.sources.simulation.vision import Point
from evokelab.stimulus.plan import Mark, Plan

_MAX_WAIT_S = 2.0
"""How long the EEG waits for a frame log that is overdue."""


class Simulator:
    """A source of EEG from a simulated person who looks at what the screen's feed reports."""

    def __init__(
        self,
        seed: int,
        start_s: float,
        *,
        response_gain: float = 1.0,
        follows_mouse: bool = False,
        electrodes: Sequence[str] = (),
        to_own_clock: Callable[[float], float] = float,
        face_gain: float = 1.0,
        person: Person | None = None,
        read_sound: ReadSound | None = None,
    ) -> None:
        """The seed draws the noise, and also the person unless one is given.

        An emotional face multiplies the visual cortex's drive by 1 + `face_gain`. Without
        `read_sound`, the participant hears no sound file.
        """
        self._brain = Brain(
            seed,
            response_gain,
            electrodes,
            person=person,
            face_gain=face_gain,
            read_sound=read_sound,
        )
        self._start_s, self._to_own_clock = start_s, to_own_clock
        self._follows_mouse = follows_mouse
        self._gaze: Point | None = None
        self._plan: Plan | None = None
        self._autopilot: Autopilot | None = None
        self.keypad_user = KeypadUser()
        self._board_user, self._rests_eyes = BoardUser(), False
        self._n_sent = 0
        self._seen_until_s = self._now_s = start_s

    def declaration(self) -> dict[str, Any]:
        channels = [{"name": name} for name in self._brain.channels]
        device = "Simulated participant"
        return {"kind": "stream", "sfreq_hz": SFREQ_HZ, "channels": channels, "device": device}

    def see(self, feed: m.Feed) -> None:
        """Take in what the screen plans, draws, plays or moves, or what mouse and keys do."""
        if isinstance(feed, m.Gaze):
            if self._follows_mouse:
                self._gaze = (feed.x, feed.y)
        elif isinstance(feed, m.PlanFeed):
            plan = self.keypad_user.decide(feed.plan)
            if not self._follows_mouse:
                plan = self._board_user.decide(plan, self._now_s)
            self._autopilot = Autopilot(plan)
            self._follow(self._autopilot)
            self._brain.tasks.begin(self._autopilot.plan)
        elif isinstance(feed, m.MotionFeed) and self._plan and self._autopilot:
            self._autopilot.move(feed.motions)
        elif isinstance(feed, m.MarkerFeed) and self._plan:
            if mark := next((k for k in self._plan.marks if k.label == feed.label), None):
                self._reach(mark, self._sample_at(self._to_own_clock(feed.time_s)))
        elif isinstance(feed, m.ResponseFeed) and self._plan:
            self._brain.tasks.press(feed.key, self._sample_at(self._to_own_clock(feed.time_s)))
        elif isinstance(feed, m.FramesFeed) and self._plan and feed.frames:
            times_s = [self._to_own_clock(time_s) for time_s in feed.times_s]
            if self._autopilot:
                self._follow(self._autopilot)
            self._show(self._plan, feed.frames, times_s)
        elif isinstance(feed, m.EndedFeed) and self._plan:
            self._show(self._plan, [-1], [self._seen_until_s + 1 / self._plan.refresh_hz])
            self._brain.tasks.end(sample := self._sample_at(self._seen_until_s))
            if not (self._brain.tasks.has_eyes_closed or self._rests_eyes):
                self._brain.eyelids.relax(sample)
            self._plan = None

    def chunk(self, now_s: float) -> dict[str, Any] | None:
        """Return the samples that are due. During a trial, they wait for the frame log."""
        self._now_s = now_s
        if self._rests_eyes != self._board_user.has_eyes_closed(now_s):
            self._rests_eyes = not self._rests_eyes
            self._brain.eyelids.do("close_eyes" if self._rests_eyes else "open_eyes", self._n_sent)
        until_s = min(now_s, max(self._seen_until_s, now_s - _MAX_WAIT_S)) if self._plan else now_s
        first, stop = self._n_sent, int((until_s - self._start_s) * SFREQ_HZ)
        if stop <= first:
            return None
        self._n_sent = stop
        return {
            "kind": "chunk",
            "first_sample": first,
            "time_s": self._start_s + (stop - 1) / SFREQ_HZ,
            "data": encode_samples(self._brain.respond(stop - first)),
        }

    def _follow(self, autopilot: Autopilot) -> None:
        self._plan = autopilot.plan
        if not self._follows_mouse:
            self._gaze = autopilot.gaze(self._seen_until_s)

    def _reach(self, mark: Mark, sample: float) -> None:
        if mark.ask:
            self._brain.eyelids.do(mark.ask, sample)
        self._brain.tasks.reach(mark, sample)

    def _sample_at(self, time_s: float) -> float:
        return (time_s - self._start_s) * SFREQ_HZ

    def _show(self, plan: Plan, frames: list[int], times_s: list[float]) -> None:
        shown_s = np.maximum.accumulate([self._seen_until_s, *times_s])[1:]
        self._seen_until_s = float(shown_s[-1])
        samples = (shown_s - self._start_s) * SFREQ_HZ
        self._brain.see(plan, frames, samples, self._gaze)
        self._brain.tasks.see(frames, samples)
