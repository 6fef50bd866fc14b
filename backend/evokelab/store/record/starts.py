"""Storing which earlier sessions each Learn step started from, and forgetting withdrawn ones."""

from collections.abc import Collection

from sqlalchemy import select, update
from sqlalchemy.orm import Session

from evokelab.experiment.paradigm import FitStart
from evokelab.store.locks import lock_subject
from evokelab.store.models.record import FIT_START, SessionRow, StepRow

BEING_ERASED = "Its participant has withdrawn, and it is being erased."
"""The exclusion of a session from the moment at which its erasure begins."""

_LOCK = "starts of fits"


def stored_starts(db: Session, session_id: str) -> dict[int, FitStart]:
    """Return the start of each of a session's Learn steps, by the step's index."""
    query = select(StepRow).filter_by(session_id=session_id, page_id=FIT_START)
    rows = db.scalars(query.order_by(StepRow.step))
    return {row.step: FitStart.model_validate(row.result) for row in rows}


def save_start(db: Session, session_id: str, step: int, start: FitStart) -> None:
    """Store a Learn step's start, without anyone who has withdrawn since it was chosen."""
    lock_subject(db, _LOCK)
    result = without_withdrawn(db, start).model_dump(mode="json")
    db.merge(StepRow(session_id=session_id, step=step, page_id=FIT_START, result=result))


def without_withdrawn(db: Session, start: FitStart) -> FitStart:
    """Return a start without its sessions that are erased, or are being erased."""
    ids = {session.id for session in start.sessions}
    rows = db.execute(select(SessionRow.id, SessionRow.exclusion).where(SessionRow.id.in_(ids)))
    return _without(start, ids - {key for key, exclusion in rows if exclusion != BEING_ERASED})


def withdraw_from_starts(db: Session, study_id: str, session_ids: Collection[str]) -> None:
    """Keep these sessions out of every later fit, and remove them from the study's starts."""
    lock_subject(db, _LOCK)
    theirs = SessionRow.id.in_(session_ids)
    db.execute(update(SessionRow).where(theirs).values(exclusion=BEING_ERASED))
    starts = select(StepRow).filter_by(page_id=FIT_START).join(SessionRow)
    for row in db.scalars(starts.where(SessionRow.study_id == study_id)):
        if any(session["id"] in session_ids for session in row.result["sessions"]):
            start = _without(FitStart.model_validate(row.result), session_ids)
            row.result = start.model_dump(mode="json")


def _without(start: FitStart, ids: Collection[str]) -> FitStart:
    kept = [session for session in start.sessions if session.id not in ids]
    n_withdrawn = start.n_withdrawn + len(start.sessions) - len(kept)
    return start.model_copy(update={"sessions": kept, "n_withdrawn": n_withdrawn})
