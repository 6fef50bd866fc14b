"""Reconvolution CCA (Thielen et al. 2015, PLoS ONE 10:e0133797; 2021, J Neural Eng 18:056007)."""

import numpy as np

from evokelab.decoding.base import Labels
from evokelab.decoding.cvep.codes import (
    CodeDecoder,
    delayed,
    edges_and_onset,
    event_trains,
    frame_steps,
)
from evokelab.decoding.cvep.sampling import RATE_HZ, resampled
from evokelab.dsp.filters import Floats
from evokelab.dsp.harmonics import correlations, whitener

_N_LAGS = round(0.3 * RATE_HZ)
# The ridge on the events' covariance, as a share of their mean variance. Rising and falling edges
# alternate, so their delayed copies are nearly dependent.
_RIDGE = 1e-3


class ReconvolutionCca(CodeDecoder):
    """One spatial filter, and a response of 0.3 s to each kind of event, fitted together by CCA.

    The events are rising edges, falling edges and the onset. A target's template is the sum of the
    responses to its events, and its score is the template's correlation with the filtered EEG.
    """

    def _fit(self, X: Floats, y: Labels) -> None:
        eeg = resampled(X, self.sfreq)
        n_channels, n_samples = eeg.shape[1:]
        structures = delayed(self._trains(n_samples), _N_LAGS)
        covariance = np.zeros((n_channels + 3 * _N_LAGS,) * 2)
        for trial, label in zip(eeg, y, strict=True):
            rows = _centred(np.vstack([trial, *structures[label]]))
            covariance += rows @ rows.T
        of_events = covariance[n_channels:, n_channels:]
        spatial = whitener(covariance[:n_channels, :n_channels])
        temporal = whitener(
            of_events + _RIDGE * of_events.diagonal().mean() * np.eye(len(of_events))
        )
        left, _, right = np.linalg.svd(spatial @ covariance[:n_channels, n_channels:] @ temporal.T)
        self.filter_ = left[:, 0] @ spatial
        self.responses_ = (right[0] @ temporal).reshape(3, _N_LAGS)
        self.templates_ = self._templates(n_samples)

    def _scores(self, X: Floats) -> Floats:
        sources = resampled(self.filter_ @ X, self.sfreq)
        n_samples, templates = sources.shape[-1], self.templates_
        if n_samples > templates.shape[1]:
            templates = self._templates(n_samples)
        return correlations(sources, templates[:, :n_samples])

    def _templates(self, n_samples: int) -> Floats:
        structures = delayed(self._trains(n_samples), _N_LAGS)
        return np.asarray(np.einsum("el,kelt->kt", self.responses_, structures))

    def _trains(self, n_samples: int) -> Floats:
        steps = frame_steps(self.codes, self.refresh_hz, n_samples / RATE_HZ)
        return event_trains(edges_and_onset(steps), self.refresh_hz, n_samples)


def _centred(rows: Floats) -> Floats:
    return rows - rows.mean(axis=-1, keepdims=True)
