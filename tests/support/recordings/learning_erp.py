"""The rules that score how `erp` learns: from other people's letters, and from an earlier day."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import signal
from sklearn.metrics import roc_auc_score

from evokelab.decoding import make_decoder
from evokelab.sources.files import read_recording
from evokelab.sources.files.targets import labelled_flashes
from tests.support.recordings.dealt_flashes import _MUSE, SFREQ_HZ
from tests.support.recordings.decoder_scoring import _causal_epochs
from tests.support.recordings.flash_recordings import BAND_HZ, EPOCH_S

_KEYS_OF = {f"row{n + 1}": np.arange(36) // 6 == n for n in range(6)}
_KEYS_OF |= {f"col{n + 1}": np.arange(36) % 6 == n for n in range(6)}
_N_LETTERS, _N_THIRDS = 10, 3


@dataclass(frozen=True)
class Person:
    """Thirty selections of five sequences: the first third of ten letters, the second, the last."""

    X: np.ndarray
    """(selections, flashes, channels, samples)."""
    y: np.ndarray
    lit: np.ndarray
    """(selections, keys, flashes)."""

    @property
    def keys(self):
        return (self.lit * self.y[:, None]).sum(axis=2).argmax(axis=1)

    def flashes(self, selections=slice(None)):
        """Return the epochs and the labels of these selections, end to end."""
        return np.concatenate(self.X[selections]), self.y[selections].ravel()


@cache
def people(recordings):
    def in_order(values):
        thirds = np.reshape(values, (_N_LETTERS, _N_THIRDS, -1, *np.shape(values)[1:]))
        return np.concatenate(thirds.swapaxes(0, 1))

    def person(number):
        paths = [recordings / f"p300/sub-{number:02}_{part}_raw.fif" for part in ("train", "test")]
        runs = [_causal_epochs(path, BAND_HZ, EPOCH_S) for path in paths]
        X, labels = (np.concatenate(part) for part in zip(*runs, strict=True))
        y = [int(label.endswith("/target")) for label in labels]
        return Person(in_order(X), in_order(y), in_order([_KEYS_OF[s[:4]] for s in labels]).mT)

    return [person(number) for number in (6, 8, 10)]


def from_others(everyone, person):
    """Return `erp`, fitted on everyone but `person`."""
    runs = [other.flashes() for other in everyone if other is not person]
    groups = np.repeat(np.arange(len(runs)), [len(y) for _, y in runs])
    X, y = (np.concatenate(part) for part in zip(*runs, strict=True))
    return make_decoder("erp", SFREQ_HZ).fit(X, y, groups=groups)


def spelled(decoder, X, lit, adapts=True):
    """Return (selections, keys) probabilities. Each selection is decided, and then learnt from."""
    probabilities = []
    for flashes, lights in zip(X, lit, strict=True):
        probabilities.append(decoder.select(flashes, lights))
        if adapts:
            decoder.adapt(flashes, lit=lights)
    return np.array(probabilities)


def share_right(decoder, person, adapts=True):
    chosen = spelled(decoder, person.X, person.lit, adapts).argmax(axis=1)
    return float(np.mean(chosen == person.keys))


@cache
def muse_runs(recordings, pattern, late_s=0.0):
    """Return (X, y) for each run of the headband, with the response `late_s` later in its epoch."""
    sos = signal.butter(4, BAND_HZ, "bandpass", fs=SFREQ_HZ, output="sos")
    n_samples, runs = round(EPOCH_S * SFREQ_HZ), []
    for path in sorted(recordings.glob(pattern)):
        recording = read_recording(path, _MUSE)
        filtered = signal.sosfilt(sos, recording.samples_uv - recording.samples_uv[:, :1])
        onsets, y = np.array(labelled_flashes(recording)).T
        starts = onsets - round(late_s * SFREQ_HZ)
        whole = (starts >= 0) & (starts + n_samples <= recording.n_samples)
        runs.append((np.array([filtered[:, n : n + n_samples] for n in starts[whole]]), y[whole]))
    return runs


def joined(runs):
    return tuple(np.concatenate(part) for part in zip(*runs, strict=True))


def earlier_day(recordings, order=(0, 1, 2, 3), late_s=0.0):
    """Return the first day's (X, y), with its channels in this order."""
    X, y = joined(muse_runs(recordings, "muse/p300_run-*.csv", late_s))
    return X[:, list(order)], y


def second_day(recordings, run=0):
    """Return (X, y) of one run of the second day, and of its other runs."""
    runs = muse_runs(recordings, "muse_tasks/p300_day-2_run-*.csv")
    return runs[run], joined(runs[:run] + runs[run + 1 :])


def auc(decoder, X, y):
    return float(roc_auc_score(y, decoder.decision_function(X)))
