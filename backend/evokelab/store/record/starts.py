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
    remaining = {key for key, exclusion in rows if exclusion != BEING_ERASED}
    kept = [session for session in start.sessions if session.id in remaining]
    lost = [one for one in start.sessions if one.id not in remaining and not one.left_out]
    n_withdrawn = start.n_withdrawn + len(lost)
    return start.model_copy(update={"sessions": kept, "n_withdrawn": n_withdrawn})


def bar_from_fits(db: Session, session_ids: Collection[str]) -> None:
    """Keep sessions that are about to be erased out of every later fit, and every later start."""
    lock_subject(db, _LOCK)
    theirs = SessionRow.id.in_(session_ids)
    db.execute(update(SessionRow).where(theirs).values(exclusion=BEING_ERASED))


def starts_naming(db: Session, study_id: str, ids: Collection[str]) -> list[tuple[str, int]]:
    """Return the session and step of each of a study's starts that has any of these sessions."""
    query = select(StepRow.session_id, StepRow.step, StepRow.result).filter_by(page_id=FIT_START)
    query = query.join(SessionRow).where(SessionRow.study_id == study_id)
    rows = db.execute(query.execution_options(yield_per=50))
    return [
        (key, step) for key, step, start in rows if any(s["id"] in ids for s in start["sessions"])
    ]


def forget_withdrawn(db: Session, session_id: str, step: int) -> None:
    """Take the sessions that are barred or erased out of one stored start."""
    lock_subject(db, _LOCK)
    if row := db.get(StepRow, (session_id, step)):
        start = without_withdrawn(db, FitStart.model_validate(row.result))
        row.result = start.model_dump(mode="json")
