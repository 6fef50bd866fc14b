"""The c-VEP speller's own settings, early stopping included, on the cvep recordings.

    PYTHONPATH=backend .venv-peers/bin/python -m tests.benchmarks.learning speller

Prints the table of docs/cvep.md.
"""

import csv

import numpy as np

from evokelab.decoding import itr
from evokelab.experiment import Display, EegInfo
from evokelab.experiment.protocol import load_protocol
from evokelab.paradigms.speller.grid import grid_plan
from evokelab.paradigms.speller.key_selector import KeySelector
from tests.benchmarks.decoders import heading, row
from tests.support.recordings import learning_replay as replay
from tests.support.sessions.watching import outcome_of

INFO = EegInfo(240, tuple("12345678"))


def spell(parameters, epochs):
    """Select from each epoch, and learn from as much of it as the selection read."""
    selector = KeySelector(parameters.selector, INFO)
    plan = grid_plan(parameters, Display(refresh_hz=60))

    def read(epoch):
        return lambda window: epoch[:, : round(window.seconds * INFO.sfreq_hz)]

    for epoch in epochs:
        selector.learn(outcome := outcome_of(selector.select(plan), read(epoch)))
        yield outcome


def tables(recordings, peers):
    """Print the table. No peer has this speller, so `peers` is not used."""
    with (recordings / "cvep/targets.csv").open() as file:
        keys, codes = zip(*((t["label"], t["code"]) for t in csv.DictReader(file)), strict=True)
    protocol = load_protocol("cvep-speller").with_parameters(keys=keys, codes=codes, copy_text="")
    windows = "Window, first 10 (s)", "Window, last 50 (s)"
    heading("`cvep-speller`", "Right (%)", *windows, "Bit/min")
    for person in replay.PEOPLE:
        trials = replay.offline(recordings, replay.runs_of(recordings, person))
        outcomes = list(spell(protocol.build().parameters, trials.epochs))
        right = np.mean(np.array([outcome.selected for outcome in outcomes]) == trials.cued)
        windows_s = np.array([outcome.data["window_s"] for outcome in outcomes])
        rate = itr(len(keys), right, np.mean([outcome.seconds for outcome in outcomes]))
        means_s = (f"{part.mean():.1f}" for part in (windows_s[:10], windows_s[-50:]))
        row(person, f"{100 * right:.0f}", *means_s, f"{rate:.0f}")
