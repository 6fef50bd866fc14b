import pickle

import numpy as np
import pytest
from scipy.special import logsumexp

from evokelab.decoding import make_decoder
from evokelab.errors import InputError
from tests.support.synthetic.coded_epochs import RANDOM_CODES, SHIFTED_CODES, coded_epochs

Y = np.tile(np.arange(8), 3)
TEST = coded_epochs(Y, seed=99)


def cvep(codes=RANDOM_CODES):
    return make_decoder("cvep", 200.0, codes=codes, refresh_hz=60.0)


def surest(decoder, X):
    return max(decoder.beliefs(scores).max() for scores in decoder.decision_function(X))


def rest(n_trials, seed=5):
    return coded_epochs([-1] * n_trials, seed=seed)


def test_trials_with_no_labels_teach_it_a_response_too_weak_for_one_trial():
    X, new = (coded_epochs(Y, size=0.5, seed=seed) for seed in (0, 1))
    assert cvep().score(new, Y) < 0.7
    assert cvep().adapt(X).score(new, Y) > 0.85


def test_rest_at_the_start_or_for_long_neither_misleads_it_nor_erases_what_it_learnt():
    decoder = cvep().adapt(rest(40))
    assert surest(decoder, rest(30, seed=6)) < 0.9
    decoder.adapt(coded_epochs(Y[:12])).adapt(rest(120, seed=7))
    assert decoder.score(TEST[..., :150], Y) > 0.9
    assert surest(decoder, rest(30, seed=6)) < 0.9


def test_one_target_watched_again_and_again_teaches_it_the_others():
    assert cvep().adapt(coded_epochs([3] * 10)).score(TEST[..., :150], Y) > 0.9


def test_it_learns_anew_after_the_cap_has_moved():
    decoder = cvep().adapt(coded_epochs(np.tile(Y, 3)))
    assert decoder.score(-TEST, Y) < 0.2
    assert decoder.adapt(-coded_epochs(np.tile(Y, 2)[:32], seed=1)).score(-TEST, Y) > 0.9


def test_scores_are_likelihood_ratios_against_looking_at_none():
    decoder = cvep().fit(coded_epochs(Y, size=0.3), Y)
    ratios = logsumexp(decoder.decision_function(rest(300)), axis=1) - np.log(8)
    # The mean of a likelihood ratio is 1 if the person looks at no target.
    assert 0.4 < np.exp(ratios).mean() < 1.5


def test_flicker_seen_from_the_corner_of_the_eye_is_not_a_target():
    all_at_once = coded_epochs(np.arange(8), size=100).mean(axis=0) / 100
    X = rest(48) + 0.8 * all_at_once
    assert surest(cvep().fit(coded_epochs(Y), Y), X) < 0.9
    assert surest(cvep().adapt(X[:32]), X[32:]) < 0.9


@pytest.mark.parametrize("teach", ["fit", "adapt"])
def test_shuffled_labels_leave_it_at_chance_and_unsure(teach):
    shuffled = np.random.default_rng(0).permutation(Y)
    decoder = getattr(cvep(), teach)(coded_epochs(Y), shuffled)
    assert decoder.score(TEST, Y) < 0.3
    assert surest(decoder, TEST) < 0.5


@pytest.mark.parametrize("groups", [None, Y % 2])
@pytest.mark.parametrize(
    ("start", "is_true"),
    [
        (coded_epochs(Y, seed=1), True),
        (coded_epochs(Y, seed=1)[:, ::-1], False),
        (coded_epochs(Y, seed=1, delay_s=0.15), False),
    ],
    ids=["alike", "swapped channels", "shifted"],
)
def test_a_start_is_believed_only_if_today_bears_it_out(start, is_true, groups):
    decoder = cvep().fit(start, Y, groups=groups).adapt(coded_epochs(Y[:12]))
    assert decoder.start_weight_ > 0.8 if is_true else decoder.start_weight_ < 0.1
    assert decoder.score(TEST, Y) > 0.9


@pytest.mark.parametrize("delay_s", [-0.03, 0.0, 0.05])
def test_shifts_of_one_code_are_told_apart_with_no_labels(delay_s):
    y = np.random.default_rng(0).permutation(32) % 16
    X, new = (coded_epochs(y, SHIFTED_CODES, delay_s=delay_s, seed=seed) for seed in (0, 1))
    assert cvep(SHIFTED_CODES).adapt(X).score(new, y) > 0.9


