"""Every decoder that learns keeps the contract of LearningDecoder."""

import pickle
from copy import deepcopy
from functools import cache

import numpy as np
import pytest
from sklearn.base import clone

from evokelab.checks import synthetic_epochs as made_up
from evokelab.decoding import decoder_names, make_decoder
from evokelab.decoding.base import NotCalibratedError
from evokelab.decoding.registry import traits
from evokelab.errors import InputError

pytestmark = pytest.mark.parametrize("name", [n for n in decoder_names() if traits(n).learns])


def new(name):
    stimulus = {"codes": made_up.CODES, "refresh_hz": made_up.REFRESH_HZ}
    return make_decoder(name, made_up.SFREQ, made_up.FREQUENCIES, made_up.PHASES, **stimulus)


def trials(name, seed):
    family = traits(name).family
    y = np.tile([0, 0, 0, 1], 12) if family == "erp" else np.tile(np.arange(4), 2)
    makers = {"erp": made_up.flash_epochs, "cvep": made_up.code_epochs}
    return makers.get(family, made_up.flicker_epochs)(y, seed=seed), y


def started(decoder, name):
    X, y = trials(name, 0)
    return decoder.fit(X, y, groups=np.repeat(["one", "other"], len(y) // 2))


def taught(decoder, name):
    return started(decoder, name).adapt(*trials(name, 1)).adapt(trials(name, 2)[0])


@cache
def _shared(name):
    return taught(new(name), name)


@pytest.fixture
def decoder(name):
    return deepcopy(_shared(name))


def scores(decoder, name):
    return decoder.decision_function(trials(name, 9)[0])


def answers(decoder, name):
    """A decoder's scores now, and after one more lesson."""
    return scores(decoder, name), scores(decoder.adapt(trials(name, 3)[0]), name)


@cache
def _untouched_answers(name):
    return answers(deepcopy(_shared(name)), name)


def assert_alike(one, name, other=None):
    """A decoder answers as `other` does, which by default is the fixture left alone."""
    wanted = _untouched_answers(name) if other is None else answers(other, name)
    for found, expected, tolerance in zip(answers(one, name), wanted, (1e-6, 1e-4), strict=True):
        np.testing.assert_allclose(found, expected, rtol=tolerance, atol=tolerance)


def test_it_learns_and_says_from_how_much(decoder, name):
    X, y = trials(name, 9)
    assert decoder.score(X, y) >= 0.85
    assert (decoder.n_adapted_, 0.5 < decoder.start_weight_ <= 1) == (2 * len(y), True)
    assert not np.allclose(scores(decoder, name), scores(started(new(name), name), name))


def test_predict_changes_nothing(decoder, name):
    for method in (decoder.predict, decoder.predict_proba, decoder.decision_function):
        method(trials(name, 4)[0])
    assert_alike(decoder, name)


def test_fit_forgets_and_the_same_trials_teach_the_same(decoder, name):
    decoder.adapt(trials(name, 5)[0]).fit(*trials(name, 6))
    assert decoder.n_adapted_ == 0
    assert_alike(decoder, name, new(name).fit(*trials(name, 6)))


def test_it_goes_on_after_pickling(decoder, name):
    assert_alike(pickle.loads(pickle.dumps(decoder)), name)


def test_a_clone_learns_anew_and_neither_changes_nor_keeps_the_callers_array(decoder, name):
    (X, y), decoder = trials(name, 1), clone(decoder)
    assert (decoder.n_adapted_, decoder.start_weight_) == (0, None)
    started(decoder, name).adapt(X, y)
    np.testing.assert_array_equal(X, trials(name, 1)[0])
    X[:], y[:] = 0, 0
    assert_alike(decoder.adapt(trials(name, 2)[0]), name)


def test_empty_flat_and_lost_trials_teach_nothing(decoder, name):
    n_adapted, (X, y) = decoder.n_adapted_, trials(name, 4)
    decoder.adapt(X[:0]).adapt(X[:0], y[:0]).adapt(0 * X + 7).adapt(X * np.nan, y)
    assert decoder.n_adapted_ == n_adapted
    assert_alike(decoder, name)


def test_bad_input_is_named_and_costs_nothing(decoder, name):
    X, y = trials(name, 4)
    with pytest.raises(InputError, match="channels"):
        decoder.adapt(X[:, :3])
    with pytest.raises(InputError, match="trials, channels, samples"):
        decoder.adapt(X[0])
    with pytest.raises(InputError, match="labels"):
        decoder.adapt(X, y[1:])
    with pytest.raises(InputError, match="Labels must be"):
        decoder.adapt(X, y + 10)
    with pytest.raises(InputError, match="groups"):
        decoder.fit(X, y, groups=["one"])
    assert_alike(decoder, name)


def test_with_no_fit_it_takes_labels_or_needs_none(name):
    X, y = trials(name, 1)
    assert new(name).adapt(X, y).score(*trials(name, 9)) >= 0.85
    if traits(name).needs_calibration:
        with pytest.raises(NotCalibratedError, match="fit"):
            new(name).adapt(X)
    else:
        assert new(name).adapt(X).start_weight_ is None
