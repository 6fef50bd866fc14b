"""`evaluate` on human EEG. These floors are loose: the tests of the decoders set the marks."""

from tests.support.command import run_json


def test_calibrated_flicker_from_raw_runs(recordings):
    folder = recordings / "ssvep32"
    runs = folder / "white_run-[234]_raw.fif"
    result = run_json("evaluate", runs, "--targets", folder / "targets.csv")
    assert result["n_trials"] == 192
    assert result["accuracy"] > 0.45


def test_one_file_of_epochs(recordings):
    folder = recordings / "ssvep32"
    options = ["--targets", folder / "targets.csv", "--decoder", "etrca", "--window", 0.5]
    result = run_json("evaluate", folder / "white-epo.fif", *options)
    assert (result["n_trials"], len(result["folds"])) == (320, 5)
    assert result["accuracy"] > 0.2


def test_rest_trials_choose_the_decoder_with_a_rest_class(recordings):
    folder = recordings / "idle"
    options = ["--targets", folder / "targets.csv", "--window", 2, "--latency", 0]
    result = run_json("evaluate", folder / "sub-03_run-*_raw.fif", *options)
    assert (result["decoder"], result["n_trials"], result["chance"]) == ("ssvep-idle", 64, 0.25)
    assert result["accuracy"] > 0.6
    assert result["auc"] > 0.8


def test_flashes_need_no_targets_file_and_are_scored_as_letters(recordings):
    result = run_json("evaluate", recordings / "p300/sub-08_*_raw.fif", "--decoder", "erp")
    assert (result["n_trials"], result["n_epochs"], result["chance"]) == (10, 1800, 1 / 36)
    assert result["accuracy"] >= 0.7
    assert result["auc"] > 0.75


def test_flashes_with_numbers_for_labels(recordings):
    labels = ["--map-label", "2=target", "--map-label", "1=nontarget"]
    result = run_json(
        "evaluate", recordings / "muse/p300_run-[123].csv", "--decoder", "erp", *labels
    )
    assert (result["trial"], result["itr_bits_per_min"]) == ("flash", None)
    assert result["auc"] > 0.62
    assert result["accuracy"] > 0.58


def test_a_headband_with_no_calibration(recordings):
    options = ["--targets", recordings / "muse/targets.csv", "--decoder", "ssvep-free"]
    result = run_json("evaluate", recordings / "muse/ssvep_run-1.csv", *options, "--window", 2)
    assert result["n_trials"] == 32
    assert result["accuracy"] > 0.8
