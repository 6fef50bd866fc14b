import pickle
import sys
import threading

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.metrics import roc_auc_score
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.svm import SVC

from evokelab.decoding import decoder_names, make_decoder
from evokelab.decoding.adapters import adapted
from evokelab.decoding.traits import recipe_of
from evokelab.errors import InputError
from evokelab.plugins import PluginError
from tests.support.plugins import plain_decoders as plain
from tests.support.plugins.distributions import installed, plain_decoders
from tests.support.synthetic.epochs import FREQUENCIES, SFREQ, flash_epochs, flicker_epochs

Y = np.tile(np.arange(4), 6)
X, NEW = (flicker_epochs(Y, amplitude=6, seed=seed) for seed in (0, 1))


def decoder_of(make):
    return adapted(recipe_of(make, "Mine"), SFREQ, FREQUENCIES)


class OnlyPredicts:
    """No base class, no classes_ and no scores, and its fit returns nothing."""

    def __init__(self, inner):
        self.inner = inner

    def fit(self, X, y):
        self.inner.fit(X, y)
        X[:], y[:] = 0, 0

    def predict(self, X):
        labels = self.inner.predict(X)
        X[:] = 0
        return labels.astype(float).tolist()


def flicker_with(last):
    def make(sfreq, frequencies):
        return make_pipeline(plain.flicker(sfreq, frequencies)[:-1], clone(last))

    return make


FLICKER = {
    "decision_function": plain.flicker,
    "predict_proba": flicker_with(KNeighborsClassifier(3)),
    "one against one": flicker_with(SVC(decision_function_shape="ovo")),
    "predict": lambda sfreq, frequencies: OnlyPredicts(plain.flicker(sfreq, frequencies)),
}


@pytest.mark.parametrize("offers", FLICKER)
@pytest.mark.parametrize("seen", [[0, 1, 2, 3], [1, 3]])
def test_every_target_has_a_column_whatever_the_classifier_offers(offers, seen):
    kept, new = np.isin(Y, seen), NEW.copy()
    decoder = pickle.loads(pickle.dumps(decoder_of(FLICKER[offers]).fit(X[kept], Y[kept])))
    scores = decoder.decision_function(new)
    assert scores.shape == (24, 4)
    assert set(scores.argmax(axis=1)) == set(seen)
    assert scores[kept].argmax(axis=1).tolist() == Y[kept].tolist()
    assert decoder.predict(new)[kept].tolist() == Y[kept].tolist()
    np.testing.assert_array_equal(new, NEW)


@pytest.mark.parametrize(
    "make",
    [
        plain.flashes,
        lambda: make_pipeline(FunctionTransformer(plain.bins), KNeighborsClassifier()),
        lambda: OnlyPredicts(plain.flashes()),
    ],
)
def test_a_flash_gets_one_score_that_is_higher_for_a_target(make):
    y = np.tile([0, 0, 1], 40)
    decoder = decoder_of(make).fit(flash_epochs(y), y)
    scores = decoder.decision_function(flash_epochs(y, seed=1))
    assert scores.shape == y.shape
    assert roc_auc_score(y, scores) > 0.9
    assert np.mean((scores > decoder.log_odds_) == y) > 0.85
    with pytest.raises(InputError, match="0 targets"):
        decoder.fit(flash_epochs(y), 0 * y)


class Recorder:
    def fit(self, X, y):
        self.X = X

    def predict(self, X):
        self.X = X
        return np.ones(len(X), int)


def test_good_channels_arrive_as_they_are_and_lost_ones_as_faint_noise():
    spoiled = X + 50
    spoiled[:, 1], spoiled[2, 3, 9] = 7.0, np.nan
    decoder = decoder_of(lambda frequencies: Recorder()).fit(spoiled, Y)
    np.testing.assert_array_equal(decoder.estimator_.X[:, [0, 2, 4]], spoiled[:, [0, 2, 4]])
    assert 0 < np.abs(decoder.estimator_.X[2, [1, 3]]).std(axis=1).min() < 0.02
    # A channel that comes back to life is one of which the fit knows nothing.
    assert decoder.predict(np.stack([X[0], 0 * X[0]])).tolist() == [1, 0]
    assert decoder.estimator_.X.shape[0] == 1
    assert np.abs(decoder.estimator_.X[:, 1]).max() < 0.1


