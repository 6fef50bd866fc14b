"""Targets files that give each target a code."""

import pytest

from evokelab.errors import InputError
from evokelab.sources.files.targets import Target, read_targets, uncalibrated_note
from tests.support.synthetic.recording_files import SAVED_AS

HEADER = "label,refresh_hz,code\n"
CLEAN = HEADER + "Ä,59.94,0 0 1 0 1\n13,59.94,1 1 0 1 0\n"
TARGETS = [
    Target("Ä", code=(0, 0, 1, 0, 1), refresh_hz=59.94),
    Target("13", code=(1, 1, 0, 1, 0), refresh_hz=59.94),
]
LONG = "100101010101100101100101", "110101100101010110010110"


@pytest.fixture
def read(tmp_path):
    def read(content):
        (tmp_path / "t.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_targets(tmp_path / "t.csv")

    return read


def table(*codes):
    return HEADER + "".join(f"{'ab'[n]},60,{code}\n" for n, code in enumerate(codes))


@pytest.mark.parametrize("way", SAVED_AS)
def test_codes_read_the_same_however_they_were_saved(read, way):
    assert read(SAVED_AS[way](CLEAN)) == TARGETS


@pytest.mark.parametrize(
    "codes",
    [
        ("00101", "11010"),
        ("'00101", '"=""11010"""'),
        ("001 01", "110  10"),
        ("0,0,1,0,1", "1,1,0,1,0"),
        ('"[0, 0, 1, 0, 1]"', '"1,1,0,1,0"'),
        ("[0. 0. 1. 0. 1.]", "1.0 1.0 0.0 1.0 0.0"),
        ("\uff10 \uff10 \uff11 \uff10 \uff11", '"1 1 0\n 1 0"'),
    ],
)
def test_codes_read_the_same_however_they_were_typed(read, codes):
    assert [target.code for target in read(table(*codes))] == [t.code for t in TARGETS]


def test_long_codes_need_no_spaces_if_they_have_all_their_digits(read):
    assert ["".join(map(str, target.code)) for target in read(table(*LONG))] == list(LONG)


def test_the_rate_is_needed_once_and_the_columns_may_have_any_order(read):
    text = "Code;Note;Refresh rate (Hz);Label\n0 0 1 0 1;x;59,94 Hz;Ä\n1 1 0 1 0;;;13\n;;;rest\n"
    assert read(text) == TARGETS


def test_only_codes_that_are_shifts_of_each_other_are_said_to_need_a_calibration(read):
    assert uncalibrated_note(TARGETS) is uncalibrated_note([Target("a", 8), Target("b", 9)]) is None
    assert "shifts of each other" in uncalibrated_note(read(table("0 0 1 0 1", "0 1 0 0 1")))


def test_a_column_of_trigger_codes_beside_frequencies_is_still_ignored(read):
    assert read("label,code,frequency_hz\na,1,8\nb,10,9\n") == [Target("a", 8), Target("b", 9)]


@pytest.mark.parametrize(
    ("codes", "message"),
    [
        ((LONG[0], "1.10101E+23"), "line 3: the code of 'b' is '1.10101E.23': a spreadsheet"),
        (('"1,10101E+23"', LONG[0]), "line 2: the code of 'a' is '1,10101E.23': a spreadsheet"),
        (('"11,010"', '"10,110"'), "'a' is '11,010': a spreadsheet"),
        (("11010.0", "10110.0"), "'a' is '11010.0': a spreadsheet"),
        ([code[:15].ljust(24, "0") for code in LONG], "'a' .* lost all but 15 digits"),
        (("100 101 010 101 100 000", "1 0"), "'a' .* lost all but 15 digits"),
        (("101", "110"), "'a' .* lost its leading zeros in a spreadsheet"),
        (("101", "11010"), "'a' .* lost its leading zeros in a spreadsheet"),
    ],
)
def test_a_code_that_a_spreadsheet_took_for_a_number_is_refused_by_name(read, codes, message):
    with pytest.raises(InputError, match=f"t.csv.*{message}.*with spaces between the frames"):
        read(table(*codes))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table("0 1 1", "1 0"), "line 3: the code of 'b' has 2 frames, and that of 'a' has 3"),
        (table("0 1 1", "0 1 1"), "line 3: the code of 'b' is the same as that of 'a'"),
        (table("0 1 1", "1 1 1"), "'b' never changes"),
        (table("0 1 1", ""), "'b' is empty"),
        (table("-1 1 1"), "frames of 0 and 1, as in 1 0 0 1, and has '-1'"),
        (table("0 0.5 1"), "has '0.5'"),
        ("label,code\na,0 1\n", "has codes but no refresh_hz"),
        (HEADER + "a,60,0 1\nb,120,1 0\n", "line 3: refresh_hz is 120, and was 60"),
        (HEADER + "a,0,0 1\n", "refresh_hz must be 1 to 1000, and is 0"),
        (HEADER + "a,59,94,0 1\n", "4 cells under 3 headings"),
        ("label,frequency_hz,code\na,60,0 1\n", "both frequency_hz and code"),
    ],
)
def test_faulty_codes_are_refused_with_the_cause(read, text, message):
    with pytest.raises(InputError, match=f"t.csv.*{message}"):
        read(text)
