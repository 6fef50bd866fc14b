"""Testing for each target's harmonics, in noise that is modelled from the epoch itself."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy.special import logsumexp

from evokelab.decoding.ssvep.background import (
    band_spectra,
    decimation_factor,
    inverse_roots,
    removable,
)
from evokelab.dsp.autoregression import fit_flattening, flattened, lagged
from evokelab.dsp.filters import USABLE_SHARE, Floats, block_means
from evokelab.dsp.harmonics import row_basis, whitener
from evokelab.dsp.mains import MAINS_HZ, near_hum, without_hum

_ORDERS = np.arange(1, 5)
_WEIGHTS = _ORDERS**-0.3
_AR_SPAN_S = 0.024
_CROSS_AR_SPAN_S = 0.012
_FLOOR = 0.03
_RIDGE = 0.3
_N_DECOYS = 24
_ALPHA_DISCOUNT = 0.5
_SAMPLES_PER_SOURCE = 10
# The equally likely strengths of a watched target, in standard deviations of the noise.
_STRENGTHS = np.array([1.0, 2.0, 4.0, 8.0])
# EEG rhythms spread the scores of noise this much more widely than white noise would.
_SPREAD = 1.4


def harmonic_log_ratios(X: Floats, sfreq_hz: float, frequencies_hz: Sequence[float]) -> Floats:
    """Return each target's log likelihood ratio against looking at none: (trials, targets)."""
    size = decimation_factor(sfreq_hz, frequencies_hz)
    X, sfreq_hz = block_means(X, size), sfreq_hz / size
    distinct_hz, of_target = np.unique(frequencies_hz, return_inverse=True)
    mains_hz = removable(MAINS_HZ, sfreq_hz, frequencies_hz, X.shape[-1])
    deviations = [
        _deviations(trial, sfreq_hz, distinct_hz, mains_hz)
        for trial in without_hum(X, sfreq_hz, mains_hz)
    ]
    z = np.array(deviations)[:, of_target, None] / _SPREAD
    ratios = _STRENGTHS * z - _STRENGTHS**2 / 2
    return logsumexp(ratios, axis=-1) - np.log(len(_STRENGTHS))


