"""The smallest paradigm for someone who needs a carer: it flickers, speaks once, and can stop."""

from contextlib import contextmanager
from itertools import count

from evokelab.experiment import Outcome, Page, Paradigm, SignalCheck, Trial
from evokelab.experiment.protocol import check_protocol
from evokelab.experiment.registry import registered
from evokelab.model import Model
from evokelab.paradigms.common.closed_eyes import EyeGuard
from evokelab.stimulus.codes import code_track, make_codes
from evokelab.stimulus.plan import ONSET, Act, Board, Element, Mark, Plan, Speech, Update
from tests.support.servers.server import LENIENT

SENTENCE = "I am <b>cold</b>."


class Parameters(Model):
    routine: list[Act]


class Attended(Paradigm):
    parameters_model = Parameters

    def stimuli(self, display):
        return [self._plan(display)]

    def script(self, rng):
        guard = EyeGuard((yield SignalCheck()), range(6))

        def watch(plan):
            for at_s in (0.5, 1.0):
                yield from guard.check(at_s)
            speech = Speech(text=SENTENCE, language="en") if number == 0 else None
            return Outcome(data={"eyes": guard.state()}, feedback=Update(speech=speech))

        for number in count():  # noqa: B007
            result = yield Trial("talk", self._plan, watch, can_finish=True, feedback_s=0.2)
            guard.restore(result.outcome.data.get("eyes"))
            if result.finished_block:
                return (yield Page(id="end", title="Finished"))

    def _plan(self, display):
        n_frames, [code] = display.frames(1.0), make_codes("modulated-gold", 1)
        return Plan(
            refresh_hz=display.refresh_hz,
            n_frames=n_frames,
            elements=[
                Element(id="key", shape="rect", x=800, y=120, width=200, height=200, track=0)
            ],
            tracks=[code_track(display, code, 60, start_frame=0, n_frames=n_frames)],
            marks=[Mark(frame=0, label=ONSET)],
            board=Board(keys=[], routine=self.parameters.routine),
            switch_stops=True,
        )

    def report(self, run):
        return []


@contextmanager
def attended_protocol(**seconds):
    """Install the paradigm. Its participant does each of the named acts for so long, in order."""
    routine = [{"do": act, "seconds": time_s} for act, time_s in seconds.items()]
    fields = {"id": "attended", "title": "Attended", "paradigm": "attended", "quality": LENIENT}
    with registered("attended", Attended):
        yield check_protocol(fields | {"parameters": {"routine": routine}}, "attended")
