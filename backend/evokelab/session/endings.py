"""The ways in which someone ends a session early, and what is recorded and shown for each."""

from typing import Literal

from evokelab.session.actions import End
from evokelab.session.messages import DoneView

Ending = Literal["stop", "quit", "abandon", "erase"]

FINISHED = End("finished", "That was all. Thank you.")
ENDINGS: dict[Ending, End] = {
    "stop": End("stopped", "The coordinator has ended this session.", by="coordinator"),
    "quit": End("stopped", "You have ended this session.", by="participant"),
    "abandon": End("stopped", "This session was left alone for too long.", by="timeout"),
    "erase": End("stopped", "This session has ended, and its data are being erased."),
}


def done_view(end: End) -> DoneView:
    return DoneView(status=end.status, message=end.message, erased=end == ENDINGS["erase"])
