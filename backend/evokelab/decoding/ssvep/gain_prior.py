"""A prior on how alike the responses to different targets are, fitted to the calibration.

The complex gain of a spectral line is a Gaussian process over the targets. Each candidate kernel
is a guess at how fast the gain changes with frequency, how late the response is, how well the
stated phases hold, and how much variance is specific to a target or to a trial. The candidates are
averaged by their marginal likelihood, so targets share no information where that does not fit the
person.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.special import softmax

from evokelab.decoding.base import Labels
from evokelab.decoding.ssvep.lines import Complexes
from evokelab.dsp.filters import Floats

_LENGTHS_HZ = (1.5, 3.0, 8.0)
# Candidate shares of the variance: common only to targets of one phase (`_BY_PHASE`), specific to a
# target (`_OWN`), and specific to a trial, so not phase-locked (`_UNLOCKED`).
_BY_PHASE = (0.0, 0.4, 0.9)
_OWN = (0.03, 0.15, 0.5)
_UNLOCKED = np.array([0.02, 0.2, 0.6, 0.98])
_UNLOCKED_PRIOR = np.array([0.6, 0.25, 0.1, 0.05])
_DELAYS_S = np.linspace(-0.07, 0.07, 15)
_DELAY_SPREAD_S = 0.025
# The log odds in favour of the phases as stated, against each rival.
_TRUST_IN_STATED = 6.0
_N_SOURCES = 6
# A variance far above rounding errors, and far below the kernels' own, which is about 1.
_TIE_BREAK = 0.01


@dataclass(frozen=True)
class GainPrior:
    """For each line, the (targets, targets) kernel and the share that is not phase-locked."""

    kernels: Complexes
    unlocked: Floats

    def without_ties(self) -> "GainPrior":
        """Return nearly the same prior, but with no two equal eigenvalues in a kernel.

        Evenly spaced phases make them equal, and rounding then chooses the eigenvectors, by which
        `fit_gains` holds rows out to estimate the strengths.
        """
        nudges = np.diag(np.linspace(0, _TIE_BREAK, self.kernels.shape[-1]))
        return GainPrior(self.kernels + nudges, self.unlocked)


def fit_gain_prior(
    z: Complexes, y: Labels, orders: Labels, frequencies_hz: Floats, phases_rad: Floats
) -> GainPrior:
    """Weigh the candidates on (lines, trials, sources) amplitudes whose noise has unit variance."""
    z = _strongest_sources(z)
    n_trials, n_sources = z.shape[1:]
    seen, counts = np.unique(y, return_counts=True)
    sums = ((y == seen[:, None]) / np.sqrt(counts)[:, None]) @ z
    products = sums @ sums.conj().mT
    total = (np.abs(z) ** 2).sum(axis=(1, 2))
    within = total - np.einsum("lkk->l", products).real
    strengths = np.maximum(total / (n_trials * n_sources) - 1, 0.1)
    replicas = np.sqrt(np.outer(counts, counts))

    shapes = _shapes(frequencies_hz, phases_rad)
    turned_rad = _likeliest_phases(
        products, strengths, orders, seen, replicas, frequencies_hz, phases_rad
    )
    spectra, axes = np.linalg.eigh(shapes[:, seen][:, :, seen] * replicas)
    log_prior = np.log(_UNLOCKED_PRIOR)[:, None, None] - 0.5 * (_DELAYS_S / _DELAY_SPREAD_S) ** 2
    kernels, unlocked = [], []
    for order, product_, scatter, strength in zip(orders, products, within, strengths, strict=True):
        turns = np.exp(1j * order * (turned_rad + 2 * np.pi * np.outer(_DELAYS_S, frequencies_hz)))
        aligned = (product_ * turns[:, seen, None].conj() * turns[:, None, seen]).real
        powers = np.einsum(
            "sdjk,sjk->sdk",
            (aligned.reshape(-1, len(seen)) @ axes).reshape(len(axes), *aligned.shape),
            axes,
        )
        alone = 1 + strength * _UNLOCKED
        variances = alone[:, None, None] + strength * (1 - _UNLOCKED)[:, None, None] * spectra
        evidence = -(powers @ (1 / variances[..., None]))[..., 0]
        evidence -= n_sources * np.log(variances).sum(axis=-1, keepdims=True)
        evidence -= (scatter / alone + n_sources * (n_trials - len(seen)) * np.log(alone))[
            :, None, None
        ]
        belief = softmax(evidence + log_prior)
        locked = np.tensordot(1 - _UNLOCKED, belief, 1)
        mixed = np.tensordot(locked.T, shapes, 1)
        kernels.append((mixed * turns[:, :, None] * turns[:, None].conj()).sum(axis=0))
        unlocked.append(1 - locked.sum())
    return GainPrior(np.array(kernels), np.array(unlocked))


def _strongest_sources(z: Complexes) -> Complexes:
    """Keep the strongest spatial directions, so that those with no response do not dominate."""
    flat = z.reshape(-1, z.shape[-1])
    return z @ np.linalg.eigh((flat.T @ flat.conj()).real)[1][:, -_N_SOURCES:]


def _smooth(frequencies_hz: Floats, length_hz: float) -> Floats:
    return np.exp(-0.5 * ((frequencies_hz[:, None] - frequencies_hz) / length_hz) ** 2)


def smooth_kernel(frequencies_hz: Floats) -> Floats:
    """Return a middling guess at how alike the targets' gains are, for a first look at the data."""
    return 0.7 * _smooth(frequencies_hz, 3.0) + 0.3 * np.eye(len(frequencies_hz))


