"""The rules by which the SSVEP decoders' learning in use is scored on the public recordings."""

import numpy as np

from evokelab.decoding import make_decoder
from evokelab.dsp.epochs import filtered_epoch
from tests.support.recordings.decoder_scoring import IDLE_HZ, _raw, ours

LIVE_BAND_HZ = (3.0, 90.0)


def decided_in_use(decoder, X, at_once, y=None):
    """Decide `at_once` trials at a time, and only then learn from them, with `y` if it is given."""
    decisions = []
    for first in range(0, len(X), at_once):
        batch = slice(first, first + at_once)
        decisions.extend(decoder.predict(X[batch]))
        decoder.adapt(X[batch], None if y is None else y[batch])
    return np.array(decisions)


def after_one_block(data, labelled=False):
    """The accuracy of `ssvep` after the first block: left alone, and learning eight at a time."""
    first = data.block == 0
    decoder = ours("ssvep")(data).fit(data.X[first], data.y[first])
    X, y = data.X[~first], data.y[~first]
    alone = decoder.score(X, y)
    return alone, float(np.mean(decided_in_use(decoder, X, 8, y if labelled else None) == y))


def watched_trials(runs):
    """One person's (X, y) of both runs in order, without rest."""
    X, y = (np.concatenate(parts) for parts in zip(*runs, strict=True))
    return X[y >= 0], y[y >= 0]


def free_in_use(people, order=slice(None)):
    """Each person's accuracy with `ssvep-free`, which learns one trial at a time from no fit."""
    accuracies = []
    for X, y in map(watched_trials, people):
        decisions = decided_in_use(make_decoder("ssvep-free", 256.0, IDLE_HZ), X[order], 1)
        accuracies.append(float(np.mean(decisions == y[order])))
    return accuracies


def between_trials(recordings):
    """The second before each response of the white runs, in which nothing flickers."""
    X = []
    for run in range(1, 6):
        eeg, onsets, _ = _raw(recordings / "ssvep32" / f"white_run-{run}_raw.fif")
        X += [filtered_epoch(eeg, onset - 235, 250, 250, LIVE_BAND_HZ) for onset in onsets[1:]]
    return np.array(X, dtype=float)
