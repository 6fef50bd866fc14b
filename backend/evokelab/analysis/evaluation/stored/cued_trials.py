"""Finding a stored session's cued trials, with what each showed and what was decided live."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from statistics import median_low
from typing import Any

import numpy as np

from evokelab.analysis.evaluation.key_selections import Flashes
from evokelab.errors import InputError
from evokelab.experiment.events import SessionEvent
from evokelab.experiment.replayable import CALIBRATION, PRACTICE, Decoding, Evaluable, LiveDecision
from evokelab.experiment.steps import FIT, EegInfo, TrialResult
from evokelab.stimulus.codes import code_matrix, codes_of
from evokelab.stimulus.plan import Code, Flicker, Plan
from evokelab.store.record.sessions import load_run, protocol_of
from evokelab.store.results.stored import StoredSession

_UNDECODED_FLASHES = Decoding(decoder="erp", window_s=0.8, live=None)
_WHY_NOT_KEPT = {"void": "they were spoiled", "excluded": "they are excluded"}


@dataclass(frozen=True)
class CuedTrial:
    """A kept trial whose target is known. It has one stimulus of flicker, or many flashes."""

    result: TrialResult
    target: str
    samples: list[int]
    """The onset of each stimulus, in the stream of the trial's sender."""
    live: LiveDecision | None
    refresh_hz: float
    flickers: tuple[tuple[Flicker, ...], ...] = ()
    """The flickers of each target."""
    codes: tuple[Code, ...] = ()
    """The code of each target, in place of its flickers."""
    flicker_s: float = np.inf
    """How long the flicker was on the screen."""
    flashes: Flashes | None = None

    @property
    def calibrates(self) -> bool:
        return self.result.block == CALIBRATION

    @property
    def n_learnt(self) -> int:
        """The number of the session's trials that the live decoder had learnt from by this one."""
        fit = self.result.outcome.data.get(FIT)
        return int(fit.get("n_learnt", 0)) if isinstance(fit, dict) else 0


