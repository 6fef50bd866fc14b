"""What paradigms that learn in use share: parameters, matching earlier sessions, and a report."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import partial
from itertools import takewhile
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from evokelab.experiment import (
    EarlierSession,
    Learn,
    Learner,
    Metric,
    Metrics,
    Model,
    Plot,
    Run,
    Section,
    Series,
    StartFrom,
    Table,
    TrialResult,
)
from evokelab.experiment.paradigm import FitStart
from evokelab.experiment.report import Cell
from evokelab.experiment.steps import FIT

START_WEIGHT = "start_weight"
"""A key of a learner's status: how far it still believes what it started from, from 0 to 1."""

_DROPPED_BELOW, _KEPT_FROM = 0.1, 0.5
_LEAST_PER_POINT, _MOST_POINTS = 5, 20


class LearningParameters(Model):
    """The parameters of a paradigm whose decoder can learn in use."""

    adapt: bool = Field(default=False, title="Learn in use")
    """The decoder goes on learning from the trials that it decides, and is not told the cues."""
    start_from: StartFrom = Field(default="nothing", title="Start from earlier sessions")
    """With "own", the decoder starts from this person's earlier sessions. With "study", also from
    the study's other participants, and everyone is told so before they consent."""
    wait_for_updates: bool = Field(default=False, title="Wait for each update")
    """Each trial waits until the one before it has been learnt from, so that the decisions do not
    depend on the server's speed."""

    @property
    def learns(self) -> bool:
        """Tell whether these parameters ask for anything that needs a Learn step."""
        return self.adapt or self.start_from != "nothing"

    def learn_step(self, message: str, start: Callable[[list[EarlierSession]], Learner]) -> Learn:
        """Return the step that starts a learner as these parameters ask."""
        return Learn(message, start, self.start_from, self.adapt, self.wait_for_updates)


def matched_epochs(
    session: EarlierSession,
    recorded: Sequence[str],
    wanted: Sequence[str],
    sfreq_hz: float,
    name: str = "epoch",
) -> list[tuple[TrialResult, NDArray[Any]]]:
    """Return a session's trials with their array `name`, in today's channels and at today's rate.

    The arrays are (..., channels, samples), and `recorded` names their channels. A session that
    lacks a `wanted` channel, or has no such arrays, gives nothing and is noted as left out.
    """
    from scipy.signal import resample_poly

    row_of = {channel.casefold(): row for row, channel in enumerate(recorded)}
    if missing := [channel for channel in wanted if channel.casefold() not in row_of]:
        session.left_out = f"no channel {', '.join(missing)}"
        return []
    rows = [row_of[channel.casefold()] for channel in wanted]
    ratio = Fraction(sfreq_hz / session.info.sfreq_hz).limit_denominator(1000)
    matched = []
    for trial in session.trials:
        if (epoch := trial.outcome.arrays.get(name)) is not None:
            epoch = epoch[..., rows, :]
            if ratio != 1:
                # The filter's ripple would turn an amplifier's offset into microvolts of signal.
                offset = epoch.mean(axis=-1, keepdims=True)
                up, down = ratio.as_integer_ratio()
                epoch = offset + resample_poly(epoch - offset, up, down, axis=-1, padtype="line")
            matched.append((trial, epoch))
    if not matched:
        session.left_out = "no stored epochs"
    return matched


def learning_report(run: Run) -> list[Section]:
    """Show what a session's decoder started from and how it learnt, if it had a Learn step."""
    if not run.starts:
        return []
    start, played = run.starts[-1], [t for t in run.played if FIT in t.outcome.data]
    records = [trial.outcome.data[FIT] for trial in played]
    metrics = [_started_from(start), *_start_weight(start, records), *_trials_learnt(records)]
    caption = ""
    if start.n_withdrawn:
        caption = "No fit that was made after a withdrawal has used that person's data."
    sections: list[Section] = [Metrics(title="Learning in use", metrics=metrics, caption=caption)]
    return sections + _left_out(start) + _curves([t for t in run.trials if FIT in t.outcome.data])


def _started_from(start: FitStart) -> Metric:
    used = [session for session in start.sessions if not session.left_out]
    if not (used or start.n_withdrawn):
        note = "none could be used" if start.sessions else "there was none"
        note = "none was asked for" if start.start_from == "nothing" else note
        return Metric(label="Started from", value="No earlier session", note=note)
    others = [session.person for session in used if not session.own]
    whose = [f"{len(used) - len(others)} from this person"] * (len(used) > len(others))
    people = _counted(len(set(others)), "other participant")
    whose += [f"{len(others)} from {people}"] * bool(others)
    n_trials = sum(len(session.trials) for session in used)
    notes = [f"{' and '.join(whose)}, which offered {_counted(n_trials, 'trial')}"] * bool(used)
    notes += [f"{start.n_withdrawn} since withdrawn"] * bool(start.n_withdrawn)
    value = _counted(len(used) + start.n_withdrawn, "session")
    return Metric(label="Started from", value=value, note="; ".join(notes))


