"""Each person of the cvep recordings through the live server, learning in use from no fit.

    PYTHONPATH=backend:. python tests/benchmarks/learning/replay.py [RECORDINGS]

Prints the figures of docs/cli.md. The mark is 85 %, with the decisions of the offline run.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from tests.benchmarks.decoders import heading, row
from tests.support.command import run_json
from tests.support.recordings import learning_replay as replay


def tables(peers, recordings):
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


if __name__ == "__main__":
    shared = Path(__file__).resolve().parents[4] / "shared" / "data"
    with threadpool_limits(1):
        tables(None, Path(sys.argv[1]) if sys.argv[1:] else shared)
