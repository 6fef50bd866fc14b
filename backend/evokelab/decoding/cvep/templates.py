"""Scoring the sources of a whitened epoch against what each code evokes in them."""

import numpy as np
from scipy import fft

from evokelab.decoding.cvep.design import Singles, shared_part
from evokelab.dsp.filters import Floats

_LEAST_VARIANCE = 0.25
# Real EEG spreads the scores of noise more widely than the model does.
_SPREAD = 1.2


class Templates:
    """The (targets, sources, samples) `waves` of one length, with all that scores need of them."""

    def __init__(self, waves: Singles) -> None:
        self.waves = waves
        # Someone who looks at no target may still see them all, from the corner of the eye.
        shared = shared_part(waves)
        self._rows = np.concatenate([waves, shared[None]]).reshape(len(waves) + 1, -1)
        energies = np.vecdot(self._rows, self._rows).astype(np.float64)
        self.offsets, self._shared_energy = energies[:-1] / 2, float(energies[-1]) + 1e-30
        spectra = fft.rfft(waves - shared)
        size = np.sqrt(waves.shape[-1] * np.vdot(spectra, spectra).real + 1e-30)
        self._spectra = spectra.conj() / size

    def log_ratios(self, sources: Floats) -> Floats:
        """Return each target's log likelihood ratio against none, given (sources, samples)."""
        samples = sources.astype(np.float32).ravel()
        matches = self._rows @ samples
        fits, shared_match = matches[:-1] - self.offsets, float(matches[-1])
        gain = min(max(shared_match / self._shared_energy, 0.0), 1.0)
        fit_of_none = gain * shared_match - gain**2 * self._shared_energy / 2
        best = fits.argmax()
        samples -= self._rows[best] if fits[best] > fit_of_none else gain * self._rows[-1]
        variance = self._score_variance(samples.reshape(sources.shape))
        return np.asarray((fits - fit_of_none) / (_SPREAD * max(variance, _LEAST_VARIANCE)))

    def _score_variance(self, residuals: Singles) -> float:
        """Return how much more this epoch's noise spreads the scores than white noise would.

        It is measured by sliding the templates along the residuals, so a rhythm counts only as far
        as it resembles them.
        """
        overlaps = (self._spectra * fft.rfft(residuals)).sum(axis=1)
        return float(np.vdot(overlaps, overlaps).real)
