"""The c-VEP speller's parameters, its selector as a learner, and its plot of the response."""

from dataclasses import replace

import numpy as np
import pytest

from evokelab.checks.synthetic_epochs import CODES, SFREQ, code_epochs
from evokelab.decoding import make_decoder
from evokelab.errors import InputError
from evokelab.experiment import Display, EarlierSession, EegInfo, Outcome, Run, TrialResult
from evokelab.experiment.protocol import load_protocol
from evokelab.experiment.replayable import RecordedFlicker
from evokelab.paradigms.speller.earlier_sessions import _usable_trials, start_selector
from evokelab.paradigms.speller.grid import grid_plan
from evokelab.paradigms.speller.key_selector import KeySelector
from evokelab.stimulus.codes import codes_of, make_codes
from tests.support.sessions.reports import drawn
from tests.support.sessions.watching import outcome_of

KEYS, BITS = [*"ABCD"], ["".join(map(str, code)) for code in CODES]
FOUR = {"keys": KEYS, "codes": BITS, "copy_text": "", "window_s": 1, "min_window_s": 0.8}
INFO = EegInfo(SFREQ, ("O1", "Oz", "O2", "POz", "Pz"))
WIDE_SHIFTS = make_codes("m-sequence", 4)
AT_60 = Display(refresh_hz=60)
Y = np.tile(np.arange(4), 3)


def speller(**changes):
    return load_protocol("cvep-speller").with_parameters(**FOUR | changes).build()


def select(selector, epoch, refresh_hz=60, **options):
    plan = grid_plan(speller().parameters, Display(refresh_hz=refresh_hz))
    watch = selector.select(plan, **options)
    return outcome_of(watch, lambda window: epoch[:, : round(window.seconds * SFREQ)])


def cued(X, block="calibration"):
    outcomes = [Outcome(arrays={"epoch": epoch}, data={"refresh_hz": 60.0}) for epoch in X]
    return [TrialResult(k, k, block, KEYS[Y[k]], False, one) for k, one in enumerate(outcomes)]


def earlier_session(**changes):
    parameters = speller(**changes).parameters.model_dump(mode="json")
    return EarlierSession("p", True, parameters, INFO, cued(code_epochs(Y)), AT_60)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"codes": BITS[:3]}, "codes has 3 for 4 keys"),
        ({"codes": ["01", "10", "11", "1 0"]}, "two keys the same flicker"),
        ({"codes": ["01", "10", "12", "00"]}, "code 3 must be of 0 and 1"),
        ({"codes": ["01", "10", "110", "00"]}, "code 3 has 3 bits"),
        ({"codes": [], "code_degree": 8}, "no Gold codes of degree 8"),
        ({"codes": [], "code_family": "m-sequence"}, "this kind of code needs calibration"),
        ({"codes": make_codes("m-sequence", 32)[:4]}, "this kind of code needs calibration"),
        ({"codes": WIDE_SHIFTS, "bit_rate_hz": 480}, "this kind of code needs calibration"),
        ({"decoder": "ssvep"}, "not a decoder of code-modulated flicker"),
        ({"decoder": "rcca", "calibration_blocks": 1}, "adapt needs a decoder that learns"),
        ({"decoder": "rcca", "adapt": False}, "rcca needs calibration"),
    ],
)
def test_parameters_that_cannot_work_are_refused(changes, cause):
    with pytest.raises(InputError, match=cause):
        speller(**changes)


def test_own_codes_need_no_calibration_unless_a_likely_delay_would_swap_most_of_them():
    one_close_pair = [*make_codes("m-sequence", 32)[:2], *make_codes("gold", 2)]
    for codes in (WIDE_SHIFTS, one_close_pair):
        assert not speller(codes=codes).parameters.lacks_calibration


def test_the_decoder_gets_the_codes_and_the_rate_that_the_plan_shows():
    p = speller().parameters
    plan, given = grid_plan(p, Display(refresh_hz=143.9)), p.flicker.decoder_arguments(143.9)
    assert [(code.bits, code.shown_hz) for code in codes_of(plan)] == [(b, 71.95) for b in BITS]
    assert given == {"codes": CODES.tolist(), "refresh_hz": 71.95}
    assert "72 bits a second" in plan.variant


def test_a_replay_that_adapts_decides_as_the_offline_loop_does():
    codes = {"codes": CODES.tolist(), "refresh_hz": 60.0, "adapt": True}
    recorded = RecordedFlicker([], KEYS, None, KEYS, [], None, 0, 1, 0, 0, **codes)
    p = speller(**speller().replay_flicker(recorded).parameters).parameters
    assert (p.adapt, p.wait_for_updates, p.checkpoints_s) == (True, True, [1])
    selector = KeySelector(p.selector, INFO)
    decoder = make_decoder("cvep", SFREQ, codes=CODES, refresh_hz=60.0)
    for epoch in code_epochs(Y, amplitude=1.5):
        outcome = select(selector, epoch)
        assert outcome.selected == KEYS[decoder.predict(epoch[None])[0]]
        beliefs = decoder.beliefs(decoder.decision_function(epoch[None])[0])
        assert outcome.probability == pytest.approx(beliefs.max())
        selector.learn(outcome)
        decoder.adapt(epoch[None])
    with pytest.raises(InputError, match="cvep-speller"):
        load_protocol("speller32").build().replay_flicker(recorded)
    with pytest.raises(InputError, match="needs codes"):
        speller().replay_flicker(replace(recorded, codes=None))


