"""The background EEG as a vector autoregression, with bursts of noise weighted down."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from evokelab.decoding.cvep.sampling import RATE_HZ
from evokelab.dsp.autoregression import lagged
from evokelab.dsp.filters import Floats

_HIGHEST_ORDER = 8
_MOST_PREDICTORS = 96
# White noise that is assumed beside the signal, as a share of the power of a channel's steps. It
# keeps the filter from raising what a band-pass or a reference took out.
_FLOOR = 0.003
# How many samples for each row of the covariance its simpler, separable form is worth.
_SHRINKAGE = 1.5
_BURST_SAMPLES = round(0.25 * RATE_HZ) + 1
_STEADY_SHARE = 0.3
# How far the power in a band may exceed the usual, as it does by chance, before it is cut back.
_BAND_HZ, _TOLERATED_POWER = 8.0, 1.3


def order_for(n_channels: int) -> int:
    """Return the autoregression's order, which is also how many samples it uses up."""
    return min(max(_MOST_PREDICTORS // n_channels, 2), _HIGHEST_ORDER)


@dataclass(frozen=True)
class Noise:
    """The weighted sum of products of `lagged` EEG, and the number of samples in it."""

    products: Floats
    n_samples: float
    n_channels: int

    def __add__(self, other: "Noise") -> "Noise":
        return Noise(
            self.products + other.products, self.n_samples + other.n_samples, self.n_channels
        )

    def scaled(self, weight: float, gain: float = 1.0) -> "Noise":
        """Return the sums for `weight` times as much EEG, which is `gain` times as large."""
        return Noise(weight * gain**2 * self.products, weight * self.n_samples, self.n_channels)

    def only(self, is_live: NDArray[np.bool_]) -> "Noise":
        """Return the sums as they would be if the other channels had always been flat."""
        rows = np.resize(is_live, len(self.products))
        return Noise(self.products * np.outer(rows, rows), self.n_samples, self.n_channels)

    def step_powers(self) -> Floats:
        """Return each channel's mean squared step between samples, which drift hardly affects."""
        n, own = self.n_channels, self.products.diagonal()
        steps = own[:n] + own[n : 2 * n] - 2 * self.products.diagonal(n)[:n]
        return np.maximum(steps, 0) / self.n_samples

    def size(self) -> float:
        """Return the root mean squared step of the median channel, flat ones apart."""
        powers = self.step_powers()
        return float(np.sqrt(np.median(powers[powers > 0]))) if powers.any() else 1.0

    def whitening(self) -> Floats:
        """Return the (channels, lagged rows) filter that leaves white noise of unit variance."""
        n, n_rows, powers = self.n_channels, len(self.products), self.step_powers()
        scales = np.tile(1 / np.sqrt(np.where(powers > 0, powers, np.inf)), n_rows // n)
        covariance = scales[:, None] * self.products * scales / self.n_samples
        covariance += _FLOOR * np.eye(n_rows)
        share = _SHRINKAGE * n_rows / (_SHRINKAGE * n_rows + self.n_samples)
        covariance += share * (_separable(covariance, n) - covariance)
        # The first rows of the precision are the prediction errors, times their own precision.
        errors = np.linalg.solve(covariance, np.eye(n_rows, n)).T
        return np.linalg.solve(np.linalg.cholesky(errors[:, :n]), errors) * scales


def _separable(covariance: Floats, n_channels: int) -> Floats:
    """Return the nearest covariance in which all sources have the same spectrum."""
    n_lags = len(covariance) // n_channels
    blocks = covariance.reshape(n_lags, n_channels, n_lags, n_channels)
    spatial = blocks[0, :, 0]
    for _ in range(2):
        temporal = np.einsum("iajb,ab->ij", blocks, np.linalg.inv(spatial)) / n_channels
        spatial = np.einsum("iajb,ij->ab", blocks, np.linalg.inv(temporal)) / n_lags
    return np.kron(temporal, spatial).astype(np.float64)


@dataclass(frozen=True)
class WeightedTrial:
    """An epoch's `lagged` EEG, and for each sample a weight that is low in a burst of noise."""

    rows: Floats
    weights: Floats

    def whitened(self, whitening: Floats) -> Floats:
        """Return the weighted, white EEG, less any excess of noise that is this trial's own.

        An alpha burst or a tense muscle raises the noise at some places and frequencies only.
        """
        white = whitening @ self.rows * np.sqrt(self.weights)
        n_samples = white.shape[1]
        directions = np.linalg.eigh(white @ white.T)[1]
        spectra = np.fft.rfft(directions.T @ white)
        width = 2 * round(_BAND_HZ / 2 * n_samples / RATE_HZ) + 1
        powers = uniform_filter1d(np.abs(spectra) ** 2 / n_samples, width)
        spectra /= np.sqrt(np.maximum(powers / _TOLERATED_POWER, 1))
        return np.asarray(directions @ np.fft.irfft(spectra, n_samples))

    def noise(self, n_channels: int) -> Noise:
        """Return the sums of this trial alone."""
        rows = self.rows * np.sqrt(self.weights)
        return Noise(rows @ rows.T, len(self.weights), n_channels)


def weighted_trials(
    epochs: Sequence[Floats], known: Noise | None = None
) -> tuple[list[WeightedTrial], Noise]:
    """Weigh prepared epochs by their noise, and return them with their sums.

    `known` is the noise of other epochs, which helps to tell what is a burst.
    """
    n_channels = len(epochs[0])
    stacks = [lagged(epoch.astype(np.float64), order_for(n_channels)) for epoch in epochs]

    def weigh(powers: list[Floats]) -> tuple[list[WeightedTrial], Noise]:
        smooth = [uniform_filter1d(power, _BURST_SAMPLES) for power in powers]
        usual = float(np.median(np.concatenate(smooth))) or 1.0
        trials = [
            WeightedTrial(rows, 1 / (_STEADY_SHARE + (1 - _STEADY_SHARE) * np.abs(power) / usual))
            for rows, power in zip(stacks, smooth, strict=True)
        ]
        return trials, sum((t.noise(n_channels) for t in trials[1:]), trials[0].noise(n_channels))

    # The first weights need no model, so that one huge artefact cannot shape the filter.
    steps = [(rows[:n_channels] - rows[n_channels : 2 * n_channels]) ** 2 for rows in stacks]
    noise = weigh([step.mean(axis=0) for step in steps])[1]
    whitening = (noise if known is None else noise + known).whitening()
    return weigh([((whitening @ rows) ** 2).mean(axis=0) for rows in stacks])
