"""The report of a study, across its participants and conditions."""

import json
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from sqlalchemy import select
from sqlalchemy.orm import Session

from evokelab.analysis.session_report import guarded
from evokelab.analysis.study_report_measures import Measure, measure_plot, measure_tables
from evokelab.paradigms.base import Paradigm
from evokelab.paradigms.protocol import Protocol
from evokelab.paradigms.questions import Answers, Question
from evokelab.paradigms.report import Cell, Figure, Figures, Report, Section, Table
from evokelab.store.listing import SessionFacts
from evokelab.store.models.record import SessionRow, StepRow
from evokelab.store.sessions import SIMULATED_NOTICE, get_session, load_run


@dataclass(frozen=True)
class _Entry:
    """A session that the report counts."""

    facts: SessionFacts
    condition: str
    protocol: Protocol
    """The same object for all sessions that ran the same."""
    answers: dict[str, Answers]

    @property
    def person(self) -> str:
        return self.facts.participant_id or self.facts.id


def study_report(
    db: Session, title: str, sessions: Sequence[SessionFacts], *, simulated: bool
) -> Report:
    """Of the simulated sessions, or of the others: the two are never pooled."""
    reasons = {facts.id: _why_left_out(facts, simulated) for facts in sessions}
    entries = _entries(db, [facts for facts in sessions if not reasons[facts.id]])
    left_out = [facts for facts in sessions if reasons[facts.id]]
    scores = [measure for measure in _scores(entries) if measure.values]
    sections: list[Section] = [_overview(entries, len(left_out))]
    sections += map(measure_plot, scores)
    sections += measure_tables(scores + _ratings(entries))
    sections += _paradigm_sections(db, entries)
    tables = _session_table(entries), _answer_table(entries), _left_out_table(left_out, reasons)
    sections += [table for table in tables if table.rows]
    return Report(title=title, notices=_notices(entries, simulated), sections=sections)


def _why_left_out(facts: SessionFacts, simulated: bool) -> str:
    if facts.exclusion:
        return f"Excluded: {facts.exclusion}"
    if facts.simulated != simulated:
        return "Simulated" if facts.simulated else "Not simulated"
    unfinished = {"created": "Not started", "running": "Not ended", "stopped": "Stopped early"}
    return (unfinished | {"failed": f"Failed: {facts.message}"}).get(facts.status, "")


def _entries(db: Session, sessions: Sequence[SessionFacts]) -> list[_Entry]:
    ids = [facts.id for facts in sessions]
    protocols: dict[str, Protocol] = {}
    ran: dict[str, Protocol] = {}
    query = select(SessionRow.id, SessionRow.protocol).where(SessionRow.id.in_(ids))
    for session_id, fields in db.execute(query):
        # What each person brought from an earlier session makes no new version.
        fields = fields | {"earlier": {}}
        if (key := json.dumps(fields, sort_keys=True)) not in protocols:
            protocols[key] = Protocol.model_validate(fields)
        ran[session_id] = protocols[key]
    answers: dict[str, dict[str, Answers]] = defaultdict(dict)
    steps = select(StepRow.session_id, StepRow.page_id, StepRow.result).order_by(StepRow.step)
    for session_id, page_id, result in db.execute(steps.where(StepRow.session_id.in_(ids))):
        if page_id and result:
            answers[session_id][page_id] = result
    entries = [
        _Entry(facts, facts.condition or facts.protocol_id, ran[facts.id], answers[facts.id])
        for facts in sessions
    ]
    return sorted(entries, key=lambda entry: entry.condition)


def _versions(entries: Iterable[_Entry]) -> dict[str, list[list[_Entry]]]:
    """For each condition, its sessions grouped by the protocol that they ran."""
    groups: dict[str, dict[int, list[_Entry]]] = defaultdict(lambda: defaultdict(list))
    for entry in entries:
        groups[entry.condition][id(entry.protocol)].append(entry)
    return {condition: list(versions.values()) for condition, versions in groups.items()}


def _notices(entries: Sequence[_Entry], simulated: bool) -> list[str]:
    notices = [SIMULATED_NOTICE] if simulated else []
    if replayed := sum(entry.facts.source == "replay" for entry in entries):
        notices.append(f"Sessions whose EEG was replayed from a recording: {replayed}.")
    return notices + [
        f"“{condition}” pools {len(versions)} versions of its protocol."
        for condition, versions in _versions(entries).items()
        if len(versions) > 1
    ]


def _overview(entries: Sequence[_Entry], n_left_out: int) -> Figures:
    counts = {
        "Participants": len({entry.person for entry in entries}),
        "Conditions": len({entry.condition for entry in entries}),
        "Sessions counted": len(entries),
        "Sessions left out": n_left_out,
    }
    figures = [Figure(label=label, value=f"{count:,}") for label, count in counts.items()]
    return Figures(title="Overview", figures=figures)


