"""How the SSVEP decoders learn, on made-up epochs. tests/real_data has their gains on people."""

import pickle

import numpy as np
import pytest

from evokelab.decoding import make_decoder
from evokelab.decoding.ssvep.learning import memory
from tests.support.synthetic.epochs import FREQUENCIES, PHASES, SFREQ, flicker_epochs

Y = np.tile(np.arange(4), 8)
SHARED = {"frequencies": [9.0, 9.0, 13.0, 13.0], "phases": [0.0, 180.0, 0.0, 180.0]}


def new(name, frequencies=FREQUENCIES, phases=PHASES):
    return make_decoder(name, SFREQ, frequencies, phases)


def test_with_no_labels_it_revises_early_mistakes_and_beats_the_test_that_it_started_from():
    decoder, y = new("ssvep-free"), np.tile(Y, 3)
    X, later = flicker_epochs(y, amplitude=1.4), flicker_epochs(y[:64], amplitude=1.2, seed=9)
    was_wrong, before = np.flatnonzero(decoder.predict(X[:32]) != Y), decoder.score(later, y[:64])
    trials = decoder.adapt(X).learner_._trials
    revised = [trials[trial].held_out.argmax() == Y[trial] for trial in was_wrong]
    assert (len(revised) >= 3, np.mean(revised) > 0.6) == (True, True)
    assert decoder.score(later, y[:64]) >= before + 0.15


def test_phases_that_share_a_frequency_are_told_apart_only_once_there_are_labels():
    X = flicker_epochs(Y, **SHARED)
    decoder = new("ssvep-free", **SHARED).adapt(X)
    assert decoder.predict(X).tolist() == (Y // 2 * 2).tolist()
    assert decoder.predict_proba(X).max() <= 0.5 + 1e-9
    assert decoder.adapt(flicker_epochs(Y[:8], seed=1, **SHARED), Y[:8]).score(X, Y) == 1


@pytest.mark.parametrize("labelled", [True, False])
def test_a_start_with_swapped_channels_is_found_out(labelled):
    decoder = new("ssvep").fit(flicker_epochs(Y)[:, ::-1], Y)
    X = flicker_epochs(Y, seed=9)
    assert decoder.score(X, Y) < 0.5
    decoder.adapt(flicker_epochs(Y, seed=1), Y if labelled else None)
    assert (decoder.start_weight_ < 0.3, decoder.score(X, Y) >= 0.95) == (True, True)


def test_a_calibration_outlives_a_long_look_away():
    decoder = new("ssvep-idle").fit(flicker_epochs(Y[:8], amplitude=3), Y[:8])
    decoder.adapt(flicker_epochs([-1] * 96, seed=1))
    y = np.tile(np.arange(-1, 4), 8)
    assert decoder.start_weight_ > 0.5
    assert decoder.score(flicker_epochs(y, amplitude=3, seed=9), y) >= 0.9


def test_other_people_on_other_amplifiers_give_a_start():
    X = flicker_epochs(Y) * np.repeat([0.1, 10], 16)[:, None, None]
    decoder = new("ssvep").fit(X, Y, groups=np.repeat(["a", "b"], 16))
    assert decoder.score(flicker_epochs(Y, amplitude=2.5, seed=9), Y) >= 0.9


@pytest.mark.parametrize("name", ["ssvep", "ssvep-free"])
def test_it_does_not_grow_sure_of_noise(name):
    X, decoder = flicker_epochs([-1] * 176), new(name)

    def sureness():
        return np.mean([decoder.beliefs(s)[-4:].max() for s in decoder.decision_function(X[136:])])

    decoder.fit(X[:8], Y[:8])
    before = sureness()
    decoder.adapt(X[8:136])
    # With no evidence at all, a target has up to a fifth of the probability.
    assert sureness() < max(before + 0.05, 0.3)


def test_shuffled_labels_teach_nothing_and_yield_to_true_ones():
    shuffled = np.random.default_rng(0).permutation(Y)
    decoder = new("ssvep").fit(flicker_epochs(Y, amplitude=2), shuffled)
    X = flicker_epochs(np.tile(Y, 2), amplitude=2, seed=1)
    assert decoder.adapt(X).predict_proba(X).max(axis=1).mean() < 0.5
    decoder.adapt(flicker_epochs(Y[:16], amplitude=2, seed=2), Y[:16])
    assert (decoder.start_weight_, decoder.score(X[:32], Y) >= 0.9) == (0, True)


def test_its_memory_is_bounded_and_keeps_the_labelled_trials(monkeypatch):
    monkeypatch.setattr(memory, "CAPACITY", 24)
    decoder = new("ssvep").fit(flicker_epochs(Y[:8]), Y[:8])
    sizes = [len(pickle.dumps(decoder.adapt(flicker_epochs(Y, seed=n)))) for n in (1, 2, 3)]
    assert sizes[-1] <= 1.01 * sizes[0]
    assert [trial.kind for trial in decoder.learner_._trials].count("start") == 8


def test_rounding_does_not_change_what_is_learnt_from_evenly_spaced_phases():
    grid = {"frequencies": np.repeat([9.0, 11.0], 4), "phases": np.tile(np.arange(4) * 90.0, 2)}
    y = np.arange(8)
    X = flicker_epochs(np.tile(y, 3), amplitude=2, **grid)
    exact, rounded = (
        new("ssvep", **grid).fit(Z[:8], y).adapt(Z[8:16], y).decision_function(X[16:])
        for Z in (X, X.astype(np.float32))
    )
    np.testing.assert_allclose(exact, rounded, atol=0.01)
