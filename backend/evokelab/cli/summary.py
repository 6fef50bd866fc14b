"""Summarises the session that a command has run: its status, and its score or its test."""

from typing import Any

from evokelab.experiment import Metrics
from evokelab.experiment.report import DECLARED_TEST
from evokelab.session.messages import SIMULATED_SOURCES
from evokelab.store.database import Database
from evokelab.store.record.sessions import (
    get_session,
    load_run,
    protocol_of,
    refresh_score,
    signal_check,
)
from evokelab.text import printable


def session_summary(database: Database, session_id: str) -> dict[str, Any]:
    """Return a session's status and score, under the keys that --json prints.

    A selection that was asked for and not made, as after a failed calibration, counts as wrong.
    """
    with database.transaction() as db:
        session = get_session(db, session_id)
        score = refresh_score(db, session)
        protocol = protocol_of(session)
        paradigm = protocol.build()
        planned = paradigm.planned_selections()
        # What decodes nothing as it runs has no result but that of its report.
        sections = [] if paradigm.reads_eeg_live() else paradigm.report(load_run(db, session))
        in_words = paradigm.result_in_words(load_run(db, session, arrays=False))
        check = signal_check(db, session_id)
    summary: dict[str, Any] = {
        "session": session.id,
        "protocol": session.protocol_id,
        "recommended": protocol.began_as == "recommended",
        "simulated": session.source in SIMULATED_SOURCES,
        "status": session.status,
        "message": "" if session.status == "finished" else session.message,
    }
    if check and check.notes:
        summary["notes"] = check.notes
    if in_words:
        summary["result"] = in_words
    for section in sections:
        if isinstance(section, Metrics) and section.title == DECLARED_TEST:
            summary["declared_test"] = {metric.label: metric.value for metric in section.metrics}
    if score is not None and (asked := max(planned, score.selections)):
        summary |= {
            "selections": asked,
            "accuracy": round((score.accuracy or 0.0) * score.selections) / asked,
            "chance": score.chance,
            "itr_bits_per_min": score.itr_bits_per_min or 0.0,
            "seconds_per_selection": score.seconds,
        }
    return summary


def print_summary(summary: dict[str, Any]) -> None:
    kind = "Simulated session" if summary["simulated"] else "Session"
    settings = ", from its recommended settings" if summary["recommended"] else ""
    print(f"{kind} {summary['session']} of {summary['protocol']}{settings}: {summary['status']}.")
    for line in filter(
        None, (summary["message"], summary.get("variant"), *summary.get("notes", []))
    ):
        print(line)
    for line in summary.get("result", []):
        print(printable(line))
    if test := summary.get("declared_test"):
        print(f"{DECLARED_TEST}. {'; '.join(f'{label}: {value}' for label, value in test.items())}")
    if "selections" in summary:
        print(
            f"{100 * summary['accuracy']:.1f} % of {summary['selections']} selections right"
            f" (chance {100 * summary['chance']:.1f} %), {summary['itr_bits_per_min']:.1f} bit/min."
        )
