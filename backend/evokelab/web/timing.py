"""The timing check as a page. It stores nothing, and needs no login."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import TypeVar

from flask import Blueprint, Response, current_app, jsonify, render_template, request
from pydantic import ValidationError

from evokelab.analysis.render import report_html, sections_html
from evokelab.analysis.timing_check import (
    CheckLog,
    CheckRequest,
    CheckResult,
    judge_check,
    prepare_check,
)
from evokelab.analysis.timing_report import check_report
from evokelab.errors import InputError
from evokelab.model import explain
from evokelab.paradigms.protocol import Protocol, shipped_protocols
from evokelab.web.access import public

blueprint = Blueprint("timing", __name__, url_prefix="/timing")

Request = TypeVar("Request", bound=CheckRequest)


@dataclass(frozen=True)
class Offer:
    """What the page may play. `evokelab timing` puts its own in the app's TIMING_OFFER."""

    protocols: list[Protocol]
    seconds: tuple[float, ...] = (10, 30, 60)
    on_result: Callable[[CheckResult], None] = lambda _: None


@cache
def _shipped() -> Offer:
    return Offer(sorted(shipped_protocols(), key=lambda protocol: protocol.id != "speller32"))


def _offer() -> Offer:
    return current_app.config.get("TIMING_OFFER") or _shipped()


@blueprint.get("")
@public
def page() -> str:
    return render_template("timing.html", offer=_offer())


@blueprint.post("/plan")
@public
def plan() -> Response:
    return jsonify(prepare_check(*_read(CheckRequest)).model_dump(mode="json"))


@blueprint.post("/report")
@public
def report() -> Response:
    result = judge_check(*_read(CheckLog))
    _offer().on_result(result)
    full = check_report(result, [])
    return jsonify(title=full.title, sections=sections_html(full), file=report_html(full))


@blueprint.errorhandler(InputError)
def _refuse(error: InputError) -> tuple[Response, int]:
    return jsonify(error=str(error)), 400


def _read(model: type[Request]) -> tuple[Protocol, Request]:
    try:
        body = model.model_validate_json(request.get_data())
    except ValidationError as error:
        raise InputError(explain(error)) from None
    offer = _offer()
    # Only ids are looked up: a visitor must not be able to name a file.
    protocol = next((p for p in offer.protocols if p.id == body.protocol), None)
    if protocol is None:
        raise InputError(f"There is no protocol {body.protocol!r:.70}.")
    if body.seconds > max(offer.seconds):
        raise InputError(f"A check lasts {max(offer.seconds):g} s at most, not {body.seconds:g}.")
    return protocol, body
