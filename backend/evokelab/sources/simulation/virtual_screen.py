"""An ideal screen for sessions in virtual time, which plays plans and answers every page."""

import math
from collections import deque
from collections.abc import Callable
from typing import Any

from evokelab.session import messages as m
from evokelab.sources.automatic_answers import click_through
from evokelab.sources.simulation.autopilot import next_key
from evokelab.sources.simulation.behaviour import ManualResponses
from evokelab.sources.simulation.board_user import BoardUser
from evokelab.sources.simulation.tasks.key_presses import KeyPresses
from evokelab.stimulus.display import Display
from evokelab.stimulus.plan import Plan

_GIVE_UP_S = 90.0
"""The virtual participant ends an open-ended block after this long."""
_STUCK_S = 180.0
"""At a communication board it ends the block with its routine, or after this long in vain."""


def virtual_display(refresh_hz: float = 60.0) -> Display:
    """Describe a 23-inch screen at 60 cm."""
    return Display(refresh_hz=refresh_hz, px_per_mm=3.77, distance_mm=600, browser="virtual")


class VirtualScreen:
    """Plays plans without a late frame, and clicks through everything else."""

    def __init__(
        self,
        display: Display,
        add: Callable[[dict[str, Any]], None],
        seed: int = 0,
        start_s: float = 0.0,
    ) -> None:
        """`seed` and `start_s` are the simulated participant's, who presses the keys."""
        self._keys = KeyPresses(seed, start_s)
        self._board_user = BoardUser()
        """It sees the same boards as the participant does, and so knows when that is done."""
        self._display, self._add, self._responses = display, add, ManualResponses(seed)
        self._trial: m.TrialView | None = None
        self._start_s = 0.0
        self._next_frame = 0
        self._open_since_s: float | None = None
        self._queued: deque[m.TrialView] = deque()
        self._latest = 0
        self._press: tuple[str, float] | None = None
        """The key with which the running trial is going to be answered, and when."""
        self._answered_at_frame: int | None = None
        """The first frame that is not drawn, once a response has ended the running plan."""

    def show(self, view: m.View, now_s: float) -> None:
        """Start a trial's plan, or answer any other view at once."""
        if isinstance(view, m.TrialView) and view.trial <= self._latest:
            return
        self.end("server", now_s)
        self._queued.clear()
        # A block with a total ends by itself, though a person could give it up.
        open_ended = isinstance(view, m.TrialView) and view.can_finish and view.total is None
        if not open_ended or (isinstance(view, m.TrialView) and view.plan.board):
            self._open_since_s = None
        elif self._open_since_s is None:
            self._open_since_s = now_s
        if isinstance(view, m.TrialView):
            self._start(view, now_s)
            self._board_user.decide(view.plan, now_s)
            if open_ended and self._has_no_more_to_say(view.plan, now_s):
                self._finish_block()
        elif record := click_through(view, self._display):
            if isinstance(view, m.PageView):
                record["answers"] |= self._responses.ratings(view.page.questions, now_s)
            self._add(record)

    def queue(self, queued: m.Queued) -> None:
        """Take a trial that is to begin as the one before it ends."""
        if self._trial and queued.after == self._latest + len(self._queued):
            self._queued.append(queued.view)

    def play(self, now_s: float) -> None:
        """Report the frames, marks and key presses of the trials that run up to `now_s`."""
        while self._trial and (end_s := self._play_trial(self._trial, now_s)) is not None:
            self.end("complete" if self._answered_at_frame is None else "response", now_s)
            if self._queued:
                self._start(self._queued.popleft(), end_s)

    def _start(self, view: m.TrialView, start_s: float) -> None:
        self._trial, self._latest, self._start_s, self._next_frame = view, view.trial, start_s, 0
        self._press = self._keys.answer(view.plan, start_s)
        self._answered_at_frame = None

    def _play_trial(self, view: m.TrialView, now_s: float) -> float | None:
        """Report one trial up to `now_s`, and return the time at which it ends, once it does."""
        plan, trial = view.plan, view.trial
        if self._press and self._press[1] <= now_s and plan.responses:
            (pressed, at_s), self._press = self._press, None
            self._add({"kind": "response", "trial": trial, "key": pressed, "time_s": at_s})
            if plan.responses.ends_trial:
                self._answered_at_frame = math.ceil((at_s - self._start_s) * plan.refresh_hz)
        due = math.floor((now_s - self._start_s) * plan.refresh_hz) + 1
        stop = self._answered_at_frame or plan.n_frames
        frames = range(self._next_frame, due if stop is None else min(due, stop))
        self._next_frame = frames.stop
        times_s = [self._start_s + frame / plan.refresh_hz for frame in frames]
        for mark in plan.marks:
            if mark.frame in frames:
                time_s = times_s[mark.frame - frames.start]
                self._add({"kind": "marker", "trial": trial, "label": mark.label, "time_s": time_s})
                if mark.ask == "press" and (pressed_s := self._responses.press_time_s(time_s)):
                    key = {"kind": "event", "type": "key", "key": " "}
                    self._add(key | {"trial": trial, "time_s": pressed_s})
        log = {"frames": list(frames), "times_s": times_s, "draw_ms": [0.0] * len(frames)}
        self._add({"kind": "frames", "trial": trial, **log})
        if self._open_since_s is not None and now_s - self._open_since_s > _GIVE_UP_S:
            self._finish_block()
        if stop is not None and self._answered_at_frame and plan.responses:
            stop += plan.responses.rest_frames
        # A response may yet come in the plan's last frame.
        over = stop is not None and due >= stop and self._press is None
        return self._start_s + (stop or 0) / plan.refresh_hz if over else None

    def end(self, reason: str, now_s: float) -> None:
        """Report the end of the running trial, if there is one."""
        if self._trial is not None:
            trial, self._trial = self._trial.trial, None
            self._add({"kind": "ended", "trial": trial, "time_s": now_s, "reason": reason})

    def _has_no_more_to_say(self, plan: Plan, now_s: float) -> bool:
        if plan.board:
            return self._board_user.done or self._board_user.stuck_s(now_s) > _STUCK_S
        return plan.typing is not None and next_key(plan.typing) is None

    def _finish_block(self) -> None:
        self._open_since_s = None
        self._add({"kind": "control", "action": "finish_block"})
