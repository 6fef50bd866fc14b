"""The spectral lines that flicker evokes, and their complex amplitudes in whitened EEG."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evokelab.decoding.base import Labels
from evokelab.dsp.filters import USABLE_SHARE, Floats
from evokelab.dsp.harmonics import row_basis
from evokelab.dsp.mains import near_hum

Complexes = NDArray[np.complex128]

_N_BEATS = 4
# The bandwidth over which the noise's spatial covariance is taken to be constant.
_NOISE_WIDTH_HZ = 3.0
_SHRINKAGE = 0.2
# The least noise power, where whitened EEG has 1. What remains in a filter's stop band is leakage,
# not EEG.
_NOISE_FLOOR = 0.02


class Lines:
    """The harmonics of each distinct frequency, followed by their beats with the screen's refresh.

    Arrays are (lines, frequencies, ...). A line's phase is `orders` times the flicker's phase. A
    line is `usable` where it is not aliased, spoiled by hum or counted already as another line.
    """

    def __init__(
        self,
        frequencies_hz: Floats,
        n_samples: int,
        sfreq_hz: float,
        refresh_hz: float | None,
        mains_hz: tuple[float, ...],
        n_harmonics: int,
    ) -> None:
        self.sfreq_hz, self._mains_hz = sfreq_hz, mains_hz
        orders = np.arange(1, n_harmonics + 1)
        self.hz = np.outer(orders, frequencies_hz)
        # How far each beat is from the nearest harmonic, or 0 if it is too slow to use.
        self._gaps_hz = np.full(self.hz.shape, np.inf)
        if refresh_hz:
            beats_hz = refresh_hz - self.hz[:_N_BEATS]
            gaps_hz = np.abs(beats_hz[:, None] - self.hz).min(axis=1)
            gaps_hz[beats_hz <= frequencies_hz.min() / 2] = 0
            orders = np.concatenate([orders, -orders[:_N_BEATS]])
            self.hz = np.vstack([self.hz, beats_hz])
            self._gaps_hz = np.vstack([self._gaps_hz, gaps_hz])
        kept = self.usable_in(n_samples).any(axis=1)
        self.orders, self.hz, self._gaps_hz = orders[kept], self.hz[kept], self._gaps_hz[kept]
        self.n_samples, self.usable = n_samples, self.usable_in(n_samples)

    def usable_in(self, n_samples: int) -> NDArray[np.bool_]:
        """Mark the lines that can be used in an epoch of this length: (lines, frequencies)."""
        seconds = n_samples / self.sfreq_hz
        usable = (self._gaps_hz > 0.5 / seconds) & (self.hz < USABLE_SHARE * self.sfreq_hz)
        usable &= ~near_hum(self.hz, self._mains_hz, seconds)
        usable[0] = True
        return usable

    def cut(self, n_samples: int) -> "Lines":
        """Return the same lines in an epoch of another length."""
        lines = object.__new__(Lines)
        vars(lines).update(self.__getstate__(), n_samples=n_samples)
        return lines

    @property
    def times_s(self) -> Floats:
        """The time of each sample."""
        return np.arange(1, self.n_samples + 1) / self.sfreq_hz

    @cached_property
    def carriers(self) -> Complexes:
        """A wave of unit power for each line: (lines, frequencies, samples)."""
        return carriers(self.hz, self.n_samples, self.sfreq_hz)

    @cached_property
    def bases(self) -> Floats:
        """An orthonormal basis of each frequency's harmonics: (frequencies, rows, samples)."""
        harmonics = (self.carriers * self.usable[..., None])[self.orders > 0]
        return row_basis(np.concatenate([harmonics.real, harmonics.imag]).swapaxes(0, 1))

    def __getstate__(self) -> dict[str, Any]:
        # The waves are large, and quick to compute again.
        return {k: v for k, v in vars(self).items() if k not in ("carriers", "bases")}

    def without_own(self, white: Floats, of_trial: Labels) -> Floats:
        """Remove from each trial the harmonics of its frequency, `of_trial`, unless that is -1."""
        residual = white.copy()
        for frequency, basis in enumerate(self.bases):
            residual[of_trial == frequency] -= white[of_trial == frequency] @ basis.T @ basis
        return residual


