"""How `erp` learns from selections, on three channels at a low rate, which keeps it quick."""

import pickle

import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

from evokelab.decoding import make_decoder
from evokelab.decoding.base import NotCalibratedError
from evokelab.decoding.erp.learner import N_REVISED
from evokelab.errors import InputError

SFREQ = 32.0
TIMES_S = np.arange(24) / SFREQ
LINES = np.vstack([np.repeat(np.eye(3, dtype=bool), 3, axis=1), np.tile(np.eye(3, dtype=bool), 3)])


def response(pattern=(1.0, 0.5, -0.5), latency_s=0.3):
    wave = (TIMES_S - latency_s) / 0.05
    return np.outer(pattern, wave * np.exp(-0.5 * wave**2)) * 1.6


def flashes(rng, y, wave):
    return rng.normal(size=(len(y), *wave.shape)) + np.multiply.outer(y, wave)


def selection(rng, key, wave, n_sequences=5):
    lit = np.concatenate([rng.permutation(LINES) for _ in range(n_sequences)]).T
    return flashes(rng, lit[key], wave), lit


def started(rng, grouped=True):
    y = np.tile([0, 0, 1], 200)
    groups = np.repeat(["a", "b"], 300) if grouped else None
    return make_decoder("erp", SFREQ).fit(flashes(rng, y, response()), y, groups=groups)


def spell(decoder, rng, wave, n_selections, change=lambda X: X):
    """Return whether each selection was right, and its highest probability."""
    results = []
    for key in rng.integers(9, size=n_selections):
        X, lit = selection(rng, key, wave)
        probabilities = decoder.select(change(X), lit)
        results.append((probabilities.argmax() == key, probabilities.max()))
        decoder.adapt(change(X), lit=lit)
    return np.transpose(results)


def auc(decoder, rng, wave):
    y = np.tile([0, 0, 1], 300)
    return roc_auc_score(y, decoder.decision_function(flashes(rng, y, wave)))


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize("grouped", [False, True])
def test_select_gives_each_key_a_probability_and_changes_nothing(rng, grouped):
    decoder = started(rng, grouped)
    before, (X, lit) = pickle.dumps(decoder), selection(rng, 7, response())
    probabilities = decoder.select(X, lit.astype(int).tolist())
    assert (probabilities.shape, probabilities.argmax()) == ((9,), 7)
    assert probabilities.sum() == pytest.approx(1)
    assert pickle.dumps(decoder) == before and decoder.recent_keys_ == []


def test_it_learns_another_response_with_no_labels_and_revises_early_mistakes(rng):
    decoder, own = started(rng), response((0.3, -0.9, -0.6), 0.33)
    before, keys, at_first = auc(decoder, rng, own), rng.integers(9, size=25), []
    for key in keys:
        X, lit = selection(rng, key, own)
        at_first.append(decoder.adapt(X, lit=lit).recent_keys_[-1].argmax())
    revised = np.argmax(decoder.recent_keys_, axis=1)
    assert np.mean(at_first[:8] == keys[:8]) < np.mean(revised[:8] == keys[:8]) == 1
    assert before < 0.65 and auc(decoder, rng, own) > 0.88


def test_labels_overrule_a_misleading_start(rng):
    y, own = np.tile([0, 0, 1], 100), -response()
    decoder = started(rng, grouped=False).adapt(flashes(rng, y, own), y)
    assert decoder.start_weight_ < 0.1 and auc(decoder, rng, own) > 0.88


def test_labels_may_come_one_flash_at_a_time(rng):
    decoder, y, own = started(rng), np.tile([0, 0, 1], 30), response((0.0, 1.0, 1.0))
    for epoch, label in zip(flashes(rng, y, own), y, strict=True):
        decoder.adapt([epoch], [label])
    assert decoder.n_adapted_ == 90 and auc(decoder, rng, own) > 0.85


