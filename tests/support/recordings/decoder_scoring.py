"""Epochs of the public recordings, and the rules that decoders are scored by on them."""

import csv
from dataclasses import dataclass, replace
from functools import cache

import mne
import numpy as np
from scipy import signal
from sklearn.metrics import roc_auc_score

from evokelab.decoding import itr, make_decoder
from evokelab.decoding.stopping import DynamicStopping
from evokelab.dsp.epochs import filtered_epoch

LATENCY_S = 0.14
IDLE_HZ = [13.0, 17.0, 21.0]
COLUMNS = [(colour, n_blocks) for colour in ("white", "redgreen") for n_blocks in (1, 2, 4)]


@dataclass(frozen=True)
class Speller:
    """Trials of the 32-target speller. A block holds one trial of each target."""

    X: np.ndarray
    y: np.ndarray
    block: np.ndarray
    frequencies: list
    phases: list | None
    sfreq: float = 250.0

    def splits(self, n_blocks):
        """The calibration trials: the first blocks, and then the last."""
        return self.block < n_blocks, self.block > self.block.max() - n_blocks

    def accuracy(self, make, n_blocks, targets=None):
        """Calibrate `make(self)` on each split, of `targets` only if given, and test the rest."""
        right = []
        for early in self.splits(n_blocks):
            used = early if targets is None else early & np.isin(self.y, targets)
            decoder = make(self).fit(self.X[used], self.y[used])
            right.append(np.mean(decoder.predict(self.X[~early]) == self.y[~early]))
        return float(np.mean(right))


def ours(name, **options):
    return lambda data: make_decoder(name, data.sfreq, data.frequencies, data.phases, **options)


