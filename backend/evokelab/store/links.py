"""The links by which people come into a study. Only Start uses one up."""

from sqlalchemy import select
from sqlalchemy.orm import Session

from evokelab.errors import InputError
from evokelab.store.models.base import utc_now
from evokelab.store.models.study import LinkRow, ParticipantRow
from evokelab.store.participants import enrol
from evokelab.store.studies import lock_study


def links_of(db: Session, study_id: str) -> list[LinkRow]:
    query = select(LinkRow).where(LinkRow.study_id == study_id)
    return list(db.scalars(query.order_by(LinkRow.created_at, LinkRow.label)))


def link_state(link: LinkRow) -> str:
    if link.places is not None and link.starts >= link.places:
        return "used" if link.personal else "full"
    if link.revoked:
        return "revoked"
    return "expired" if link.expires_at and link.expires_at < utc_now() else "open"


def check_link(link: LinkRow) -> None:
    state = link_state(link)
    if state == "used":
        raise InputError(
            "This link has been used. To go on, open it in the browser in which you started, or "
            "ask the researchers for a link that continues."
        )
    if state == "full":
        raise InputError("All places in this study are taken. Thank you for your interest.")
    if state == "revoked":
        raise InputError("The researchers have cancelled this link. Ask them for a new one.")
    if state == "expired":
        raise InputError(
            f"This link expired on {link.expires_at:%Y-%m-%d}. Ask the researchers for a new one."
        )


def spend_link(
    db: Session, link: LinkRow, participant_id: str, external_id: str | None
) -> ParticipantRow:
    """The same `participant_id` again, as from a double click, gives the same participant."""
    study = lock_study(db, link.study_id)
    if known := db.get(ParticipantRow, participant_id):
        return known
    link = db.get_one(LinkRow, link.id, populate_existing=True)
    check_link(link)
    same = (ParticipantRow.study_id == study.id, ParticipantRow.external_id == external_id)
    if external_id and db.scalar(select(ParticipantRow.id).where(*same)):
        raise InputError(
            "Someone with your participant id has already started this study. To go on, use the "
            "browser in which you started, or ask the researchers."
        )
    link.starts += 1
    return enrol(db, study, id=participant_id, link_id=link.id, external_id=external_id)
