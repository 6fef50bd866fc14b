"""What a set of commands acts on: its screen, and what each command does there."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from evokelab.stimulus.display import Display
from evokelab.stimulus.plan import Plan, Tone, Update

REST = "rest"
_TIMEOUT_TONE = Tone(frequency_hz=220, seconds=0.4)

Block = Literal["practice", "training", "rest", "evaluation", "free"]
State = dict[str, Any]
"""JSON. It is stored with each trial, and the next one starts from it."""


@dataclass(frozen=True)
class Reaction:
    update: Update | None = None
    announce: str | None = None
    """The command that a lab's own program is sent."""
    round_over: bool = False
    """End this trial, so that it is stored."""


def lost_round(name: str, text_id: str) -> Update:
    """Say in this text of the scene, in the status line and by a tone that a round is lost."""
    news = f"{name} ran out of time"
    return Update(texts={text_id: news}, status=news, tone=_TIMEOUT_TONE)


class World(ABC):
    title: str
    """It names the screen in a preview."""
    commands: Sequence[str]
    dwell_s = 0.0
    """Above 0, `act` gets a command once, when it has been held this long, and else None."""
    clock: Literal["cue_end", "request"] = "cue_end"
    """Where a delay starts. Both are stored."""
    moves_in_evaluation = False
    n_harmonics = 1
    """2 where the response is also at twice each tile's frequency."""
    rest_prompt = "Look at the middle"
    timeout_pause_s = 0.0
    """How long the scene stands still after a round has run out of time."""

    @abstractmethod
    def plan(self, display: Display, state: State, block: Block) -> Plan:
        """Endless, with no marks, and with tracks that loop from frame 0.

        It has an element `tile:COMMAND` for each command, which flickers, an element `tile:rest`
        to rest the eyes on, and a text `prompt`, which is filled in while there are requests.
        """

    @abstractmethod
    def act(self, state: State, command: str | None, strength: float, seconds: float) -> Reaction:
        """Let `seconds` pass under this command, of a strength from 0 to 1. Changes `state`."""

    def start(self) -> State:
        return {}

    def begin(self, state: State) -> None:  # noqa: B027
        """A trial begins, on the plan of this state."""

    def timed_out(self, state: State) -> Update:
        """End a round of free use that has run out of time, and give the news of it."""
        return Update(status="That round ran out of time. Carry on, or choose Finish.")

    def finished(self, state: State) -> bool:
        return False

    def wanted(self, state: State) -> str | None:
        """The tile that the task on the screen calls for in this round, if it is just one."""
        return None

    def words(self, command: str) -> list[str]:
        """The spoken request."""
        return []

    def name(self, command: str) -> str:
        return command
