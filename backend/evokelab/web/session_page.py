"""The page on which a session runs."""

from flask import Blueprint, abort, render_template

from evokelab.errors import InputError
from evokelab.store.sessions import get_session
from evokelab.web.access import public
from evokelab.web.services import services
from evokelab.web.tokens import read_session_token

blueprint = Blueprint("session_page", __name__)


@blueprint.get("/s/<token>")
@public
def show(token: str) -> str:
    database = services().database
    try:
        session_id, role = read_session_token(database, token)
        with database.transaction() as db:
            title = get_session(db, session_id).protocol["title"]
    except InputError as error:
        abort(404, str(error))
    if role != "participant":
        abort(404, "This link is for a source of EEG, not for a browser.")
    return render_template(
        "participant.html",
        title=title,
        token=token,
        next_url="/" if services().demo else None,
        advance=False,
        next_label="Back to the start",
        withdraw_url=None,
    )
