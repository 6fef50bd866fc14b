"""Scoring decoders on recordings, mostly through `evokelab evaluate`."""

import shutil

import numpy as np
import pytest

from evokelab.analysis.evaluation import scoring
from evokelab.analysis.evaluation.trials import Trials, cut_epoch, folds_in_time
from evokelab.decoding import itr
from evokelab.decoding.base import Decoder
from evokelab.session.records import ChunkRecord, StreamRecord
from evokelab.session.stream import Stream, encode_samples
from evokelab.sources.files import Recording, read_recording
from evokelab.sources.files.targets import read_targets
from evokelab.sources.files.windows import Window
from tests.support.command import refusal, run, run_json
from tests.support.plugins.distributions import installed, plain_decoders
from tests.support.synthetic.recording_files import noise_uv, write_fif

HZ = {"a": 8, "b": 11, "c": 14}


def flicker_run(path, seed, labels="abcabcabc", spoil=lambda samples: None):
    """A response far above the noise: these tests are of the bookkeeping, not of the decoders."""
    samples = noise_uv(4, 400 * len(labels) + 300, seed) / 4
    events = [(300 + 400 * index, label) for index, label in enumerate(labels)]
    for onset, label in events:
        wave = np.sin(2 * np.pi * HZ.get(label, 0) * np.arange(350) / 250)
        samples[:, onset : onset + 350] += np.outer([10, 20, 5, -8], wave)
    spoil(samples)
    return write_fif(path, samples, events)


@pytest.fixture
def targets(tmp_path):
    path = tmp_path / "targets.csv"
    path.write_text("label,frequency_hz\n" + "".join(f"{k},{hz}\n" for k, hz in HZ.items()))
    return path


@pytest.fixture
def two_runs(tmp_path):
    def make(**settings):
        return [flicker_run(tmp_path / f"run{n}_raw.fif", n, **settings) for n in (1, 2)]

    return make


def test_each_file_is_left_out_in_turn(two_runs, targets):
    result = run_json("evaluate", *two_runs(), "--targets", targets, "--window", 0.8)
    assert (result["n_trials"], result["accuracy"], result["decoder"]) == (18, 1, "ssvep")
    assert result["itr_bits_per_min"] == pytest.approx(itr(3, 1, 0.8 + 0.5))
    assert [(fold["n_calibration"], fold["n_test"]) for fold in result["folds"]] == [(9, 9)] * 2
    assert result["confusion"] == [[6, 0, 0], [0, 6, 0], [0, 0, 6]]


def test_for_files_the_last_of_a_repeated_option_counts(two_runs, targets):
    twice = "--decoder", "cca", "--decoder", "fbcca", "--window", 0.5, "--window", 0.8
    result = run_json("evaluate", *two_runs(), "--targets", targets, *twice)
    assert (result["decoder"], result["window_s"]) == ("fbcca", 0.8)


@pytest.mark.parametrize("n_files", [1, 2])
def test_no_tested_epoch_reaches_a_fit(two_runs, targets, monkeypatch, n_files):
    fit, predict, tested = Decoder.fit, Decoder.predict, []

    def remembering_fit(self, X, y):
        self.seen = {epoch.tobytes() for epoch in X}
        return fit(self, X, y)

    def checking_predict(self, X):
        tested.extend(epoch.tobytes() in self.seen for epoch in X)
        return predict(self, X)

    monkeypatch.setattr(Decoder, "fit", remembering_fit)
    monkeypatch.setattr(Decoder, "predict", checking_predict)
    recordings = [read_recording(path) for path in two_runs()[:n_files]]
    settings = scoring.Settings("etrca", 0.5, 0.14)
    scoring.evaluate(recordings, read_targets(targets), settings, curves=True)
    assert len(tested) >= 9 * n_files
    assert not any(tested)


def test_an_epoch_is_that_of_the_live_stream_to_the_last_bit():
    samples_uv = noise_uv(1).astype(np.float64) + 40_000.123
    stream = Stream(
        "a", StreamRecord(seq=1, kind="stream", sfreq_hz=250, channels=[{"name": "Oz"}])
    )
    stream.add(
        ChunkRecord(seq=2, kind="chunk", first_sample=0, time_s=0, data=encode_samples(samples_uv)),
        0,
    )
    recording = Recording("a.fif", 250, ["Oz"], samples_uv)
    for start in (0, 100, 600):
        offline = cut_epoch(recording, Window(0, start, start + 250), (3, 90))
        np.testing.assert_array_equal(offline, stream.cut(start, 250, (3, 90)).samples)


def test_folds_of_one_file_keep_overlapping_epochs_apart():
    onsets = 20 * np.arange(200)
    labels = (np.arange(200) % 6 == 0).astype(np.intp)
    trials = Trials(np.zeros((200, 1, 100)), labels, 0 * labels, np.arange(200), onsets, {})
    folds = folds_in_time(trials, "a.fif")
    assert sorted(np.concatenate([fold.test for fold in folds])) == list(range(200))
    for fold in folds:
        assert np.abs(onsets[fold.calibration, None] - onsets[fold.test]).min() >= 100


def test_the_report_has_curves_and_a_confusion_matrix(two_runs, targets, tmp_path):
    report = tmp_path / "report.html"
    result = run("evaluate", *two_runs(), "--targets", targets, "--report", report)
    curves = [f"{y} against {x}" for y in ("Accuracy", "ITR") for x in ("window", "calibration")]
    for title in (*curves, "Confusion matrix"):
        assert title in result.out
        assert f"<h2>{title}</h2><svg" in report.read_text("utf-8")


