"""Making and changing studies. A design that someone has run is kept as it was."""

from pydantic import ValidationError
from sqlalchemy import update
from sqlalchemy.orm import Session

from evokelab.errors import InputError
from evokelab.model import explain
from evokelab.store.design import Design
from evokelab.store.members import set_role
from evokelab.store.models.study import ParticipantRow, StudyRow, VersionRow

MAX_TITLE_LENGTH = 200


def create_study(
    db: Session,
    title: str,
    owner_id: str,
    design: Design | None = None,
    *,
    study_id: str | None = None,
) -> StudyRow:
    fields = (design or Design()).model_dump(mode="json")
    study = StudyRow(id=study_id, title=check_title(title), design=fields)
    db.add(study)
    db.flush()
    set_role(db, study.id, owner_id, "owner")
    return study


def check_title(title: str) -> str:
    title = " ".join(title.split())
    if not 1 <= len(title) <= MAX_TITLE_LENGTH:
        raise InputError(f"A title is 1 to {MAX_TITLE_LENGTH} characters. This has {len(title)}.")
    return title


def lock_study(db: Session, study_id: str) -> StudyRow:
    """The study, which no other transaction can lock until this one ends."""
    db.execute(update(StudyRow).where(StudyRow.id == study_id).values(version=StudyRow.version))
    study = db.get(StudyRow, study_id, populate_existing=True)
    if study is None:
        raise InputError("This study has been deleted.")
    return study


def design_of(study: StudyRow) -> Design:
    return Design.model_validate(study.design)


def save_design(db: Session, study: StudyRow, design: Design) -> None:
    """`study` is locked. Its version goes up if someone has started on the present one."""
    fields = design.model_dump(mode="json")
    try:
        Design.model_validate(fields)
    except ValidationError as error:
        raise InputError(explain(error)) from None
    if fields != study.design:
        if db.get(VersionRow, (study.id, study.version)):
            study.version += 1
        study.design = fields


def freeze_version(db: Session, study: StudyRow) -> int:
    """`study` is locked."""
    if db.get(VersionRow, (study.id, study.version)) is None:
        db.add(VersionRow(study_id=study.id, number=study.version, design=study.design))
    return study.version


def design_for(db: Session, participant: ParticipantRow) -> Design:
    """The design as it was when this person started."""
    version = db.get(VersionRow, (participant.study_id, participant.version))
    return Design.model_validate(version.design if version else {})
