"""The row-column speller on three people's recordings."""

import pytest

from tests.support.command import refusal, run_json

PROTOCOL = "--protocol", "row-column-speller"


def files(recordings, person):
    return [recordings / f"p300/sub-{person}_{part}_raw.fif" for part in ("train", "test")]


def test_erp_spells_12_of_15_letters_through_the_live_server(recordings, tmp_path):
    options = *PROTOCOL, "--decoder", "erp", "--calibrate-on", 1, "--data-dir", tmp_path
    right = 0
    for person in ("06", "08", "10"):
        live = run_json("replay", *files(recordings, person), *options)
        assert (live["n_trials"], live["simulated"]) == (5, False)
        right += round(5 * live["accuracy"])
    assert right >= 12


def test_the_recommended_settings_replay_with_the_sequences_that_there_are(recordings, tmp_path):
    options = *PROTOCOL, "--recommended", "--data-dir", tmp_path
    assert run_json("replay", *files(recordings, "10"), *options)["accuracy"] >= 0.8


def test_evaluate_takes_the_protocols_decoder(recordings):
    found = run_json("evaluate", *files(recordings, "08"), *PROTOCOL)
    assert (found["decoder"], found["n_trials"], found["chance"]) == ("swlda", 10, 1 / 36)
    assert found["accuracy"] >= 0.7


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ([], "either --targets"),
        (["--protocol", "speller32"], "takes a row-column speller"),
        ([*PROTOCOL, "--set", "columns=4"], "has col5"),
        ([*PROTOCOL, "--map-label", "*/target=target"], "row2/nontarget"),
        ([*PROTOCOL, "--set", "sequences=16"], "the recording has 15"),
        ([*PROTOCOL, "--calibrate-on", 2], "one to decode"),
        ([*PROTOCOL, "--decoder", "cca"], "needs a decoder of flashes"),
        ([*PROTOCOL, "--watch"], "are for flicker"),
    ],
)
def test_a_mistake_in_a_replay_is_named(recordings, tmp_path, options, cause):
    arguments = *files(recordings, "08"), *options, "--data-dir", tmp_path / "data"
    assert cause in refusal("replay", *arguments)
    assert not (tmp_path / "data").exists()