def test_only_the_first_trials_run_to_the_end_and_again_on_a_screen_of_another_bit_rate():
    selector, windows_s = KeySelector(speller(warm_up_trials=2).parameters.selector, INFO), []
    epoch, *others = code_epochs(Y[:5])
    for other in others:
        selector.learn(outcome := select(selector, other, confidence=0))
        windows_s.append(outcome.data["window_s"])
    assert windows_s == [1, 1, 0.8, 0.8]
    on_screens = [select(selector, epoch, hz, confidence=0) for hz in (144, 119.5)]
    assert [outcome.data["window_s"] for outcome in on_screens] == [1, 0.8]
    assert select(selector, epoch, confidence=2).data["window_s"] == 1


def test_a_calibration_that_is_not_learnt_again_refuses_another_bit_rate():
    X = code_epochs(Y)
    selector = KeySelector(speller(adapt=False).parameters.selector, INFO, cued(X))
    assert select(selector, X[1], 120).selected == "B"
    with pytest.raises(InputError, match="not the screen that you began on"):
        select(selector, X[1], 144)


def test_earlier_trials_follow_their_codes_and_channels_whatever_the_keys_are_called():
    session = earlier_session()
    session.trials[0].block = "practice"
    p = speller(keys=[*"WXY"], codes=[BITS[2], BITS[0], "1" + "0" * 62]).parameters
    trials = _usable_trials(session, 0, p, EegInfo(SFREQ, ("O2", "o1")), 120)
    assert [trial.target for trial in trials] == [0, 1, 0, 1, 0]
    assert (trials[0].epoch == code_epochs(Y)[2, [2, 0]]).all()
    resampled = _usable_trials(session, 0, p, EegInfo(256, ("Oz",)), 60)
    assert {trial.epoch.shape for trial in resampled} == {(1, 256)}


def test_each_earlier_session_that_is_left_out_says_why():
    sessions = {
        "": earlier_session(),
        "no cued trial with today's flicker": earlier_session(codes=[]),
        "another response latency or band-pass": earlier_session(latency_s=0.1),
        "another refresh rate": replace(earlier_session(), display=Display(refresh_hz=144)),
        "no channel Pz": replace(earlier_session(), info=EegInfo(SFREQ, INFO.channels[:4])),
        "settings that cannot run here": replace(earlier_session(), parameters={"decoder": "x"}),
    }
    p = speller(start_from="own").parameters
    selector = start_selector(p, INFO, [], 60.0, list(sessions.values()))
    assert [session.left_out for session in sessions.values()] == list(sessions)
    assert selector.status()["start_weight"] > 0
    assert start_selector(p, INFO, [], 60.0, []).status() == {"start_weight": None}


@pytest.mark.parametrize("latency_s", [0, 0.2])
def test_the_report_recovers_a_flashs_response_from_overlapping_ones_under_hum(latency_s):
    paradigm = speller(codes=[], latency_s=latency_s)
    response = 3 * np.exp(-0.5 * ((np.arange(72) / 240 - 0.1) / 0.02) ** 2)
    response *= np.cos(2 * np.pi * 22 * (np.arange(72) / 240 - 0.1))
    X, first = np.zeros((4, 2, 480)), round(240 * latency_s)
    for epoch, code in zip(X, paradigm.parameters.flicker.codes, strict=True):
        light = np.repeat([int(bit) for bit in code * 2], 4)
        epoch[1] = np.convolve(np.diff(light, prepend=0) > 0, response)[first : first + 480]
    X += 5 * np.sin(2 * np.pi * 50 * np.arange(480) / 240 + np.arange(4)[:, None, None])
    run = Run(cued(X), EegInfo(240, ("Fz", "Oz")), AT_60)
    largest = drawn(paradigm.report(run))["Response to a flash"].series[0]
    assert (largest.label, largest.x[np.argmax(largest.y)]) == ("Oz", 100)
    assert largest.y == pytest.approx(response, abs=0.5)


def test_earlier_trials_with_no_eeg_leave_the_ssvep_speller_asking_for_a_calibration():
    four = {"keys": KEYS, "frequencies_hz": [9, 11, 13, 15], "phases_deg": [], "copy_text": ""}
    protocol = load_protocol("speller32").with_parameters(**four, window_s=1)
    parameters = protocol.build().parameters.model_dump(mode="json")
    session = EarlierSession("p", True, parameters, INFO, cued(0 * code_epochs(Y)), AT_60)
    today = protocol.with_parameters(calibration_blocks=0, start_from="own").build()
    selector = start_selector(today.parameters, INFO, [], None, [session])
    assert (selector.is_ready, session.left_out) == (
        False,
        "too little for the decoder to start from",
    )
    with pytest.raises(InputError, match="no recording of your responses"):
        select(selector, code_epochs(Y)[0])
