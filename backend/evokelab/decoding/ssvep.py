"""The recommended calibrated SSVEP decoder."""

import numpy as np

from evokelab.decoding.base import FlickerDecoder, Labels
from evokelab.decoding.trca import EnsembleTrca
from evokelab.dsp.autoregression import fit_whitening, whiten
from evokelab.dsp.filters import Floats


class SsvepDecoder(FlickerDecoder):
    """A matched filter for harmonics whose gains change smoothly with frequency."""

    def _fit(self, X: Floats, y: Labels) -> None:
        self.whitening_ = fit_whitening(X, order=min(8, X.shape[-1] // 4), ridge=0.05)
        white = whiten(X, self.whitening_)
        frequencies_hz = np.asarray(self.frequencies, dtype=float)
        phases_rad = np.deg2rad(self.phases if self.phases is not None else 0 * frequencies_hz)
        times_s = np.arange(X.shape[-1] - white.shape[-1], X.shape[-1]) / self.sfreq
        common = white.mean(axis=0) * len(X) / (len(X) + 32)
        templates = np.tile(common, (len(frequencies_hz), 1, 1))
        smooth = np.exp(-0.5 * ((frequencies_hz[:, None] - frequencies_hz) / 2.0) ** 2)
        for harmonic in range(1, 6):
            angles = 2 * np.pi * np.outer(frequencies_hz, times_s) + phases_rad[:, None]
            waves = np.exp(1j * harmonic * angles)
            waves[harmonic * frequencies_hz >= self.sfreq / 2] = 0
            seen = np.einsum("nct,nt->nc", white - common, waves[y].conj()) * 2 / len(times_s)
            kernel = smooth + 0.1 * np.eye(len(smooth))
            gains = kernel[:, y] @ np.linalg.solve(kernel[y][:, y] + 4 * np.eye(len(y)), seen)
            templates += (gains[:, :, None] * waves[:, None]).real
        self.templates_ = templates.reshape(len(templates), -1)
        self.trca_ = None
        if len(set(y)) == len(frequencies_hz):
            self.trca_ = EnsembleTrca(self.sfreq, self.frequencies, same=True).fit(X, y)

    def _scores(self, X: Floats) -> Floats:
        white = whiten(X, self.whitening_).reshape(len(X), -1)
        parts = [white @ self.templates_.T - 0.5 * (self.templates_**2).sum(axis=1)]
        if self.trca_ is not None:
            parts.append(self.trca_.decision_function(X))
        return np.sum([p / (p.std(axis=1, keepdims=True) + 1e-12) for p in parts], axis=0)
