"""Fitting the response to each target at each spectral line, and a trial's likelihood under it."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import helmert
from scipy.optimize import isotonic_regression
from scipy.special import softmax

from evokelab.decoding.base import Labels
from evokelab.decoding.ssvep.gain_prior import GainPrior
from evokelab.decoding.ssvep.lines import Complexes
from evokelab.dsp.filters import Floats

_N_COMPONENTS = 8
_N_FOLDS = 4
_POOLING = 0.7
_ABSENT = (1.5, 0.5)
_STRENGTHS = np.concatenate([[0.0], np.geomspace(0.02, 3000, 29)])


@dataclass(frozen=True)
class Gains:
    """Spatial filters (lines, sources, components), and the response expected in each component.

    `means` and `variances`, (lines, targets, components), are those of the response alone.
    """

    filters: Complexes
    strengths: Floats
    means: Complexes
    variances: Floats

    def in_single_precision(self) -> "Gains":
        """Return a copy in single precision, which halves its size."""
        kinds = {"filters": np.complex64, "means": np.complex64, "variances": np.float32}
        return replace(self, **{name: getattr(self, name).astype(kinds[name]) for name in kinds})

    def log_ratios(self, components: Complexes, counted: Floats) -> Floats:
        """Return (trials, targets) log likelihood ratios of a response against noise alone.

        `components` is (lines, targets, trials, components). `counted`, (lines, targets), is 1 for
        the lines to use.
        """
        means, variances = self.means[:, :, None], self.variances[:, :, None]
        errors = components - means
        ratios = components.real**2 + components.imag**2 - np.log1p(variances)
        ratios -= (errors.real**2 + errors.imag**2) / (1 + variances)
        return np.einsum("lknc,lk->nk", ratios, counted)


def fit_gains(z: Complexes, y: Labels, prior: GainPrior, strengths: Floats | None = None) -> Gains:
    """Regress (lines, trials, sources) amplitudes, whose noise has unit variance, on the targets.

    `strengths`, the response's variance in each component, are estimated unless given.
    """
    seen, counts = np.unique(y, return_counts=True)
    towards = prior.kernels[:, :, seen] * np.sqrt(counts)
    spectra, axes = np.linalg.eigh(towards[:, seen] * np.sqrt(counts)[:, None])
    # Turn the trials into rows that are independent, each with a known share of the response.
    between = axes.conj().mT @ ((y == seen[:, None]) / np.sqrt(counts)[:, None] @ z)
    within = [helmert(n) @ z[:, y == k] for k, n in zip(seen, counts, strict=True) if n > 1]
    rows = np.concatenate([between, *within], axis=1)
    shares = np.pad(np.maximum(spectra, 0), ((0, 0), (0, len(y) - len(seen))))
    shares += prior.unlocked[:, None]

    weights = shares / (1 + 0.3 * shares)
    weighted = rows * np.sqrt(weights / np.linalg.norm(weights, axis=1, keepdims=True))[..., None]
    scatter = weighted.mT @ weighted.conj()
    filters = spatial_filters(scatter)
    if strengths is None:
        # A filter overfits its own rows, especially with many channels, so use held-out rows.
        unseen = np.empty((*rows.shape[:2], filters.shape[-1]))
        for fold in range(min(_N_FOLDS, len(y))):
            out = weighted[:, fold::_N_FOLDS]
            others = spatial_filters(scatter - out.mT @ out.conj())
            unseen[:, fold::_N_FOLDS] = np.abs(rows[:, fold::_N_FOLDS] @ others) ** 2
        strengths = _strengths(unseen, shares)

    return posterior_gains(towards @ axes, between, shares[:, : len(seen)], filters, strengths)


def posterior_gains(
    reach: Complexes, between: Complexes, shares: Floats, filters: Complexes, strengths: Floats
) -> Gains:
    """Return the gains given independent rows, `between`, which bear on the targets by `reach`."""
    prior_variances = strengths[:, None]
    shrinkage = prior_variances / (1 + shares[..., None] * prior_variances)
    means = reach @ (shrinkage * (between @ filters))
    variances = prior_variances * np.maximum(1 - np.abs(reach) ** 2 @ shrinkage, 0)
    return Gains(filters, strengths, means, variances)


def spatial_filters(scatter: Complexes) -> Complexes:
    """Return each line's strongest directions, shrunk towards those of the other lines."""
    pooled = scatter + 0.5 * scatter.real + _POOLING * (scatter.real.sum(axis=0) - scatter.real)
    return np.linalg.eigh(pooled)[1][..., ::-1][..., :_N_COMPONENTS].conj()


def _strengths(powers: Floats, shares: Floats) -> Floats:
    variances = 1 + shares[:, None] * _STRENGTHS[:, None]
    evidence = -(1 / variances) @ powers - np.log(variances).sum(axis=-1, keepdims=True)
    # Most lines are absent from most components.
    evidence[:, 0] += _ABSENT[0] + _ABSENT[1] * np.arange(powers.shape[-1])
    expected = _STRENGTHS @ softmax(evidence, axis=1)
    return np.array([isotonic_regression(line, increasing=False).x for line in expected])
