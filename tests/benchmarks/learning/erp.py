"""How `erp` learns from other people and from an earlier day, beside the peers.

    PYTHONPATH=backend:. python tests/benchmarks/learning/erp.py [RECORDINGS]

Alone, it leaves out the peers' rows. They cannot learn, so they get the same flashes pooled.
"""

import pickle
import sys
from functools import partial
from pathlib import Path

import numpy as np
from sklearn.base import clone
from threadpoolctl import threadpool_limits

from evokelab.decoding import make_decoder
from tests.benchmarks.decoders import heading, median_ms, row
from tests.support.recordings import learning_erp as scoring

N_ORDERS = 5


def _fixed_share(decoder, person, selections=slice(None)):
    scores = decoder.decision_function(person.flashes(selections)[0])
    lit = person.lit[selections]
    chosen = (lit @ scores.reshape(len(lit), -1, 1))[..., 0].argmax(axis=1)
    return np.mean(chosen == person.keys[selections])


def other_people(rivals, recordings):
    everyone, rng = scoring.people(recordings), np.random.default_rng(0)

    def pooled(rival, person):
        others = scoring.joined([other.flashes() for other in everyone if other is not person])
        return _fixed_share(clone(rival).fit(*others), person)

    def learning(person, order=slice(None), adapts=True):
        reordered = scoring.Person(person.X[order], person.y[order], person.lit[order])
        return scoring.share_right(scoring.from_others(everyone, person), reordered, adapts)

    def calibrated(person):
        letters = np.arange(30) % 10 == np.arange(10)[:, None]
        fits = (make_decoder("erp", 256.0).fit(*person.flashes(~out)) for out in letters)
        return np.mean(
            [_fixed_share(fit, person, out) for fit, out in zip(fits, letters, strict=True)]
        )

    rules = {f"{name}, from the others": partial(pooled, rival) for name, rival in rivals.items()}
    rules |= {
        "`erp`, from the others": partial(learning, adapts=False),
        "`erp`, from the others, learning with no labels": learning,
        f"The same in {N_ORDERS} random orders": lambda person: np.mean(
            [learning(person, rng.permutation(30)) for _ in range(N_ORDERS)]
        ),
        "`erp`, calibrated on nine other letters": calibrated,
    }
    heading("Per cent of letters", "sub-06", "sub-08", "sub-10", "Mean")
    for name, rule in rules.items():
        shares = [rule(person) for person in everyone]
        row(name, *(f"{100 * share:.1f}" for share in [*shares, np.mean(shares)]))


def earlier_day(rivals, recordings):
    earlier, (first, others) = scoring.earlier_day(recordings), scoring.second_day(recordings)
    misleading = scoring.misleading_days(recordings).values()
    heading("AUC", "One run", "With the earlier day", "Worst of 25 misleading days")
    for name, rival in rivals.items():
        fits = [first, *(scoring.joined([day, first]) for day in (earlier, *misleading))]
        aucs = [scoring.auc(clone(rival).fit(*flashes), *others) for flashes in fits]
        row(name, *(f"{auc:.3f}" for auc in (*aucs[:2], min(aucs[2:]))))
    aucs = [scoring.day_auc(recordings, day)[0] for day in (None, earlier, *misleading)]
    row("`erp`", *(f"{auc:.3f}" for auc in (*aucs[:2], min(aucs[2:]))))


def long_use(recordings):
    everyone, rng = scoring.people(recordings), np.random.default_rng(0)
    person = everyone[1]
    X, lit = scoring.with_shuffled_lights(person, 1000, rng)
    noise = (rng.normal(0, 7, X[0].shape) for _ in X)
    top = "Top probability, selections"
    heading(
        "`erp` after 1,000 selections", f"{top} 1–100", "901–1,000", "Update (ms)", "Pickled (MB)"
    )
    for name, flashes in {"Shuffled flashes": X, "White noise": noise}.items():
        decoder = scoring.from_others(everyone, person)
        tops = scoring.spelled(decoder, flashes, lit).max(axis=1)
        update_ms = median_ms(11, partial(decoder.adapt, X[0], lit=lit[0]))
        sizes = f"{update_ms:.0f}", f"{len(pickle.dumps(decoder)) / 1e6:.1f}"
        row(name, f"{tops[:100].mean():.2f}", f"{tops[-100:].mean():.2f}", *sizes)


def tables(peers, recordings):
    """Print the tables of docs/learning-decoders.md on flashes."""
    rivals = peers.erp_peers() if peers else {}
    other_people(rivals, recordings)
    earlier_day(rivals, recordings)
    long_use(recordings)


if __name__ == "__main__":
    shared = Path(__file__).resolve().parents[4] / "shared" / "data"
    with threadpool_limits(1):
        tables(None, Path(sys.argv[1]) if sys.argv[1:] else shared)
