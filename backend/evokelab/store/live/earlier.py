"""Choosing the earlier sessions from which a fit may start, and reading their trials."""

from collections.abc import Iterator
from functools import cache
from itertools import islice

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from evokelab.experiment.paradigm import FitStart, StartSession
from evokelab.experiment.steps import EarlierSession, StartFrom
from evokelab.session.messages import SIMULATED_SOURCES
from evokelab.session.trial.flags import deciding_flag
from evokelab.store.models.record import SessionRow, TrialRow
from evokelab.store.models.study import ParticipantRow
from evokelab.store.record.sessions import (
    checked_info,
    get_session,
    protocol_of,
    session_display,
)
from evokelab.store.record.trials import decided_by_fit, read_trials
from evokelab.store.study.studies import design_for

MAX_OWN_SESSIONS, MAX_SESSIONS = 8, 24
MAX_SESSION_TRIALS = 500
MAX_SESSION_BYTES, MAX_BYTES = 100_000_000, 300_000_000
"""Limits on the stored arrays that are read, of one session and of all."""

_MAX_CANDIDATES = 1000
"""How many of the newest sessions are looked at, of one's own and of the others'."""


def choose_start(db: Session, session_id: str, start_from: StartFrom) -> FitStart:
    """Choose a session's start: the person's own sessions and then others', each newest first."""
    session = get_session(db, session_id)
    if start_from == "study" and not protocol_of(session).starts_from_others:
        raise TypeError('a Learn step can start from "study" only if the parameter start_from does')
    if start_from == "nothing" or session.participant_id is None:
        return FitStart(start_from=start_from)
    chosen: list[StartSession] = []
    people: dict[str | None, int] = {}
    bytes_left = MAX_BYTES
    for own in (True, False) if start_from == "study" else (True,):
        for earlier in _candidates(db, session, own):
            if len(chosen) >= (MAX_OWN_SESSIONS if own else MAX_SESSIONS):
                break
            sizes = _usable_trials(db, earlier)
            if sum(sizes.values()) > bytes_left:
                break
            if sizes and checked_info(db, earlier.id):
                bytes_left -= sum(sizes.values())
                person = people.setdefault(earlier.participant_id, len(people) + 1)
                trials = sorted(sizes)
                chosen.append(StartSession(id=earlier.id, own=own, person=person, trials=trials))
    return FitStart(start_from=start_from, sessions=chosen)


def read_earlier(db: Session, chosen: StartSession) -> EarlierSession | None:
    """Read one session of a start, or return None if it has been erased."""
    row, info = db.get(SessionRow, chosen.id), checked_info(db, chosen.id)
    if row is None or info is None:
        return None
    return EarlierSession(
        person=f"person {chosen.person}",
        own=chosen.own,
        parameters=protocol_of(row).full_parameters(),
        info=info,
        trials=read_trials(db, chosen.id, chosen.trials),
        display=session_display(db, chosen.id),
    )


def _candidates(db: Session, session: SessionRow, own: bool) -> Iterator[SessionRow]:
    """Yield the study's sessions of the same paradigm that count, newest first."""
    theirs = SessionRow.participant_id == session.participant_id
    simulated = SessionRow.source.in_(SIMULATED_SOURCES)
    query = select(SessionRow, ParticipantRow).join(ParticipantRow)
    query = query.where(
        SessionRow.study_id == session.study_id,
        SessionRow.id != session.id,
        SessionRow.status.not_in(("created", "failed")),
        func.coalesce(SessionRow.exclusion, "") == "",
        simulated if session.source in SIMULATED_SOURCES else ~simulated,
        theirs if own else ~theirs & ~ParticipantRow.pilot,
    )
    query = query.order_by(SessionRow.created_at.desc(), SessionRow.id).limit(_MAX_CANDIDATES)

    @cache
    def was_told(person: ParticipantRow) -> bool:
        return design_for(db, person).starts_from_others

    for row, person in db.execute(query).all():
        # Someone who began before the owner turned this on has not agreed to it.
        if row.protocol["paradigm"] == session.protocol["paradigm"] and (own or was_told(person)):
            yield row


def _usable_trials(db: Session, session: SessionRow) -> dict[int, int]:
    """Return the size in bytes of the trials to read, by number: cued ones, then the newest."""
    quality = protocol_of(session).quality
    chose = TrialRow.target.is_not(None) | TrialRow.selected.is_not(None)
    query = select(
        TrialRow.number, func.length(TrialRow.arrays), TrialRow.flags, chose, TrialRow.data
    )
    query = query.where(
        TrialRow.session_id == session.id,
        ~TrialRow.void,
        TrialRow.arrays.is_not(None),
        func.coalesce(TrialRow.exclusion, "") == "",
    )
    rows = db.execute(query.order_by(TrialRow.target.is_(None), TrialRow.number.desc()))
    usable = (
        (number, size)
        for number, size, flags, has_choice, data in rows.all()
        # The trials in which a secret was entered have neither, even if the entry was given up.
        if (has_choice or decided_by_fit(data)) and not deciding_flag(flags, quality)
    )
    sizes, total = {}, 0
    for number, size in islice(usable, MAX_SESSION_TRIALS):
        if (total := total + size) > MAX_SESSION_BYTES:
            break
        sizes[number] = size
    return sizes
