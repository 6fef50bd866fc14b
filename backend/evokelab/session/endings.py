"""The ways in which someone ends a session early, and what is recorded and shown for each."""

from typing import Literal

from evokelab.session.actions import End

Ending = Literal["stop", "quit", "abandon", "erase"]

ENDINGS: dict[Ending, End] = {
    "stop": End("stopped", "The coordinator has ended this session.", by="coordinator"),
    "quit": End("stopped", "You have ended this session.", by="participant"),
    "abandon": End("stopped", "This session was left alone for too long.", by="timeout"),
    "erase": End("stopped", "This session has ended, and its data are being erased."),
}