def _shapes(frequencies_hz: Floats, phases_rad: Floats) -> Floats:
    # Targets of one phase have correlated errors: they share its rounding to frames, and often a
    # row of the display.
    same_phase = np.isclose(np.exp(1j * (phases_rad[:, None] - phases_rad)), 1)
    identity = np.eye(len(frequencies_hz))
    shared = product(_LENGTHS_HZ, _BY_PHASE, _OWN)
    return np.array(
        [
            (1 - own) * _smooth(frequencies_hz, length_hz) * np.where(same_phase, 1, 1 - by_phase)
            + own * identity
            for length_hz, by_phase, own in shared
        ]
        + [identity]
    )


def _likeliest_phases(
    products: Complexes,
    strengths: Floats,
    orders: Labels,
    seen: Labels,
    replicas: Floats,
    frequencies_hz: Floats,
    phases_rad: Floats,
) -> Floats:
    """Return the stated phases, unless another sign or a delay explains the harmonics far better.

    A delay is a phase that grows with frequency, so this also finds the phases of joint
    frequency-phase coding when none were stated.
    """
    steps_hz = np.diff(np.unique(frequencies_hz))
    reach_s = min(0.5 / steps_hz.min(), 2.5) if len(steps_hz) else 0.0
    delays_s = np.arange(-round(reach_s * 100), round(reach_s * 100) + 1) / 100
    signs = np.array([1.0, -1.0, 0.0])
    candidates = signs[:, None, None] * phases_rad + 2 * np.pi * np.outer(delays_s, frequencies_hz)
    evidence = (
        np.logaddexp(-0.5 * (delays_s / 0.03) ** 2, -_TRUST_IN_STATED)
        - _TRUST_IN_STATED * (signs != 1)[:, None]
    )
    kernel = smooth_kernel(frequencies_hz[seen]) * replicas
    for line in np.flatnonzero((orders > 0) & (orders <= 3)):
        weights = -np.linalg.inv(np.eye(len(seen)) + strengths[line] * kernel) * products[line]
        turns = np.exp(1j * orders[line] * candidates[..., seen])
        evidence += (turns.conj() @ weights * turns).sum(axis=-1).real
    return candidates.reshape(-1, len(frequencies_hz))[evidence.argmax()]
