"""What every form does: it acts once, and it never overwrites a change that its sender missed."""

from flask import Flask

from evokelab.web.forms import once, stale


def guard_forms(app: Flask) -> None:
    """Call it after the checks of access and of forgery, so that those come first."""
    once.install(app)
    app.jinja_env.globals.update(baseline=stale.baseline)