def test_a_dead_trial_is_rest():
    y = np.tile(np.arange(-1, 4), 4)
    decoder, dead = decoder_of(plain.rest).fit(flicker_epochs(y), y), np.zeros((1, 5, 250))
    assert (decoder.predict(dead)[0], decoder.control_score(dead)[0] < 0) == (-1, True)


def test_a_make_that_returns_one_object_gives_separate_fits():
    shared = plain.flicker(SFREQ, FREQUENCIES)
    first = decoder_of(lambda frequencies: shared).fit(X, Y)
    clone(first).fit(X, 3 - Y)
    assert first.score(NEW, Y) == 1


def test_one_that_needs_no_calibration_works_with_any_or_none():
    nothing = np.empty((0, 1, 250)), np.empty(0, int)
    assert decoder_of(plain.free).score(NEW, Y) == 1
    assert decoder_of(plain.free).fit(*nothing).score(NEW, Y) == 1
    assert decoder_of(plain.free).fit(X, Y).score(NEW, Y) == 1


def faulty(**methods):
    return lambda frequencies: type("Faulty", (Recorder,), methods)()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda frequencies: 1 / 0, "make its classifier: ZeroDivisionError"),
        (lambda frequencies: None, "make its classifier: It must return an object with fit"),
        (faulty(fit=lambda *_: sys.exit(1)), "fit: SystemExit"),
        (faulty(predict=lambda *_: {}["key"]), "predict: KeyError"),
        (faulty(predict=lambda _, X: [9] * len(X)), "predict: .* from 0 to 3; found 9"),
        (faulty(predict=lambda _, X: [0]), "predict: 24 trials need 24 labels"),
        (faulty(predict_proba=lambda _, X: np.nan * X[:, :4, 0]), "score trials: .* gave NaN"),
        (faulty(decision_function=lambda _, X: [0]), "score trials: .* each of 24 trials"),
        (faulty(lock=threading.Lock()), "be pickled"),
    ],
)
def test_what_goes_wrong_is_blamed_on_the_plugin(make, message):
    def use():
        decoder = decoder_of(make).fit(X, Y)
        return decoder.predict(X), decoder.decision_function(X), pickle.dumps(decoder)

    with pytest.raises(PluginError, match=f"^Mine failed to {message}"):
        use()


def test_installed_decoders_are_listed_last_and_made_by_name():
    source = """
        def make(codes, refresh_hz):
            raise ValueError(f"{codes.shape[0]} codes at {refresh_hz} Hz")
    """
    entries = {"evokelab.decoders": {"coded": "mylab:make", "cca": "mylab:make", "pi": "math:pi"}}
    shipped = decoder_names()
    with plain_decoders(), installed(entries, {"mylab.py": source}):
        assert set(decoder_names()) - set(shipped) == {
            "coded",
            *(f"plain-{kind}" for kind in ("flashes", "flicker", "free", "rest")),
        }
        assert make_decoder("plain-flicker", SFREQ, FREQUENCIES).fit(X, Y).score(NEW, Y) == 1
        assert type(make_decoder("cca", SFREQ, FREQUENCIES, refresh_hz=144)).__name__ == "Cca"
        with pytest.raises(PluginError, match=r"'coded' of mylab 1\.0 .* 2 codes at 144 Hz"):
            make_decoder("coded", SFREQ, codes=[[0, 1], [1, 0]], refresh_hz=144)
        with pytest.raises(InputError, match="codes must be"):
            make_decoder("coded", SFREQ, FREQUENCIES)
        with pytest.raises(InputError, match="frequencies must be"):
            make_decoder("plain-flicker", SFREQ)
        with pytest.raises(PluginError, match="must be a callable"):
            make_decoder("pi", SFREQ)