def _deviations(
    trial: Floats, sfreq_hz: float, frequencies_hz: Floats, mains_hz: tuple[float, ...]
) -> Floats:
    """Return how far each frequency's harmonics exceed the noise, in standard deviations."""
    if not trial.any():
        return np.full(len(frequencies_hz), -5.0)
    n_samples = trial.shape[-1]
    # Given enough channels, a short epoch correlates perfectly with anything.
    if len(trial) > (most := max(4, n_samples // _SAMPLES_PER_SOURCE)):
        trial = trial * inverse_roots(_band_powers(trial, sfreq_hz, frequencies_hz))
        flat = _flattened(trial, sfreq_hz, frequencies_hz)
        trial = np.linalg.eigh(flat @ flat.T)[1][:, -most:].T @ trial
    sources = _sphered(trial)
    sources *= inverse_roots(_band_powers(sources, sfreq_hz, frequencies_hz))
    sources = _sphered(_flattened(sources, sfreq_hz, frequencies_hz))

    # The noise that remains is coloured differently in each source. The sources' past samples
    # predict the response as well as the noise, so they are partialled out of both the EEG and the
    # sinusoids.
    stacked = lagged(sources, max(1, min(round(_CROSS_AR_SPAN_S * sfreq_hz), n_samples // 8)))
    present, past = np.split(stacked, [len(sources)])
    n_samples = present.shape[-1]
    ridge = _RIDGE * n_samples + 5 * len(past)
    past = whitener(past @ past.T + ridge * np.eye(len(past))) @ past
    present = _sphered(present - present @ past.T @ past) / np.sqrt(n_samples)

    def explained(hz: Floats) -> tuple[Floats, Floats]:
        waves = _sinusoids(tuple(hz.ravel()), sfreq_hz, n_samples)
        predicted = waves @ past.T
        shared = whitener(np.eye(2) - predicted @ predicted.mT) @ (waves @ present.T)
        unexplained = np.maximum(1 - np.linalg.eigvalsh(shared @ shared.mT), 0.02)
        ratios = -np.log(unexplained).sum(axis=-1) * n_samples / 2
        return ratios.reshape(hz.shape), shared.reshape(*hz.shape, *shared.shape[1:])

    hz = np.outer(frequencies_hz, _ORDERS)
    usable = (hz < USABLE_SHARE * sfreq_hz) & ~near_hum(hz, mains_hz, n_samples / sfreq_hz)
    weights = _WEIGHTS * (usable | (_ORDERS == 1))
    # The alpha rhythm resembles a fundamental near 10 Hz, but has hardly any harmonics.
    weights[:, 0] *= 1 - _ALPHA_DISCOUNT * np.exp(-0.5 * ((frequencies_hz - 10) / 1.7) ** 2)
    # A line that is one target's fundamental and another's harmonic counts more for the first.
    same_line = np.abs(hz[:, 1:, None] - frequencies_hz) < 0.5 * sfreq_hz / n_samples
    caps = np.where(same_line, _WEIGHTS[1] * weights[:, 0], np.inf).min(axis=-1)
    weights[:, 1:] = np.minimum(weights[:, 1:], caps)
    ratios, shared = explained(hz)
    # Frequencies all around the targets show what noise alone scores.
    top_hz = min(max(40.0, 1.3 * frequencies_hz[-1]), USABLE_SHARE * sfreq_hz)
    decoys = explained(np.linspace(0.8 * frequencies_hz[0], top_hz, _N_DECOYS))[0]
    noise, n_sources = max(float(np.median(decoys)), 1e-9), len(present)
    summed = ((ratios / noise - 1) * weights).sum(axis=1)

    # The harmonics of a true response tend to come from one source.
    shared = (shared * np.sqrt(weights)[..., None, None]).reshape(len(hz), -1, n_sources)
    strongest = np.linalg.eigvalsh(shared @ shared.mT)[:, -1] * n_samples / 2 / noise
    by_chance = (1 + np.sqrt(2 * weights.sum(axis=1) / n_sources)) ** 2 / 3
    excess = summed + 2 * (strongest - by_chance)
    return excess * np.sqrt(n_sources / (_WEIGHTS @ _WEIGHTS)) / 2


def _band_powers(rows: Floats, sfreq_hz: float, frequencies_hz: Floats) -> Floats:
    return (band_spectra(rows, sfreq_hz, list(frequencies_hz)) ** 2).sum(axis=-1, keepdims=True)


def _flattened(rows: Floats, sfreq_hz: float, frequencies_hz: Floats) -> Floats:
    order = max(1, min(round(_AR_SPAN_S * sfreq_hz), rows.shape[-1] // 6))
    background = rows
    # A filter that spans half a cycle of a strong response would learn to notch it out.
    if len(fast_hz := frequencies_hz[frequencies_hz * _AR_SPAN_S > 0.5]):
        waves = _sinusoids(tuple(fast_hz), sfreq_hz, rows.shape[-1])
        strongest = waves[np.argmax(((waves @ rows.T) ** 2).sum(axis=(1, 2)))]
        background = rows - rows @ strongest.T @ strongest
    return flattened(rows, fit_flattening(background, order, _FLOOR))


def _sphered(rows: Floats) -> Floats:
    """Decorrelate (rows, samples), less fully the fewer samples there are, and drop empty rows."""
    rows = rows - rows.mean(axis=1, keepdims=True)
    rows *= inverse_roots((rows**2).mean(axis=1))[:, None]
    variances, directions = np.linalg.eigh(rows @ rows.T / rows.shape[1])
    kept = variances > 1e-10 * variances[-1]
    ridge = (kept.sum() / rows.shape[1]) ** 2
    return (directions[:, kept] / np.sqrt(variances[kept] + ridge)).T @ rows


@lru_cache(maxsize=64)
def _sinusoids(hz: tuple[float, ...], sfreq_hz: float, n_samples: int) -> Floats:
    angles = 2 * np.pi * np.outer(hz, np.arange(n_samples) / sfreq_hz)
    return row_basis(np.stack([np.sin(angles), np.cos(angles)], axis=1))
