"""Each person of the cvep recordings through the live server, learning in use from no fit.

    PYTHONPATH=backend .venv-peers/bin/python -m tests.benchmarks.learning replay

Prints the figures of docs/cli.md. The mark is 85 %, with the decisions of the offline run.
"""

import tempfile
from pathlib import Path

import numpy as np

from tests.benchmarks.decoders import heading, row
from tests.support.command import run_json
from tests.support.recordings import learning_replay as replay


def tables(recordings, peers):
    """Print the table. No peer decodes through a server, so `peers` is not used."""
    same = ("Epochs as offline", "Decisions as offline", "Decisions as `evaluate`")
    heading("`replay --adapt`, 4.2 s", "Trials", "Right (%)", *same)
    for person in replay.PEOPLE:
        runs = replay.runs_of(recordings, person)
        with tempfile.TemporaryDirectory() as folder:
            result, live = replay.live(recordings, runs, Path(folder))
        offline = replay.offline(recordings, runs)
        evaluated = run_json("evaluate", *runs, *replay.learning_options(recordings))
        row(
            person,
            result["n_trials"],
            f"{100 * result['accuracy']:.0f}",
            (live.epochs == offline.epochs).all(axis=(1, 2)).sum(),
            np.sum(np.array(live.selected) == offline.selected),
            np.sum(np.array(live.selected) == evaluated["selected"]),
        )
