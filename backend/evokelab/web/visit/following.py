"""Keeping a visit's page in step with the server.

A page carries a stamp of the state that it shows. Its script asks its own address with
`?stamp=…` every few seconds, and loads the address again once that stamp is out of date.
"""

import hashlib
from collections.abc import Sequence

from flask import request

from evokelab.store.models.record import SessionRow
from evokelab.store.models.study import ParticipantRow


def is_poll() -> bool:
    return request.method == "GET" and "stamp" in request.args


def poll_answer(*current: str) -> dict[str, bool]:
    """Whether the page that asks has none of the `current` stamps."""
    return {"stale": request.args["stamp"] not in current}


def stamp_of(*state: object) -> str:
    return hashlib.sha256(ascii(state).encode()).hexdigest()[:16]


def visit_stamp(participant: ParticipantRow, status: str, sessions: Sequence[SessionRow]) -> str:
    return stamp_of(participant.id, status, [session.status for session in sessions])


def presence_stamp(participant: ParticipantRow) -> str:
    """For a session's page, which its socket keeps in step for as long as its person is there."""
    return stamp_of(participant.id, participant.status == "withdrawn")
