"""Finding what a trial needs before it can begin: a screen, a stream, and their clocks."""

from dataclasses import dataclass
from typing import NamedTuple

from evokelab.experiment.steps import EegInfo, Trial
from evokelab.session.clients import Client, Clients
from evokelab.session.messages import PausedView, WaitView
from evokelab.session.timebase import Timebase
from evokelab.stimulus.display import Display

_MAX_STREAM_LAG_S = 10.0


class TrialInputs(NamedTuple):
    """The screen that a trial is planned for, and the streams in which its marks are placed."""

    display: Display
    watched: Timebase | None
    """The timebase of the stream that the trial's watch reads, if the session has that stream."""
    eeg: Timebase | None


@dataclass(frozen=True)
class Inputs:
    """Looks among a session's clients for what its trials need."""

    clients: Clients
    has_eeg_stream: bool
    display_delay_s: float

    def for_trial(
        self, trial: Trial, checked: EegInfo | None, now_s: float
    ) -> TrialInputs | WaitView | PausedView:
        """Return a trial's inputs, or the view that says what it is waiting for.

        `checked` is the rate and channels with which the session passed its signal check.
        """
        screen, stream = self.clients.screen, self.clients.live_stream(now_s, trial.stream)
        on_eeg = trial.stream == "eeg"
        if not (screen and screen.ready and screen.display):
            return WaitView(message="Waiting for the screen…")
        if on_eeg and not self.has_eeg_stream:
            return TrialInputs(screen.display, None, None)
        name = "EEG" if on_eeg else trial.stream
        if stream is None:
            message = f"No {name} is arriving. Waiting for it…"
            return WaitView(message=message, needs_eeg=on_eeg, needs_gaze=not on_eeg)
        if on_eeg and checked not in (None, stream.info):
            reason = f"This session began with {checked}. The EEG now has {stream.info}."
            return PausedView(reason=reason, can_resume=False)
        watched = self.timebase(screen, trial.stream, now_s)
        if watched is None:
            return WaitView(message="Synchronising the clocks…")
        if abs(watched.lag_s(now_s)) > _MAX_STREAM_LAG_S:
            message = f"The {name} is far behind, or stamped by another clock than its round trips."
            return WaitView(message=message)
        eeg = watched if on_eeg else self.timebase(screen, "eeg", now_s)
        return TrialInputs(screen.display, watched, eeg)

    def timebase(self, screen: Client, name: str, now_s: float) -> Timebase | None:
        """Return the named stream's timebase, or None until it arrives and clocks are known."""
        stream = self.clients.live_stream(now_s, name)
        if stream is None or (name == "eeg" and not self.has_eeg_stream):
            return None
        source = self.clients.by_name[stream.sender]
        # The rig's delay was measured through the amplifier, and holds for no other device.
        delay_s = self.display_delay_s if name == "eeg" else 0.0
        timebase = Timebase(screen.clock, source.clock, stream, delay_s)
        return timebase if timebase.known else None
