"""How the SSVEP decoders learn in use, beside the same decoders left alone and beside MetaBCI.

    PYTHONPATH=backend .venv-peers/bin/python -m tests.benchmarks.learning ssvep

MetaBCI cannot learn, so it keeps its calibration.
"""

import pickle

import numpy as np

from evokelab.decoding import make_decoder
from evokelab.decoding.stopping import DynamicStopping
from tests.benchmarks.decoders import CHECKPOINTS_S, heading, median_ms, metabci, row
from tests.support.recordings import learning_ssvep as scoring
from tests.support.recordings.decoder_scoring import (
    IDLE_HZ,
    idle_people,
    ours,
    speller_epochs,
    speller_live,
)


def shares(name, values):
    row(name, *(f"{100 * value:.1f}" for value in [*values, np.mean(values)]))


def after_one_block(peers, colours):
    heading("Per cent right after one block", "white", "redgreen", "Mean")
    alone, learning = np.transpose([scoring.after_one_block(data) for data in colours])
    shares("`ssvep`, left alone", alone)
    shares("`ssvep`, learning with no labels", learning)
    shares(
        "`ssvep`, learning with true labels", [scoring.after_one_block(d, True)[1] for d in colours]
    )
    right = []
    for data in colours:
        first = data.block == 0
        peer = metabci(peers, "etrca")(data).fit(data.X[first], data.y[first])
        right.append(np.mean(peer.predict(data.X[~first]) == data.y[~first]))
    shares("MetaBCI ensemble TRCA + SAME", right)


def from_nothing(recordings):
    people, later = idle_people(recordings), idle_people(recordings, 1.0)
    heading("Per cent right with no calibration", *range(1, len(people) + 1), "Mean")
    free = make_decoder("ssvep-free", 256.0, IDLE_HZ)
    shares("`ssvep-free`, left alone", [free.score(*scoring.watched_trials(p)) for p in people])
    shares("`ssvep-free`, learning", scoring.free_in_use(people))
    shares("Learning, in reverse order", scoring.free_in_use(people, slice(None, None, -1)))
    for seed in (1, 2):
        order = np.random.default_rng(seed).permutation(48)
        shares(f"Learning, in random order {seed}", scoring.free_in_use(people, order))
    shares("A second later, left alone", [free.score(*scoring.watched_trials(p)) for p in later])
    shares("A second later, learning", scoring.free_in_use(later))


def no_harm(recordings, colours):
    heading("Per cent right", "Left alone", "Learning with no labels")

    def both(name, pairs):
        row(name, *(f"{100 * share:.1f}" for share in np.mean(pairs, axis=0)))

    def in_use(decoder, X, y):
        return decoder.score(X, y), np.mean(scoring.decided_in_use(decoder, X, 16) == y)

    def after_blocks(data, n_blocks):
        early = data.block < n_blocks
        decoder = ours("ssvep")(data).fit(data.X[early], data.y[early])
        return in_use(decoder, data.X[~early], data.y[~early])

    for n_blocks in (2, 4):
        both(f"`ssvep`, {n_blocks} blocks", [after_blocks(data, n_blocks) for data in colours])
    idle = make_decoder("ssvep-idle", 256.0, IDLE_HZ)
    splits = [split for runs in idle_people(recordings) for split in (runs, runs[::-1])]
    both("`ssvep-idle`, one run", [in_use(idle.fit(*first), *other) for first, other in splits])

    data, away = speller_live(recordings, scoring.LIVE_BAND_HZ), scoring.between_trials(recordings)
    early = data.block < 2
    decoder = ours("ssvep")(data).fit(data.X[early], data.y[early])
    alone = decoder.score(data.X[~early], data.y[~early])
    after = decoder.adapt(away).score(data.X[~early], data.y[~early])
    both(f"`ssvep`, 2 blocks, after {len(away)} trials with no flicker", [(alone, after)])


def starts(white, redgreen):
    heading("Start", "Per cent right alone", "With one labelled block", "`start_weight_`")
    late, first, tested = white.block > 5, white.block == 1, np.isin(white.block, [2, 3, 4, 5])
    X, y, today = white.X[late], white.y[late], (white.X[tested], white.y[tested])
    decoder = ours("ssvep")(white)
    row("None", "", f"{100 * decoder.fit(white.X[first], white.y[first]).score(*today):.1f}", "")
    for name, start in {
        "Four other blocks": (X, y),
        "The other colour": (redgreen.X[:128], redgreen.y[:128]),
        "Channels in reverse": (X[:, ::-1], y),
        "Shuffled labels": (X, np.random.default_rng(0).permutation(y)),
    }.items():
        alone = decoder.fit(*start).score(*today)
        both = decoder.adapt(white.X[first], white.y[first]).score(*today)
        row(name, f"{100 * alone:.1f}", f"{100 * both:.1f}", f"{decoder.start_weight_:.2f}")


def long_use(data):
    heading("Over 1,000 trials", "Per cent right", "Top probability, first 100", "Last 100")
    rng, first = np.random.default_rng(0), data.block == 0
    noise, y = rng.normal(0, 10, (1032, *data.X.shape[1:])), rng.permutation(1032) % 32
    eeg, calibration = data.X[np.arange(1032) % len(data.X)], (data.X[first], data.y[first])
    # A calibration on noise would be found blank, and the decoder would then learn nothing at all.
    for name, decoder, X, labelled in (
        ("`ssvep`, white noise", ours("ssvep")(data).fit(*calibration), noise, False),
        ("`ssvep-free`, white noise", ours("ssvep-free")(data), noise, False),
        ("`ssvep`, shuffled labels", ours("ssvep")(data).fit(eeg[:32], y[:32]), eeg, True),
    ):
        probabilities = []
        for batch in np.arange(32, 1032).reshape(-1, 20):
            probabilities.extend(decoder.predict_proba(X[batch]))
            decoder.adapt(X[batch], y[batch] if labelled else None)
        right, tops = np.argmax(probabilities, axis=1) == y[32:], np.max(probabilities, axis=1)
        row(
            name,
            f"{100 * right.mean():.1f}",
            f"{tops[:100].mean():.2f}",
            f"{tops[-100:].mean():.2f}",
        )


def update_time(data):
    first, eeg = data.block == 0, data.X[np.arange(1032) % len(data.X)]
    heading("Stopping rule after 1,000 trials", "Median update (ms)", "Slowest", "Pickled (MB)")
    rule = DynamicStopping(ours("ssvep")(data), CHECKPOINTS_S, data.sfreq)
    rule.fit(data.X[first], data.y[first])
    times_ms = [median_ms(1, rule.adapt, trial) for trial in eeg[32:]][-48:]
    size = f"{len(pickle.dumps(rule)) / 1e6:.1f}"
    row("8 checkpoints", f"{np.median(times_ms):.0f}", f"{max(times_ms):.0f}", size)


def tables(recordings, peers):
    """Print the tables of docs/learning-decoders.md on flicker."""
    colours = [speller_epochs(recordings, colour) for colour in ("white", "redgreen")]
    after_one_block(peers, colours)
    from_nothing(recordings)
    no_harm(recordings, colours)
    starts(*colours)
    long_use(colours[0])
    update_time(colours[0])
