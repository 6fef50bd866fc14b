import pickle
from dataclasses import replace

import numpy as np
import pytest
from sklearn.dummy import DummyClassifier

from evokelab.checks.synthetic_epochs import CODES, code_epochs
from evokelab.decoding import make_decoder
from evokelab.decoding.adapters import adapted
from evokelab.decoding.registry import traits
from evokelab.decoding.stopping import DynamicStopping
from evokelab.decoding.traits import recipe_of
from evokelab.errors import InputError
from tests.support.plugins import plain_decoders as plain
from tests.support.synthetic.epochs import FREQUENCIES, PHASES, SFREQ, flicker_epochs

CHECKPOINTS_S = [0.4, 0.7, 1.0]
NAMES = ["ssvep", "ssvep-idle", "ssvep-free", "etrca", "cca"]


def rule_for(name, checkpoints_s=CHECKPOINTS_S, y=(0, 1, 2, 3), confidence=0.9):
    decoder = make_decoder(name, SFREQ, FREQUENCIES, PHASES)
    rule = DynamicStopping(decoder, checkpoints_s, SFREQ, confidence)
    if not traits(name).needs_calibration:
        return rule.fit(np.empty((0, 1, 250)), np.empty(0, dtype=int))
    return rule.fit(flicker_epochs(y), y)


def run(rule, trial):
    for seconds in rule.checkpoints_s:
        evidence = rule.evidence(trial[:, : round(seconds * SFREQ)])
        if evidence.enough:
            return evidence, seconds
    raise AssertionError("The last checkpoint must decide.")


@pytest.mark.parametrize("name", NAMES)
def test_a_clear_response_ends_early_and_rest_stays_improbable(name):
    rule, y = pickle.loads(pickle.dumps(rule_for(name))), np.tile(np.arange(4), 5)
    looking = [run(rule, trial) for trial in flicker_epochs(y, amplitude=6, seed=1)]
    assert np.mean([evidence.target for evidence, _ in looking] == y) >= 0.85
    assert np.mean([seconds for _, seconds in looking]) < 0.8
    resting = [run(rule, trial)[0] for trial in flicker_epochs([-1] * 60, seed=2)]
    assert np.mean([e.target >= 0 and e.probability >= 0.8 for e in resting]) <= 0.1


@pytest.mark.parametrize("name", NAMES)
def test_a_single_checkpoint_decides_as_predict_does(name):
    y, new = np.arange(4), flicker_epochs(np.tile(np.arange(4), 5), amplitude=1, seed=1)
    plain = make_decoder(name, SFREQ, FREQUENCIES, PHASES).fit(flicker_epochs(y), y)
    rule = rule_for(name, [1.0])
    assert [run(rule, trial)[0].target for trial in new] == plain.predict(new).tolist()


def test_some_targets_suffice():
    rule = rule_for("ssvep", y=[0, 2, 0, 2])
    assert [run(rule, trial)[0].target for trial in flicker_epochs([1, 3], seed=1)] == [1, 3]


@pytest.mark.parametrize("name", ["ssvep", "ssvep-free"])
def test_a_dead_amplifier_selects_nothing(name):
    evidence, seconds = run(rule_for(name), np.zeros((5, 250)))
    assert (seconds, evidence.probability < 0.1) == (1.0, True)


def test_mistakes_are_named():
    with pytest.raises(InputError, match="at least 500 samples"):
        rule_for("ssvep", [2.0])
    with pytest.raises(InputError, match="Checkpoints"):
        rule_for("ssvep", [])
    with pytest.raises(InputError, match="confidence"):
        rule_for("ssvep", confidence=95)
    with pytest.raises(InputError, match=r"\[100, 175, 250\] samples, not 120"):
        rule_for("cca").evidence(np.ones((5, 120)))
    unfitted = DynamicStopping(make_decoder("erp", SFREQ), [1.0], SFREQ)
    with pytest.raises(InputError, match="fit first"):
        unfitted.evidence(np.ones((5, 250)))
    with pytest.raises(InputError, match="SSVEP decoder"):
        unfitted.fit(flicker_epochs([0, 1]), [0, 1])


