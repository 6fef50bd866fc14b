"""Running one attempt at a trial: collecting its markers and frames, and giving its watch EEG."""

from dataclasses import replace
from typing import Any

import numpy as np

from evokelab.errors import InputError
from evokelab.experiment.protocol import Quality
from evokelab.experiment.protocol.settings import NEEDS_STREAM
from evokelab.experiment.returned_values import checked_generator, checked_outcome, expect
from evokelab.experiment.steps import (
    Announce,
    BlockFinished,
    Event,
    GazeSamples,
    Halt,
    Outcome,
    Playback,
    PlayedOut,
    Response,
    Trial,
    TrialResult,
    Window,
)
from evokelab.session.records import (
    EndedRecord,
    EventRecord,
    FramesRecord,
    MarkerRecord,
    ResponseRecord,
)
from evokelab.session.timebase import Timebase
from evokelab.session.trial.commands import STALE_S, CommandOutput
from evokelab.session.trial.flags import FLAG_OF_ENDING, FLAG_OF_EVENT, INTERRUPTIONS
from evokelab.session.trial.late_frames import LateFrames
from evokelab.stimulus.frame_log import assess
from evokelab.stimulus.plan import ONSET, Plan, Update

_TIMEOUT_S = 15.0


class PlayingTrial:
    """An attempt at a trial that is on the screen.

    It collects the player's records, and runs the trial's watch: the generator that asks for
    windows of EEG and returns the outcome.
    """

    def __init__(
        self,
        trial: Trial,
        result: TrialResult,
        plan: Plan,
        timebase: Timebase | None,
        eeg: Timebase | None,
        quality: Quality,
        now_s: float,
    ) -> None:
        """Start an attempt.

        `timebase` is that of the stream which the watch reads, or None in a session with no EEG
        stream. `eeg` is that of the EEG, if any is arriving, and gives each event its sample.
        """
        self._eeg, self._quality = eeg, quality
        self._late_frames = LateFrames(plan, quality.max_late_share)
        self.fell_behind = False
        """True if the trial is cut short, since the screen has been too slow for too long."""
        self.trial, self.result, self.plan, self.timebase = trial, result, plan, timebase
        self.stream = timebase.stream if timebase else None
        self.stop_sent = False
        self.halt_reason = ""
        """The reason that the watch gave for stopping all flicker, if it has."""
        self.commands = CommandOutput(result.number)
        self._served_until = 0
        self.ended = self._completed = False
        self._outcome: Outcome | None = None
        self._watch = checked_generator(trial.watch(plan), "a trial's watch")
        self._request: Window | PlayedOut | None = None
        self._frame_of = {mark.label: mark.frame for mark in plan.marks}
        self._marks_s: dict[str, float] = {}
        self._mark_samples: dict[str, float] = {}
        self._keys: list[tuple[str, float]] = []
        self._responses: list[ResponseRecord] = []
        self._frame_log: tuple[list[int], list[float], list[float]] = ([], [], [])
        self._jumps = timebase.jumps if timebase else 0
        self._last_record_s = now_s

    @property
    def interrupted(self) -> bool:
        return self.fell_behind or any(flag in INTERRUPTIONS for flag in self.result.flags)

    @property
    def wants_stop(self) -> bool:
        """Tell whether the player should now be told to end the stimulus."""
        if self._outcome is None or self.ended or self.stop_sent:
            return False
        return self._outcome.stop or self.result.finished_block or self.plan.n_frames is None

    @property
    def over(self) -> bool:
        """Tell whether the trial was interrupted, or has both ended and got its outcome."""
        # A decision waits for the whole frame log, so that a spoiled trial never shows one.
        return self.interrupted or (self.ended and self._outcome is not None)

    @property
    def never_drawn(self) -> bool:
        """Tell whether the plan ran to its end without a single frame being logged."""
        return self._completed and not self._frame_log[0]

    def flag(self, flag: str) -> None:
        if flag not in self.result.flags:
            self.result.flags.append(flag)

    def note(
        self,
        record: MarkerRecord | FramesRecord | ResponseRecord | EndedRecord | EventRecord,
        now_s: float,
    ) -> None:
        """Take one of the player's records about this trial, and set any flag that it calls for."""
        self._last_record_s = now_s
        if isinstance(record, MarkerRecord):
            if record.label in self._frame_of:
                self._marks_s.setdefault(record.label, record.time_s)
        elif isinstance(record, FramesRecord):
            self._frame_log[0].extend(record.frames)
            self._frame_log[1].extend(record.times_s)
            self._frame_log[2].extend(record.draw_ms)
            self._late_frames.add(record.frames)
            if self._late_frames.persistent and "late_frames" in self._quality.spoiled_by:
                self.fell_behind = True
                self.flag("late_frames")
        elif isinstance(record, ResponseRecord):
            if self.plan.responses and record.key in self.plan.responses.keys:
                self._responses.append(record)
        elif isinstance(record, EndedRecord):
            self.ended, self._completed = True, record.reason == "complete"
            if record.reason in FLAG_OF_ENDING:
                self.flag(FLAG_OF_ENDING[record.reason])
            elif record.reason == "server" and not self.stop_sent:
                self.flag("interrupted")
        elif record.type == "key":
            self._keys.append((record.key or "", record.time_s))
        elif record.type in FLAG_OF_EVENT:
            self.flag(FLAG_OF_EVENT[record.type])

    def finish_block(self) -> None:
        """End the watch, because the participant has chosen to finish the block."""
        self.result.finished_block = True
        if self._outcome is None:
            self._outcome = Outcome()
            try:
                self._watch.throw(BlockFinished())
            except StopIteration as done:
                self._outcome = checked_outcome(done.value)
            except BlockFinished:
                pass

    def serve(self, now_s: float) -> list[Update]:
        """Run the watch as far as the EEG allows, and return the updates that it wants shown."""
        updates = []
        while self._outcome is None and not self.interrupted:
            reply = self._reply()
            if self.interrupted or (reply is None and self._request is not None):
                break
            try:
                request = self._watch.send(reply)
            except StopIteration as done:
                self._outcome, self._request = checked_outcome(done.value), None
                break
            if isinstance(request, Update):
                updates.append(request)
                self._request = None
            elif isinstance(request, Announce):
                if self._commands_are_fresh(now_s):
                    self.commands.announce(request, now_s)
                self._request = None
            elif isinstance(request, Halt):
                self.halt_reason = expect(request.reason, str, "Halt.reason", "a text")
                self.flag("halted")
            else:
                wanted = "a Window, PlayedOut, Update, Announce or Halt"
                self._request = expect(request, Window | PlayedOut, "what a watch yields", wanted)
        self._check_timeouts(now_s)
        if self.commands.active and not self._commands_are_fresh(now_s):
            self.commands.release(now_s)
        return updates

    @property
    def rules(self) -> Quality:
        """Return the protocol's quality rules, or lenient ones if this trial is forgiving."""
        forgiven = self.trial.forgiving and not self.fell_behind
        return self._quality.model_copy(update={"spoiled_by": []}) if forgiven else self._quality

    def close(self) -> TrialResult:
        """Close the watch, and return the result with the flags that frame log and clocks give."""
        self._watch.close()
        result = self.result
        result.outcome = self._outcome or Outcome()
        result.timing = timing = assess(self.plan, *self._frame_log, ran_out=self._completed)
        if timing and timing.rate_changed and not self.trial.unattended:
            self.flag("rate_changed")
        elif timing and timing.late_frames > self._quality.max_late_share * timing.frames:
            self.flag("late_frames")
        if self.timebase and self.timebase.jumps != self._jumps:
            self.flag("clock_jump")
        result.events = [
            Event(label, self._frame_of[label], time_s, self._eeg_sample_of(label))
            for label, time_s in self._marks_s.items()
        ]
        if self.timebase and ONSET in self._marks_s:
            result.clock_bound_s = self.timebase.bound_s(self._marks_s[ONSET])
        return result

    def _commands_are_fresh(self, now_s: float) -> bool:
        """Tell whether both the last drawn frame and the EEG are recent enough to send a command.

        A page that froze, or whose link stalled, may have been stopped without our knowing.
        """
        timebase, drawn_s = self.timebase, self._frame_log[1]
        over = self.ended or self.interrupted or self._outcome is not None
        if over or not drawn_s or timebase is None:
            return False
        known = timebase.display.known
        shown_s = timebase.display.to_server(drawn_s[-1]) if known else self._last_record_s
        unread_s = (timebase.stream.end - self._served_until) / timebase.stream.info.sfreq_hz
        age_s = max(timebase.lag_s(now_s), now_s - timebase.stream.last_arrival_s)
        return max(now_s - shown_s, age_s + unread_s) < STALE_S

    def _eeg_sample_of(self, label: str) -> float | None:
        if self._eeg and self._eeg is self.timebase:
            return self._sample_of(label, self._eeg)
        return self._eeg.sample_at(self._marks_s[label]) if self._eeg else None

    def _sample_of(self, label: str, timebase: Timebase) -> float:
        if label in self._mark_samples:
            return self._mark_samples[label]
        return timebase.sample_at(self._marks_s[label])

    def _reply(self) -> Any:
        """Return what the watch has asked for, or None if that is not there yet."""
        if isinstance(self._request, PlayedOut) and (self.ended or not self._request.wait):
            onset_s = self._marks_s.get(ONSET, 0.0)
            return Playback(
                {label: time_s - onset_s for label, time_s in self._marks_s.items()},
                [(key, time_s - onset_s) for key, time_s in self._keys],
                _presses(self._responses, onset_s),
            )
        if not isinstance(self._request, Window):
            return None
        if self.timebase is None:
            raise InputError(NEEDS_STREAM)
        window, stream = self._request, self.timebase.stream
        if window.mark not in self._marks_s:
            if self.ended:
                self.flag("player_failed")
            return None
        sfreq_hz = stream.info.sfreq_hz
        sample = self._sample_of(window.mark, self.timebase)
        start = round(sample) + round(window.start_s * sfreq_hz)
        n_samples = round(window.seconds * sfreq_hz)
        if stream.end < start + n_samples:
            return None
        # Fix the mark's sample: the clock fit shifts with each chunk, but its windows must agree.
        self._mark_samples[window.mark] = sample
        self._served_until = start + n_samples
        if self.trial.stream == "gaze":
            xy, present = stream.read(start, start + n_samples)
            if not present.all():
                self.flag("missing_samples")
            return GazeSamples(xy, sfreq_hz, stream.device, stream.sender, start)
        cut = stream.cut(start, n_samples, window.band_hz)
        if cut.n_missing:
            self.flag("missing_samples" if cut.n_missing < n_samples else "no_eeg")
        if cut.bad_channels and cut.n_missing < n_samples:
            self.flag("bad_channels" if len(cut.bad_channels) < len(cut.samples) else "no_signal")
        if not window.lead_s:
            return cut.samples
        lead, present = stream.read(start - round(window.lead_s * sfreq_hz), start)
        return np.hstack([lead[:, np.flatnonzero(~present).max(initial=-1) + 1 :], cut.samples])

    def _check_timeouts(self, now_s: float) -> None:
        """Interrupt the trial if its player is silent, or its EEG lags far behind, for too long."""
        waited_s = now_s - self._last_record_s
        if self.over or waited_s < _TIMEOUT_S:
            return
        if not self.ended:
            # The page logs no frame of the rest that follows a response.
            rest_frames = self.plan.responses.rest_frames if self.plan.responses else 0
            if waited_s >= _TIMEOUT_S + rest_frames / self.plan.refresh_hz:
                self.flag("player_failed")
        elif isinstance(self._request, Window):
            window_ends_s = self._request.start_s + self._request.seconds
            if waited_s > _TIMEOUT_S + window_ends_s:
                self.flag(f"no_{self.trial.stream}")


def _presses(records: list[ResponseRecord], onset_s: float) -> list[Response]:
    """Pair each press with its release. A release whose press came before the trial is dropped."""
    presses: list[Response] = []
    held: dict[str, int] = {}
    for record in sorted(records, key=lambda record: record.time_s):
        if not record.released:
            held[record.key] = len(presses)
            presses.append(Response(record.key, record.time_s - onset_s, record.by))
        elif (index := held.pop(record.key, None)) is not None:
            presses[index] = replace(presses[index], released_s=record.time_s - onset_s)
    return presses
