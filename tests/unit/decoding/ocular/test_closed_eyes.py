"""The detector of closed eyes, on noise with and without a rhythm."""

import json

import numpy as np
import pytest

from evokelab.decoding.ocular.closed_eyes import ClosedEyes
from evokelab.errors import InputError
from evokelab.sources.simulation.brain import Brain
from evokelab.sources.simulation.scalp import SFREQ_HZ
from evokelab.stimulus.codes import code_matrix, make_codes
from tests.support.recordings.closed_eyes import stops_s
from tests.support.recordings.code_responses import code_keyboard
from tests.support.synthetic.simulated_eeg import look


def eeg(seconds=40, sfreq_hz=250, hz=10.0, size_uv=0.0, during_s=(30, np.inf)):
    times_s = np.arange(round(seconds * sfreq_hz)) / sfreq_hz
    noise_uv = 0.5 * np.sqrt(sfreq_hz) * np.random.default_rng(0).standard_normal((3, len(times_s)))
    on = (during_s[0] <= times_s) & (times_s < during_s[1])
    return noise_uv + size_uv * on * np.sin(2 * np.pi * hz * times_s)


@pytest.mark.parametrize(("sfreq_hz", "hz"), [(128, 8.0), (250, 10.4), (499.7, 12.5)])
@pytest.mark.parametrize("every_s", [0.1, 1.05])
def test_strong_alpha_is_reported_in_seconds_whatever_the_amplifier(sfreq_hz, hz, every_s):
    eeg_uv = eeg(sfreq_hz=sfreq_hz, hz=hz, size_uv=20)
    times_s = np.arange(eeg_uv.shape[1]) / sfreq_hz
    eeg_uv += 60_000 + 40 * times_s + 100 * np.sin(2 * np.pi * 50 * times_s)
    assert 31 < stops_s(eeg_uv, sfreq_hz, every_s=every_s)[0] < 33.5


@pytest.mark.parametrize(
    "rhythm", [{}, {"during_s": (30, 30.5)}, {"hz": 20.0}, {"during_s": (0, 40)}], ids=str
)
def test_no_stop_for_noise_a_burst_another_rhythm_or_alpha_that_was_always_there(rhythm):
    assert stops_s(eeg(size_uv=50 if rhythm else 0, **rhythm), 250) == []


def test_no_stop_when_an_electrode_comes_loose():
    eeg_uv = eeg()
    eeg_uv[:, 7500:] *= 30
    assert stops_s(eeg_uv, 250) == []


@pytest.mark.parametrize("fault", [np.nan, 187_500.0])
def test_a_dead_channel_neither_hides_a_closure_nor_makes_one(fault):
    eeg_uv = eeg(size_uv=20)
    eeg_uv[0, :4000] = eeg_uv[1, 5000:] = fault
    assert 31 < stops_s(eeg_uv, 250)[0] < 33.5
    assert stops_s(np.full((3, 5000), fault), 250) == []


def test_alpha_that_has_come_to_stay_does_not_stop_the_flicker_for_good():
    found_s = stops_s(eeg(600, size_uv=4), 250, every_s=2)
    assert found_s[0] < 45
    assert found_s[-1] < 400


def test_a_restored_baseline_needs_no_time_with_open_eyes():
    first, second = ClosedEyes(250, 3), ClosedEyes(250, 3)
    stops_s(eeg(), 250, first)
    second.restore(json.loads(json.dumps(first.state())))
    assert stops_s(eeg(8, size_uv=20, during_s=(0, 8)), 250, second)


def test_eeg_that_is_too_slow_is_refused():
    with pytest.raises(InputError, match=r"42\.5 Hz or more, not at 32 Hz"):
        ClosedEyes(32, 1)


def test_simulated_people_are_stopped_soon_after_they_close_their_eyes_at_a_keyboard_of_codes():
    plan, delays_s = code_keyboard(code_matrix(make_codes("modulated-gold", 20))), []
    for seed in range(10):
        brain = Brain(seed)
        brain.eyelids.do("close_eyes", 30 * SFREQ_HZ)
        delays_s.append(stops_s(look(brain, plan, (800, 450), 36)[:6], SFREQ_HZ)[0] - 30)
    print(f"\nStopped {min(delays_s)} to {max(delays_s)} s after the wish to close the eyes")
    assert 1 < min(delays_s) <= max(delays_s) < 5
