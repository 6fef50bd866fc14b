"""Ending a visit, in the store and in the sessions that are running."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from evokelab.store.erasure import erase_participant
from evokelab.store.kiosks import person_at
from evokelab.store.models.study import ParticipantRow
from evokelab.store.participants import OPEN_SESSION, end_here, lock_participant, sessions_of
from evokelab.web.services import services


@contextmanager
def forgotten(session_ids: Sequence[str]) -> Iterator[None]:
    """For erasing these sessions."""
    for session_id in session_ids:
        services().live.forget(session_id)
    yield
    # A page that was cut off connects again at once, and may have loaded its session anew.
    for session_id in session_ids:
        services().live.forget(session_id)


def withdraw(participant: ParticipantRow) -> None:
    with services().database.transaction() as db:
        session_ids = [session.id for session in sessions_of(db, participant)]
    with forgotten(session_ids):
        erase_participant(services().database, participant, session_ids)


def end_visit(participant: ParticipantRow, *, depart: bool = False) -> None:
    with services().database.transaction() as db:
        row = lock_participant(db, participant)
        end_here(db, row)
        row.departed |= depart
        sessions = sessions_of(db, row)
    for session in sessions:
        if session.status in OPEN_SESSION:
            services().live.command(session.id, "stop")


def clear_kiosk(kiosk_id: str) -> None:
    with services().database.transaction() as db:
        participant = person_at(db, kiosk_id)
    if participant:
        end_visit(participant, depart=True)
