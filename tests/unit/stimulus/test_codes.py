"""The defining properties of codes, their tracks at each refresh rate, and the checks on them."""

from itertools import groupby

import numpy as np
import pytest

from evokelab.errors import InputError
from evokelab.stimulus.codes import (
    MAX_DEGREE,
    MIN_DEGREE,
    code_matrix,
    code_track,
    code_variant,
    gold_codes,
    m_sequence,
    make_codes,
    modulated,
)
from evokelab.stimulus.display import Display
from evokelab.stimulus.photosensitivity import assess_hazard
from evokelab.stimulus.plan import Plan
from evokelab.stimulus.still import still
from evokelab.stimulus.suitability import check_display
from tests.support.synthetic.timing_plans import coded


def correlations(codes):
    """The circular correlation of every pair at every lag, with bits as -1 and 1."""
    spectra = np.fft.fft(2 * np.array(code_matrix(codes)) - 1)
    return np.fft.ifft(spectra[:, None] * spectra.conj()).real.round().astype(int)


@pytest.mark.parametrize("degree", range(MIN_DEGREE, MAX_DEGREE + 1))
def test_an_m_sequence_holds_every_word_once_and_is_unlike_its_shifts(degree):
    code, length = m_sequence(degree), 2**degree - 1
    words = sorted(int((code * 2)[k : k + degree], 2) for k in range(len(code)))
    assert words == list(range(1, length + 1))
    assert correlations([code])[0, 0].tolist() == [length] + [-1] * (length - 1)


@pytest.mark.parametrize(("degree", "bound"), [(5, 9), (6, 17), (7, 17), (9, 33)])
def test_gold_codes_correlate_in_only_three_values(degree, bound):
    codes = gold_codes(degree)
    assert len(set(codes)) == 2**degree + 1
    found = correlations(codes[-40:])
    np.fill_diagonal(found[:, :, 0], -1)
    assert np.unique(found).tolist() == [-bound, -1, bound - 2]


def test_modulated_codes_flash_for_one_bit_or_two_and_give_equal_light():
    assert modulated("0011") == "01011010"
    for code in make_codes("modulated-gold", 65):
        assert (len(code), code.count("1")) == (126, 63)
        assert {len(list(run)) for _, run in groupby(code * 2)} == {1, 2}


def test_plain_gold_codes_are_balanced_while_there_are_such():
    assert {code.count("1") for code in make_codes("gold", 48)} == {32}


@pytest.mark.parametrize(("n_keys", "lags"), [(32, range(0, 64, 2)), (4, [0, 15, 31, 47])])
def test_each_key_of_an_m_sequence_lags_the_last(n_keys, lags):
    found = correlations(make_codes("m-sequence", n_keys))
    assert found[:, 0].argmax(axis=1).tolist() == list(lags)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("m-sequence", 33), "32 keys, not 33"),
        (("gold", 66), "65 Gold codes"),
        (("gold", 4, 8), "no Gold codes of degree 8"),
        (("gold", 4, 3), "from 4 to 9"),
    ],
)
def test_codes_that_do_not_exist_are_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        make_codes(*arguments)


@pytest.mark.parametrize(
    ("refresh_hz", "frames", "stated"),
    [
        *[(59.94, 1, ""), (60, 1, ""), (119.88, 2, ""), (120, 2, ""), (240, 4, "")],
        *[(75, 1, "75"), (90, 2, "45"), (100, 2, "50"), (144, 2, "72"), (165, 3, "55")],
    ],
)
def test_each_bit_lasts_whole_frames_and_another_rate_is_stated(refresh_hz, frames, stated):
    display, code = Display(refresh_hz=refresh_hz), m_sequence(4)
    track = code_track(display, code, 60, n_frames=100)
    assert track.levels == [255 * int(code[frame // frames % 15]) for frame in range(100)]
    assert code_track(display, code, 60).levels == track.levels[: 15 * frames]
    assert (track.code.bits, track.code.shown_hz) == (code, refresh_hz / frames)
    variant = code_variant(display, 60)
    assert f"at {stated} bits a second, not 60" in variant if stated else variant == ""


def test_a_recordings_own_rate_is_no_variant():
    display = Display(refresh_hz=59.94)
    assert code_variant(display, 59.94) == ""
    assert code_track(display, "01", 59.94).levels == [0, 255]


def test_a_stored_plan_keeps_its_codes_and_a_still_rests_them():
    plan = coded(Display(refresh_hz=60), level=40)
    assert Plan.model_validate_json(plan.model_dump_json()) == plan
    assert still(plan).elements[0].level == 40


def test_a_screen_too_slow_for_the_codes_is_refused_and_an_odd_rate_is_noted():
    def checked(refresh_hz):
        return check_display(
            [coded(Display(refresh_hz=refresh_hz))], Display(refresh_hz=refresh_hz)
        )

    assert "above 42 Hz" in checked(30).refusal
    assert "power-saving" in checked(30).refusal
    assert checked(50).refusal is None
    assert checked(60).notes == []
    assert "59.94 bits a second" in checked(59.94).notes[0]


@pytest.mark.parametrize("refresh_hz", [60, 75, 90, 144])
def test_codes_are_in_the_worst_band_even_where_their_fastest_second_is_above_it(refresh_hz):
    display = Display(refresh_hz=refresh_hz)
    hazard = assess_hazard(coded(display), display)
    assert hazard.exceeds_wcag
    assert hazard.in_worst_band
    assert (hazard.flashes_per_second > 25) == (refresh_hz in (75, 144))
