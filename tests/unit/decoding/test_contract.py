"""What every registered decoder promises."""

import pickle
from dataclasses import dataclass
from typing import Any

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.model_selection import cross_val_score

from evokelab.decoding import decoder_names, make_decoder
from evokelab.decoding.registry import traits
from evokelab.errors import InputError
from tests.support.synthetic_eeg import FREQUENCIES, PHASES, SFREQ, flash_epochs, flicker_epochs


@dataclass
class Case:
    name: str
    fitted: Any
    X: np.ndarray
    y: np.ndarray
    new: np.ndarray

    def blank(self):
        return clone(self.fitted)

    def accuracy(self, decoder, X):
        return (decoder.predict(X) == self.y).mean()


@pytest.fixture(
    scope="module", params=[n for n in decoder_names() if traits(n).family in {"ssvep", "erp"}]
)
def case(request):
    name = request.param
    if traits(name).family == "erp":
        decoder, y = make_decoder(name, SFREQ), np.tile([0, 0, 1], 40)
        X, new = (flash_epochs(y, seed=seed) for seed in (0, 1))
    elif traits(name).family == "dual":
        pairs, y = [(19, 27), (19, 31), (23, 27), (23, 31)], np.tile(np.arange(4), 6)
        decoder = make_decoder(name, SFREQ, pairs)
        X, new = (
            sum(
                flicker_epochs(y, frequencies=side, amplitude=6, seed=seed + k)
                for k, side in enumerate(np.transpose(pairs))
            )
            for seed in (0, 2)
        )
    else:
        decoder = make_decoder(name, SFREQ, FREQUENCIES, PHASES)
        y = np.tile(np.arange(-1 if traits(name).has_rest else 0, 4), 6)
        X, new = (flicker_epochs(y, amplitude=6, seed=seed) for seed in (0, 1))
    return Case(name, decoder.fit(X, y), X, y, new)


def test_decodes_a_clear_response(case):
    assert case.accuracy(case.fitted, case.new) >= 0.8


def test_scores_have_a_column_for_each_class(case):
    scores, classes = case.fitted.decision_function(case.new), case.fitted.classes_
    assert classes.tolist() == sorted(set(case.y))
    assert np.isfinite(scores).all()
    if traits(case.name).family == "erp":
        assert scores.shape == case.y.shape
    else:
        assert scores.shape[0] == len(case.y)
        assert scores.shape[1] in {len(classes), len(FREQUENCIES)}
    assert case.fitted.predict(case.new[:0]).shape == (0,)


def test_a_trial_is_decided_alone(case):
    together = case.fitted.decision_function(case.new)
    np.testing.assert_allclose(case.fitted.decision_function(case.new[3:4]), together[3:4], 1e-6)


def test_input_is_left_unchanged_and_a_refit_forgets(case):
    X, y, new = case.X.copy(), case.y.copy(), case.new.copy()
    decoder = case.blank().fit(new[:, :3], y[::-1]).fit(X, y)
    scores = decoder.decision_function(new)
    np.testing.assert_allclose(scores, case.fitted.decision_function(case.new), 1e-6)
    for given, original in ((X, case.X), (y, case.y), (new, case.new)):
        np.testing.assert_array_equal(given, original)


def test_survives_pickling_and_cross_validation(case):
    copy = pickle.loads(pickle.dumps(case.fitted))
    np.testing.assert_array_equal(copy.predict(case.new), case.fitted.predict(case.new))
    assert cross_val_score(case.blank(), case.X, case.y, cv=2, error_score="raise").mean() > 0.7


def test_traits_tell_whether_it_needs_calibration(case):
    if traits(case.name).needs_calibration:
        with pytest.raises(InputError, match="calibration"):
            case.blank().predict(case.new)
    else:
        np.testing.assert_array_equal(case.blank().predict(case.new), case.fitted.predict(case.new))


def _setting(value):
    def spoil(X):
        X[:, 2] = value(X) if callable(value) else value
        return X

    return spoil


def _with_blink(X):
    X[1, :, 40:115] += 300 * np.hanning(75)
    return X


def _with_gap(X):
    X[1, 2, 50] = np.nan
    X[2, 3, 60] = np.inf
    return X


SPOILERS = {
    "flat": _setting(0.0),
    "railed": _setting(187_500.0),
    "repeated": _setting(lambda X: X[:, 0]),
    "not a number": _setting(np.nan),
    "gap": _with_gap,
    "blink": _with_blink,
    "average reference": lambda X: (X - X.mean(axis=1, keepdims=True)).astype(np.float32),
    "volts with an offset": lambda X: 1e-6 * X + 0.04,
}


@pytest.mark.parametrize("fault", SPOILERS)
def test_faulty_channels_cost_little(case, fault):
    X, new = (SPOILERS[fault](epochs.copy()) for epochs in (case.X, case.new))
    decoder = case.blank().fit(X, case.y)
    assert np.isfinite(decoder.decision_function(new)).all()
    assert case.accuracy(decoder, new) >= 0.7


def test_a_dead_trial_gets_finite_scores(case):
    dead = np.stack([np.zeros_like(case.new[0]), np.full_like(case.new[0], np.nan)])
    assert np.isfinite(case.fitted.decision_function(dead)).all()


def test_an_impossible_sample_in_the_calibration_counts_as_nan(case):
    def scores(value_uv):
        X = case.X.copy()
        X[1, 2, 50] = value_uv
        return case.blank().fit(X, case.y).decision_function(X[:3])

    np.testing.assert_array_equal(scores(1e12), scores(np.nan))


@pytest.mark.parametrize("keep", ["all but one class", "one of each", "one"])
def test_scant_calibration_is_used_or_refused_by_name(case, keep):
    kept = {
        "all but one class": np.flatnonzero(case.y != 1),
        "one of each": np.unique(case.y, return_index=True)[1],
        "one": [2],
    }[keep]
    try:
        decoder = case.blank().fit(case.X[kept], case.y[kept])
    except InputError as error:
        assert any(word in str(error) for word in ("trial", "flash"))
    else:
        assert np.isfinite(decoder.decision_function(case.new)).all()


def test_bad_input_is_named(case):
    with pytest.raises(InputError, match="trials, channels, samples"):
        case.fitted.predict(case.new[0])
    with pytest.raises(InputError, match="samples"):
        case.fitted.predict(case.new[..., :5])
    if traits(case.name).needs_calibration:
        with pytest.raises(InputError, match="5 channels"):
            case.fitted.predict(case.new[:, :4])
        with pytest.raises(InputError, match="found 7"):
            case.blank().fit(case.X, np.where(case.y == 1, 7, case.y))
        with pytest.raises(InputError, match="labels"):
            case.blank().fit(case.X, case.y[1:])
        with pytest.raises(InputError, match="flat"):
            case.blank().fit(0 * case.X, case.y)
