"""Evaluating codes, and decoders that learn in use, on recordings."""

import numpy as np
import pytest

from evokelab.decoding.cvep.decoder import CvepDecoder
from evokelab.decoding.erp.detector import ErpDecoder
from tests.support.command import refusal, run_json
from tests.support.plugins.distributions import installed
from tests.support.synthetic.code_files import code_run, code_targets
from tests.support.synthetic.recording_files import noise_uv, write_fif

PLUGIN = """
    from sklearn.linear_model import LogisticRegression
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import FunctionTransformer

    def make(codes, refresh_hz):
        assert (codes.shape, refresh_hz) == ((4, 63), 60)
        flatten = FunctionTransformer(lambda X: X.reshape(len(X), -1))
        return make_pipeline(flatten, LogisticRegression())
"""


@pytest.fixture
def command(tmp_path):
    return (
        "evaluate",
        code_run(tmp_path, 1),
        code_run(tmp_path, 2),
        "--targets",
        code_targets(tmp_path),
    )


@pytest.fixture
def calls(monkeypatch):
    """Each call of cvep's `fit`, `predict` and `adapt`, with its epochs and further arguments."""
    made = []

    def spy(name):
        method = getattr(CvepDecoder, name)

        def spying(self, X, *arguments):
            made.append((name, np.array(X), arguments))
            return method(self, X, *arguments)

        return spying

    for name in ("fit", "predict", "adapt"):
        monkeypatch.setattr(CvepDecoder, name, spy(name))
    return made


def test_codes_are_decoded_by_cvep_from_their_first_frame_after_calibrating(command):
    result = run_json(*command)
    assert (result["decoder"], result["latency_s"], result["accuracy"]) == ("cvep", 0, 1)
    assert [(fold["n_calibration"], fold["n_test"]) for fold in result["folds"]] == [(8, 8)] * 2
    assert result["selected"] == result["cued"] == [*"abcdcadb" * 2]


@pytest.mark.parametrize("decoder", ["rcca", "mylab-codes"])
def test_other_decoders_of_codes_are_scored(command, decoder):
    with installed({"evokelab.decoders": {"mylab-codes": "mylab:make"}}, {"mylab.py": PLUGIN}):
        assert run_json(*command, "--decoder", decoder)["accuracy"] == 1


def test_one_file_with_each_code_once_is_decoded_by_fits_on_the_other_codes(tmp_path):
    file = code_run(tmp_path, 1, "abcd")
    result = run_json("evaluate", file, "--targets", code_targets(tmp_path), "--decoder", "rcca")
    assert [(fold["n_calibration"], fold["n_test"]) for fold in result["folds"]] == [(3, 1)] * 4


@pytest.mark.parametrize(("options", "n_fitted"), [([], 0), (["--calibrate-on", 1], 8)])
def test_each_trial_is_decided_and_then_learnt_from_with_no_label(
    command, calls, options, n_fitted
):
    result = run_json(*command, "--adapt", *options)
    fits, steps = calls[: bool(n_fitted)], calls[bool(n_fitted) :]
    assert [(name, len(X)) for name, X, _ in fits] == [("fit", 8)] * bool(n_fitted)
    assert [name for name, _, _ in steps] == ["predict", "adapt"] * (16 - n_fitted)
    for (_, decided, _), (_, learnt, labels) in zip(steps[::2], steps[1::2], strict=True):
        assert np.array_equal(decided, learnt) and (len(learnt), labels) == (1, ())
    assert (result["adapt"], result["n_trials"]) == (True, 16 - n_fitted)
    assert {fold["n_calibration"] for fold in result["folds"]} == {n_fitted}
    # These codes are shifts of one m-sequence.
    assert ("shifts of each other" in " ".join(result["notes"])) == (n_fitted == 0)


def flash_run(folder, number, names_items=True):
    """Three letters of a 2 × 2 matrix, each of six sequences."""
    samples, events = noise_uv(4, 8000, number) / 4, []
    for flash, item in enumerate(["row1", "row2", "col1", "col2"] * 18):
        onset, letter = 300 + 60 * flash + 1000 * (flash // 24), flash // 24
        hit = item in (f"row{letter % 2 + 1}", f"col{letter // 2 + 1}")
        samples[:, onset + 50 : onset + 100] += hit * 30 * np.hanning(50)
        events.append((onset, f"{item}/" * names_items + ("target" if hit else "nontarget")))
    return write_fif(folder / f"flashes{number}_raw.fif", samples, events)


def test_flashes_are_learnt_from_by_selections_and_calibration_letters_do_not_count(
    tmp_path, monkeypatch
):
    adapt, learnt = ErpDecoder.adapt, []

    def spying(self, X, *, lit):
        learnt.append((len(X), lit.shape, lit.sum(axis=1).tolist()))
        return adapt(self, X, lit=lit)

    monkeypatch.setattr(ErpDecoder, "adapt", spying)
    command = "evaluate", flash_run(tmp_path, 1), flash_run(tmp_path, 2), "--decoder", "erp"
    for options in ([], ["--adapt"]):
        result = run_json(*command, "--calibrate-on", 1, *options)
        assert (result["n_trials"], result["accuracy"]) == (3, 1)
    assert learnt == [(24, (4, 24), [12] * 4)] * 3
    unnamed = flash_run(tmp_path, 3, names_items=False)
    assert "must say what flashed" in refusal("evaluate", unnamed, "--decoder", "erp", "--adapt")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--decoder", "ssvep"], "ssvep is not a decoder of codes"),
        (["--decoder", "erp"], "Choose one of cvep, rcca"),
        (["--decoder", "rcca", "--adapt"], "rcca cannot learn in use. Choose cvep"),
        (["--decoder", "rcca", "--calibrate-on", 0], "rcca needs calibration"),
        (["--calibrate-on", 2], "leaves no trial to decode"),
    ],
)
def test_what_does_not_suit_the_codes_is_refused(command, options, cause):
    assert cause in refusal(*command, *options)
