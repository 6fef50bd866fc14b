"""The rules by which the SSVEP decoders' learning in use is scored on the public recordings."""

import numpy as np

from evokelab.decoding import make_decoder
from evokelab.decoding.stopping import DynamicStopping
from tests.support.recordings.decoder_scoring import IDLE_HZ, ours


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


def free_in_use(people):
    """Each person's accuracy with `ssvep-free`, which learns one trial at a time from no fit."""
    return [
        float(np.mean(decided_in_use(make_decoder("ssvep-free", 256.0, IDLE_HZ), X, 1) == y))
        for X, y in map(watched_trials, people)
    ]


def stopping_in_use(data, checkpoints_s, adapts):
    """The targets, probabilities and seconds of a rule that was fitted on the first block."""
    first = data.block == 0
    rule = DynamicStopping(ours("ssvep")(data), checkpoints_s, data.sfreq)
    rule.fit(data.X[first], data.y[first])
    decisions = []
    for trial in data.X[~first]:
        for seconds in checkpoints_s:
            epoch = trial[:, : round(seconds * data.sfreq)]
            if (evidence := rule.evidence(epoch)).enough:
                break
        decisions.append((evidence.target, evidence.probability, seconds))
        if adapts:
            rule.adapt(epoch)
    return np.transpose(decisions)
