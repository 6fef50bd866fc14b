import numpy as np
import pytest

from evokelab.decoding import make_decoder
from evokelab.decoding.cvep.codes import edges_and_onset, event_trains, frame_steps
from evokelab.errors import InputError
from tests.support.synthetic.coded_epochs import RANDOM_CODES, coded_epochs


@pytest.mark.parametrize("name", ["cvep", "rcca"])
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "none were given"),
        ({"codes": [0, 1, 1]}, r"not shape \(3,\)"),
        ({"codes": [[0, 1], [1, 0, 1]]}, "all of one length"),
        ({"codes": [[-1, 1], [1, -1]]}, "found -1"),
        ({"codes": [[0, 1], [1, 1]]}, "target 1 never changes"),
        ({"codes": [[0, 1], [1, 0], [0, 1]]}, "Targets 0 and 2 have the same code"),
        ({"codes": [[0, 1]], "refresh_hz": 0}, "refresh_hz"),
    ],
)
def test_codes_that_cannot_work_are_refused(name, options, message):
    with pytest.raises(InputError, match=message):
        make_decoder(name, 250.0, **options)


def test_a_code_loops_and_an_edge_between_samples_is_shared():
    events = edges_and_onset(frame_steps([[1, 0, 0]], refresh_hz=80, seconds=8 / 120))
    rises, falls, onset = event_trains(events, refresh_hz=80, n_samples=8)[0]
    assert rises.tolist() == [1, 0, 0, 0, 0.5, 0.5, 0, 0]
    assert falls.tolist() == [0, 0.5, 0.5, 0, 0, 0, 1, 0]
    assert onset.tolist() == [1, 0, 0, 0, 0, 0, 0, 0]


@pytest.mark.parametrize("name", ["cvep", "rcca"])
@pytest.mark.parametrize(
    ("sfreq", "refresh_hz", "repeats"),
    [(100.0, 60.0, 1), (256.0, 59.94, 1), (500.0, 120.0, 2), (333.3, 144.0, 2), (250.0, 144.0, 3)],
)
def test_any_rates_and_lengths_are_decoded(name, sfreq, refresh_hz, repeats):
    codes, y = np.repeat(RANDOM_CODES, repeats, axis=1), np.arange(8)
    rates = {"sfreq": sfreq, "refresh_hz": refresh_hz}
    decoder = make_decoder(name, codes=codes, **rates)
    decoder.fit(coded_epochs(y[:4], codes, seconds=3, size=2, **rates), y[:4])
    for seconds in (0.9, 4.3):
        X = coded_epochs(y, codes, seconds=seconds, size=2, seed=1, **rates)
        assert decoder.predict(X).tolist() == y.tolist()