class CuedSession:
    """A session's cued trials, and how it decoded them. An InputError says why it has none."""

    def __init__(self, stored: StoredSession, calibration_only: bool) -> None:
        self.stored = stored
        self.left_out: Counter[str] = Counter()
        """The number of trials that are left out, by reason."""
        with stored.database.transaction() as db:
            info = load_run(db, stored.row, arrays=False).info
        protocol = protocol_of(stored.row)
        self.may_start_earlier = protocol.parameters.get("start_from", "nothing") != "nothing"
        """Whether the live decoder was allowed to start from earlier sessions."""
        with protocol.naming_plugins("describe its decoding"):
            paradigm = protocol.build()
            has_flashes = any(e.event.is_target and e.event.flashed for e in stored.events)
            if not (isinstance(paradigm, Evaluable) or has_flashes):
                raise InputError(
                    f"{protocol.id} has no cued trials that each select a target by flicker or by "
                    "flashes, and only those can be evaluated. evokelab.open gives its epochs."
                )
            if info is None or not stored.runs:
                raise InputError("The session has no EEG from after a signal check.")
            self.info: EegInfo = info
            stimuli = self._kept_stimuli(calibration_only)
            self.decoding = _UNDECODED_FLASHES
            if isinstance(paradigm, Evaluable):
                results = [events[0].trial for events in stimuli]
                tested = [t for t in results if t.block != CALIBRATION and t.target]
                self.decoding = paradigm.decoding(info, tested)
            lit = (key for events in stimuli for event in events for key in _keys_lit(event))
            self.keys = list(self.decoding.flickering or dict.fromkeys(lit))
            make = self._flicker_trial if self.decoding.flickering else self._flash_trial
            self.trials = [trial for events in stimuli if (trial := make(events))]
        # Some boards flicker at other frequencies on another screen.
        shown_hz = [_nominal_hz(trial) for trial in self.trials]
        same = [hz == shown_hz[-1] for hz in shown_hz]
        self.keep(same, "an earlier screen showed other frequencies")

    @property
    def family(self) -> str:
        """The family of the decoders that suit the session's stimulus."""
        flickers = self.trials[0].flickers
        if self.trials[0].codes:
            return "cvep"
        return "erp" if not flickers else "ssvep" if len(flickers[0]) == 1 else "dual"

    @property
    def learnt_live(self) -> bool:
        """Whether the live decoder had learnt in use before it decided any of these trials."""
        return any(trial.n_learnt for trial in self.trials)

    @property
    def has_calibration_and_test(self) -> bool:
        return len({trial.calibrates for trial in self.trials}) == 2

    def learnt_in_step(self, tested: Sequence[CuedTrial]) -> bool:
        """Tell whether each of these was decided live after learning from just those before it."""
        numbers = [trial.result.number for trial in tested]
        decided = {e.trial.number for e in self.stored.events if FIT in e.trial.outcome.data}
        no_others = {number for number in decided if number <= numbers[-1]} == set(numbers)
        return no_others and [trial.n_learnt for trial in tested] == list(range(len(tested)))

    def keep(self, kept: Sequence[bool], why_not: str) -> None:
        """Leave out the trials that are not `kept`, and raise an InputError if none remains."""
        self.left_out += Counter({why_not: kept.count(False)})
        self.trials = [trial for trial, keep in zip(self.trials, kept, strict=True) if keep]
        if not self.trials:
            raise InputError(
                " ".join(["The session has no usable cued trial.", *self.left_out_notes()])
            )

    def left_out_notes(self) -> list[str]:
        return [f"Trials left out because {why}: {n}." for why, n in self.left_out.items()]

    def stimulus_arguments(self) -> dict[str, Any]:
        """Return what `make_decoder` is told of the stimulus, as the calibration showed it."""
        trials = [trial for trial in self.trials if trial.calibrates] or self.trials
        refresh_hz = median_low(trial.refresh_hz for trial in trials)
        shown = next(trial for trial in trials if trial.refresh_hz == refresh_hz)
        if codes := shown.codes:
            return {"codes": code_matrix([c.bits for c in codes]), "refresh_hz": codes[0].shown_hz}
        flickers = shown.flickers
        arguments: dict[str, Any] = {"refresh_hz": refresh_hz}
        if self.family == "dual":
            arguments["frequencies"] = [[f.shown_hz for f in pair] for pair in flickers]
        elif flickers:
            arguments["frequencies"] = [flicker.shown_hz for (flicker,) in flickers]
            if self.decoding.uses_phases:
                arguments["phases"] = [flicker.phase_deg for (flicker,) in flickers]
        return arguments

    def _kept_stimuli(self, calibration_only: bool) -> list[list[SessionEvent]]:
        """Return the stimuli of each kept trial that is of use."""
        stimuli = [event for event in self.stored.events if event.event.type == "stimulus"]
        if calibration_only:
            stimuli = [event for event in stimuli if event.trial.block == CALIBRATION]
            if not stimuli:
                raise InputError("The session has no calibration to cross-validate.")
        kept = []
        for _, group in groupby(stimuli, lambda event: event.trial.number):
            events = list(group)
            trial, status = events[0].trial, events[0].status
            if trial.block == PRACTICE or not (trial.target or events[0].event.label):
                continue
            if status != "kept":
                self.left_out[_WHY_NOT_KEPT[status]] += 1
            elif trial.finished_block:
                self.left_out["the participant ended the block in them"] += 1
            elif trial.sender is None or any(event.mark.sample is None for event in events):
                self.left_out["they have no EEG"] += 1
            else:
                kept.append(events)
        return kept

    def _cued(self, events: Sequence[SessionEvent], target: str) -> CuedTrial:
        result, read = events[0].trial, self.decoding.live
        row = next(row for row in self.stored.trials if row.number == result.number)
        plan = self.stored.plan(row)
        samples = [round(event.sample(self.info.sfreq_hz) or 0.0) for event in events]
        live = read(result) if read and result.block != CALIBRATION else None
        trial = CuedTrial(result, target, samples, live, plan.refresh_hz)
        if not self.decoding.flickering:
            return trial
        flickers = tuple(tuple(track.flickers) for track in plan.tracks if track.flickers)
        # The player numbers frames by the time that has passed, so late ones are counted too.
        n_frames = result.timing.frames if result.timing else self._unlogged_frames(plan)
        flicker_s = n_frames / plan.refresh_hz
        return replace(trial, flickers=flickers, codes=tuple(codes_of(plan)), flicker_s=flicker_s)

    def _unlogged_frames(self, plan: Plan) -> int:
        """Return how long a trial with no frame log flickered. A replay's did so as planned."""
        is_replay = self.stored.row.source == "replay"
        return plan.n_frames - plan.onset_frame if is_replay and plan.n_frames else 0

    def _flicker_trial(self, events: Sequence[SessionEvent]) -> CuedTrial | None:
        target = events[0].trial.target
        if target is None or target not in (*self.keys, self.decoding.rest):
            return None
        return self._cued(events[:1], target)

    def _flash_trial(self, events: Sequence[SessionEvent]) -> CuedTrial | None:
        """Keep the sequences that were read live, since flashes go on until a decision arrives."""
        lit = np.array([[key in _keys_lit(event) for event in events] for key in self.keys])
        is_target = [bool(event.event.is_target) for event in events]
        cued = [key for key, row in zip(self.keys, lit, strict=True) if row.tolist() == is_target]
        if not cued or all(is_target):
            self.left_out["their flashes single out no target"] += 1
            return None
        target = events[0].trial.target
        trial = self._cued(events, target if target and target in cued else cued[0])
        times_s: dict[str, list[float]] = {}
        sequences = np.zeros(len(events), np.intp)
        for index, event in enumerate(events):
            for item in event.event.flashed:
                times_s.setdefault(item, []).append(event.time_s)
            sequences[index] = min(len(times_s[item]) for item in event.event.flashed) - 1
        read = sequences < ((trial.live and trial.live.n_sequences) or len(events))
        n_read = int(sequences[read].max()) + 1
        starts_s = [event.time_s for event, is_read in zip(events, read, strict=True) if is_read]
        # The last flash takes as long as the others.
        seconds = np.ptp(starts_s) + np.median(np.diff(starts_s))
        flashes = Flashes(lit[:, read], sequences[read], float(seconds / n_read))
        return replace(trial, samples=np.array(trial.samples)[read].tolist(), flashes=flashes)


def _keys_lit(listed: SessionEvent) -> tuple[str, ...]:
    """Return the keys that a flash lit. Where there are no keys, what flashed is selected."""
    return listed.event.lit_keys or listed.event.flashed


def _nominal_hz(trial: CuedTrial) -> tuple[float, ...]:
    if trial.codes:
        return (round(trial.codes[0].shown_hz),)
    return tuple(round(f.frequency_hz, 1) for flickers in trial.flickers for f in flickers)
