import numpy as np
import pytest

from evokelab.store.database import Database
from evokelab.store.record.eeg import read_samples, stored_streams
from evokelab.store.record.sessions import get_session, load_run, protocol_of
from tests.support.command import refusal, run, run_json
from tests.support.sessions.simulating import by_title
from tests.support.store.replayed import replayed_trials
from tests.support.synthetic.code_files import code_run, code_targets
from tests.support.synthetic.recording_files import noise_uv, write_fif

EVENTS = [(5, "slow"), (500, "fast"), (1000, "rest"), (1500, "slow"), (1900, "fast")]


@pytest.fixture
def files(tmp_path):
    samples_uv = noise_uv(n_samples=2000) / 10
    for onset, label in EVENTS[:4]:
        hz = {"slow": 9, "fast": 37, "rest": 0}[label]
        samples_uv[:, onset : onset + 300] += 20 * np.sin(2 * np.pi * hz * np.arange(300) / 250)
    (tmp_path / "targets.csv").write_text("label,frequency_hz\nslow,9\nfast,37\n")
    options = ["--targets", tmp_path / "targets.csv", "--data-dir", tmp_path / "data"]
    return write_fif(tmp_path / "a_raw.fif", samples_uv, EVENTS), options, samples_uv


def test_one_file_is_decoded_without_calibration_and_stored_whole(files, tmp_path):
    file, options, samples_uv = files
    result = run("replay", file, *options)
    assert "100.0 % of 3 selections" in result.out
    assert "1 left out, as they are rest" in result.err
    assert "1 left out, as their window reaches" in result.err
    with Database(tmp_path / "data").transaction() as db:
        [stream] = stored_streams(db, result.out.split()[1])
        assert np.allclose(read_samples(db, stream, 0, 2000), samples_uv, atol=1e-4)


def test_a_nan_channel_does_not_stop_a_replay(files, tmp_path):
    file, options, samples_uv = files
    samples_uv[2] = np.nan
    other = write_fif(tmp_path / "b_raw.fif", samples_uv, EVENTS)
    result = run_json("replay", file, other, *options, "--decoder", "cca")
    assert (result["n_trials"], result["accuracy"]) == (3, 1.0)


def test_mistakes_are_named_and_store_nothing(files, tmp_path):
    file, options, samples_uv = files
    cut = tmp_path / "cut_raw.fif"
    cut.write_bytes(file.read_bytes()[:30_000])
    odd = write_fif(tmp_path / "odd_raw.fif", samples_uv, [(5, "medium")])
    for arguments, cause in [
        ([tmp_path / "absent_raw.fif"], "absent_raw.fif"),
        ([cut], "cut_raw.fif"),
        ([odd], "medium"),
        ([file, "--calibrate-on", 1], "leaves no trial to decode"),
        ([file, "--decoder", "ssvep"], "--calibrate-on"),
        ([file, "--decoder", "magic"], "magic"),
        ([file, "--window", 30], "No trial can be replayed"),
    ]:
        assert cause in refusal("replay", *arguments, *options)
    assert not (tmp_path / "data").exists()


def test_the_report_lists_the_labels_that_a_replay_selected(files, tmp_path):
    file, options, _ = files
    session_id = run_json("replay", file, *options)["session"]
    with Database(tmp_path / "data").transaction() as db:
        session = get_session(db, session_id)
        report = by_title(protocol_of(session).build().report(load_run(db, session)))
    assert report["Typed text"].rows == [["Copy", "slow, fast, slow"]]


def test_codes_are_replayed_at_their_rate_and_each_trial_waits_for_the_last_update(tmp_path):
    runs = code_run(tmp_path, 1, "abcd"), code_run(tmp_path, 2)
    options = "--targets", code_targets(tmp_path, 59.94), "--calibrate-on", 1, "--adapt"
    result = run_json("replay", *runs, *options, "--data-dir", tmp_path / "data")
    trials = replayed_trials(tmp_path / "data", result["session"])
    assert [trial.target for trial in trials] == [*"abcd", *"abcdcadb"]
    assert {trial.outcome.data["refresh_hz"] for trial in trials} == {59.94}
    assert [trial.outcome.data["fit"]["n_learnt"] for trial in trials[4:]] == list(range(8))
    assert result["accuracy"] == 1

    stored = run_json("evaluate", "--session", result["session"], "--data-dir", tmp_path / "data")
    assert (stored["decoder"], stored["latency_s"], stored["adapt"]) == ("cvep", 0, True)
    assert stored["selected"] == stored["live"]["selected"]


def test_a_decoder_or_protocol_that_does_not_suit_the_targets_is_refused(files, tmp_path):
    file, options, _ = files
    codes = code_run(tmp_path, 1), "--targets", code_targets(tmp_path), *options[2:]
    for arguments, cause in [
        ([file, *options, "--decoder", "cca", "--adapt"], "cca cannot learn in use"),
        ([file, *options, "--decoder", "cvep"], "it needs a code for each target"),
        ([file, *options, "--protocol", "cvep-speller"], "cvep-speller needs codes"),
        ([*codes, "--decoder", "ssvep-free"], "ssvep-free is not a decoder of codes"),
        ([*codes, "--protocol", "speller32"], "These targets have codes"),
        ([*codes, "--decoder", "rcca"], "rcca needs calibration"),
    ]:
        assert cause in refusal("replay", *arguments)
    assert not (tmp_path / "data").exists()
