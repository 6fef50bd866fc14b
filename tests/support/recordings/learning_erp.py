"""The rules that score how `erp` learns: from other people's letters, and from an earlier day."""

from dataclasses import dataclass
from functools import cache
from itertools import permutations

import numpy as np
from scipy import signal
from sklearn.metrics import roc_auc_score

from evokelab.decoding import make_decoder
from evokelab.dsp.epochs import filtered_epoch
from evokelab.sources.files import read_recording
from evokelab.sources.files.targets import labelled_flashes
from tests.support.recordings.dealt_flashes import _MUSE, SFREQ_HZ
from tests.support.recordings.decoder_scoring import _causal_epochs, _raw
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


def _live_epochs(path, band_hz, seconds):
    eeg, onsets, labels = _raw(path)
    n_samples = round(seconds * SFREQ_HZ)
    return np.array([filtered_epoch(eeg, n, n_samples, SFREQ_HZ, band_hz) for n in onsets]), labels


@cache
def people(recordings, live=False):
    """Return the three people, with each run filtered whole, or each epoch as a session does."""
    cut = _live_epochs if live else _causal_epochs

    def in_order(values):
        thirds = np.reshape(values, (_N_LETTERS, _N_THIRDS, -1, *np.shape(values)[1:]))
        return np.concatenate(thirds.swapaxes(0, 1))

    def person(number):
        paths = [recordings / f"p300/sub-{number:02}_{part}_raw.fif" for part in ("train", "test")]
        runs = [cut(path, BAND_HZ, EPOCH_S) for path in paths]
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
def _muse_run(path):
    sos = signal.butter(2, BAND_HZ, "bandpass", fs=SFREQ_HZ, output="sos")
    recording = read_recording(path, _MUSE)
    filtered = signal.sosfilt(sos, recording.samples_uv - recording.samples_uv[:, :1])
    return filtered, *np.array(labelled_flashes(recording)).T


def muse_runs(recordings, pattern, late_s=0.0):
    """Return (X, y) for each of the headband's runs, with the response `late_s` later."""
    n_samples, runs = round(EPOCH_S * SFREQ_HZ), []
    for path in sorted(recordings.glob(pattern)):
        filtered, onsets, y = _muse_run(path)
        starts = onsets - round(late_s * SFREQ_HZ)
        whole = (starts >= 0) & (starts + n_samples <= filtered.shape[1])
        runs.append((np.array([filtered[:, n : n + n_samples] for n in starts[whole]]), y[whole]))
    return runs


def joined(runs):
    return tuple(np.concatenate(part) for part in zip(*runs, strict=True))


def earlier_day(recordings, order=(0, 1, 2, 3), late_s=0.0):
    """Return the first day's (X, y), with its channels in this order."""
    X, y = joined(muse_runs(recordings, "muse/p300_run-*.csv", late_s))
    return X[:, list(order)], y


def second_day(recordings):
    """Return (X, y) of the second day's first run, and of its other runs."""
    runs = muse_runs(recordings, "muse_tasks/p300_day-2_run-*.csv")
    return runs[0], joined(runs[1:])


def auc(decoder, X, y):
    return float(roc_auc_score(y, decoder.decision_function(X)))


def day_auc(recordings, earlier):
    """Return the second day's AUC after its first run, and the weight of the start."""
    first, others = second_day(recordings)
    decoder = make_decoder("erp", SFREQ_HZ)
    decoder = decoder.fit(*earlier).adapt(*first) if earlier else decoder.fit(*first)
    return auc(decoder, *others), decoder.start_weight_


@cache
def one_run_auc(recordings):
    return day_auc(recordings, None)[0]


def misleading_days(recordings):
    """Return the first day with its channels in each other order, and with its response moved."""
    orders = list(permutations(range(4)))[1:]
    days = {f"channels {order}": earlier_day(recordings, order) for order in orders}
    return days | {f"{s:+} s": earlier_day(recordings, late_s=s) for s in (0.15, -0.15)}


def with_shuffled_lights(person, n_selections, rng):
    """Return a person's selections over and over, each with an unrelated `lit`."""
    X = [person.X[n % len(person.X)] for n in range(n_selections)]
    lines = np.array(list(_KEYS_OF.values()))
    return X, [np.concatenate([rng.permutation(lines) for _ in range(5)]).T for _ in X]
