"""Bayesian regression of white EEG on uncorrelated regressors, through a few spatial sources."""

from dataclasses import dataclass

import numpy as np

from evokelab.dsp.filters import Floats

# The equally likely energies of a source's response in a second, where noise has 1 in each sample.
_STRENGTHS = np.geomspace(0.5, 500, 10)[:, None]
_USUAL_STRENGTH = 10.0


@dataclass(frozen=True)
class Posterior:
    """What is known of the response. Leading axes are those of the arguments of `regress`."""

    log_evidence: Floats
    """The log likelihood ratio of some response against none."""
    directions: Floats
    """(..., sources, channels): orthonormal, the strongest source first."""
    variances: Floats
    """(..., sources, regressors): the posterior variance of each weight."""

    def weights(self, cross: Floats) -> Floats:
        """Return the (..., sources, regressors) posterior mean, given the products `cross`."""
        return self.variances * (self.directions @ cross)


def uncorrelated(gram: Floats) -> tuple[Floats, Floats]:
    """Return the energies and, as columns, the axes along which regressors are uncorrelated."""
    energies, axes = np.linalg.eigh(gram)
    return np.maximum(energies, 0), axes


def log_evidence(cross: Floats, gram: Floats, n_sources: int) -> Floats:
    """Return the log evidence of `regress` for regressors that may be correlated."""
    energies, axes = uncorrelated(gram)
    return regress(cross @ axes, energies, n_sources).log_evidence


def regress(cross: Floats, energies: Floats, n_sources: int) -> Posterior:
    """Weigh a response of up to `n_sources` sources, each of unknown direction and strength.

    `cross` is (..., channels, regressors), the products of EEG and regressors, and `energies` is
    (..., regressors), the regressors' sums of squares.
    """
    n_channels = cross.shape[-2]
    n_sources = min(n_sources, n_channels)
    usual = cross / (energies + 1 / _USUAL_STRENGTH)[..., None, :]
    directions = np.linalg.eigh(usual @ cross.mT)[1].mT[..., ::-1, :]
    variances = 1 / (energies[..., None, :] + 1 / _STRENGTHS)
    explained = (directions @ cross) ** 2 @ variances.mT
    complexity = np.log(_STRENGTHS / variances).sum(axis=-1)
    # Laplace's method gives the price of having chosen each direction over the weaker ones.
    leads = np.maximum(explained[..., :n_sources, None, :] - explained[..., None, :, :], 0)
    choice = np.log1p(leads / n_channels).sum(axis=-2)
    logs = (explained[..., :n_sources, :] - complexity[..., None, :] - choice) / 2
    logs -= np.log(len(_STRENGTHS))
    of_source = np.logaddexp.reduce(logs, axis=-1)
    # Each source but the first is as likely to be absent as present.
    of_source[..., 1:] = np.logaddexp(of_source[..., 1:], 0)
    chances = np.exp(logs - of_source[..., None])
    log_evidence = of_source.sum(axis=-1) - (n_sources - 1) * np.log(2)
    return Posterior(log_evidence, directions[..., :n_sources, :], chances @ variances)