def test_epochs_may_differ_in_length():
    epochs = [epoch[:, : 120 + 7 * index] for index, epoch in enumerate(coded_epochs(Y))]
    for decoder in (cvep().fit(epochs, Y), cvep().fit(epochs, Y, Y % 3), cvep().adapt(epochs)):
        assert decoder.score(TEST, Y) > 0.9
    alone = [decoder.decision_function(epoch[None])[0] for epoch in epochs]
    assert np.allclose(decoder.decision_function(epochs), alone)
    with pytest.raises(InputError, match="same channels"):
        decoder.predict([epochs[0], epochs[1][:3]])


@pytest.mark.parametrize("fault", [0.0, 1.0, 50.0, np.nan])
def test_predict_agrees_with_the_scores_and_bears_a_failed_channel(fault):
    decoder, X = cvep().fit(coded_epochs(Y), Y), np.concatenate([TEST, rest(40)]) + 5000
    X[:, 1] *= fault
    assert decoder.predict(X).tolist() == decoder.decision_function(X).argmax(axis=1).tolist()
    assert decoder.score(X[: len(Y)], Y) > 0.9


def test_quick_decisions_are_those_of_checked_epochs_at_each_length_and_after_an_update():
    decoder, X = cvep().fit(coded_epochs(Y), Y), np.concatenate([TEST, rest(40)]) + 5000
    for n_samples in (100, 300, 100):
        cut = X[..., :n_samples]
        # A list goes through every check, and an array of usual epochs through none.
        checked = decoder.decision_function(list(cut))
        assert np.allclose(decoder.decision_function(cut), checked, atol=1e-3)
        assert decoder.predict(cut).tolist() == checked.argmax(axis=1).tolist()
        decoder.adapt(TEST[:4], Y[:4])


@pytest.mark.parametrize("method", ["predict", "decision_function"])
@pytest.mark.parametrize(
    ("X", "cause"),
    [(TEST[0], "trials, channels"), (TEST[:, :3], "4 channels"), (TEST[..., :9], "at least 20")],
)
def test_a_settled_decoder_still_refuses_bad_epochs(method, X, cause):
    with pytest.raises(InputError, match=cause):
        getattr(cvep().fit(TEST, Y), method)(X)


def test_one_update_makes_up_for_a_channel_that_has_gone_flat():
    X = TEST.copy()
    X[:, 0] = 0
    decoder = cvep().fit(coded_epochs(Y), Y).adapt(X[:1], Y[:1])
    other = TEST.copy()
    other[:, 0] = TEST[::-1, 0]
    assert np.allclose(decoder.decision_function(TEST), decoder.decision_function(other), atol=1e-3)
    assert decoder.score(X, Y) > 0.9


def test_deciding_changes_nothing_and_a_pickled_copy_learns_the_same():
    decoder = cvep().adapt(coded_epochs(Y))
    before = pickle.dumps(decoder)
    decoder.predict(TEST), decoder.predict_proba(TEST)
    assert pickle.dumps(decoder) == before
    scores = [
        one.adapt(TEST[:2]).decision_function(TEST) for one in (decoder, pickle.loads(before))
    ]
    assert np.array_equal(*scores)


def test_its_size_stops_growing():
    decoder, X = cvep(), coded_epochs(np.tile(Y, 6), seconds=1)
    sizes = [len(pickle.dumps(decoder.adapt(X))) for _ in range(2)]
    assert sizes[1] < 1.05 * sizes[0] < 1e6


def test_the_shortest_epochs_and_a_single_channel_or_target_work():
    decoder = cvep().adapt(TEST[:3, :1, :20]).adapt(TEST[:, :1])
    assert np.isfinite(decoder.decision_function(TEST[:, :1, :20])).all()
    assert decoder.score(TEST[:, :1], Y) > 0.8
    switch = cvep(RANDOM_CODES[:1]).fit(coded_epochs([0] * 8), [0] * 8)
    assert surest(switch, rest(20)) < 0.5 < surest(switch, TEST[:1])
