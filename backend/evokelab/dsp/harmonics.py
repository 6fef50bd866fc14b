"""Sinusoidal references, correlation with templates, and the bases of canonical correlation."""

import numpy as np

from evokelab.dsp.filters import Floats


def ssvep_reference(flicker_hz: float, sfreq_hz: float, n_samples: int, n_harmonics: int) -> Floats:
    """Build the reference for one target (Lin et al. 2006): (2 * n_harmonics, n_samples).

    Rows are sine and cosine of each harmonic in turn. Those of a harmonic at or above Nyquist
    are zeros, since its alias could match another target.
    """
    harmonics_hz = flicker_hz * np.arange(1, n_harmonics + 1)
    phases_rad = 2 * np.pi * np.outer(harmonics_hz, np.arange(n_samples) / sfreq_hz)
    pairs = np.stack([np.sin(phases_rad), np.cos(phases_rad)], axis=1)
    pairs[harmonics_hz >= sfreq_hz / 2] = 0.0
    return pairs.reshape(-1, n_samples)


def whitener(covariance: Floats) -> Floats:
    """Return W with W C Wᵀ = I for (..., n, n) covariances; null directions give zero rows."""
    variances, directions = np.linalg.eigh(covariance)
    # Single-precision samples leave about 1e-14 of the variance in a direction that is null.
    kept = variances > 1e-11 * variances[..., -1:]
    scales = np.where(kept, 1 / np.sqrt(np.where(kept, variances, 1.0)), 0.0)
    return scales[..., None] * directions.mT


def row_basis(rows: Floats) -> Floats:
    """Centre (..., rows, samples) and make the rows orthonormal; dependent ones become zeros."""
    centred = rows - rows.mean(axis=-1, keepdims=True)
    return whitener(centred @ centred.mT) @ centred


def correlations(trials: Floats, templates: Floats) -> Floats:
    """Correlate each trial with each template, over all further axes: (trials, templates)."""
    return _unit_rows(trials) @ _unit_rows(templates).T


def _unit_rows(signals: Floats) -> Floats:
    rows = signals.reshape(len(signals), -1)
    rows = rows - rows.mean(axis=1, keepdims=True)
    norms = np.linalg.norm(rows, axis=1, keepdims=True)
    return rows / np.where(norms > 0, norms, 1.0)