@pytest.mark.parametrize(
    "change",
    [
        lambda X: 50 * X,
        lambda X: X / 50 + 3000,
        lambda X: X * [[1], [0], [1]],
        lambda X: X * [[1], [20], [1]],
        lambda X: X - X.mean(axis=1, keepdims=True),
    ],
    ids=["larger", "smaller with an offset", "flat channel", "one larger", "average reference"],
)
def test_another_amplifier_keeps_the_start(rng, change):
    decoder = started(rng)
    right, _ = spell(decoder, rng, response(), 10, change)
    assert right.mean() >= 0.9 and decoder.start_weight_ > 0.5


def test_a_first_selection_full_of_artefacts_does_no_lasting_harm(rng):
    decoder, (X, lit) = started(rng), selection(rng, 0, 0 * response())
    decoder.adapt(100 * X, lit=lit)
    assert spell(decoder, rng, response(), 12)[0][2:].mean() >= 0.9


def test_noise_makes_it_neither_sure_nor_larger_and_it_recovers(rng):
    decoder = started(rng)
    spell(decoder, rng, 0 * response(), N_REVISED + 1)
    size = len(pickle.dumps(decoder))
    right, top = spell(decoder, rng, 0 * response(), 90)
    assert right.mean() < 0.25 and top[-45:].mean() < 0.25
    assert len(pickle.dumps(decoder)) < 1.01 * size
    assert spell(decoder, rng, response(), 20)[0][-10:].mean() >= 0.9


def test_looking_away_for_long_does_not_undo_what_was_learnt(rng):
    decoder = started(rng)
    spell(decoder, rng, response(), 20)
    spell(decoder, rng, 0 * response(), N_REVISED + 5)
    assert decoder.start_weight_ > 0.9
    right, top = spell(decoder, rng, response(), 4)
    assert right.all() and top[1:].min() > 0.9


def test_shuffled_labels_leave_every_flash_near_the_share_of_targets(rng):
    decoder, y = started(rng), np.tile([0, 0, 1], 300)
    for _ in range(4):
        decoder.adapt(flashes(rng, y, response()), rng.permutation(y))
    probabilities = decoder.predict_proba(flashes(rng, y, response()))[:, 1]
    assert np.abs(probabilities - 1 / 3).mean() < 0.03 and decoder.start_weight_ < 0.1


def test_flashes_with_no_eeg_are_left_out(rng):
    decoder, (X, lit) = started(rng), selection(rng, 2, response())
    X[:4] = np.nan
    np.testing.assert_allclose(decoder.select(X, lit), decoder.select(X[4:], lit[:, 4:]))
    np.testing.assert_allclose(decoder.select(X[:4], lit[:, :4]), 1 / 9)
    assert decoder.adapt(X[:4], lit=lit[:, :4]).adapt(X, lit=lit).n_adapted_ == 26


def test_a_key_that_never_lit_loses_to_the_watched_one(rng):
    decoder, (X, lit) = started(rng), selection(rng, 2, response())
    lit[4] = False
    assert decoder.select(X, lit)[2] > 0.9
    assert decoder.adapt(X, lit=lit).recent_keys_[0][2] > 0.9


def test_mistakes_are_named(rng):
    decoder, (X, lit) = started(rng), selection(rng, 2, response())
    for wrong, cause in (
        (lit.T, "each of the 30 flashes, not"),
        (None, "each of the 30 flashes, not"),
        ([lit[0], lit[1, 1:]], "rows differ in length"),
        (2 * lit, "true where a flash"),
        (lit.astype(str), "true where a flash"),
    ):
        with pytest.raises(InputError, match=cause):
            decoder.select(X, wrong)
    with pytest.raises(InputError, match="not both"):
        decoder.adapt(X, lit[2], lit=lit)
    with pytest.raises(InputError, match="best group has"):
        decoder.fit(X, lit[2].astype(int), groups=lit[2])
    with pytest.raises(NotCalibratedError):
        make_decoder("erp", SFREQ).adapt(X, lit=lit)
