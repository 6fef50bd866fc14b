"""Fitting the lines' gains to trials whose labels are uncertain and whose lengths differ."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import softmax

from evokelab.decoding.base import Labels
from evokelab.decoding.ssvep.gain_prior import GainPrior
from evokelab.decoding.ssvep.gains import Gains, posterior_gains, spatial_filters
from evokelab.decoding.ssvep.lines import Complexes
from evokelab.dsp.filters import Floats

# A line's power at one frequency, relative to that at all of them, has a log-normal prior.
_LOG_FACTORS = np.linspace(-4.5, 3.0, 11)
_LOG_FACTOR_SD = 1.5
# How far one line's evidence of a strong or weak frequency counts for its other lines.
_SHARED_BY_LINES = 0.4


@dataclass(frozen=True)
class Moments:
    """Sums over trials, each weighted by the probability that its target was watched."""

    n_trials: NDArray[Any]
    """The number of trials of each distinct frequency."""
    counts: Floats
    """The number of trials of each target, each counted by its size squared."""
    sums: Complexes
    """The sum of each target's amplitudes: (lines, targets, sources)."""
    scatter: Complexes
    """The sum of the amplitudes' outer products: (lines, frequencies, sources, sources)."""
    of_target: Labels

    def plus(self, other: "Moments", weight: float) -> "Moments":
        """Add other trials, each of which counts as `weight` trials."""
        names = ("n_trials", "counts", "sums", "scatter")
        return replace(self, **{n: getattr(self, n) + weight * getattr(other, n) for n in names})

    def gains(self, prior: GainPrior, strengths: Floats) -> Gains:
        """Do what `fit_gains` does for known `strengths`, from sums in place of trials."""
        roots, n_trials = np.sqrt(self.counts + 1e-9), self.n_trials.sum()
        towards = prior.kernels * roots
        spectra, axes = np.linalg.eigh(towards * roots[:, None])
        between = axes.conj().mT @ (self.sums / roots[:, None])
        unlocked = prior.unlocked[:, None] * self.counts.sum() / max(n_trials, 1e-9)
        shares = np.maximum(spectra, 0) + unlocked
        # Every row of the trials has the unlocked share, and those between targets have more.
        least = unlocked / (1 + 0.3 * unlocked)
        more = shares / (1 + 0.3 * shares) - least
        scatter = least[..., None] * self.scatter.sum(axis=1)
        scatter += (between * more[..., None]).mT @ between.conj()
        squares = (more * (more + 2 * least)).sum(axis=1) + n_trials * least[:, 0] ** 2
        filters = spatial_filters(scatter / np.sqrt(squares + 1e-12)[:, None, None])
        gains = posterior_gains(towards @ axes, between, shares, filters, strengths)
        # The means say how strong each target's locked response is. This says it of the rest.
        factors = self._power_factors(filters, strengths)[:, self.of_target, None]
        extra = (prior.unlocked[:, None] * strengths)[:, None] * (factors - 1)
        return replace(gains, variances=np.maximum(gains.variances + extra, 0))

    def _power_factors(self, filters: Complexes, strengths: Floats) -> Floats:
        """Return how many times `strengths` each line has at each frequency."""
        powers = ((self.scatter @ filters.conj()[:, None]) * filters[:, None]).sum(axis=2).real
        sizes = np.bincount(self.of_target, self.counts) / (self.n_trials + 1e-9)
        variances = 1 + np.multiply.outer(np.exp(_LOG_FACTORS), strengths[:, None] * sizes[:, None])
        evidence = -(powers / variances + self.n_trials[:, None] * np.log(variances)).sum(axis=-1)
        evidence += _SHARED_BY_LINES * (evidence.sum(axis=1, keepdims=True) - evidence)
        evidence -= (_LOG_FACTORS[:, None, None] / _LOG_FACTOR_SD) ** 2 / 2
        return np.tensordot(np.exp(_LOG_FACTORS), softmax(evidence, axis=0), 1)


@dataclass(frozen=True)
class Amplitudes:
    """Some trials' lines. A response has the same gain in every trial, times the trial's `size`."""

    z: NDArray[Any]
    """The amplitudes, (lines, frequencies, trials, sources), with noise of unit variance."""
    sizes: Floats
    """The size of the response's envelope, which is 1 for a second of steady response."""
    usable: NDArray[np.bool_]
    """Whether each line counts in each trial: (lines, frequencies, trials)."""
    of_target: Labels

    def of(self, trials: NDArray[Any]) -> "Amplitudes":
        """Select trials, by index or by mask."""
        z, usable = self.z[:, :, trials], self.usable[:, :, trials]
        return Amplitudes(z, self.sizes[trials], usable, self.of_target)

    def moments(self, probabilities: Floats) -> Moments:
        """Sum the trials, given the (trials, targets) probability that each was watched."""
        n_lines, n_frequencies, _, n_sources = self.z.shape
        weights = (probabilities.T * self.sizes).astype(np.complex64)
        sums = np.empty((n_lines, len(weights), n_sources), np.complex128)
        scatter = np.zeros((n_lines, n_frequencies, n_sources, n_sources), np.complex128)
        for frequency in range(n_frequencies):
            targets, z = self.of_target == frequency, self.z[:, frequency]
            sums[:, targets] = weights[targets] @ z
            shares = probabilities[:, targets].sum(axis=1, keepdims=True).astype(np.float32)
            scatter[:, frequency] = (z * shares).mT @ z.conj()
        n_trials = np.bincount(self.of_target, probabilities.sum(axis=0))
        return Moments(n_trials, self.sizes**2 @ probabilities, sums, scatter, self.of_target)

    def log_ratios(self, gains: Gains) -> Floats:
        """Return the (trials, targets) log likelihood ratios of a response against noise alone."""
        gains, sizes = gains.in_single_precision(), self.sizes[:, None].astype(np.float32)
        components = (self.z @ gains.filters[:, None])[:, self.of_target]
        variances = gains.variances[:, :, None] * sizes**2
        errors = components - gains.means[:, :, None] * sizes
        ratios = components.real**2 + components.imag**2 - np.log1p(variances)
        ratios -= (errors.real**2 + errors.imag**2) / (1 + variances)
        return np.einsum("lknc,lkn->nk", ratios, self.usable[:, self.of_target], dtype=np.float64)