def _speller(folder, X, labels):
    with (folder / "targets.csv").open(encoding="utf-8") as file:
        targets = list(csv.DictReader(file))
    names = [target["label"] for target in targets]
    y = np.array([names.index(label) for label in labels])
    # A run of 64 shows each target twice.
    block = np.array([i // 64 * 2 + np.sum(y[i // 64 * 64 : i] == y[i]) for i in range(len(y))])
    columns = ([float(t[key]) for t in targets] for key in ("frequency_hz", "phase_deg"))
    return Speller(X, y, block, *columns)


@cache
def speller_epochs(recordings, colour):
    """The authors' filtered epochs, from 0.14 to 1.14 s."""
    epochs = mne.read_epochs(recordings / "ssvep32" / f"{colour}-epo.fif", verbose="error")
    names = {code: name for name, code in epochs.event_id.items()}
    first = np.abs(epochs.times - LATENCY_S).argmin()
    X = epochs.get_data("eeg")[..., first : first + 250] * 1e6
    return _speller(recordings / "ssvep32", X, [names[code] for code in epochs.events[:, 2]])


def _raw(path):
    raw = mne.io.read_raw_fif(path, verbose="error")
    onsets = np.round((raw.annotations.onset - raw.first_time) * raw.info["sfreq"]).astype(int)
    return raw.get_data("eeg") * 1e6, onsets, list(raw.annotations.description)


@cache
def speller_live(recordings, band_hz):
    """The white runs as a live session cuts them: causally filtered, from 0.14 to 1.14 s."""
    X, labels = [], []
    for run in range(1, 6):
        eeg, onsets, names = _raw(recordings / "ssvep32" / f"white_run-{run}_raw.fif")
        X += [filtered_epoch(eeg, i + round(LATENCY_S * 250), 250, 250, band_hz) for i in onsets]
        labels += names
    return _speller(recordings / "ssvep32", np.array(X, dtype=float), labels)


def _causal_epochs(path, band_hz, seconds):
    eeg, onsets, labels = _raw(path)
    eeg = signal.sosfilt(signal.butter(4, band_hz, "bandpass", fs=256, output="sos"), eeg)
    return np.array([eeg[:, i : i + round(seconds * 256)] for i in onsets]), labels


@cache
def idle_people(recordings, start_s=0.0):
    """For each person two runs of (X, y), of 2 s at 256 Hz; rest is -1."""

    def run(person, number):
        path = recordings / "idle" / f"sub-{person:02}_run-{number}_raw.fif"
        X, labels = _causal_epochs(path, (3, 90), start_s + 2.0)
        X = X[..., -512:]
        return X, np.array([-1 if s == "rest" else IDLE_HZ.index(float(s)) for s in labels])

    return [(run(person, 1), run(person, 2)) for person in (1, 3, 5, 7, 9, 11)]


@cache
def flash_people(recordings):
    """For each person (X, y) to calibrate and (X, y) to test, at 256 Hz."""

    def part(person, name):
        path = recordings / "p300" / f"sub-{person:02}_{name}_raw.fif"
        X, labels = _causal_epochs(path, (0.5, 20), 0.8)
        return X, np.array([int(label.endswith("/target")) for label in labels])

    return [(part(person, "train"), part(person, "test")) for person in (6, 8, 10)]


def free_accuracy(decoder, people):
    runs = [(X[y >= 0], y[y >= 0]) for runs in people for X, y in runs]
    return float(np.mean([np.mean(decoder.fit(X, y).predict(X) == y) for X, y in runs]))


def idle_figures(decoder, control_score, people):
    """Four-way accuracy, and the AUC of control against rest, leaving one run out."""
    metrics = []
    for runs in people:
        for calibration, (X, y) in (runs, runs[::-1]):
            decoder.fit(*calibration)
            auc = roc_auc_score(y >= 0, control_score(decoder, X))
            metrics.append((np.mean(decoder.predict(X) == y), auc))
    return tuple(np.mean(metrics, axis=0))


def flash_auc(decoder, people):
    aucs = [roc_auc_score(y, decoder.fit(*first).decision_function(X)) for first, (X, y) in people]
    return float(np.mean(aucs))


def stopping_itrs(data, early, checkpoints_s, confidence=0.9, pause_s=1.0):
    """Bit/min with the stopping rule, and with the fixed window that the `early` trials favour.

    A selection takes its window, the latency and `pause_s`.
    """
    make, X, y = ours("ssvep"), data.X[~early], data.y[~early]

    def rate(right, seconds):
        return itr(len(data.frequencies), np.mean(right), np.mean(seconds) + LATENCY_S + pause_s)

    def cut(epochs, seconds):
        return epochs[..., : round(seconds * data.sfreq)]

    def promise(seconds):
        right = []
        for half in (data.block % 2 == 0, data.block % 2 == 1):
            decoder = make(data).fit(cut(data.X[early & half], seconds), data.y[early & half])
            right.append(decoder.score(cut(data.X[early & ~half], seconds), data.y[early & ~half]))
        return rate(right, seconds)

    rule = DynamicStopping(make(data), checkpoints_s, data.sfreq, confidence)
    rule.fit(data.X[early], data.y[early])

    def decide(trial):
        steps = ((rule.evidence(cut(trial, seconds)), seconds) for seconds in checkpoints_s)
        return next((evidence.target, seconds) for evidence, seconds in steps if evidence.enough)

    targets, seconds = np.transpose([decide(trial) for trial in X])
    window_s = max(checkpoints_s, key=promise)
    fixed = make(data).fit(cut(data.X[early], window_s), data.y[early])
    return rate(targets == y, seconds), rate(fixed.predict(cut(X, window_s)) == y, window_s)


def _dry(data):
    """Unsteady hum of up to 300 µV, a noisy contact in 3 trials of 10, and a blink in 2."""
    rng, X = np.random.default_rng(0), data.X.copy()
    sizes = 300 * rng.random((8, 1)) * (1 + 0.3 * rng.standard_normal((len(X), 8, 1)))
    angles = 2 * np.pi * (50.05 * np.arange(250) / 250 + rng.random((len(X), 1, 1)))
    X += sizes * np.sin(angles)
    for trial in X:
        if rng.random() < 0.3:
            trial[rng.integers(8)] += 60 * rng.standard_normal(250)
        if rng.random() < 0.2:
            start = rng.integers(180)
            trial[:, start : start + 70] += np.linspace(60, 200, 8)[:, None] * np.hanning(70)
    return replace(data, X=X)


def _large_cap(data):
    """24 more channels, of coloured noise and of what leaks from the true ones."""
    rng = np.random.default_rng(0)
    noise = signal.lfilter([4], [1, -0.8], rng.standard_normal((len(data.X), 24, 250)))
    return replace(data, X=np.hstack([data.X, noise + 0.3 * rng.standard_normal((24, 8)) @ data.X]))


def _few_targets(data):
    kept, chosen = [6, 17, 28], np.isin(data.y, [6, 17, 28])
    stimulus = ([values[k] for k in kept] for values in (data.frequencies, data.phases))
    y = np.searchsorted(kept, data.y[chosen])
    return Speller(data.X[chosen], y, data.block[chosen], *stimulus)


# Ways to make the speller's epochs look like another lab's.
HARDSHIPS = {
    "as recorded": lambda data: data,
    "0.5 s": lambda data: replace(data, X=data.X[..., :125]),
    "0.3 s": lambda data: replace(data, X=data.X[..., :75]),
    "4 channels": lambda data: replace(data, X=data.X[:, ::2]),
    "32 channels": _large_cap,
    "1,000 Hz": lambda data: replace(
        data, X=signal.resample_poly(data.X, 4, 1, axis=-1), sfreq=1e3
    ),
    "hum, loose contacts, blinks": _dry,
    "3 targets": _few_targets,
    "no phases": lambda data: replace(data, phases=None),
    "wrong phases": lambda data: replace(
        data, phases=list(np.random.default_rng(0).uniform(0, 360, 32))
    ),
}
