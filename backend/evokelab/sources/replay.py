"""A recording through a live session, as fast as the server takes it.

One client is both the screen and the amplifier, and its clock is the tape's sample count. It sends
no frame log, since it knows nothing of the frames that the person saw.
"""

from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray
from pydantic import TypeAdapter

from evokelab.errors import InputError
from evokelab.paradigms.protocol import Protocol, check_protocol
from evokelab.session import messages as m
from evokelab.session.stream import encode_samples
from evokelab.sources.link import Link
from evokelab.sources.stand_in import click_through
from evokelab.sources.tape import Reel, Tape, TapeTrial
from evokelab.sources.targets import Target
from evokelab.stimulus.display import Display
from evokelab.stimulus.plan import ONSET

_VIEW: TypeAdapter[m.View] = TypeAdapter(m.View)
_CHUNK_VALUES = 8192
_SIGNAL_CHECK_S = 2
_MOST_TRIES = 10


def replay_protocol(
    targets: Sequence[Target], tape: Tape, calibrate_on: int, **parameters: object
) -> Protocol:
    """A speller whose keys are the targets, and whose cues are the tape's trials."""
    phases_deg = [target.phase_deg for target in targets]
    copy_cues = [trial.label for trial in tape.trials if trial.file >= calibrate_on]
    if not copy_cues:
        raise InputError(f"--calibrate-on {calibrate_on} leaves no trial to decode.")
    fields = {
        "keys": [target.label for target in targets],
        "frequencies_hz": [target.frequency_hz for target in targets],
        "phases_deg": [] if None in phases_deg else phases_deg,
        "stop_early": False,
        "practice_trials": 0,
        "calibration_blocks": 0,
        "calibration_cues": [trial.label for trial in tape.trials if trial.file < calibrate_on],
        "copy_text": "",
        "copy_cues": copy_cues,
        "free_trials": 0,
    }
    protocol = {"id": "replay", "title": "Replay", "paradigm": "ssvep-speller"}
    return check_protocol(protocol | {"parameters": fields | parameters}, "The replay")


class Replay:
    def __init__(
        self, link: Link, tape: Reel, protocol: Protocol, display: Display | None = None
    ) -> None:
        self._link, self._tape = link, tape
        self._n_calibration = len(protocol.parameters["calibration_cues"])
        if display is None:
            fastest_hz = max(protocol.parameters["frequencies_hz"])
            refresh_hz = next(hz for hz in (60, 120, 240, 600) if hz > 2 * fastest_hz)
            display = Display(refresh_hz=refresh_hz, browser="replay")
        self._display = display
        self._sent = 0
        self._copying = False
        self._tries: Counter[TapeTrial] = Counter()

    def run(self, progress: Callable[[float], None], *, calibration_only: bool = False) -> None:
        self._link.add(self._tape.declaration())
        while True:
            self._link.flush()
            received = self._link.receive(1.0)
            if received is None:
                # Notices a lost connection.
                self._link.call("clock")
            elif received[0] == "view":
                view = _VIEW.validate_python(received[1])
                self._copying |= isinstance(view, m.PageView) and view.page.id == "copy"
                if self._copying and calibration_only:
                    return
                if isinstance(view, m.DoneView):
                    self._send_until(self._tape.end)
                    return self._link.flush()
                self._answer(view)
                progress(len(self._tries) / len(self._tape.trials))

    def _answer(self, view: m.View) -> None:
        if isinstance(view, m.TrialView):
            self._play(view)
        elif isinstance(view, m.WaitView):
            self._show_life()
        elif isinstance(view, m.SignalView) and not view.can_continue:
            if self._sent >= self._tape.end:
                raise InputError(f"The recording fails the signal check. {view.message}")
            self._send_until(self._sent + round(_SIGNAL_CHECK_S * self._tape.sfreq_hz))
        elif record := click_through(view, self._display):
            self._link.add(record)

    def _play(self, view: m.TrialView) -> None:
        trial = self._tape.trials[self._n_calibration * self._copying + (view.number or 1) - 1]
        self._tries[trial] += 1
        if self._tries[trial] > _MOST_TRIES:
            raise InputError(f"The server does not accept a trial of {trial.label}. {view.notice}")
        self._send_until(trial.stop)
        for label, sample in ((ONSET, trial.onset), *trial.marks):
            time_s = sample / self._tape.sfreq_hz
            self._link.add(
                {"kind": "marker", "trial": view.trial, "label": label, "time_s": time_s}
            )
        end_s = trial.stop / self._tape.sfreq_hz
        self._link.add(
            {"kind": "ended", "trial": view.trial, "time_s": end_s, "reason": "complete"}
        )

    def _show_life(self) -> None:
        """The server takes a stream that has paused for a dead one."""
        following = next(self._tape.pieces(self._sent, self._tape.end), None)
        if following:
            self._send_until(following[0] + 1)
        else:
            self._send(self._sent, np.full((len(self._tape.channels), 1), np.nan))
            self._sent += 1

    def _send_until(self, stop: int) -> None:
        step = max(1, _CHUNK_VALUES // len(self._tape.channels))
        for first, samples_uv in self._tape.pieces(self._sent, stop):
            for offset in range(0, samples_uv.shape[1], step):
                self._send(first + offset, samples_uv[:, offset : offset + step])
        self._sent = max(self._sent, stop)

    def _send(self, first: int, samples_uv: NDArray[np.float64]) -> None:
        time_s = (first + samples_uv.shape[1] - 1) / self._tape.sfreq_hz
        data = encode_samples(samples_uv)
        self._link.add({"kind": "chunk", "first_sample": first, "time_s": time_s, "data": data})
