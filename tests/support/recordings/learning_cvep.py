"""The c-VEP recordings, and the rules that decoders of codes are scored by on them."""

import csv
from dataclasses import dataclass, replace
from functools import cache

import mne
import numpy as np
from scipy import signal

from evokelab.decoding import make_decoder
from evokelab.dsp.epochs import filtered_epoch

REFRESH_HZ = 60.0
TRIAL_S = 10.5
CYCLE_S = 2.1


@dataclass(frozen=True)
class Person:
    """One person's trials in recorded order, in microvolts, and the codes of the targets."""

    X: np.ndarray
    y: np.ndarray
    codes: np.ndarray
    sfreq: float = 240.0

    def first(self, seconds):
        return self.X[..., : round(seconds * self.sfreq)]

    def trials(self, kept):
        return replace(self, X=self.X[kept], y=self.y[kept])

    def decoder(self, name="cvep"):
        return make_decoder(name, self.sfreq, codes=self.codes, refresh_hz=REFRESH_HZ)


@cache
def people(recordings, band_hz=None):
    """The three people. With `band_hz`, their trials are cut as a live session cuts them."""
    with (recordings / "cvep" / "targets.csv").open(encoding="utf-8") as file:
        targets = {row["label"]: row["code"].split() for row in csv.DictReader(file)}
    codes, n_samples = np.array(list(targets.values()), dtype=int), round(TRIAL_S * 240)

    def person(number):
        X, y = [], []
        for path in sorted((recordings / "cvep").glob(f"sub-{number:02}_*_raw.fif")):
            raw = mne.io.read_raw_fif(path, verbose="error")
            eeg = 1e6 * raw.get_data("eeg")
            for onset in np.round(raw.annotations.onset * 240).astype(int):
                X.append(
                    filtered_epoch(eeg, onset, n_samples, 240, band_hz)
                    if band_hz
                    else eeg[:, onset : onset + n_samples]
                )
            y += [list(targets).index(label) for label in raw.annotations.description]
        return Person(np.array(X, dtype=float), np.array(y), codes)

    return [person(number) for number in (1, 2, 3)]


def calibrated_accuracy(make, person, n_trials):
    """Calibrate on 4.2 s of the first trials and test on 1.05 s of the rest, then from the last."""
    order, right = np.arange(len(person.y)), []
    for used in (order < n_trials, order >= len(order) - n_trials):
        decoder = make(person).fit(person.first(4.2)[used], person.y[used])
        right.append(np.mean(decoder.predict(person.first(1.05)[~used]) == person.y[~used]))
    return float(np.mean(right))


def decided_in_use(decoder, X):
    """Decide each trial and only then learn from it. Return the targets and their probabilities."""
    beliefs = []
    for epoch in X:
        beliefs.append(decoder.beliefs(decoder.decision_function(epoch[None])[0]))
        decoder.adapt(epoch[None])
    return np.argmax(beliefs, axis=1), np.max(beliefs, axis=1)


def right_in_use(person, seconds=CYCLE_S, decoder=None):
    """Tell for each trial whether it was decided correctly, with no labels."""
    return decided_in_use(decoder or person.decoder(), person.first(seconds))[0] == person.y


def delayed_by(person, seconds):
    """The response comes later, as with a slow screen or amplifier."""
    return replace(person, X=np.roll(person.X, round(seconds * person.sfreq), axis=-1))


def with_other_codes(person):
    """The decoder is told of codes of the same kind that were never shown."""
    return replace(person, codes=person.codes[:, ::-1])


def _changed_channel(person, first_trial, change):
    X = person.X.copy()
    X[first_trial:, 2] = change(X[first_trial:, 2])
    return replace(person, X=X)


def _noisy(rows):
    return rows + 200 * np.random.default_rng(0).standard_normal(rows.shape)


def _with_hum_and_drift(person):
    rng, (n_trials, n_channels, n_samples) = np.random.default_rng(0), person.X.shape
    times_s = np.arange(n_samples) / person.sfreq
    sizes = 200 * rng.random((n_channels, 1)) * (1 + 0.3 * rng.standard_normal((n_trials, 1, 1)))
    hum = sizes * np.sin(2 * np.pi * (50.03 * times_s + rng.random((n_trials, 1, 1))))
    drift = 20_000 + 30 * rng.standard_normal((n_trials, n_channels, 1)) * times_s
    return replace(person, X=person.X + hum + drift)


def _large_cap(person):
    """24 more channels, of coloured noise and of what leaks from the true ones."""
    rng, X = np.random.default_rng(0), person.first(CYCLE_S)
    noise = signal.lfilter([4], [1, -0.8], rng.standard_normal((len(X), 24, X.shape[-1])))
    return replace(person, X=np.hstack([X, noise + 0.3 * rng.standard_normal((24, 8)) @ X]))


def _resampled(person, sfreq):
    X = signal.resample_poly(person.first(2 * CYCLE_S), sfreq, 240, axis=-1)
    return replace(person, X=X, sfreq=float(sfreq))


# Ways to make the recordings look like another lab's.
HARDSHIPS = {
    "as recorded": lambda person: person,
    "reversed order": lambda person: person.trials(np.s_[::-1]),
    "shuffled order": lambda person: person.trials(np.random.default_rng(0).permutation(100)),
    "O1, Oz and O2 only": lambda person: replace(person, X=person.X[:, [2, 4, 6]]),
    "32 channels": _large_cap,
    "128 Hz": lambda person: _resampled(person, 128),
    "500 Hz": lambda person: _resampled(person, 500),
    "O1 flat from trial 20": lambda person: _changed_channel(person, 20, np.zeros_like),
    "O1 noisy from trial 20": lambda person: _changed_channel(person, 20, _noisy),
    "80 ms later": lambda person: delayed_by(person, 0.08),
    "hum, offset and drift": _with_hum_and_drift,
}
