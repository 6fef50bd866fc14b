"""Converting trials' results and plans to database rows and back."""

import io
import zlib
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
from sqlalchemy import func, select
from sqlalchemy.orm import Session, undefer

from evokelab.experiment.steps import FIT, Event, Outcome, TrialResult
from evokelab.stimulus.frame_log import FrameTiming
from evokelab.stimulus.plan import Plan
from evokelab.store.models.record import RecordRow, SenderRow, TrialRow

_NUMBERS_AT_ONCE = 500


def trial_columns(result: TrialResult) -> dict[str, Any]:
    """Return the values of a `TrialRow`'s columns for a result."""
    outcome, arrays = result.outcome, io.BytesIO()
    if outcome.arrays:
        np.savez(arrays, allow_pickle=False, **outcome.arrays)
    return {
        "step": result.step,
        "block": result.block,
        "target": result.target,
        "scored": result.scored,
        "selected": outcome.selected,
        "probability": outcome.probability,
        "seconds": outcome.seconds,
        "void": result.void,
        "flags": list(result.flags),
        "finished_block": result.finished_block,
        "sender": result.sender,
        "clock_bound_s": result.clock_bound_s,
        "events": [asdict(event) for event in result.events],
        "timing": result.timing.model_dump(mode="json") if result.timing else None,
        "data": outcome.data,
        "columns": result.columns or None,
        "arrays": arrays.getvalue() or None,
    }


def trial_result(row: TrialRow, *, arrays: bool = True) -> TrialResult:
    """Return the result that a row stores. Without `arrays`, the outcome's arrays are not read."""
    outcome = Outcome(row.selected, row.probability, row.seconds, row.data)
    if arrays and row.arrays:
        with np.load(io.BytesIO(row.arrays), allow_pickle=False) as stored:
            outcome.arrays = dict(stored)
    return TrialResult(
        row.number,
        row.step,
        row.block,
        row.target,
        row.scored,
        outcome,
        row.flags,
        row.void,
        row.finished_block,
        FrameTiming.model_validate(row.timing) if row.timing else None,
        [Event(**event) for event in row.events],
        row.sender,
        row.clock_bound_s,
        row.columns or {},
    )


def trial_rows(db: Session, session_id: str, *, arrays: bool = False) -> list[TrialRow]:
    """Return the row of every attempt in a session, in order, including void and excluded ones."""
    query = select(TrialRow).where(TrialRow.session_id == session_id).order_by(TrialRow.number)
    return list(db.scalars(query.options(undefer(TrialRow.arrays)) if arrays else query))


def resumed_trials(db: Session, session_id: str) -> list[tuple[TrialResult, bool]]:
    """Return every attempt as a resumed script needs it, and whether the script was sent it.

    The arrays of trials that a fit decided are not read, since no script is sent them.
    """
    rows = trial_rows(db, session_id)
    numbers = [row.number for row in rows if not decided_by_fit(row.data)]
    whole = {trial.number: trial for trial in read_trials(db, session_id, numbers)}
    return [(whole.get(row.number) or trial_result(row, arrays=False), row.settled) for row in rows]


def read_trials(db: Session, session_id: str, numbers: Sequence[int]) -> list[TrialResult]:
    """Read the trials that have these ascending numbers, with their arrays."""
    query = select(TrialRow).filter_by(session_id=session_id).order_by(TrialRow.number)
    query, trials = query.options(undefer(TrialRow.arrays)), list[TrialResult]()
    for first in range(0, len(numbers), _NUMBERS_AT_ONCE):
        some = TrialRow.number.in_(numbers[first : first + _NUMBERS_AT_ONCE])
        trials += map(trial_result, db.scalars(query.where(some)))
    return trials


def decided_by_fit(data: dict[str, Any]) -> bool:
    """Tell from an outcome's data whether the fit of a Learn step decided its trial.

    SQL cannot be asked, since the data may hold a NaN, which SQLite's JSON functions may refuse.
    """
    return isinstance(record := data.get(FIT), dict) and "taught" in record


def last_trial_played(db: Session, session_id: str) -> int:
    """Return the highest trial number whose end a page has reported, or 0 if there is none."""
    query = select(func.max(RecordRow.trial)).join(SenderRow)
    return (
        db.scalar(query.where(SenderRow.session_id == session_id, RecordRow.kind == "ended")) or 0
    )


def pack_plan(plan: Plan) -> bytes:
    """Return a plan as `TrialRow.plan` stores it."""
    return zlib.compress(plan.model_dump_json().encode(), level=3)


def trial_plan(row: TrialRow) -> Plan:
    return Plan.model_validate_json(zlib.decompress(row.plan))
