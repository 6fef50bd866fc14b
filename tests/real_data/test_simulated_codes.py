"""The simulated response to codes beside real ones. `pytest -s` prints the manual's figures."""

import numpy as np

from evokelab.stimulus.plan import Code
from tests.support.recordings import code_responses as c
from tests.support.synthetic.simulated_eeg import evoked


def test_the_response_is_of_the_order_of_real_ones_and_no_larger(recordings):
    codes = list(c.recorded_codes(recordings).values())
    real = np.array([c.response_size(*trials) for trials in c.recorded_trials(recordings)])
    simulated = np.array([c.response_size(*c.simulated_trials(codes, seed)) for seed in range(5)])
    print(f"\nµV and correlation. Real:\n{real.round(2)}\nSimulated:\n{simulated.round(2)}")
    assert np.all(real.min(axis=0) / 2 < simulated)
    assert np.all(simulated < np.median(real, axis=0))


def test_the_response_follows_the_light_whatever_code_a_track_names(recordings):
    codes = list(c.recorded_codes(recordings).values())
    plain, misnamed = c.code_keyboard(codes), c.code_keyboard(codes)
    for track in misnamed.tracks:
        track.code = Code(bits="0011", rate_hz=30, shown_hz=30)
    gaze = plain.elements[7].x, plain.elements[7].y
    response_uv = evoked(plain, gaze, 2)
    assert np.array_equal(evoked(misnamed, gaze, 2), response_uv)
    assert not np.allclose(evoked(c.code_keyboard(codes[::-1]), gaze, 2), response_uv, atol=0.5)
