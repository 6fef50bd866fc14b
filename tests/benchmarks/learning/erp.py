"""How `erp` learns from other people and from an earlier day, beside the peers.

    PYTHONPATH=backend .venv-peers/bin/python -m tests.benchmarks.learning erp

The peers cannot learn, so they get the same flashes pooled.
"""

import pickle
from functools import partial

import numpy as np
from sklearn.base import clone

from evokelab.decoding import make_decoder
from tests.benchmarks.decoders import heading, median_ms, row
from tests.support.recordings import learning_erp as scoring

N_ORDERS = 7


def _fixed_share(decoder, person, selections=slice(None)):
    scores = decoder.decision_function(person.flashes(selections)[0])
    lit = person.lit[selections]
    chosen = (lit @ scores.reshape(len(lit), -1, 1))[..., 0].argmax(axis=1)
    return np.mean(chosen == person.keys[selections])


def other_people(rivals, recordings):
    everyone = scoring.people(recordings)

    def pooled(rival, person):
        others = scoring.joined([other.flashes() for other in everyone if other is not person])
        return _fixed_share(clone(rival).fit(*others), person)

    def learning(person, adapts=True):
        return scoring.share_right(scoring.from_others(everyone, person), person, adapts)

    def calibrated(person):
        letters = np.arange(30) % 10 == np.arange(10)[:, None]
        fits = (make_decoder("erp", 256.0).fit(*person.flashes(~out)) for out in letters)
        return np.mean(
            [_fixed_share(fit, person, out) for fit, out in zip(fits, letters, strict=True)]
        )

    def on_five_letters(person, adapts):
        first = np.arange(30) % 10 < 5
        shares = []
        for out in (first, ~first):
            decoder = make_decoder("erp", 256.0).fit(*person.flashes(~out))
            others = scoring.Person(person.X[out], person.y[out], person.lit[out])
            shares.append(scoring.share_right(decoder, others, adapts))
        return np.mean(shares)

    rules = {f"{name}, from the others": partial(pooled, rival) for name, rival in rivals.items()}
    rules |= {
        "`erp`, from the others": partial(learning, adapts=False),
        "`erp`, from the others, learning with no labels": learning,
        "`erp`, calibrated on five letters": partial(on_five_letters, adapts=False),
        "The same, then learning with no labels": partial(on_five_letters, adapts=True),
        "`erp`, calibrated on nine other letters": calibrated,
    }
    heading("Per cent of letters", "sub-06", "sub-08", "sub-10", "Mean")
    for name, rule in rules.items():
        shares = [rule(person) for person in everyone]
        row(name, *(f"{100 * share:.1f}" for share in [*shares, np.mean(shares)]))


def other_orders(recordings):
    """Print the spread over random orders of the selections, under each filter in turn."""
    shares = np.zeros((N_ORDERS, 3))
    for number in range(3):
        rng = np.random.default_rng(number)
        for n in range(N_ORDERS):
            everyone, order = scoring.people(recordings, live=n % 2 == 0), rng.permutation(30)
            person = everyone[number]
            reordered = scoring.Person(person.X[order], person.y[order], person.lit[order])
            shares[n, number] = scoring.share_right(
                scoring.from_others(everyone, person), reordered
            )
    shares = 100 * np.column_stack([shares, shares.mean(axis=1)])
    heading(f"`erp` learning, {N_ORDERS} random orders", "sub-06", "sub-08", "sub-10", "Mean")
    for name, summary in {"Mean": np.mean, "Lowest": np.min, "Highest": np.max}.items():
        row(name, *(f"{share:.1f}" for share in summary(shares, axis=0)))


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
    columns = f"{top} 1–100", "901–1,000", "Next 30 real ones (%)", "Update (ms)", "Pickled (MB)"
    heading("`erp` after 1,000 selections", *columns)
    for name, flashes in {"Shuffled flashes": X, "White noise": noise}.items():
        decoder = scoring.from_others(everyone, person)
        tops = scoring.spelled(decoder, flashes, lit).max(axis=1)
        recovered = f"{100 * scoring.share_right(decoder, person):.0f}"
        update_ms = median_ms(11, partial(decoder.adapt, X[0], lit=lit[0]))
        sizes = f"{update_ms:.0f}", f"{len(pickle.dumps(decoder)) / 1e6:.1f}"
        row(name, f"{tops[:100].mean():.2f}", f"{tops[-100:].mean():.2f}", recovered, *sizes)


def tables(recordings, peers):
    """Print the tables of docs/learning-decoders.md on flashes."""
    rivals = peers.erp_peers()
    other_people(rivals, recordings)
    other_orders(recordings)
    earlier_day(rivals, recordings)
    long_use(recordings)
