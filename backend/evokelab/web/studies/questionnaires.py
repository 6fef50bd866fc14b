"""A study's questionnaires, and the form in which one is written."""

from typing import Any

from flask import abort, request
from flask.typing import ResponseReturnValue

from evokelab.errors import InputError
from evokelab.paradigms.protocol import shipped_questionnaire, shipped_questionnaires
from evokelab.paradigms.questions import Question, Questionnaire
from evokelab.store.design import Design, Survey
from evokelab.web.access import study_owner
from evokelab.web.model_form import ModelForm
from evokelab.web.studies.common import blueprint, done, editing, load, not_saved, page, posted

_MAX_QUESTIONS = 100
_BLANK: dict[str, Any] = {
    "id": "",
    "title": "",
    "questions": [{"id": "q1", "text": "", "type": "scale"}],
}
_LABELS = {
    "id": "Name in exports",
    "when": "Asked",
    "text": "Question",
    "type": "Answer",
    "required": "Must be answered",
    "low": "Lowest",
    "high": "Highest",
    "low_label": "Label of the lowest",
    "high_label": "Label of the highest",
}
_TYPES = {
    "scale": "A point on a scale",
    "choice": "One of the choices",
    "number": "A number",
    "text": "Free text",
}


@blueprint.route("/<study_id>/questionnaires", methods=["GET", "POST"])
@study_owner
def questionnaires(study_id: str) -> ResponseReturnValue:
    error = None
    if posted():
        try:
            with editing(study_id) as design:
                if removed := request.form.get("remove"):
                    design.surveys.remove(_find(design, removed))
                else:
                    chosen = shipped_questionnaire(request.form.get("add", ""))
                    design.surveys.append(Survey(questionnaire=chosen))
            news = "removed" if removed else "added"
            return done(f"The questionnaire is {news}.", ".questionnaires", study_id)
        except InputError as refusal:
            error = refusal
    return page("questionnaires", study_id, error, shipped=shipped_questionnaires())


@blueprint.route("/<study_id>/questionnaire", methods=["GET", "POST"])
@study_owner
def questionnaire(study_id: str) -> ResponseReturnValue:
    """`?id=` names the one to edit. Without it a new one is written."""
    old_id = request.args.get("id")
    old = _find(load(study_id)[1], old_id) if old_id else None
    fields = old.questionnaire.model_dump(mode="json") if old else _BLANK
    head = ModelForm(
        Questionnaire,
        fields,
        only=["id", "title", "introduction", "when"],
        labels=_LABELS,
        options={"when": {"before": "Before the task", "after": "After the task"}},
    )
    each = "each_condition" in request.form if posted() else bool(old and old.each_condition)
    questions = {str(n): _question(str(n), q) for n, q in enumerate(fields["questions"], 1)}
    error = None
    if posted():
        head.keep(request.form)
        questions = _posted_questions()
        if not request.form.keys() & {"add", "remove"}:
            try:
                _save(
                    study_id,
                    old_id,
                    Survey(questionnaire=_read(head, questions), each_condition=each),
                )
                return done("The questionnaire is saved.", ".questionnaires", study_id)
            except InputError as refusal:
                error = refusal
    return page("questionnaire", study_id, error, head=head, questions=questions, each=each)


def _find(design: Design, questionnaire_id: str) -> Survey:
    found = next((s for s in design.surveys if s.questionnaire.id == questionnaire_id), None)
    return found or abort(404, "The study has no such questionnaire. It may have been removed.")


def _question(number: str, values: dict[str, Any]) -> ModelForm[Question]:
    return ModelForm(
        Question, values, f"q{number}.", labels=_LABELS, options={"type": _TYPES}, lines=["choices"]
    )


def _posted_questions() -> dict[str, ModelForm[Question]]:
    """As typed, with one more or one fewer if that button was pressed."""
    numbers = request.form.getlist("question", type=int)[:_MAX_QUESTIONS]
    questions = {str(number): _question(str(number), {}) for number in numbers}
    for form in questions.values():
        form.keep(request.form)
    questions.pop(request.form.get("remove", ""), None)
    if "add" in request.form and len(numbers) < _MAX_QUESTIONS:
        new = str(max(numbers, default=0) + 1)
        questions[new] = _question(new, {"id": f"q{new}", "type": "scale"})
    return questions


def _read(head: ModelForm[Questionnaire], forms: dict[str, ModelForm[Question]]) -> Questionnaire:
    if not forms:
        raise InputError("Nothing was saved. A questionnaire needs a question.")
    questions = [form.read(request.form) for form in forms.values()]
    if valid := [question.model_dump() for question in questions if question]:
        head.values["questions"] = valid
    result = head.read(request.form)
    # Files may leave these empty, but in a form that is an oversight.
    controls = head.controls + [control for form in forms.values() for control in form.controls]
    blank = [c for c in controls if c.path[0] in ("title", "text") and not c.text.strip()]
    for control in blank:
        control.fault = "Fill this in."
    if result is None or blank or None in questions:
        raise not_saved(head, *forms.values())
    return result


def _save(study_id: str, old_id: str | None, survey: Survey) -> None:
    with editing(study_id) as design:
        if old_id:
            design.surveys[design.surveys.index(_find(design, old_id))] = survey
        else:
            design.surveys.append(survey)