def test_a_prior_settles_doubt_but_yields_to_clear_evidence():
    rule, prior = rule_for("ssvep"), [0.001, 0.001, 0.997, 0.001]
    clear = flicker_epochs([1], seed=1)[0]
    assert rule.evidence(clear, prior).target == 1
    assert rule.evidence(clear, [0.25] * 4) == rule.evidence(clear)
    assert rule.evidence(np.zeros((5, 250)), prior).target == 2
    with pytest.raises(InputError, match="4 probabilities"):
        rule.evidence(clear, [0.5, 0.5])


def test_the_decoder_that_weighs_a_baseline_is_told_the_refresh_rate():
    decoder, y = make_decoder("etrca", SFREQ, FREQUENCIES, PHASES), np.arange(4)
    rule = DynamicStopping(decoder, [1.0], SFREQ, refresh_hz=144).fit(flicker_epochs(y), y)
    assert rule.stages_[250][1].refresh_hz == 144


@pytest.mark.parametrize("bare", [True, False])
def test_a_plain_pipeline_stops_early_on_a_clear_response_but_not_on_noise(bare):
    y = np.tile(np.arange(4), 8)
    decoder = plain.flicker(SFREQ, FREQUENCIES)
    if not bare:
        decoder = adapted(recipe_of(plain.flicker, "Mine"), SFREQ, FREQUENCIES, PHASES)

    def answers(amplitude):
        X, new = (flicker_epochs(y, amplitude=amplitude, seed=seed) for seed in (0, 1))
        rule = pickle.loads(pickle.dumps(DynamicStopping(decoder, CHECKPOINTS_S, SFREQ).fit(X, y)))
        return np.transpose([(e.target, seconds) for e, seconds in (run(rule, t) for t in new)])

    targets, seconds = answers(6)
    assert (np.mean(targets == y) >= 0.9, seconds.mean() < 0.8) == (True, True)
    assert answers(0)[1].mean() > 0.95


def test_a_bare_pipeline_with_too_few_trials_to_hold_out_waits_for_the_last_checkpoint():
    rule = DynamicStopping(plain.flicker(SFREQ, FREQUENCIES), CHECKPOINTS_S, SFREQ)
    evidence, seconds = run(rule.fit(flicker_epochs([0, 1]), [0, 1]), flicker_epochs([0, 1])[1])
    assert (evidence.target, evidence.probability, seconds) == (1, 0.5, 1.0)
    with pytest.raises(InputError, match="whole numbers"):
        rule.fit(flicker_epochs([0, 1]), [0, np.nan])


def test_only_a_prior_overrules_a_plugin():
    def contrary(frequencies):
        return DummyClassifier(strategy="constant", constant=3)

    y, decoder = np.arange(4), adapted(recipe_of(contrary, "Mine"), SFREQ, FREQUENCIES, PHASES)
    rule = DynamicStopping(decoder, [1.0], SFREQ).fit(flicker_epochs(y), y)
    assert rule.evidence(flicker_epochs([1], seed=1)[0], [0.25] * 4).target == 3
    assert rule.evidence(np.zeros((5, 250)), [0.001, 0.001, 0.997, 0.001]).target == 2


@pytest.mark.parametrize("name", ["ssvep", "ssvep-free"])
def test_text_labels_give_the_same_evidence_and_name_its_target(name):
    y = np.tile(np.arange(4), 3)
    X, texts = flicker_epochs(y), [f"{FREQUENCIES[k]} Hz" for k in y]
    rule = DynamicStopping(make_decoder(name, SFREQ, FREQUENCIES, PHASES), [1.0], SFREQ)
    by_index = rule.fit(X, y).evidence(X[2])
    assert rule.fit(X, texts).evidence(X[2]) == replace(by_index, label=texts[by_index.target])


def test_text_labels_of_a_classifier_with_no_frequencies_are_numbered_in_order():
    X, texts = flicker_epochs([0, 1, 2, 3]), ["up", "rest", "down", "up"]
    evidence = DynamicStopping(DummyClassifier(), [1.0], SFREQ).fit(X, texts).evidence(X[0])
    assert (evidence.target, evidence.label) == (1, "up")


