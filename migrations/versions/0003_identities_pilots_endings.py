"""Identities of conditions, pilots, endings, and forms that act once"""

from itertools import chain, count
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    conditions = op.create_table(
        "conditions",
        sa.Column("study_id", sa.String(), nullable=False),
        sa.Column("key", sa.String(), nullable=False),
        sa.Column("name", sa.String(), nullable=False),
        sa.ForeignKeyConstraint(
            ["study_id"], ["studies.id"], name=op.f("fk_conditions_study_id"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("study_id", "key", name=op.f("pk_conditions")),
    )
    op.create_table(
        "submissions",
        sa.Column("key_hash", sa.String(), nullable=False),
        sa.Column("time_s", sa.Double(), nullable=False),
        sa.Column("answer", sa.LargeBinary(), nullable=True),
        sa.PrimaryKeyConstraint("key_hash", name=op.f("pk_submissions")),
    )
    op.create_index(op.f("ix_submissions_time_s"), "submissions", ["time_s"])
    excluded = sa.text("exclusion IS NOT NULL")
    op.create_index(
        op.f("ix_trials_session_id_exclusion"),
        "trials",
        ["session_id", "exclusion"],
        sqlite_where=excluded,
        postgresql_where=excluded,
    )
    op.add_column("kiosks", _flag("removed"))
    op.add_column("sessions", sa.Column("condition_key", sa.String(), nullable=True))
    op.add_column("sessions", sa.Column("ended_by", sa.String(), nullable=True))
    for column in (
        sa.Column("condition_keys", sa.JSON(), server_default="[]", nullable=False),
        sa.Column("ended_by", sa.String(), nullable=True),
        _flag("simulated"),
        _flag("pilot"),
        sa.Column("information", sa.String(), nullable=True),
    ):
        op.add_column("participants", column)

    connection = op.get_bind()
    for study_id, design in connection.execute(sa.select(_STUDIES)).all():
        query = sa.select(_VERSIONS.c.number, _VERSIONS.c.design).filter_by(study_id=study_id)
        versions = {row.number: row.design for row in connection.execute(query.order_by("number"))}
        for key, name in _names(design, list(versions.values())).items():
            connection.execute(conditions.insert().values(study_id=study_id, key=key, name=name))
        _fill_in_keys(connection, study_id, versions)


def _flag(name: str) -> sa.Column[Any]:
    return sa.Column(name, sa.Boolean(), server_default=sa.false(), nullable=False)


def _table(name: str, **columns: Any) -> sa.TableClause:
    return sa.table(name, *(sa.column(column, kind) for column, kind in columns.items()))


_STUDIES = _table("studies", id=sa.String, design=sa.JSON)
_VERSIONS = _table("study_versions", study_id=sa.String, number=sa.Integer, design=sa.JSON)
_SESSIONS = _table(
    "sessions", participant_id=sa.String, condition=sa.String, condition_key=sa.String
)
_PARTICIPANTS = _table(
    "participants",
    id=sa.String,
    study_id=sa.String,
    version=sa.Integer,
    conditions=sa.JSON,
    condition_keys=sa.JSON,
    simulated=sa.Boolean,
)


def _names(present: dict[str, Any], earlier: list[dict[str, Any]]) -> dict[str, str]:
    """Give each condition its last name, and mark a removed one whose name is taken."""
    names = {condition["key"]: condition["name"] for condition in present.get("conditions", [])}
    last = {c["key"]: c["name"] for design in earlier for c in design.get("conditions", [])}
    for key, name in last.items():
        if key not in names:
            taken = {other.casefold() for other in names.values()}
            marked = (f"{name} (removed{f' {n}' if n > 1 else ''})" for n in count(1))
            names[key] = next(
                label for label in chain([name], marked) if label.casefold() not in taken
            )
    return names


def _fill_in_keys(connection: sa.Connection, study_id: str, versions: dict[int, Any]) -> None:
    """Look up each stored name in the version of the design that its participant ran."""
    people = _PARTICIPANTS.c
    query = sa.select(people.id, people.version, people.conditions).filter_by(study_id=study_id)
    for participant_id, version, order in connection.execute(query).all():
        design = versions.get(version, {})
        keys = {condition["name"]: condition["key"] for condition in design.get("conditions", [])}
        connection.execute(
            _PARTICIPANTS.update()
            .filter_by(id=participant_id)
            .values(
                condition_keys=[keys[name] for name in order if name in keys],
                simulated=design.get("settings", {}).get("source", "device") != "device",
            )
        )
        for name, key in keys.items():
            theirs = _SESSIONS.update().filter_by(participant_id=participant_id, condition=name)
            connection.execute(theirs.values(condition_key=key))
