"""Trials that keep being spoiled: when to pause, what to advise, and when a session has failed."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from statistics import mode

from evokelab.paradigms.protocol import Quality
from evokelab.paradigms.steps import TrialResult
from evokelab.session.flags import deciding_flag

_PAUSE_AFTER_TRIES = 3
_PAUSE_AFTER_S = 15.0
"""Two long trials are enough for a pause if they lasted this long together."""


@dataclass(frozen=True)
class Cause:
    """What spoils trials, in a lay person's words."""

    fault: str
    """A clause that can follow "because"."""
    remedy: str


_CAUSES = {
    "late_frames": Cause(
        "the screen cannot keep up: this computer is skipping frames",
        "Plug the computer in, turn off its battery saver, and close other programs and tabs. "
        "If that does not help, use a faster computer.",
    ),
    "missing_samples": Cause(
        "part of the signal from the headset is being lost",
        "Charge the headset, bring it closer to the computer, and check any cable or dongle.",
    ),
    "missing_gaze": Cause(
        "part of the signal from the eye tracker is being lost",
        "Check the eye tracker's cable, and close other programs on its computer.",
    ),
    "bad_channels": Cause(
        "an electrode of the headset has no signal",
        "Move hair out of the way, and press each electrode gently against the skin.",
    ),
    "clock_jump": Cause(
        "the headset's signal is not arriving at a steady pace",
        "Turn the headset off and on, connect it again, and keep the computer from sleeping.",
    ),
    "disconnected": Cause(
        "the connection to the server keeps breaking",
        "Move closer to the Wi-Fi router or use a network cable, and stop any downloads.",
    ),
    "resized": Cause(
        "the window keeps changing size",
        "Use full screen, and do not zoom or turn the screen during a trial.",
    ),
    "focus_lost": Cause(
        "another window keeps coming to the front",
        "Close other programs, and do not click outside this window during a trial.",
    ),
    "left_fullscreen": Cause(
        "the window keeps leaving full screen",
        "Stay in full screen during a trial.",
    ),
}


class Spoilage:
    """Counts the tries that were of no use, and why. A stored session's tries rebuild it."""

    def __init__(self, quality: Quality, tries: Iterable[TrialResult] = ()) -> None:
        self._quality = quality
        self._streak: list[Cause] = []
        """The cause of each try that was lost since the last usable one."""
        self._unexplained_s: list[float] = []
        """The length of each of those that came after the last pause."""
        self._block = ""
        self._usable: Counter[str] = Counter()
        self._left_out: dict[str, dict[int, Cause]] = defaultdict(dict)
        """By block and step, the trials that have had no usable try."""
        self._any_void = False
        for result in tries:
            self.add(result)

    def add(self, result: TrialResult, stream: str = "eeg") -> None:
        self._any_void |= result.void
        if not result.void:
            # A press on Finish says nothing of whether the trouble has passed.
            if not (result.finished_block and self._streak):
                self._block = result.block
                self._usable[result.block] += 1
                self._left_out[result.block].pop(result.step, None)
                self._streak, self._unexplained_s = [], []
        elif (flag := deciding_flag(result.flags, self._quality)) in _CAUSES:
            on_gaze = flag == "missing_samples" and stream == "gaze"
            cause, timing = _CAUSES["missing_gaze" if on_gaze else flag], result.timing
            self._block = result.block
            self._left_out[result.block][result.step] = cause
            self._streak.append(cause)
            rate_hz = timing.measured_hz if timing else None
            self._unexplained_s.append(timing.frames / rate_hz if timing and rate_hz else 0.0)

    def take_pause(self, *, now: bool = False) -> str | None:
        """The reason for a pause, if one is due or wanted `now`. Counting then starts again."""
        tries, seconds = len(self._unexplained_s), sum(self._unexplained_s)
        if not (now or tries >= _PAUSE_AFTER_TRIES or (tries > 1 and seconds >= _PAUSE_AFTER_S)):
            return None
        self._unexplained_s = []
        cause = self._latest_cause
        return f"Trials cannot be used, because {cause.fault}. {cause.remedy}"

    @property
    def trouble(self) -> str:
        """For a coordinator: what has spoiled the latest trials, or "" unless several in a row."""
        if len(self._streak) < _PAUSE_AFTER_TRIES:
            return ""
        return f"The last {len(self._streak)} trials were lost, because {self._latest_cause.fault}."

    def failure(self, *, at_end: bool) -> str | None:
        """Why the session cannot go on now that a run of trials is over, if it cannot.

        A script that went on would draw conclusions from trials that it never got.
        """
        streak = len(self._streak)
        went_on_twice = streak > 2 * _PAUSE_AFTER_TRIES
        last_block_lost = streak >= _PAUSE_AFTER_TRIES and not self._usable[self._block]
        nothing_usable = self._any_void and not self._usable.total()
        if not (went_on_twice or (at_end and (last_block_lost or nothing_usable))):
            return None
        return _too_few(self._latest_cause) if streak else "No trial was shown to its end."

    def explain(self, message: str) -> str:
        """A script's reason for failing, or the true one if most of its latest block was lost."""
        if not (causes := list(self._left_out[self._block].values())):
            return message
        cause = mode(causes)
        if len(causes) >= self._usable[self._block]:
            return _too_few(cause)
        return f"{message} Some trials were left out, because {cause.fault}."

    @property
    def _latest_cause(self) -> Cause:
        return mode(reversed(self._streak[-_PAUSE_AFTER_TRIES:]))


def _too_few(cause: Cause) -> str:
    return f"Too few trials could be used, because {cause.fault}. {cause.remedy}"