def test_trials_that_stop_early_teach_the_last_checkpoint_too():
    rule, y = rule_for("ssvep-free"), np.tile(np.arange(4), 20)
    weak = flicker_epochs(y, amplitude=1.2, seed=2)
    before = np.mean([rule.evidence(trial).target for trial in weak] == y)
    for trial in flicker_epochs(y[:16], amplitude=6, seed=1):
        rule = pickle.loads(pickle.dumps(rule.adapt(trial[:, :100])))
    assert np.mean([rule.evidence(trial).target for trial in weak] == y) >= before + 0.1
    assert len({id(decoder) for decoder, _ in rule.stages_.values()}) == 1


def test_a_rule_starts_from_sessions_that_never_reached_its_last_checkpoint():
    y = np.tile(np.arange(4), 3)
    epochs = [trial[:, : 100 + 75 * (n % 2)] for n, trial in enumerate(flicker_epochs(y))]
    rule = DynamicStopping(make_decoder("ssvep", SFREQ, FREQUENCIES, PHASES), CHECKPOINTS_S, SFREQ)
    rule.fit(epochs, y, groups=np.repeat(["Monday", "Friday"], 6))
    assert [run(rule, trial)[0].target for trial in flicker_epochs(y, seed=1)] == y.tolist()
    assert rule.start_weight_ == 1
    with pytest.raises(InputError, match="12 groups"):
        rule.fit(epochs, y, groups=["Monday"])
    with pytest.raises(InputError, match="the same channels"):
        rule.fit([epochs[0], epochs[1][:3]], y[:2])


def test_a_calibrated_rule_learns_from_a_text_label_and_a_flat_trial_changes_nothing():
    X, texts = flicker_epochs([0, 1, 2, 3]), [f"{hz} Hz" for hz in FREQUENCIES]
    rule = rule_for("ssvep").fit(X, texts)
    before = rule.evidence(X[0, :, :100])
    assert rule.adapt(np.zeros((5, 100))).evidence(X[0, :, :100]) == before
    assert rule.adapt(X[1, :, :175], texts[1]).evidence(X[2]).label == texts[2]


def test_a_decoder_that_does_not_learn_says_so():
    rule, X = rule_for("etrca"), flicker_epochs([0, 1, 2, 3])
    with pytest.raises(InputError, match=r"cannot adapt. These can: ssvep, "):
        rule.adapt(X[0])
    with pytest.raises(InputError, match="cannot take groups"):
        rule.fit(X, [0, 1, 2, 3], groups=[0, 0, 1, 1])


@pytest.mark.parametrize("name", ["cvep", "rcca", "plug-in"])
def test_codes_are_judged_by_one_cvep_at_every_checkpoint(name):
    def guessing(codes):
        return DummyClassifier(strategy="constant", constant=2)

    y, stimulus = np.tile(np.arange(4), 2), {"codes": CODES, "refresh_hz": 60.0}
    if name == "plug-in":
        decoder = adapted(recipe_of(guessing, "Mine"), SFREQ, **stimulus)
    else:
        decoder = make_decoder(name, SFREQ, **stimulus)
    rule = DynamicStopping(decoder, CHECKPOINTS_S, SFREQ).fit(code_epochs(y), y)
    (judge,) = {judge for _, judge in rule.stages_.values()}
    assert type(judge) is type(make_decoder("cvep", SFREQ, **stimulus))
    evidence, seconds = run(rule, code_epochs([2], seed=1)[0])
    assert (evidence.target, seconds < 1) == (2, True)
    assert run(rule, code_epochs([-1], seed=1)[0])[0].probability < 0.5


def test_a_rule_that_an_earlier_release_pickled_still_decides():
    rule, trial = rule_for("ssvep"), flicker_epochs([2], seed=1)[0]
    wanted = rule.evidence(trial)
    del rule.names_, rule.refresh_hz, rule.stages_[250][0].start_
    assert pickle.loads(pickle.dumps(rule)).evidence(trial) == wanted