def carriers(hz: Floats, n_samples: int, sfreq_hz: float) -> Complexes:
    """Return a wave of unit power for each of `hz`, from the second sample on: (..., samples).

    Each is computed as a slow wave times a fast one, which is so quick that they need no cache.
    """
    step = int(np.sqrt(n_samples)) + 1
    turns = -2j * np.pi * hz.ravel() / sfreq_hz
    fast = np.exp(np.outer(np.arange(1, step + 1), turns)) / np.sqrt(n_samples)
    slow = np.exp(np.outer(np.arange(0, n_samples, step), turns))
    # Stored with time first, which is the order that `amplitudes` reads them in.
    waves = (slow[:, None] * fast).reshape(-1, *hz.shape)[:n_samples]
    return np.moveaxis(waves, 0, -1)


def amplitudes(white: NDArray[Any], waves: NDArray[Any]) -> Complexes:
    """Project (trials, sources, samples) on (..., samples): (..., trials, sources).

    Both must have the same precision.
    """
    rows, samples = waves.reshape(-1, waves.shape[-1]), white.reshape(-1, white.shape[-1])
    # Seen as pairs of reals, the waves need one real product in place of a complex one.
    products = (samples @ np.ascontiguousarray(rows.T).view(white.dtype)).view(waves.dtype)
    return products.T.reshape(*waves.shape[:-1], *white.shape[:2])


def noise_whiteners(white: Floats, of_trial: Labels, lines: Lines) -> Complexes:
    """Return the (lines, frequencies, sources, sources) that give each line's noise unit variance.

    The background's filter is shared by all sources, so rhythms such as alpha remain in some. They
    are measured here, after removing from each trial the harmonics of its own flicker.
    """
    n_trials, n_sources, n_samples = white.shape
    residual = lines.without_own(white, of_trial)
    counts = np.bincount(of_trial[of_trial >= 0], minlength=len(lines.bases))

    bins_hz = np.fft.rfftfreq(n_samples, 1 / lines.sfreq_hz)
    width_hz = max(_NOISE_WIDTH_HZ, bins_hz[1])
    near = bins_hz <= lines.hz[lines.usable].max() + 2 * width_hz
    spectra = np.fft.rfft(residual)[..., near].transpose(2, 1, 0).copy() / np.sqrt(n_samples)
    scatters = spectra @ spectra.conj().mT
    bin_powers = np.einsum("bcc->b", scatters).real / n_sources
    # How many trials' worth of noise the removal of the harmonics has left at each frequency.
    removed = (np.abs(np.fft.rfft(lines.bases)[..., near]) ** 2).sum(axis=1) / n_samples
    in_bins = np.maximum(n_trials - counts @ removed, 1e-3)
    in_lines = n_trials - (np.abs(amplitudes(lines.bases, lines.carriers)) ** 2).sum(-1) @ counts

    nearness = np.exp(-0.5 * ((np.abs(lines.hz)[..., None] - bins_hz[near]) / width_hz) ** 2) + 1e-9
    n_seen = (nearness @ in_bins)[..., None, None]
    shapes = np.tensordot(nearness * in_bins / (bin_powers + 1e-12), scatters, 1) / n_seen
    kept = (1 - _SHRINKAGE) * n_seen / (n_seen + n_sources)
    shapes = kept * shapes + (1 - kept) * np.eye(n_sources)

    # The level is taken at the line itself, since it can fall steeply at a filter's edge.
    powers = (np.abs(amplitudes(residual, lines.carriers)) ** 2).sum(axis=(2, 3)) / n_sources
    around = nearness @ bin_powers / n_seen[..., 0, 0]
    levels = (powers + 2 * around) / (np.maximum(in_lines, 0) + 2) + _NOISE_FLOOR
    # The symmetric square root keeps the axes the same at every frequency.
    variances, directions = np.linalg.eigh(shapes * levels[..., None, None])
    return (directions / np.sqrt(variances)[..., None, :]) @ directions.conj().mT
