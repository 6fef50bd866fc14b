"""The cvep recordings through the live server, and the same trials with no server."""

import csv
from dataclasses import dataclass

import mne
import numpy as np

from evokelab.decoding import make_decoder
from evokelab.decoding.registry import traits
from evokelab.dsp.epochs import filtered_epoch
from tests.support.command import run_json
from tests.support.store.replayed import replayed_trials

PEOPLE = ("sub-01", "sub-02", "sub-03")
WINDOW_S = 4.2


@dataclass
class Decided:
    cued: list[str]
    selected: list[str]
    epochs: np.ndarray


def runs_of(recordings, person):
    return sorted((recordings / "cvep").glob(f"{person}_run-*_raw.fif"))


def learning_options(recordings):
    learning = ["--calibrate-on", 0, "--decoder", "cvep", "--adapt", "--window", WINDOW_S]
    return ["--targets", recordings / "cvep/targets.csv", *learning]


def live(recordings, runs, data_dir):
    """Return the JSON of `evokelab replay`, and the trials that it kept."""
    result = run_json("replay", *runs, *learning_options(recordings), "--data-dir", data_dir)
    trials = replayed_trials(data_dir, result["session"])
    return result, Decided(
        [trial.target for trial in trials],
        [trial.outcome.selected for trial in trials],
        np.stack([trial.outcome.arrays["epoch"] for trial in trials]),
    )


def offline(recordings, runs):
    """Decide each trial and then adapt to it, with MNE as the reader and none of `evaluate`."""
    with (recordings / "cvep/targets.csv").open() as file:
        targets = list(csv.DictReader(file))
    codes = [[int(frame) for frame in target["code"].split()] for target in targets]
    decoder = make_decoder("cvep", 240.0, codes=codes, refresh_hz=60.0)
    cued, selected, epochs = [], [], []
    for path in runs:
        raw = mne.io.read_raw_fif(path, verbose="error")
        samples_uv = (1e6 * raw.get_data("eeg")).astype(np.float32)
        for onset_s, label in zip(raw.annotations.onset, raw.annotations.description, strict=True):
            span = round(onset_s * 240) - raw.first_samp, round(WINDOW_S * 240)
            epochs.append(filtered_epoch(samples_uv, *span, 240, traits("cvep").band_hz))
            cued.append(str(label))
            selected.append(targets[decoder.predict(epochs[-1][None])[0]]["label"])
            decoder.adapt(epochs[-1][None])
    return Decided(cued, selected, np.stack(epochs))
