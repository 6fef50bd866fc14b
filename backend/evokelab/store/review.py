"""What a reviewer reads of a session's trials, and what they may change. Nothing is deleted."""

from collections.abc import Collection
from dataclasses import dataclass, fields

from sqlalchemy import func, select, update
from sqlalchemy.orm import Session

from evokelab.errors import InputError
from evokelab.paradigms.steps import READINGS
from evokelab.store.database import take_turn
from evokelab.store.models.record import SessionRow, TrialRow
from evokelab.store.sessions import get_session, refresh_score

MAX_REASON_CHARS = 500
MAX_NOTES_CHARS = 20_000


@dataclass(frozen=True)
class TrialLine:
    """One try at a trial, without its plan, its EEG and its frame log."""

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

    @property
    def counted(self) -> bool:
        return self.scored and not self.void and not self.exclusion


def trial_lines(db: Session, session_id: str, last: int | None = None) -> list[TrialLine]:
    """Every try but the one that is playing, whose row only stands in case it never ends."""
    timing = {name: TrialRow.timing[name].as_integer() for name in ("frames", "late_frames")}
    names = [field.name for field in fields(TrialLine)]
    query = select(*(timing[name] if name in timing else getattr(TrialRow, name) for name in names))
    query = query.where(TrialRow.session_id == session_id).order_by(TrialRow.number.desc())
    lines = [TrialLine(*row) for row in db.execute(query.limit(last))][::-1]
    unclosed = lines and lines[-1].flags == ["interrupted"] and lines[-1].frames is None
    return lines[:-1] if unclosed and get_session(db, session_id).ended_at is None else lines


def latest_readings(db: Session, session_id: str, n_trials: int) -> dict[str, list[float | None]]:
    """By label, what the last trials gave as their readings, oldest first."""
    query = select(TrialRow.data).where(TrialRow.session_id == session_id)
    found = db.scalars(query.order_by(TrialRow.number.desc()).limit(n_trials)).all()
    # Not picked out in SQL: SQLite cannot look into JSON that holds a NaN.
    trials = [data[READINGS] for data in reversed(found) if data.get(READINGS)]
    return {label: [t.get(label) for t in trials] for label in (trials[-1] if trials else ())}


def exclude_trials(
    db: Session, session_id: str, numbers: Collection[int], reason: str | None
) -> None:
    """Leave trials out of scores and reports. With None for a reason, take them back in."""
    if not numbers:
        raise InputError("Tick at least one trial.")
    mine = TrialRow.session_id == session_id
    if unknown := set(numbers) - set(db.scalars(select(TrialRow.number).where(mine))):
        raise InputError(f"This session has no trial {min(unknown)}.")
    # Or each of two reviewers would score the session without the other's change.
    take_turn(db, f"score of {session_id}")
    chosen = update(TrialRow).where(mine, TrialRow.number.in_(numbers))
    db.execute(chosen.values(exclusion=_checked(reason)))
    refresh_score(db, get_session(db, session_id))


def excluded_trials(db: Session, session_ids: Collection[str]) -> dict[str, dict[str, int]]:
    """Count the excluded trials by session and reason. A session that has none is left out."""
    groups = TrialRow.session_id, TrialRow.exclusion
    query = select(*groups, func.count()).group_by(*groups).order_by(func.min(TrialRow.number))
    query = query.where(TrialRow.session_id.in_(session_ids), TrialRow.exclusion != "")
    counts: dict[str, dict[str, int]] = {}
    for session_id, reason, count in db.execute(query):
        counts.setdefault(session_id, {})[reason] = count
    return counts


def exclude_session(db: Session, session_id: str, reason: str | None) -> None:
    """Leave a session out of its study's report. With None for a reason, take it back in."""
    get_session(db, session_id).exclusion = _checked(reason)


def save_notes(db: Session, session_id: str, notes: str, replacing: str) -> None:
    """`replacing` is the text that the writer began from, so that no one's notes are lost."""
    notes, replacing = _plain(notes), _plain(replacing)
    if len(notes) > MAX_NOTES_CHARS:
        raise InputError(f"Notes may have {MAX_NOTES_CHARS:,} characters, not {len(notes):,}.")
    unchanged = SessionRow.id == session_id, SessionRow.notes.in_([replacing, notes])
    saved = update(SessionRow).where(*unchanged).values(notes=notes).returning(SessionRow.id)
    if db.scalar(saved) is None:
        raise InputError(
            "Someone else has changed these notes since you opened them. Their text is shown "
            "above yours. Save again to replace it."
        )


def _plain(text: str) -> str:
    """As it would come back from a browser's form unchanged."""
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\0", "").strip()


def _checked(reason: str | None) -> str | None:
    if reason is None:
        return None
    reason = " ".join(_plain(reason).split())
    if not reason:
        raise InputError("Give a reason for the exclusion.")
    if len(reason) > MAX_REASON_CHARS:
        raise InputError(f"A reason may have {MAX_REASON_CHARS} characters, not {len(reason):,}.")
    return reason
