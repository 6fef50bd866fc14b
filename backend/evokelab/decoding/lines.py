"""The spectral lines that flicker evokes, and their complex amplitudes in whitened EEG."""

import numpy as np
from numpy.typing import NDArray

from evokelab.decoding.base import Labels
from evokelab.dsp.filters import USABLE_SHARE, Floats
from evokelab.dsp.harmonics import row_basis

Complexes = NDArray[np.complex128]

N_HARMONICS = 5
_N_SIDEBANDS = 4


class Lines:
    """The harmonics of each distinct frequency, then their beats with the screen's refresh.

    Arrays are (lines, frequencies, ...). A line turns by `orders` times the flicker's phase.
    """

    def __init__(
        self, frequencies_hz: Floats, times_s: Floats, sfreq_hz: float, refresh_hz: float | None
    ) -> None:
        self.times_s, self.sfreq_hz = times_s, sfreq_hz
        orders = np.arange(1, N_HARMONICS + 1)
        hz = np.outer(orders, frequencies_hz)
        distinct = (hz < USABLE_SHARE * sfreq_hz) | (orders == 1)[:, None]
        if refresh_hz:
            beats_hz = refresh_hz - hz[:4]
            # A beat that falls on a harmonic is counted there.
            apart = np.abs(beats_hz[:, None] - hz).min(axis=1) > 0.5 * sfreq_hz / len(times_s)
            in_band = (beats_hz > frequencies_hz.min() / 2) & (beats_hz < USABLE_SHARE * sfreq_hz)
            orders = np.concatenate([orders, -orders[:4]])
            hz, distinct = np.vstack([hz, beats_hz]), np.vstack([distinct, apart & in_band])
        kept = distinct.any(axis=1)
        self.orders, self.hz, self.distinct = orders[kept], hz[kept], distinct[kept]
        self.carriers = np.exp(-2j * np.pi * self.hz[..., None] * times_s) / np.sqrt(len(times_s))

    def bases(self) -> Floats:
        """Return (frequencies, rows, samples): for each, an orthonormal basis of its harmonics."""
        harmonics = (self.carriers * self.distinct[..., None])[self.orders > 0]
        return row_basis(np.concatenate([harmonics.real, harmonics.imag]).swapaxes(0, 1))


def amplitudes(white: Floats, waves: Complexes) -> Complexes:
    """Project (trials, sources, samples) on (..., samples): (..., trials, sources)."""
    rows = waves.reshape(-1, waves.shape[-1])
    samples = white.reshape(-1, white.shape[-1]).T
    return (rows.real @ samples + 1j * (rows.imag @ samples)).reshape(
        *waves.shape[:-1], *white.shape[:2]
    )


def noise_whiteners(white: Floats, of_trial: Labels, lines: Lines) -> Complexes:
    """Return the (lines, frequencies, sources, sources) that give each line's noise unit variance.

    An autoregression leaves narrow rhythms such as alpha standing. They are measured here, in
    the trials less the harmonics of their own flicker; `of_trial` indexes that frequency.
    """
    n_trials, n_sources, n_samples = white.shape
    bases = lines.bases()
    own = bases[of_trial]
    rest = white - white @ own.mT @ own
    counts = np.bincount(of_trial, minlength=len(bases))

    bins_hz = np.fft.rfftfreq(n_samples, 1 / lines.sfreq_hz)
    near = bins_hz <= lines.hz.max() + 2 * 3
    spectra = np.fft.rfft(rest)[..., near].transpose(2, 1, 0) / np.sqrt(n_samples)
    scatters = spectra @ spectra.conj().mT
    bin_powers = np.einsum("bcc->b", scatters).real / n_sources
    # How many trials' worth of noise the removal of the harmonics has left at each frequency.
    in_bins = n_trials - counts @ (np.abs(np.fft.rfft(bases)[..., near]) ** 2).sum(1) / n_samples
    in_lines = n_trials - (np.abs(amplitudes(bases, lines.carriers)) ** 2).sum(axis=-1) @ counts

    width_hz = max(3, bins_hz[1])
    nearness = np.exp(-0.5 * ((np.abs(lines.hz)[..., None] - bins_hz[near]) / width_hz) ** 2) + 1e-9
    usual = np.maximum(bin_powers / np.maximum(in_bins, 1e-3), 1e-12)
    n_seen = nearness @ in_bins
    shapes = np.tensordot(nearness / usual, scatters, 1) / n_seen[..., None, None]
    shrinkage = (0.2 + (1 - 0.2) * 1 * n_sources / (1 * n_sources + n_seen))[..., None, None]
    shapes = (1 - shrinkage) * shapes + shrinkage * np.eye(n_sources)

    # The level is taken at the line itself, since it can fall steeply at a filter's edge.
    powers = (np.abs(amplitudes(rest, lines.carriers)) ** 2).sum(axis=(2, 3)) / n_sources
    around = nearness @ bin_powers / n_seen
    levels = (powers + 2 * around) / (in_lines + 2) + 0.02
    # One fixed set of axes must serve every frequency, so the root is the symmetric one.
    variances, directions = np.linalg.eigh(shapes * levels[..., None, None])
    return (directions / np.sqrt(variances)[..., None, :]) @ directions.conj().mT
