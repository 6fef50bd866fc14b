"""The addresses of links and visits. Each is signed, so none is stored."""

import hashlib
from typing import Any

from flask import abort, url_for
from itsdangerous import BadData, URLSafeSerializer

from evokelab.store.models.study import LinkRow, ParticipantRow
from evokelab.web.services import services

NOT_VALID = "This link is not valid. Check that all of it was copied."


def link_url(link: LinkRow) -> str:
    return url_for("visit.join", token=_signer("link").dumps(link.id), _external=True)


def visit_token(participant: ParticipantRow) -> str:
    """It holds the recruiting site's id, which is needed on the way out even once erased."""
    return _signer("visit").dumps([participant.id, participant.external_id])


def visit_url(participant: ParticipantRow) -> str:
    return url_for("visit.by_token", token=visit_token(participant), _external=True)


def read_token(kind: str, token: str) -> Any:
    try:
        return _signer(kind).loads(token)
    except (BadData, UnicodeError):
        abort(404, NOT_VALID)


def _signer(kind: str) -> URLSafeSerializer:
    signing = {"digest_method": hashlib.sha256}
    return URLSafeSerializer(services().database.secret_key, salt=kind, signer_kwargs=signing)
