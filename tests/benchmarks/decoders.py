"""evokelab's decoders beside MetaBCI and pyRiemann, on the same epochs, on one thread.

    PYTHONPATH=backend:. .venv-peers/bin/python tests/benchmarks/decoders.py [TABLE ...]

Prints the tables of docs/decoders.md, which also says how to install the peers.
"""

import argparse
import runpy
import time
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from threadpoolctl import threadpool_limits

from evokelab.decoding import make_decoder
from evokelab.decoding.registry import traits
from evokelab.decoding.stopping import DynamicStopping
from tests.support.recordings import decoder_scoring as scoring
from tests.support.recordings.decoder_scoring import COLUMNS, HARDSHIPS, IDLE_HZ, ours

CHECKPOINTS_S = [0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0]


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def heading(*cells):
    print()
    row(*cells)
    row(*["---"] * len(cells))


def metabci(peers, kind, same=True):
    return lambda data: peers.MetaBci(kind, data.sfreq, data.frequencies, same=same)


def calibrated(recordings, peers):
    heading("Per cent right", *(f"{colour}, {n}" for colour, n in COLUMNS), "Mean")
    for name, make in {
        "`ssvep`": ours("ssvep"),
        "`etrca`, `same=True`": ours("etrca", same=True),
        "`tdca`, `same=True`": ours("tdca", same=True),
        "MetaBCI ensemble TRCA + SAME": metabci(peers, "etrca"),
        "MetaBCI TDCA + SAME": metabci(peers, "tdca"),
    }.items():
        shares = [scoring.speller_epochs(recordings, c).accuracy(make, n) for c, n in COLUMNS]
        row(name, *(f"{100 * share:.1f}" for share in [*shares, np.mean(shares)]))


def hardships(recordings, peers):
    heading("Per cent right", "`ssvep`", "MetaBCI ensemble TRCA + SAME")
    for name, change in HARDSHIPS.items():
        cells = []
        for decoder, make in (("ssvep", ours("ssvep")), ("etrca", metabci(peers, "etrca"))):
            data = change(scoring.speller_live(recordings, traits(decoder).band_hz))
            cells.append(f"{100 * data.accuracy(make, 4):.1f}")
        row(name, *cells)


def others(recordings, peers):
    idle, flashes = scoring.idle_people(recordings), scoring.flash_people(recordings)
    heading("Task", "Decoder", "Result")
    for name, decoder in {
        "`ssvep-free`": make_decoder("ssvep-free", 256.0, IDLE_HZ),
        "MetaBCI filter-bank CCA, 3 bands to 45 Hz": peers.MetaBci("fbcca", 256, IDLE_HZ),
        "MetaBCI filter-bank CCA, 5 bands to 90 Hz": peers.MetaBci(
            "fbcca", 256, IDLE_HZ, bands=5, top=90
        ),
    }.items():
        row("No calibration", name, f"{100 * scoring.free_accuracy(decoder, idle):.1f} %")
    for name, decoder in {
        "`ssvep-idle`": make_decoder("ssvep-idle", 256.0, IDLE_HZ),
        "pyRiemann tangent space": peers.idle_peer(256, IDLE_HZ),
    }.items():
        accuracy, auc = scoring.idle_figures(decoder, lambda d, X: -d.predict_proba(X)[:, 0], idle)
        row("With rest", name, f"{100 * accuracy:.1f} %, AUC {auc:.3f}")
    for name, decoder in {"`erp`": make_decoder("erp", 256.0), **peers.erp_peers()}.items():
        row("Single flash", name, f"AUC {scoring.flash_auc(decoder, flashes):.3f}")


def stopping(recordings, peers):
    heading("Bit/min", "Stopping rule", "Best fixed window")
    for colour, n_blocks in COLUMNS:
        if n_blocks > 1:
            data = scoring.speller_epochs(recordings, colour)
            rates = [scoring.stopping_itrs(data, s, CHECKPOINTS_S) for s in data.splits(n_blocks)]
            row(f"{colour}, {n_blocks}", *(f"{rate:.1f}" for rate in np.mean(rates, axis=0)))


def median_ms(repeats, work, *arguments):
    """Processor time, so that other work on the machine counts as little as it can."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work(*arguments)
        times.append(time.process_time() - start)
    return 1000 * np.median(times)


def speed(recordings, peers):
    whole = scoring.speller_epochs(recordings, "white")
    data = replace(whole, X=whole.X[:128], y=whole.y[:128])
    heading("Milliseconds", "Fit", "One decision")
    for name, make, case in (
        ("MetaBCI ensemble TRCA", metabci(peers, "etrca", same=False), data),
        ("`ssvep`", ours("ssvep"), data),
        (
            "`ssvep`, ten times the trials",
            ours("ssvep"),
            replace(data, X=np.tile(whole.X, (4, 1, 1)), y=np.tile(whole.y, 4)),
        ),
        (
            "`ssvep`, ten times the samples",
            ours("ssvep"),
            replace(data, X=np.concatenate([np.roll(data.X, k, 0) for k in range(10)], -1)),
        ),
    ):
        decoder = make(case)
        fit_ms = median_ms(3, decoder.fit, case.X, case.y)
        row(name, f"{fit_ms:.0f}", f"{median_ms(51, decoder.predict, case.X[:1]):.2f}")
    rule = DynamicStopping(ours("ssvep")(data), CHECKPOINTS_S, data.sfreq)
    fit_ms = median_ms(3, rule.fit, data.X[:64], data.y[:64])
    row(
        "Stopping rule, 64 trials, 8 checkpoints",
        f"{fit_ms:.0f}",
        f"{median_ms(51, rule.evidence, data.X[0]):.2f}",
    )


def run_beside_peers(tables, description):
    """Call the functions that the command line names, with the recordings' folder and the peers."""
    shared = Path(__file__).resolve().parents[3] / "shared"
    parser = argparse.ArgumentParser(description=description.splitlines()[0])
    parser.add_argument("tables", nargs="*", help=f"Any of {', '.join(tables)}; all by default.")
    parser.add_argument("--recordings", type=Path, default=shared / "data")
    parser.add_argument("--peers", type=Path, default=shared / "peers.py")
    arguments = parser.parse_args()
    for path in (arguments.recordings, arguments.peers):
        if not path.exists():
            parser.error(f"{path} does not exist.")
    if unknown := set(arguments.tables) - set(tables):
        parser.error(f"No table {unknown.pop()}. The tables are {', '.join(tables)}.")
    peers = SimpleNamespace(**runpy.run_path(str(arguments.peers)))
    with threadpool_limits(1):
        for name in arguments.tables or tables:
            tables[name](arguments.recordings, peers)


if __name__ == "__main__":
    TABLES = speed, others, stopping, calibrated, hardships
    run_beside_peers({table.__name__: table for table in TABLES}, __doc__)