def _start_weight(start: FitStart, records: Sequence[dict[str, Any]]) -> list[Metric]:
    """Say whether the decoder still believed its start at the end, if it gives a weight."""
    if not records or (weight := records[-1].get(START_WEIGHT)) is None:
        return []
    earlier = start.n_withdrawn or any(not session.left_out for session in start.sessions)
    label, note = "The start" if earlier else "The calibration", f"last weight {weight:.2f} of 1"
    if weight >= _DROPPED_BELOW:
        value = "Kept" if weight >= _KEPT_FROM else "Partly kept"
        return [Metric(label=label, value=value, note=note)]
    since = [*takewhile(lambda one: (one.get(START_WEIGHT) or 0) < _DROPPED_BELOW, records[::-1])]
    note = f"after {_counted(since[-1]['n_learnt'], 'trial')}, as it did not fit the EEG; {note}"
    return [Metric(label=label, value="Dropped", note=note)]


def _trials_learnt(records: Sequence[dict[str, Any]]) -> list[Metric]:
    if not records:
        return []
    note = "by the last fit, which was told no cue" if records[-1]["n_learnt"] else ""
    metrics = [Metric(label="Trials learnt", value=str(records[-1]["n_learnt"]), note=note)]
    if n_failed := max(record.get("n_failed", 0) for record in records):
        note = "the session went on with the last fit; the server's log has the cause"
        metrics.append(Metric(label="Failed updates", value=str(n_failed), note=note))
    if n_stalled := sum("stalled" in record for record in records):
        note = "since a worker failed; the server's log has the cause"
        metrics.append(Metric(label="Decided by an older fit", value=str(n_stalled), note=note))
    return metrics


def _left_out(start: FitStart) -> list[Section]:
    reasons = Counter((one.own, one.left_out) for one in start.sessions if one.left_out)
    rows: list[list[Cell]] = [
        ["This person" if own else "Other participants", reason, n_sessions]
        for (own, reason), n_sessions in reasons.items()
    ]
    columns = ["Whose", "Reason", "Sessions"]
    return [Table(title="Earlier sessions left out", columns=columns, rows=rows)] if rows else []


def _curves(trials: Sequence[TrialResult]) -> list[Section]:
    """Plot accuracy, confidence and time against the trials learnt, for groups of selections."""
    chosen = [trial for trial in trials if trial.scored or trial.outcome.selected is not None]
    if len({trial.outcome.data[FIT]["n_learnt"] for trial in chosen}) < 2:
        return []
    size = max(_LEAST_PER_POINT, math.ceil(len(chosen) / _MOST_POINTS))
    places = np.array_split(np.arange(len(chosen)), max(2, len(chosen) // size))
    groups = [[chosen[place] for place in group] for group in places]
    n_learnt = [_mean(trial.outcome.data[FIT]["n_learnt"] for trial in group) for group in groups]

    def series(label: str, read: Callable[[TrialResult], Any], scale: float = 1) -> list[Series]:
        means = [_mean(map(read, group)) for group in groups]
        y = [None if mean is None else scale * mean for mean in means]
        return [Series(label=label, x=n_learnt, y=y)] if any(v is not None for v in y) else []

    shares = [
        *series(
            "Accuracy of cued trials",
            lambda trial: trial.outcome.selected == trial.target if trial.scored else None,
            100,
        ),
        *series("Confidence", lambda trial: trial.outcome.probability, 100),
        *series("Weight of the start", lambda t: t.outcome.data[FIT].get(START_WEIGHT), 100),
    ]
    seconds = series("Time of a selection", lambda trial: trial.outcome.seconds)
    caption = f"Each point is the mean of about {_counted(len(groups[0]), 'selection')} in a row."
    plot = partial(Plot, x_label="Trials learnt", caption=caption)
    plots = [
        plot(title="How it learnt", y_label="Per cent", series=shares, y_range=(0, 100)),
        plot(title="Time while learning", y_label="Seconds", series=seconds, y_range=(0, 1)),
    ]
    return [one for one in plots if one.series]


def _mean(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return float(np.mean(known)) if known else None


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
