"""The token that admits a client to one session in one role. It is signed, and stored nowhere."""

import hashlib

from itsdangerous import BadData, URLSafeSerializer

from evokelab.errors import InputError
from evokelab.session.clients import Role
from evokelab.store.database import Database


def session_token(database: Database, session_id: str, role: Role) -> str:
    return _serializer(database).dumps([session_id, role])


def read_session_token(database: Database, token: str) -> tuple[str, Role]:
    try:
        session_id, role = _serializer(database).loads(token)
    except (BadData, UnicodeError):
        raise InputError("This link is not valid. Check that all of it was copied.") from None
    return session_id, role


def _serializer(database: Database) -> URLSafeSerializer:
    signing = {"digest_method": hashlib.sha256}
    return URLSafeSerializer(database.secret_key, salt="session", signer_kwargs=signing)
