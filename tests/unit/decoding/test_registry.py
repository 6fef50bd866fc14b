import math

import pytest

from evokelab.decoding import itr, make_decoder
from evokelab.errors import InputError


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (("trca2", 250.0, [10.0]), {}, "The decoders are ssvep, "),
        (("ssvep", 0, [10.0]), {}, "sfreq"),
        (("ssvep", 250.0), {}, "frequencies must be a list"),
        (("ssvep", 250.0, [10.0, math.nan]), {}, "finite"),
        (("ssvep", 250.0, [10.0, 125.0]), {}, "found 125 Hz"),
        (("ssvep", 250.0, [10.0, 12.0], [0.0]), {}, "as many phases"),
        (("ssvep", 250.0, [10.0]), {"refresh_hz": -60}, "refresh_hz"),
        (("cca", 250.0, [10.0]), {"harmonics": 2}, "options are: n_harmonics"),
        (("cca", 250.0, [10.0]), {"n_harmonics": 0}, "n_harmonics"),
    ],
)
def test_a_decoder_that_cannot_work_is_refused(arguments, options, message):
    with pytest.raises(InputError, match=message):
        make_decoder(*arguments, **options)


def test_itr_is_wolpaws():
    assert itr(n_targets=16, accuracy=0.7591, seconds=1.15) == pytest.approx(118.03, abs=0.01)
    assert itr(32, 1.0, 2.0) == 150.0
    assert itr(4, 0.25, 1.0) == itr(4, 0.0, 1.0) == itr(1, 1.0, 1.0) == 0.0


@pytest.mark.parametrize("arguments", [(0, 0.5, 1), (4, 75, 1), (4, math.nan, 1), (4, 0.5, 0)])
def test_itr_refuses_nonsense(arguments):
    with pytest.raises(InputError):
        itr(*arguments)
