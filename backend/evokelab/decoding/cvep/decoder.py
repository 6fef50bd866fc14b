"""The recommended c-VEP decoder, which needs no calibration and learns in use."""

from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import logsumexp, softmax

from evokelab.decoding.base import Labels
from evokelab.decoding.cvep.codes import CodeDecoder, delayed, event_trains
from evokelab.decoding.cvep.sampling import RATE_HZ, resampled
from evokelab.decoding.learning import LearningDecoder
from evokelab.decoding.probability import LikelihoodDecoder
from evokelab.dsp.autoregression import fit_flattening, flattened
from evokelab.dsp.filters import Floats
from evokelab.dsp.harmonics import whitener

_LAGS_S = np.arange(36) / RATE_HZ
_ENVELOPE = np.exp(-0.5 * ((_LAGS_S - 0.08) / 0.07) ** 2)
_VARIANCES = (1e-3, 1e-2)


class CvepDecoder(CodeDecoder, LikelihoodDecoder, LearningDecoder):
    """Bayesian regression of whitened EEG on each code's edges."""

    needs_calibration = False
    calibration_is_optional: ClassVar[bool] = True
    moments_: tuple[Any, Any] = (0.0, 0.0)

    def fit(
        self, X: ArrayLike, y: ArrayLike | None = None, groups: ArrayLike | None = None
    ) -> Self:
        """Forget all that was learnt, and calibrate on epochs that may differ in length."""
        if not (isinstance(X, list) and X and y is not None and isinstance(X[0], np.ndarray)):
            return super().fit(X, y, groups if np.size(X) else None)
        super().fit(X[0][None], np.asarray(y)[:1])
        for epoch, label in zip(X[1:], np.asarray(y)[1:], strict=True):
            self._fit(self._checked_epochs(epoch[None]), self._checked_labels([label], 1))
        return self

    def _fit(self, X: Floats, y: Labels) -> None:
        self._adapt(X, y)

    def _fit_groups(self, X: Floats, y: Labels, groups: Labels) -> None:
        self._adapt(X, y)

    def _adapt(self, X: Floats, y: Labels | None) -> None:
        for index, epoch in enumerate(X):
            cross, gram = self._moments(epoch)
            shares = softmax([*self._ratios(cross, gram), np.log(len(cross))])[:-1]
            shares = shares if y is None else np.eye(len(cross))[y[index]]
            self.moments_ = (
                self.moments_[0] + np.tensordot(shares, cross, 1),
                self.moments_[1] + np.tensordot(shares, gram, 1),
            )

    def _scores(self, X: Floats) -> Floats:
        return np.array([self._ratios(*self._moments(epoch)) for epoch in X])

    def _moments(self, epoch: Floats) -> tuple[Floats, Floats]:
        eeg = resampled(epoch, self.sfreq)
        trains = event_trains(self.codes, self.refresh_hz, RATE_HZ, eeg.shape[1])
        if eeg.any():
            sources = whitener(eeg @ eeg.T / eeg.shape[1]) @ eeg
            eeg = flattened(eeg, fit_flattening(sources, 4, 0.05))
            axes = np.linalg.eigh(covariance := eeg @ eeg.T / eeg.shape[1])[1]
            eeg = axes @ whitener(covariance) @ eeg
            eeg = np.pad(eeg, ((0, 0), (1, 0)))
        design = delayed(trains[:, :2], len(_LAGS_S)) * _ENVELOPE[:, None]
        design = design.reshape(len(trains), -1, eeg.shape[1])
        design -= design.mean(axis=-1, keepdims=True)
        return design @ eeg.T, design @ design.mT

    def _ratios(self, cross: Floats, gram: Floats) -> Floats:
        def evidence(cross: Floats, gram: Floats) -> Floats:
            logs = []
            for variance in _VARIANCES:
                precision = np.eye(gram.shape[-1]) + variance * gram
                explained = variance * cross.mT @ np.linalg.solve(precision, cross)
                cost = np.linalg.slogdet(precision)[1] + 2 * cross.shape[-1]
                logs.append((np.linalg.eigvalsh(explained)[..., -1] - cost) / 2)
            return np.asarray(logsumexp(logs, axis=0))

        before = evidence(*self.moments_) if np.ndim(self.moments_[0]) else 0.0
        return evidence(cross + self.moments_[0], gram + self.moments_[1]) - before
