"""Flattening the background EEG, so that what a stimulus adds stands in white noise."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import uniform_filter1d

from evokelab.dsp.autoregression import lagged, prediction_errors
from evokelab.dsp.filters import Floats, block_means
from evokelab.dsp.harmonics import whitener

_MEMORY_S = 0.032
_BURST_S = 0.1


def thinning(sfreq_hz: float, frequencies_hz: Sequence[float]) -> int:
    """Return how many samples to average into one: a faster rate only adds noise and work."""
    return max(1, int(sfreq_hz / max(240.0, 5 * max(frequencies_hz))))


def band_covariances(X: Floats, sfreq_hz: float, frequencies_hz: Sequence[float]) -> Floats:
    """Return each epoch's (channels, channels) spectral density around the flicker.

    White noise of unit variance reads 1. Drift and mains hum, however large, hardly count.
    """
    n_samples = X.shape[-1]
    window = np.hanning(n_samples + 2)[1:-1]
    bins_hz = np.fft.rfftfreq(n_samples, 1 / sfreq_hz)
    low_hz = min(*frequencies_hz, 20.0)
    inside = (bins_hz >= low_hz) & (bins_hz <= max(low_hz + 22, 2 * bins_hz[1]))
    spectra = np.fft.rfft(X * window)[..., inside]
    return (spectra @ spectra.conj().mT).real / (inside.sum() * (window @ window))


class Background:
    """A whitening filter fitted to calibration epochs, and adjusted to each epoch that it meets.

    What comes out has `sfreq_hz`, starts `start_s` into the epoch, and has no direction that was
    empty in the calibration: flat and repeated channels and an average reference cost nothing.
    """

    def __init__(self, X: Floats, sfreq_hz: float, frequencies_hz: Sequence[float]) -> None:
        self._thinning = thinning(sfreq_hz, frequencies_hz)
        self.sfreq_hz = sfreq_hz / self._thinning
        X = block_means(X, self._thinning)
        n_trials, _, n_samples = X.shape

        covariances = band_covariances(X, self.sfreq_hz, frequencies_hz)
        powers = np.einsum("ncc->nc", covariances)
        usual = np.maximum(np.median(powers, axis=0), 1e-6 * powers.mean(axis=0))
        scales = np.where(usual > 0, 1 / np.sqrt(np.where(usual > 0, usual, 1.0)), 0.0)
        # A trial with an artefact must not count for more than a quiet one.
        weights = 1 / np.maximum((powers * scales**2).mean(axis=1), 0.1)
        covariance = np.tensordot(weights, covariances, 1) / n_trials * np.outer(scales, scales)
        unmixing = whitener(covariance)
        unmixing = unmixing[unmixing.any(axis=1)]
        n_sources = len(unmixing)
        unmixing = unmixing * (np.sum(unmixing**2, axis=1, keepdims=True) * 0 + 1) ** -0.5
        self._unmixing = unmixing * scales

        affordable = n_trials * n_samples // (10 * n_sources)
        self._order = max(2, min(round(0.032 * self.sfreq_hz), n_samples // 6, affordable))
        self.start_s = self._order / self.sfreq_hz
        sources = self._unmixing @ X * np.sqrt(weights)[:, None, None]
        covariance = sum(rows @ rows.T for rows in (lagged(s, self._order) for s in sources))
        covariance = np.asarray(covariance) / (n_trials * (n_samples - self._order))
        errors = prediction_errors(covariance, n_sources, 0.1)
        self._filter = whitener(errors @ covariance @ errors.T) @ errors

    def remove(self, X: Floats) -> Floats:
        """Whiten (trials, channels, samples) into (trials, sources, fewer samples)."""
        return np.array([self._whitened(trial) for trial in block_means(X, self._thinning)])

    def _whitened(self, trial: Floats) -> Floats:
        white = self._filter @ lagged(self._unmixing @ trial, self._order)
        n_sources, n_samples = white.shape
        # Contacts and muscles change from trial to trial, so the epoch's own covariance counts,
        # the more so the more samples there are to each source.
        trust = n_samples / (n_samples + 4 * n_sources)
        own = trust / n_samples * white @ white.T + (1 - trust) * np.eye(n_sources)
        variances, directions = np.linalg.eigh(own)
        white = (directions / np.sqrt(variances)) @ directions.T @ white
        # Within the epoch, weigh each moment by the inverse of its noise.
        power = uniform_filter1d((white**2).sum(axis=0), round(_BURST_S * self.sfreq_hz) + 1)
        return white / (0.3 + 0.7 * power / (power.mean() or 1.0))
