"""Reviewing a session: listing and excluding trials, excluding the session, and saving notes."""

from collections.abc import Collection
from dataclasses import dataclass, field, fields
from typing import Any

from sqlalchemy import func, select, update
from sqlalchemy.orm import Session

from evokelab.errors import InputError
from evokelab.experiment.result_columns import response_cells
from evokelab.experiment.steps import READINGS
from evokelab.store.models.record import SessionRow, TrialRow
from evokelab.store.record.sessions import (
    get_session,
    lock_score,
    refresh_score,
    try_refresh_score,
)
from evokelab.store.record.starts import BEING_ERASED

MAX_REASON_CHARS = 500
MAX_NOTES_CHARS = 20_000


@dataclass(frozen=True)
class TrialLine:
    """A summary of one attempt at a trial, without its plan, its EEG and its frame log."""

    number: int
    block: str
    target: str | None
    scored: bool
    selected: str | None
    probability: float | None
    seconds: float | None
    void: bool
    flags: list[str]
    exclusion: str | None
    clock_bound_s: float | None
    frames: int | None
    late_frames: int | None

    @property
    def correct(self) -> bool | None:
        return self.selected == self.target if self.scored and not self.void else None


@dataclass(frozen=True)
class TrialDetails:
    """The response in one attempt at a trial, and the trial's own `columns`."""

    response: str | None = None
    response_time: float | None = None
    correct: bool | None = None
    columns: dict[str, str] = field(default_factory=dict)


def trial_lines(db: Session, session_id: str, last: int | None = None) -> list[TrialLine]:
    """Return a session's attempts at trials in order, or only the `last` few.

    The attempt that is playing is left out, since its row is only a placeholder until it ends.
    """
    timing = {name: TrialRow.timing[name].as_integer() for name in ("frames", "late_frames")}
    names = [column.name for column in fields(TrialLine)]
    query = select(*(timing[name] if name in timing else getattr(TrialRow, name) for name in names))
    query = query.where(TrialRow.session_id == session_id).order_by(TrialRow.number.desc())
    lines = [TrialLine(*row) for row in db.execute(query.limit(last))][::-1]
    unclosed = lines and lines[-1].flags == ["interrupted"] and lines[-1].frames is None
    return lines[:-1] if unclosed and get_session(db, session_id).ended_at is None else lines


def trial_details(db: Session, session_id: str) -> dict[int, TrialDetails]:
    """Return each trial's details by its number, or nothing if no trial has any."""
    query = select(TrialRow.number, TrialRow.data, TrialRow.columns).filter_by(
        session_id=session_id
    )
    details = {
        number: TrialDetails(**response_cells(data), columns=columns or {})
        for number, data, columns in db.execute(query.order_by(TrialRow.number))
    }
    return details if any(own != TrialDetails() for own in details.values()) else {}


def latest_readings(db: Session, session_id: str, n_trials: int) -> dict[str, list[Any]]:
    """Return the readings of a session's last trials by label, oldest first."""
    query = select(TrialRow.data).where(TrialRow.session_id == session_id)
    found = db.scalars(query.order_by(TrialRow.number.desc()).limit(n_trials)).all()
    # Not picked out in SQL: SQLite cannot look into JSON that holds a NaN.
    trials = [data[READINGS] for data in reversed(found) if data.get(READINGS)]
    return {label: [t.get(label) for t in trials] for label in (trials[-1] if trials else ())}


def exclude_trials(
    db: Session, session_id: str, numbers: Collection[int], reason: str | None
) -> int:
    """Exclude trials from scores and analyses, or include them again if `reason` is None.

    Returns the number of trials changed. Raises an InputError if the session's stored score cannot
    be recomputed.
    """
    if not numbers:
        raise InputError("Tick at least one trial.")
    mine = TrialRow.session_id == session_id
    if unknown := set(numbers) - set(db.scalars(select(TrialRow.number).where(mine))):
        raise InputError(f"This session has no trial {min(unknown)}.")
    reason = _checked_reason(reason)
    lock_score(db, session_id)
    differs = TrialRow.exclusion.is_distinct_from(reason)
    chosen = update(TrialRow).where(mine, TrialRow.number.in_(numbers), differs)
    changed = db.scalars(chosen.values(exclusion=reason).returning(TrialRow.number)).all()
    session = get_session(db, session_id)
    # A running session has no stored score, and gets none here: the next trial would outdate it.
    if session.selections is not None:
        try:
            refresh_score(db, session)
        except InputError as error:
            raise InputError(
                f"Nothing was changed, because the score could not be worked out again. {error}"
            ) from error
    elif session.ended_at is not None:
        try_refresh_score(db, session)
    return len(changed)


def excluded_trials(db: Session, session_ids: Collection[str]) -> dict[str, dict[str, int]]:
    """Count the excluded trials by session and reason. A session that has none is left out."""
    groups = TrialRow.session_id, TrialRow.exclusion
    query = select(*groups, func.count()).group_by(*groups).order_by(func.min(TrialRow.number))
    query = query.where(TrialRow.session_id.in_(session_ids), TrialRow.exclusion != "")
    counts: dict[str, dict[str, int]] = {}
    for session_id, reason, count in db.execute(query):
        counts.setdefault(session_id, {})[str(reason)] = count
    return counts


def exclude_session(db: Session, session_id: str, reason: str | None) -> None:
    """Exclude a session from its study's report, or include it again if `reason` is None."""
    session, reason = get_session(db, session_id), _checked_reason(reason)
    if reason == BEING_ERASED:
        raise InputError("That reason is kept for withdrawals. Please give another.")
    # One statement, so that an erasure that begins just now is not undone.
    kept = SessionRow.id == session.id, SessionRow.exclusion.is_distinct_from(BEING_ERASED)
    changed = update(SessionRow).where(*kept).values(exclusion=reason).returning(SessionRow.id)
    if db.scalar(changed) is None:
        raise InputError(
            "Its participant has withdrawn, so this session stays excluded. If its erasure has "
            "failed, erase the data again on the participant's page."
        )


def save_notes(db: Session, session_id: str, notes: str) -> None:
    notes = _normalised(notes)
    if len(notes) > MAX_NOTES_CHARS:
        raise InputError(f"Notes may have {MAX_NOTES_CHARS:,} characters, not {len(notes):,}.")
    get_session(db, session_id).notes = notes


def _normalised(text: str) -> str:
    """Return text as it would come back unchanged from a browser's form."""
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\0", "").strip()


def _checked_reason(reason: str | None) -> str | None:
    if reason is None:
        return None
    reason = " ".join(_normalised(reason).split())
    if not reason:
        raise InputError("Give a reason for the exclusion.")
    if len(reason) > MAX_REASON_CHARS:
        raise InputError(f"A reason may have {MAX_REASON_CHARS} characters, not {len(reason):,}.")
    return reason
