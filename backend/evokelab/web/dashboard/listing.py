"""The list of sessions."""

import math
from dataclasses import asdict

from flask import Response, render_template, request

from evokelab.paradigms.report import Cell, Table
from evokelab.store import listing
from evokelab.store.listing import ORIGINS, SORT_COLUMNS, STATUSES, SessionFilter
from evokelab.web.access import signed_in
from evokelab.web.dashboard.common import blueprint, chosen, visible, whole_number
from evokelab.web.dashboard.downloads import table_file
from evokelab.web.services import services

PAGE_ROWS = 50

_STATUSES = [*STATUSES, "excluded"]
_SORTS = [sign + name for name in SORT_COLUMNS for sign in ("", "-")]
_CSV_COLUMNS = {
    "Session": "id",
    "Study": "study_title",
    "Participant": "pseudonym",
    "Condition": "condition",
    "Protocol": "protocol_id",
    "EEG": "origin",
    "Status": "status",
    "Selections": "selections",
    "Accuracy": "accuracy",
    "ITR (bit/min)": "itr_bits_per_min",
    "Excluded because": "exclusion",
    "Notes": "notes",
}


@blueprint.get("")
@signed_in
def sessions() -> str:
    wanted, sort = _asked()
    page = whole_number(request.args.get("page", "1"), "page", low=1)
    with services().database.transaction() as db:
        where = [visible(), *wanted.conditions()]
        total = listing.count_sessions(db, *where)
        n_pages = max(1, math.ceil(total / PAGE_ROWS))
        page = min(page, n_pages)
        offset = (page - 1) * PAGE_ROWS
        return render_template(
            "dashboard/sessions.html",
            sessions=listing.find_sessions(db, *where, sort=sort, offset=offset, limit=PAGE_ROWS),
            total=total,
            offset=offset,
            page=page,
            n_pages=n_pages,
            sort=sort,
            wanted={name: value for name, value in asdict(wanted).items() if value},
            studies=listing.studies_among(db, visible()),
            protocols={name: name for name in listing.protocols_among(db, visible())},
            statuses={name: name.capitalize() for name in _STATUSES},
            origins={name: name.capitalize() for name in ORIGINS},
        )


@blueprint.get("/sessions.csv")
@signed_in
def sessions_csv() -> Response:
    wanted, sort = _asked()
    with services().database.transaction() as db:
        found = listing.find_sessions(db, visible(), *wanted.conditions(), sort=sort)
    rows: list[list[Cell]] = [
        [f"{facts.created_at:%Y-%m-%dT%H:%M:%SZ}"]
        + [getattr(facts, name) for name in _CSV_COLUMNS.values()]
        + ["yes" if facts.simulated else "no"]
        for facts in found
    ]
    table = Table(title="Sessions", columns=["Started", *_CSV_COLUMNS, "Simulated"], rows=rows)
    return table_file(table, "sessions")


def _asked() -> tuple[SessionFilter, str]:
    wanted = SessionFilter(
        text=request.args.get("text", "").strip()[:200],
        study=request.args.get("study", ""),
        protocol=request.args.get("protocol", ""),
        status=chosen("status", _STATUSES),
        origin=chosen("origin", list(ORIGINS)),
    )
    return wanted, chosen("sort", _SORTS, "-started")