def _pooled(
    entries: Iterable[_Entry],
    value_of: Callable[[_Entry], Any],
    weight_of: Callable[[_Entry], Any] = lambda entry: 1,
) -> dict[str, dict[str, float]]:
    """A person's sessions are not independent, so they give one value in each condition."""
    found: dict[str, dict[str, list[tuple[float, float]]]] = defaultdict(lambda: defaultdict(list))
    for entry in entries:
        if isinstance(value := value_of(entry), int | float) and (weight := weight_of(entry)):
            found[entry.condition][entry.person].append((value, weight))
    return {
        condition: {
            person: float(sum(v * w for v, w in pairs) / sum(w for _, w in pairs))
            for person, pairs in by_person.items()
        }
        for condition, by_person in found.items()
    }


def _scores(entries: Sequence[_Entry]) -> list[Measure]:
    pooled = partial(_pooled, entries, weight_of=lambda entry: entry.facts.selections)
    return [
        Measure("Accuracy (%)", pooled(lambda entry: _percent(entry.facts.accuracy)), (0, 100)),
        Measure("ITR (bit/min)", pooled(lambda entry: entry.facts.itr_bits_per_min), (0, np.inf)),
    ]


def _ratings(entries: Sequence[_Entry]) -> list[Measure]:
    """Answers are pooled only where the question had the same words and the same range."""
    given: dict[tuple[str, str, str, int, int], dict[str, Any]] = defaultdict(dict)
    for entry in entries:
        for page_id, q in _questions(entry.protocol):
            if q.type in ("scale", "number") and q.id in entry.answers.get(page_id, {}):
                key = page_id, q.id, q.text, q.low, q.high
                given[key][entry.facts.id] = entry.answers[page_id][q.id]
    uses = Counter(key[2:] for key in given)
    measures = []
    for (page_id, question_id, text, low, high), answers in given.items():
        which = f"{page_id}.{question_id}, " if uses[text, low, high] > 1 else ""
        if values := _pooled(entries, partial(_answer_of, answers)):
            measures.append(Measure(f"{text} ({which}{low} to {high})", values, (low, high)))
    return measures


def _answer_of(answers: dict[str, Any], entry: _Entry) -> Any:
    return answers.get(entry.facts.id)


def _questions(protocol: Protocol) -> list[tuple[str, Question]]:
    return [(form.id, question) for form in protocol.questionnaires for question in form.questions]


def _paradigm_sections(db: Session, entries: Sequence[_Entry]) -> list[Section]:
    sections: list[Section] = []
    compared: dict[Callable[..., list[Section]], dict[str, Any]] = defaultdict(dict)
    for condition, versions in _versions(entries).items():
        for number, group in enumerate(versions, 1):
            paradigm = group[0].protocol.build()
            # Reading every epoch of a study is slow, and would be for nothing.
            compares = paradigm.compare is not Paradigm.compare
            if type(paradigm).study_report is Paradigm.study_report and not compares:
                continue
            runs = [
                load_run(db, get_session(db, entry.facts.id), participant=entry.facts.name)
                for entry in group
            ]
            label = condition if len(versions) == 1 else f"{condition}, version {number}"
            sections += [
                section.model_copy(update={"title": f"{section.title} ({label})"})
                for section in guarded(partial(paradigm.study_report, runs))
            ]
            if compares:
                compared[paradigm.compare][label] = paradigm, runs
    for compare, conditions in compared.items():
        sections += guarded(partial(compare, conditions))
    return sections


def _session_table(entries: Sequence[_Entry]) -> Table:
    rows: list[list[Cell]] = [
        [*_names(e.facts), e.facts.selections, _percent(e.facts.accuracy), e.facts.itr_bits_per_min]
        for e in sorted(entries, key=lambda entry: entry.facts.name)
    ]
    columns = [*_NAMES, "Selections", "Accuracy (%)", "ITR (bit/min)"]
    return Table(title="Sessions counted", columns=columns, rows=rows)


def _answer_table(entries: Sequence[_Entry]) -> Table:
    answered = sorted((e for e in entries if e.answers), key=lambda entry: entry.facts.name)
    keys = {(page, key): None for e in answered for page in e.answers for key in e.answers[page]}
    rows: list[list[Cell]] = [
        [*_names(entry.facts), *(entry.answers.get(page, {}).get(key) for page, key in keys)]
        for entry in answered
    ]
    columns = [*_NAMES, *(f"{page}.{key}" for page, key in keys)]
    return Table(title="Answers", columns=columns, rows=rows)


def _left_out_table(sessions: Sequence[SessionFacts], reasons: dict[str, str]) -> Table:
    return Table(
        title="Sessions left out",
        columns=[*_NAMES, "Why"],
        rows=[[*_names(facts), reasons[facts.id]] for facts in sessions],
        caption="Only finished sessions are counted. If people stopped or failed because the "
        "system did not work for them, the means above flatter it.",
    )


_NAMES = "Participant", "Condition", "Session"


def _names(facts: SessionFacts) -> list[Cell]:
    return [facts.pseudonym, facts.condition or facts.protocol_id, facts.id]


def _percent(share: float | None) -> float | None:
    return None if share is None else 100 * share
