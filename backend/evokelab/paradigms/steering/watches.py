"""What happens in a trial once the decoder is trained: a decision every 120 ms, and its effect."""

from collections.abc import Generator
from copy import deepcopy
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from evokelab.decoding.holding import REST, Hold, Request
from evokelab.paradigms.failures import changed_screen
from evokelab.paradigms.steering.derivation import Derivation
from evokelab.paradigms.steering.parameters import CommandParameters
from evokelab.paradigms.steering.requests import shown_hz, spoken_s
from evokelab.paradigms.steering.world import State, World
from evokelab.paradigms.steps import Announce, BlockFinished, Outcome, Watch, Window
from evokelab.stimulus.plan import Plan, Update

if TYPE_CHECKING:
    from evokelab.decoding.streaming import StreamDecoder

SETTLING_S = 3.0
"""Rest is counted from this long after the eyes were asked to leave the tiles."""

_SAME_HZ = 0.1


@dataclass(frozen=True)
class Trained:
    p: CommandParameters
    world: World
    decoder: "StreamDecoder"
    derivation: Derivation

    def rest(self, plan: Plan) -> Watch:
        """Count the commands that are held though none is wanted."""
        listener, hold, false = _Listener(self, plan), Hold(), []
        while listener.time_s < SETTLING_S + self.p.rest_s:
            yield from listener.next()
            counted = listener.target if listener.time_s > SETTLING_S else REST
            if hold.add(counted) == self.p.hold_updates:
                false.append(listener.command)
        return Outcome(data={"false_commands": false, "rest_s": listener.time_s - SETTLING_S})

    def request(self, state: State, target: str, previous: str | None, plan: Plan) -> Watch:
        """Times in the outcome's data count from the request."""
        world, index = self.world, self.world.commands.index
        listener, state = _Listener(self, plan), deepcopy(state)
        world.begin(state)
        cue_s = sum(map(spoken_s, world.words(target)))
        zero_s = cue_s if world.clock == "cue_end" else 0.0
        request = Request(index(target), index(previous) if previous else REST, self.p.hold_updates)
        dwell, probability = _Dwell(self), None
        while not request.settled and listener.time_s < zero_s + self.p.timeout_s:
            yield from listener.next()
            if listener.time_s > zero_s:
                request.add(listener.target, listener.time_s)
            if probability is None and request.selected is not None:
                probability = listener.posterior
            moved = Update()
            if world.moves_in_evaluation:
                command = dwell.accept(listener.target)
                moved = (
                    world.act(state, command, listener.posterior, listener.hop_s).update or moved
                )
            yield from listener.show(Update(levels=moved.levels, motions=moved.motions))
        missed = f"“{world.name(target).capitalize()}” was not recognised in time"
        return Outcome(
            selected=None if request.selected is None else world.commands[request.selected],
            probability=probability,
            seconds=(request.selected_s or listener.time_s) - zero_s,
            data={
                "cue_s": cue_s,
                "zero_s": zero_s,
                "recognised_s": request.recognised_s,
                "selected_s": request.selected_s,
                "state": state,
            },
            feedback=Update(status=missed if request.selected is None else ""),
        )

    def use(self, state: State, blocked: tuple[int, float], plan: Plan) -> Watch:
        """One round of self-paced use. `blocked` is what the last one left as such."""
        listener, state, dwell = _Listener(self, plan), deepcopy(state), _Dwell(self, *blocked)
        self.world.begin(state)
        outcome, sent, ending = Outcome(), [], "timeout"
        try:
            while ending == "timeout" and listener.time_s < self.p.round_s:
                yield from listener.next()
                command = dwell.accept(listener.target)
                reaction = self.world.act(state, command, listener.posterior, listener.hop_s)
                if reaction.announce:
                    sent.append((listener.time_s, reaction.announce))
                    if self.world.dwell_s and reaction.round_over:
                        outcome.selected = reaction.announce
                yield Announce(reaction.announce, listener.posterior)
                yield from listener.show(reaction.update or Update())
                if reaction.round_over:
                    ending = "done"
        except BlockFinished:
            ending = "left"
        if ending == "timeout":
            outcome.feedback = self.world.timed_out(state)
        outcome.data = {"state": state, "round_s": listener.time_s, "ending": ending}
        outcome.data["blocked"] = [dwell.blocked, dwell.blocked_s]
        # Each command that was acted on: its time, and its place among the world's.
        rows = [(time_s, self.world.commands.index(command)) for time_s, command in sent]
        outcome.arrays["commands"] = np.array(rows, dtype=np.float32).reshape(-1, 2)
        return outcome


class _Listener:
    """The decoder on one trial's EEG. It starts on what came before, as if it had run on."""

    def __init__(self, trained: Trained, plan: Plan) -> None:
        self._trained, self._stream = trained, trained.decoder.stream()
        for now, then in zip(
            shown_hz(trained.world, plan), trained.decoder.frequencies, strict=True
        ):
            if abs(now - then) > _SAME_HZ:
                raise changed_screen(
                    f"The decoder was trained on a screen that showed {then:.2f} Hz where this one "
                    f"shows {now:.2f} Hz. Start a new session on this screen."
                )
        self.hop_s = trained.decoder.hop / trained.decoder.sfreq
        self.time_s, self.target, self.posterior = 0.0, REST, 0.0
        self._framed: str | None = None

    @property
    def command(self) -> str | None:
        return None if self.target == REST else self._trained.world.commands[self.target]

    def next(self) -> Generator[Window, Any, None]:
        decoder = self._trained.decoder
        lead_s = 0.0 if self.time_s else decoder.lead_s
        recorded = yield Window(self.time_s, self.hop_s, None, lead_s=lead_s)
        samples = self._trained.derivation(recorded)
        self._stream.prime(samples[:, samples.shape[1] % decoder.hop : -decoder.hop])
        [(self.target, self.posterior)] = self._stream.push(samples[:, -decoder.hop :])
        self.time_s += self.hop_s

    def show(self, update: Update) -> Generator[Update, Any, None]:
        """The update, with the green frame moved to the command that is recognised now."""
        if self.command != self._framed:
            levels = {f"seen:{self._framed}": 0} if self._framed else {}
            levels |= {f"seen:{self.command}": 255} if self.command else {}
            update = update.model_copy(update={"levels": update.levels | levels})
            self._framed = self.command
        if update != Update():
            yield update


class _Dwell:
    """An accepted command is blocked for as long as the decoder may still ring with it."""

    def __init__(self, trained: Trained, blocked: int = REST, blocked_s: float = 0.0) -> None:
        self._trained, self._hold = trained, Hold()
        self.blocked, self.blocked_s = blocked, blocked_s

    def accept(self, target: int) -> str | None:
        world, decoder = self._trained.world, self._trained.decoder
        if not world.dwell_s:
            return None if target == REST else world.commands[target]
        hop_s = decoder.hop / decoder.sfreq
        self.blocked_s = max(0.0, self.blocked_s - hop_s)
        held = self._hold.add(REST if target == self.blocked and self.blocked_s else target)
        if held < max(1, round(world.dwell_s / hop_s)):
            return None
        self.blocked, self.blocked_s = target, decoder.lead_s
        return world.commands[target]
