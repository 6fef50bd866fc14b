"""Ensemble task-related component analysis (TRCA), and artificial trials to calibrate it on."""

from collections.abc import Sequence

import numpy as np

from evokelab.decoding.base import FlickerDecoder, Labels, class_means
from evokelab.decoding.ssvep.published.cca import reference_bases
from evokelab.decoding.ssvep.published.filter_bank import sub_bands, weighted_sum
from evokelab.dsp.filters import Floats
from evokelab.dsp.harmonics import correlations, whitener


def with_same_trials(
    X: Floats, y: Labels, sfreq_hz: float, frequencies_hz: Sequence[float]
) -> tuple[Floats, Labels]:
    """Add four artificial trials per target, by source aliasing matrix estimation (SAME).

    The method is that of Luo et al. (2023). Each trial is the target's mean projected on five
    harmonics, plus seeded noise of 5 % of that size.
    """
    targets = np.unique(y)
    references = reference_bases(tuple(frequencies_hz), sfreq_hz, X.shape[-1], 5)[targets]
    sources = class_means(X, y, len(frequencies_hz))[targets] @ references.mT @ references
    noise = np.random.default_rng(0).standard_normal((4, *sources.shape))
    artificial = sources + 0.05 * sources.std(axis=-1, keepdims=True) * noise
    return np.concatenate([X, *artificial]), np.concatenate([y, np.tile(targets, 4)])


def leading_filters(signal: Floats, noise: Floats, n_filters: int) -> Floats:
    """Return the (filters, channels) that maximise signal over noise variance, best first."""
    white = whitener(noise)
    white = white[white.any(axis=1)]
    directions = np.linalg.eigh(white @ signal @ white.T)[1]
    return directions[:, ::-1][:, :n_filters].T @ white


def _trca_filter(trials: Floats) -> Floats:
    total = trials.sum(axis=0)
    return leading_filters(total @ total.T, (trials @ trials.mT).sum(axis=0), 1)


class EnsembleTrca(FlickerDecoder):
    """Filter-bank ensemble TRCA (Nakanishi et al. 2018).

    `same` adds the artificial trials of `with_same_trials`. TRCA needs two trials of each target,
    so with fewer they are always added.
    """

    def __init__(
        self,
        sfreq: float,
        frequencies: Sequence[float],
        phases: Sequence[float] | None = None,
        n_bands: int = 3,
        top_hz: float = 45.0,
        same: bool = False,
    ) -> None:
        super().__init__(sfreq, frequencies, phases)
        self.n_bands = n_bands
        self.top_hz = top_hz
        self.same = same

    def _bands(self, X: Floats) -> list[Floats]:
        return sub_bands(X, self.sfreq, self.frequencies, self.n_bands, self.top_hz)

    def _fit(self, X: Floats, y: Labels) -> None:
        self._require_every_target(y)
        if self.same or np.bincount(y).min() < 2:
            X, y = with_same_trials(X, y, self.sfreq, self.frequencies)
        self.filters_, self.templates_ = [], []
        for band in self._bands(X):
            band = band - band.mean(axis=-1, keepdims=True)
            filters = np.vstack([_trca_filter(band[y == target]) for target in self._classes()])
            self.filters_.append(filters)
            self.templates_.append(class_means(band, y, len(self.frequencies)))

    def _scores(self, X: Floats) -> Floats:
        bands = zip(self._bands(X), self.filters_, self.templates_, strict=True)
        return weighted_sum(
            [correlations(filters @ band, filters @ means) for band, filters, means in bands]
        )