def assign(index, value):
    def spoil(samples):
        samples[index] = value(samples) if callable(value) else value

    return spoil


@pytest.mark.parametrize(
    ("spoil", "note"),
    [
        (assign(2, 0), "O2 is flat"),
        (assign(np.s_[2, 1000:], 187_500), "O2 is railed"),
        (assign(2, lambda samples: samples[0]), "O2 repeats O1"),
        (assign(2, np.nan), "O2 holds no numbers"),
        (assign(np.s_[2, 900], np.inf), "O2 has 1 missing"),
        (assign(np.s_[:], lambda samples: samples - samples.mean(axis=0)), ""),
        (assign(np.s_[:, 800:875], lambda s: s[:, 800:875] + 300 * np.hanning(75)), ""),
    ],
    ids=["flat", "railed", "repeated", "NaN", "infinite", "average reference", "blink"],
)
def test_a_faulty_channel_gives_a_sound_result_and_is_named(two_runs, targets, spoil, note):
    result = run_json("evaluate", *two_runs(spoil=spoil), "--targets", targets)
    assert result["accuracy"] >= 16 / 18
    assert note in " ".join(result["notes"])


def test_a_target_that_was_never_cued_is_named_and_not_counted(two_runs, targets):
    result = run_json("evaluate", *two_runs(labels="ababab"), "--targets", targets)
    assert result["chance"] == 1 / 2
    assert "No trial is of c" in result["notes"][0]


def test_a_decoder_that_needs_every_class_names_the_missing_one(two_runs, targets):
    files = two_runs(labels="ababab")
    assert "lack c" in refusal("evaluate", *files, "--targets", targets, "--decoder", "etrca")


def test_a_trial_that_runs_past_the_end_is_counted_as_left_out(two_runs, targets):
    result = run_json(
        "evaluate", *two_runs(), "--targets", targets, "--window", 1.5, "--decoder", "cca"
    )
    assert (result["n_trials"], result["n_left_out"]) == (16, 2)


def test_mistakes_exit_2_with_the_cause(two_runs, targets, tmp_path):
    first, second = two_runs()

    def message(*arguments):
        return refusal("evaluate", first, *arguments, "--targets", targets)

    assert "no file" in message(tmp_path / "gone.fif")
    assert "same EEG" in message(shutil.copy(first, tmp_path / "copy_raw.fif"))
    stray = flicker_run(tmp_path / "stray_raw.fif", 3, "abx")
    assert f"stray_raw.fif has labels that are not in {targets}: 'x'" in message(stray)
    slow = write_fif(tmp_path / "slow_raw.fif", noise_uv(), sfreq_hz=128)
    assert "share one rate" in message(slow)
    assert "--channels" in message(write_fif(tmp_path / "b_raw.fif", noise_uv(), names="ABCD"))
    assert "No decoder 'magic'" in message("--decoder", "magic")
    assert "--window is in seconds" in message("--window", 500)
    assert "no usable trial" in message("--window", 50)
    assert "ends in .html" in message("--report", second)
    assert "--targets" in refusal("evaluate", first)
    second.write_bytes(second.read_bytes()[:30_000])
    assert "run2_raw.fif is cut off" in message(second)


@pytest.mark.parametrize("decoder", ["plain-flicker", "plain-free", "plain-rest"])
def test_a_plugin_for_flicker_is_scored_with_its_curves(two_runs, targets, decoder):
    files = two_runs(labels=["a", "b", "c", "rest"] * 3)
    with plain_decoders():
        result = run_json(
            "evaluate", *files, "--targets", targets, "--decoder", decoder, "--curves"
        )
    assert (result["accuracy"], len(result["by_window"])) == (1, 4)
    assert (result["n_trials"], result["auc"]) == ((24, 1) if "rest" in decoder else (18, None))
    assert ("by_calibration" in result) == (decoder != "plain-free")


def test_a_plugin_for_flashes_is_scored_by_its_selections(tmp_path):
    samples, events = noise_uv(4, 20_000, 0) / 4, []
    for flash, item in enumerate(["row1", "row2", "col1", "col2"] * 24):
        onset, letter = 300 + 100 * flash + 1000 * (flash // 16), flash // 16
        hit = item in (f"row{letter % 2 + 1}", f"col{letter // 3 + 1}")
        samples[:, onset + 50 : onset + 100] += hit * 30 * np.hanning(50)
        events.append((onset, f"{item}/{'target' if hit else 'nontarget'}"))
    path = write_fif(tmp_path / "flashes_raw.fif", samples, events)
    with plain_decoders():
        result = run_json("evaluate", path, "--decoder", "plain-flashes", "--curves")
    assert (result["trial"], result["n_trials"], result["accuracy"]) == ("selection", 6, 1)
    assert result["auc"] > 0.95


def test_a_faulty_plugin_is_named_and_a_clash_is_noted(two_runs, targets):
    source = """
        from sklearn.svm import SVC
        tables = lambda frequencies: SVC()
        coded = lambda codes: SVC()
    """
    entries = {"tables": "mylab:tables", "coded": "mylab:coded", "cca": "mylab:tables"}
    command = ("evaluate", *two_runs(), "--targets", targets, "--json", "--decoder")
    with installed({"evokelab.decoders": entries}, {"mylab.py": source}):
        assert "'tables' of mylab 1.0 failed to fit: ValueError" in refusal(*command, "tables")
        assert "needs a code for each target" in refusal(*command, "coded")
        result = run(*command, "cca")
    assert result.status == 0
    assert "'cca' of mylab 1.0 is not used" in result.err
