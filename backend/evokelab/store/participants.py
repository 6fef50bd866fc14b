"""One person's way through a study. Each step holds the study's lock, so a repeat does nothing."""

import random
from collections import Counter
from collections.abc import Sequence
from typing import Any

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from evokelab.errors import InputError
from evokelab.store.design import Design, balanced_orders
from evokelab.store.models.base import utc_now
from evokelab.store.models.record import SessionRow
from evokelab.store.models.study import KioskRow, ParticipantRow, StudyRow
from evokelab.store.sessions import create_session
from evokelab.store.studies import design_for, design_of, freeze_version, lock_study

UNDER_WAY = ("consent", "screening", "running")
OPEN_SESSION = ("created", "running")
MAX_TRIES = 5
"""Of one condition, after which only a coordinator can give another."""


def check_open(study: StudyRow) -> None:
    if study.closed:
        raise InputError("This study is closed to new participants. Thank you for your interest.")
    if design_of(study).lacks:
        raise InputError("This study is not ready yet. Please come back later.")


def enrol(db: Session, study: StudyRow, **columns: Any) -> ParticipantRow:
    """`study` is locked. Nobody's row is ever deleted, so no pseudonym is given twice."""
    check_open(study)
    before = db.scalar(select(func.count()).where(ParticipantRow.study_id == study.id)) or 0
    participant = ParticipantRow(
        study_id=study.id,
        pseudonym=f"P{before + 1:03}",
        version=freeze_version(db, study),
        **columns,
    )
    db.add(participant)
    db.flush()
    return participant


def lock_participant(db: Session, participant: ParticipantRow) -> ParticipantRow:
    lock_study(db, participant.study_id)
    return db.get_one(ParticipantRow, participant.id, populate_existing=True)


def sessions_of(db: Session, participant: ParticipantRow) -> list[SessionRow]:
    query = select(SessionRow).where(SessionRow.participant_id == participant.id)
    return list(db.scalars(query.order_by(SessionRow.created_at)))


def conditions_left(participant: ParticipantRow, sessions: Sequence[SessionRow]) -> list[str]:
    done = {session.condition for session in sessions if session.status == "finished"}
    return [name for name in participant.conditions if name not in done]


def status_now(participant: ParticipantRow, sessions: Sequence[SessionRow]) -> str:
    """The stored status, or the end that their last session has brought since."""
    if participant.status != "running" or not sessions:
        return participant.status
    if not conditions_left(participant, sessions):
        return "finished"
    return "stopped" if sessions[-1].status == "stopped" else "running"


def record_consent(participant: ParticipantRow, *, given: bool) -> None:
    if participant.status != "consent":
        return
    if given:
        participant.status, participant.consented_at = "screening", utc_now()
    else:
        participant.status, participant.external_id = "declined", None


def record_screening(db: Session, participant: ParticipantRow, *, at_risk: bool) -> None:
    """The answers are about health, so only the outcome is kept."""
    if participant.status != "screening":
        return
    if at_risk:
        participant.status = "screened_out"
        return
    participant.conditions = _next_order(db, participant.study_id, design_for(db, participant))
    begin_condition(db, participant)


def may_go_on(participant: ParticipantRow, sessions: Sequence[SessionRow]) -> bool:
    if status_now(participant, sessions) != "running":
        return False
    due = conditions_left(participant, sessions)[:1]
    return bool(due) and sum(session.condition in due for session in sessions) < MAX_TRIES


def begin_condition(db: Session, participant: ParticipantRow) -> None:
    """Make the session of the first unfinished condition, unless one is open."""
    sessions = sessions_of(db, participant)
    left = conditions_left(participant, sessions)
    if not left or any(session.status in OPEN_SESSION for session in sessions):
        return
    design = design_for(db, participant)
    kiosk = db.get(KioskRow, participant.kiosk_id) if participant.kiosk_id else None
    participant.status = "running"
    create_session(
        db,
        design.protocol_for(left[0], participant.conditions),
        design.settings.source,
        rig=(kiosk and kiosk.rig) or design.settings.rig,
        study_id=participant.study_id,
        participant_id=participant.id,
        condition=left[0],
    )


def end_here(db: Session, participant: ParticipantRow) -> None:
    """They go no further. What was recorded is kept."""
    record_consent(participant, given=False)
    status = status_now(participant, sessions_of(db, participant))
    participant.status = "stopped" if status in UNDER_WAY else status


def _next_order(db: Session, study_id: str, design: Design) -> list[str]:
    names = [condition.name for condition in design.conditions]
    if design.settings.order == "fixed":
        return names
    if design.settings.order == "random":
        return random.sample(names, len(names))
    # The least used order, so that the place of someone who left is filled by the next to come.
    staying = select(ParticipantRow.conditions).where(
        ParticipantRow.study_id == study_id, ParticipantRow.status.in_(("running", "finished"))
    )
    used = Counter(tuple(order) for order in db.scalars(staying))
    orders = [[names[index] for index in row] for row in balanced_orders(len(names))]
    return min(orders, key=lambda order: used[tuple(order)])
