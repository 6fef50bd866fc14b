"""A participant's clicks, for sessions that have no browser."""

from typing import Any

from evokelab.errors import InputError
from evokelab.experiment.questions import Question
from evokelab.session import messages as m
from evokelab.stimulus.display import Display


def click_through(view: m.View, display: Display) -> dict[str, Any] | None:
    """Return the record that a click on this view sends, or None if it has nothing to click."""
    if isinstance(view, m.PreflightView):
        return {"kind": "display", "display": display.model_dump()}
    if isinstance(view, m.RefusedView):
        raise InputError(view.reason)
    if isinstance(view, m.WarningView):
        return {"kind": "control", "action": "accept_warning"}
    if isinstance(view, m.PageView):
        answers = {q.id: _neutral_answer(q) for q in view.page.questions if q.required or q.initial}
        return {"kind": "answer", "step": view.step, "answers": answers}
    if isinstance(view, m.SignalView) and view.can_continue:
        return {"kind": "answer", "step": view.step}
    if isinstance(view, m.PausedView) and view.can_resume:
        return {"kind": "control", "action": "resume"}
    return None


def _neutral_answer(question: Question) -> str | float:
    if question.type == "choice":
        return question.choices[0]
    if question.type == "text":
        return question.initial or "(simulated)"
    return (question.low + question.high) // 2
