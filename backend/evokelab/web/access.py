"""Who may use a route. A route with no rule is refused."""

from collections.abc import Callable
from typing import Any, TypeVar

from flask import Flask, abort, request

View = TypeVar("View", bound=Callable[..., Any])


def public(view: View) -> View:
    """Anyone may ask. What is private is behind a token that the route checks itself."""
    view.access_rule = "public"  # type: ignore[attr-defined]
    return view


def enforce_rules(app: Flask) -> None:
    @app.before_request
    def check() -> None:
        if request.endpoint in (None, "static"):
            return
        if not hasattr(app.view_functions[str(request.endpoint)], "access_rule"):
            abort(403)
