import numpy as np
import pytest

from evokelab.session.clocks import ClientClock, SampleClock
from evokelab.session.records import StreamRecord
from evokelab.session.stream import Stream
from evokelab.session.timebase import Timebase

SFREQ_HZ = 250.0
SERVER_EPOCH_S = 1.8e9


def crystal(offset_s, ppm):
    return lambda true_s: offset_s + true_s * (1 + ppm * 1e-6)


def trip(clock, own, true_s, up_s, down_s):
    clock.add(own(true_s), SERVER_EPOCH_S + true_s + up_s, own(true_s + up_s + down_s))


def hour_of_markers(delay_s, seed):
    """Errors and claimed bounds, in seconds, of a marker every 2 s from the tenth second on.

    The screen, the source's computer, the amplifier and the server each have their own crystal.
    Chunks are stamped on arrival, up to 16 ms late, as over a serial port.
    """
    rng = np.random.default_rng(seed)
    screen, source = crystal(12.3, 100), crystal(-5e5, -100)
    true_sfreq_hz = SFREQ_HZ * (1 + 100e-6)
    stream = Stream("s", StreamRecord(seq=0, sfreq_hz=SFREQ_HZ, channels=[{"name": "Oz"}]))
    timebase = Timebase(ClientClock(), ClientClock(), stream)
    clocks = ((timebase.display, screen), (timebase.source, source))
    errors_s, bounds_s, sample = [], [], 0
    for now_s in np.concatenate([np.arange(-12, 0) * 0.08, np.arange(0, 3600, 0.5)]):
        for clock, own in clocks:
            trip(clock, own, now_s, delay_s(rng), delay_s(rng))
        while sample / true_sfreq_hz < now_s:
            stream.clock.add(sample, source(sample / true_sfreq_hz + rng.uniform(0, 0.016)))
            sample += 10
        if now_s >= 10 and now_s % 2 == 0:
            marker_s = now_s - 1
            errors_s.append(timebase.sample_at(screen(marker_s)) / true_sfreq_hz - marker_s)
            bounds_s.append(timebase.bound_s(screen(marker_s)))
    assert timebase.jumps == 0
    return np.abs(errors_s), np.array(bounds_s)


@pytest.mark.parametrize(
    ("delay_s", "limit_ms"),
    [(lambda rng: rng.uniform(0.002, 0.0025), 1), (lambda rng: rng.uniform(0, 0.04), 3)],
    ids=["steady link", "0 to 40 ms each way"],
)
def test_markers_stay_on_the_eeg_for_an_hour(delay_s, limit_ms):
    errors_s, bounds_s = hour_of_markers(delay_s, seed=0)
    print(f"95th percentile {1000 * np.percentile(errors_s, 95):.2f} ms")
    assert 1000 * np.percentile(errors_s, 95) < limit_ms
    assert np.all(errors_s < bounds_s)


def test_the_bound_covers_a_link_that_is_slow_one_way():
    clock, own = ClientClock(), crystal(7, 0)
    for true_s in range(20):
        trip(clock, own, true_s, 0.030, 0.002)
    error_s = abs(clock.to_server(own(19)) - SERVER_EPOCH_S - 19)
    assert error_s == pytest.approx(0.014, abs=1e-3)
    assert error_s <= clock.bound_s(own(19)) < 0.017


def test_a_computer_that_slept_is_fitted_afresh():
    clock = ClientClock()
    for true_s in range(20):
        trip(clock, crystal(0 if true_s < 15 else -60, 0), true_s, 0.001, 0.001)
    assert clock.jumps == 1
    assert clock.to_server(19 - 60) == pytest.approx(SERVER_EPOCH_S + 19, abs=1e-3)
    assert clock.from_server(SERVER_EPOCH_S + 19) == pytest.approx(19 - 60, abs=1e-3)


def test_bursts_do_not_move_samples():
    clock = SampleClock(SFREQ_HZ)
    for sample in range(4, 5000, 5):
        burst_s = ((sample // 125 + 1) * 125 - 1) / SFREQ_HZ
        clock.add(sample, 100 + burst_s)
    assert clock.sample_at(110) == pytest.approx(2500, abs=0.01)


@pytest.mark.parametrize("step_s", [-3.0, 3.0])
def test_stamps_that_step_are_followed(step_s):
    clock = SampleClock(SFREQ_HZ)
    for sample in range(0, 5000, 10):
        clock.add(sample, sample / SFREQ_HZ + step_s * (sample >= 2500))
    assert clock.jumps == 1
    assert clock.sample_at(18 + step_s) == pytest.approx(4500, abs=0.01)
