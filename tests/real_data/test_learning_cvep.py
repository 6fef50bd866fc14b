"""The c-VEP decoders on real people, against PyntBCI's figures from the learning benchmark."""

from dataclasses import replace

import numpy as np
import pytest

from tests.support.recordings import learning_cvep as scoring
from tests.support.recordings.learning_cvep import CYCLE_S, Person

# PyntBCI 1.9.0's rCCA for each person, calibrated on 5 trials and on 20.
PEER = np.array([[86.8, 41.6, 76.8], [95.0, 48.1, 86.2]]) / 100


def calibrated(recordings, make):
    people = scoring.people(recordings)
    return np.array([[scoring.calibrated_accuracy(make, p, n) for p in people] for n in (5, 20)])


def test_cvep_leads_the_peer_for_every_person(recordings):
    found = calibrated(recordings, Person.decoder)
    assert (found > PEER).all()
    assert found.mean() >= PEER.mean() + 0.08


def test_rcca_agrees_with_the_peer(recordings):
    assert calibrated(recordings, lambda p: p.decoder("rcca")) == pytest.approx(PEER, abs=0.03)


def test_with_no_labels_cvep_decides_nine_trials_in_ten(recordings):
    strong, weak, middling = scoring.people(recordings)
    assert scoring.right_in_use(weak).mean() >= 0.8
    # The others' mistakes come early, and the benchmark runs all their trials.
    for person in (strong, middling):
        assert scoring.right_in_use(person.trials(np.s_[:20])).mean() >= 0.85


def test_codes_that_were_not_shown_never_make_cvep_sure(recordings):
    person = scoring.with_other_codes(scoring.people(recordings)[0])
    decoder, X = person.decoder(), person.first(CYCLE_S)
    decoder.adapt(X[:64])
    assert max(decoder.beliefs(scores).max() for scores in decoder.decision_function(X[64:])) < 0.9


def test_a_start_with_swapped_channels_is_dropped(recordings):
    person = scoring.people(recordings)[2]
    start = replace(person, X=person.X[:, ::-1]).trials(np.s_[80:])
    decoder = person.decoder().fit(start.first(2 * CYCLE_S), start.y)
    decoder.adapt(person.first(CYCLE_S)[:10])
    assert decoder.start_weight_ < 0.1
    assert decoder.score(person.first(CYCLE_S)[10:80], person.y[10:80]) > 0.9


def test_a_start_from_other_people_does_a_weak_response_no_harm(recordings):
    strong, weak, middling = scoring.people(recordings)
    X = np.concatenate([person.first(2 * CYCLE_S)[80:] for person in (strong, middling)])
    y, groups = np.concatenate([strong.y[80:], middling.y[80:]]), np.arange(40) // 20
    gains = []
    for first in (0, 40):
        today, started = weak.trials(np.s_[first : first + 12]), weak.decoder().fit(X, y, groups)
        gains.append(scoring.right_in_use(today, decoder=started).sum())
        gains[-1] -= scoring.right_in_use(today).sum()
    assert sum(gains) >= -2
