"""Which version of its condition each session ran, and which questions it asked.

Numbers and names are given in the order of first use, over all sessions of a sample whatever
became of them. So they hold when a session is added or excluded, and are the same in every export.
"""

import json
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import chain, count
from typing import Any

from sqlalchemy import select
from sqlalchemy.orm import Session

from evokelab.paradigms.protocol import Protocol
from evokelab.paradigms.questions import Question, Questionnaire
from evokelab.store.design import Design, Survey
from evokelab.store.listing import SessionFacts
from evokelab.store.models.record import SessionRow
from evokelab.store.models.study import StudyRow, VersionRow


@dataclass(frozen=True)
class Version:
    """What the sessions of one condition that can be pooled without a word have in common."""

    number: int
    protocol: Protocol
    settings: dict[str, Any]
    """Everything in the protocol that could change a result, by name."""


@dataclass(eq=False)
class Column:
    """One question, under every name and wording that it has had."""

    name: str
    wordings: list[Question] = field(default_factory=list)
    """Oldest first."""
    once: bool = True
    """It was asked once of each person, and so belongs to no condition."""


Columns = dict[tuple[str, str], Column]
"""By the ids of the questionnaire and the question, as one session had them."""


class History:
    def __init__(self, db: Session, sessions: Sequence[SessionFacts]) -> None:
        """`sessions` are all those of one sample of one study."""
        self.version_of: dict[str, Version] = {}
        self.columns_of: dict[str, Columns] = {}
        self._versions: dict[str, list[Version]] = defaultdict(list)
        self._columns: dict[str, Column] = {}
        if not sessions:
            return
        study_id = sessions[0].study_id
        rows = db.scalars(select(VersionRow).filter_by(study_id=study_id))
        designs: dict[int | None, Design] = {r.number: Design(**r.design) for r in rows}
        protocols = _protocols(db, study_id)
        # Most sessions share these with many others.
        known: dict[tuple[str, int | None, str], tuple[Version, Columns]] = {}
        for facts in sorted(
            sessions, key=lambda facts: (facts.study_version or 0, facts.created_at)
        ):
            condition = facts.condition_label
            if (key := (condition, facts.study_version, protocols[facts.id])) not in known:
                protocol = Protocol.model_validate(json.loads(protocols[facts.id]))
                design = designs.get(facts.study_version) or Design()
                known[key] = self._version(condition, protocol), self._asked(protocol, design)
            self.version_of[facts.id], self.columns_of[facts.id] = known[key]
        study = db.get(StudyRow, study_id) if study_id else None
        self._name_columns(Design(**study.design) if study else Design())

    def _version(self, condition: str, protocol: Protocol) -> Version:
        versions, settings = self._versions[condition], _settings(protocol)
        for version in versions:
            if version.settings == settings:
                return version
        versions.append(Version(len(versions) + 1, protocol, settings))
        return versions[-1]

    def _asked(self, protocol: Protocol, design: Design) -> Columns:
        columns = {}
        for form in protocol.questionnaires:
            survey = next((s for s in design.surveys if s.questionnaire == form), None)
            once = bool(survey and not survey.each_condition and not design.replaced_in(survey))
            for question in form.questions:
                key = (survey or Survey(questionnaire=form)).key_of(question)
                column = self._columns.setdefault(key, Column(""))
                column.name = _column_name(form, question)
                column.wordings.append(question)
                column.once &= once
                columns[form.id, question.id] = column
        return columns

    def _name_columns(self, present: Design) -> None:
        """Each takes its latest name. Of those that share one, all but the first get a number."""
        for survey in present.surveys:
            for question in survey.questionnaire.questions:
                if column := self._columns.get(survey.key_of(question)):
                    column.name = _column_name(survey.questionnaire, question)
        taken: set[str] = set()
        for column in self._columns.values():
            names = chain([column.name], (f"{column.name}_v{n}" for n in count(2)))
            column.name = next(name for name in names if name not in taken)
            taken.add(column.name)


def _protocols(db: Session, study_id: str | None) -> dict[str, str]:
    """The protocol of each session as JSON, without what its participant brought to it."""
    query = select(SessionRow.id, SessionRow.protocol).filter_by(study_id=study_id)
    return {key: json.dumps(fields | {"earlier": {}}) for key, fields in db.execute(query)}


def _settings(protocol: Protocol) -> dict[str, Any]:
    # Through the paradigm, so that a parameter newer than the session counts as its default.
    parameters = protocol.build().parameters.model_dump(mode="json")
    quality = protocol.quality.model_dump() | {"spoiled_by": sorted(protocol.quality.spoiled_by)}
    return {
        "paradigm": protocol.paradigm,
        **parameters,
        **{f"quality.{name}": value for name, value in quality.items()},
        **{f"channels.{name}": value for name, value in protocol.channels},
        "photodiode": protocol.photodiode,
    }


def _column_name(form: Questionnaire, question: Question) -> str:
    return f"{form.id}.{question.id}"
