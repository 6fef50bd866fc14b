"""A session over real sockets, on a clock that runs as fast as the server answers.

The page sends the EEG itself, as with an amplifier in the browser, and a second client sends gaze.
"""

from collections import Counter

import numpy as np
from pydantic import TypeAdapter

from evokelab.experiment.protocol import shipped_questionnaire
from evokelab.session import messages as m
from evokelab.sources.simulation.simulator import Simulator
from evokelab.sources.simulation.virtual_screen import VirtualScreen, virtual_display
from evokelab.store.record.sessions import get_session, step_rows
from evokelab.store.record.trials import trial_rows
from tests.support.faults.sender import Sender
from tests.support.servers.server import new_session, short_protocol

STEP_S = 0.2
TEXT = "BADCAB"

_VIEW = TypeAdapter(m.View)
_GAZE_HZ = 30


class Sitting:
    def __init__(self, rig, seed, protocol=None, **columns):
        self._rig, self._rng = rig, np.random.default_rng(seed)
        protocol = protocol or short_protocol(copy_text=TEXT, feedback_s=0)
        protocol.questionnaires = [shipped_questionnaire("comfort")]
        self.session_id = new_session(rig.database, protocol, "device", seed=seed, **columns)
        self.now_s, self.view, self.pages = 0.0, None, []
        self.tracker = Sender(rig, self.session_id, "source", "eye-tracker")
        channels = [{"name": name, "type": "gaze"} for name in "xy"]
        self.tracker.add(
            {"kind": "stream", "stream": "gaze", "sfreq_hz": _GAZE_HZ, "channels": channels}
        )
        self._n_gaze = 0
        self._simulator = Simulator(seed, 0.0)
        self._screen = VirtualScreen(virtual_display(), self._record)
        self.open_page()

    @property
    def page(self):
        return self.pages[-1]

    @property
    def senders(self):
        return [*self.pages, self.tracker]

    @property
    def over(self):
        return isinstance(self.view, m.DoneView) and not self.behind

    @property
    def behind(self):
        return any(sender.outbox.waiting for sender in self.senders)

    def open_page(self):
        """The page before is closed, and what it left is handed in late."""
        if self.pages:
            self._screen.end("hidden", self.now_s)
            self.page.cut()
            self.page.auth["late"] = True
        self.pages.append(
            Sender(self._rig, self.session_id, "participant", f"page-{len(self.pages):04}")
        )
        self.page.add(self._simulator.declaration())
        self.view = None

    def record(self):
        """Time passes, whether or not the server is there."""
        self.now_s += STEP_S
        if self.page.wire is None:
            self._screen.end("disconnected", self.now_s)
        self._screen.play(self.now_s)
        if chunk := self._simulator.chunk(self.now_s):
            self.page.add(chunk)
        gaze = self._rng.random((round(STEP_S * _GAZE_HZ), 2), np.float32)
        stamps = {"first_sample": self._n_gaze, "time_s": self.now_s}
        self.tracker.add({"kind": "chunk", "stream": "gaze", "data": gaze.tobytes(), **stamps})
        self._n_gaze += len(gaze)

    def exchange(self):
        """Each sender tries once, and the page acts on what it has been told."""
        for sender in self.senders:
            if sender.outbox.waiting or sender is self.page:
                sender.deliver()
            elif sender is not self.tracker:
                sender.cut()
        if self.tracker.wire:
            self.tracker.wire.events.clear()
        events = self.page.wire.events if self.page.wire else []
        while events:
            event, message = events.pop(0)
            if event == "stop":
                self._screen.end("server", self.now_s)
            elif event == "view":
                self._show(_VIEW.validate_python(message))

    def check(self):
        """Returns how much was stored."""
        for sender in self.senders:
            sender.cut()
            sender.check_stored()
        with self._rig.database.transaction() as db:
            session = get_session(db, self.session_id)
            trials, steps = trial_rows(db, self.session_id), step_rows(db, self.session_id)
        assert session.status == "finished", session.message
        settled = [trial for trial in trials if trial.settled]
        assert len({trial.step for trial in settled}) == len(settled)
        assert sorted(t.target for t in settled if t.block == "calibration") == [*"ABCD"]
        assert [trial.target for trial in settled if trial.scored] == [*TEXT]
        assert all(trial.void for trial in trials if not trial.settled)

        made = [record for sender in self.senders for record in sender.made]
        given = [(r["step"], r.get("answers")) for r in made if r["kind"] == "answer"]
        assert all((step.step, step.result) in given for step in steps if step.page_id)
        assert steps[-1].page_id == "comfort" and steps[-1].result
        marked = {(r["trial"], r["label"], r["time_s"]) for r in made if r["kind"] == "marker"}
        used = {(t.number, e["label"], e["time_s"]) for t in settled for e in t.events}
        assert used and used <= marked

        counts = Counter(record["kind"] for record in made)
        counts["EEG samples"] = self._simulator_samples()
        counts["right"] = sum(t.selected == t.target for t in settled if t.scored)
        counts["selections"], counts["sessions"] = len(TEXT), 1
        return counts

    def _simulator_samples(self):
        n_channels = len(self._simulator.declaration()["channels"])
        chunks = [r["data"] for page in self.pages for r in page.made if r["kind"] == "chunk"]
        return sum(map(len, chunks)) // (4 * n_channels)

    def _show(self, view):
        self.view = view
        self._screen.show(view, self.now_s)
        if isinstance(view, m.TrialView):
            self._simulator.see(m.PlanFeed(trial=view.trial, plan=view.plan))

    def _record(self, record):
        self.page.add(record)
        if record["kind"] == "frames":
            shown = {field: record[field] for field in ("trial", "frames", "times_s")}
            self._simulator.see(m.FramesFeed(**shown))
        elif record["kind"] == "ended":
            self._simulator.see(m.EndedFeed(trial=record["trial"]))
