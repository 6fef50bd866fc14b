"""A person's response to codes: fitting it, and scoring epochs against it."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.ndimage import gaussian_filter1d

from evokelab.decoding.cvep.design import N_BUMPS, N_EDGE_KINDS, Design
from evokelab.decoding.cvep.evidence import log_evidence, regress, uncorrelated
from evokelab.decoding.cvep.moments import Moments
from evokelab.decoding.cvep.noise import Noise, order_for, weighted_trials
from evokelab.decoding.cvep.templates import Templates
from evokelab.dsp.autoregression import lagged
from evokelab.dsp.filters import Floats

_N_SOURCES = 3
_LOG_ODDS_OF_TRUE_LABELS = 5.0
_SMOOTHING_BUMPS = 1.4
_UNCERTAINTY_SHARE = 0.3
# How many samples of an epoch the noise that was learnt is worth, beside the epoch's own.
_LEARNT_SAMPLES = 30
# Real EEG spreads the scores of noise more widely than the model does.
_SPREAD = 1.2


@dataclass(frozen=True, eq=False)
class Response:
    """A filter that whitens `lagged` EEG, and the response in the first few of its outputs."""

    design: Design
    whitening: Floats
    """(channels, lagged rows)"""
    weights: Floats
    """(sources, regressors)"""

    def log_ratios(self, eeg: Floats, is_usual: bool) -> Floats:
        """Return the log likelihood ratio of each target against none, for a prepared epoch.

        If a channel is not as usual, the epoch's own covariance shows which outputs to discount.
        """
        rows, n_sources = lagged(eeg, order_for(len(eeg))), len(self.weights)
        templates = _templates(self, eeg.shape[1])
        if is_usual:
            return templates.log_ratios(self.whitening[:n_sources] @ rows)
        white = self.whitening @ rows
        own = white @ white.T + _LEARNT_SAMPLES * np.eye(len(white))
        precision = np.linalg.inv(own / (white.shape[1] + _LEARNT_SAMPLES))[:n_sources]
        root = np.linalg.cholesky(precision[:, :n_sources])
        turned = Templates(root.T.astype(np.float32) @ templates.waves)
        return turned.log_ratios(np.linalg.inv(root) @ precision @ white)

    def matched_filters(self, n_samples: int) -> tuple[Floats, Floats]:
        """Return (targets, channels, samples) weights on a usual prepared epoch, and offsets.

        The weighted sums less the offsets rank the targets as `log_ratios` does.
        """
        templates, n_channels = _templates(self, n_samples), len(self.whitening)
        order = order_for(n_channels)
        filters = np.zeros((len(templates.waves), n_channels, n_samples))
        for lag, taps in enumerate(np.split(self.whitening[: len(self.weights)], order + 1, 1)):
            filters[..., order - lag : n_samples - lag] += taps.T @ templates.waves
        return filters, templates.offsets


# A stopping rule asks for each of its checkpoints in turn, so the cache must hold them all.
@lru_cache(maxsize=64)
def _templates(response: Response, n_samples: int) -> Templates:
    """Return what each code evokes in the whitened EEG of a prepared epoch."""
    regressors = response.design.regressors(order_for(len(response.whitening)), n_samples)
    return Templates(response.weights.astype(np.float32) @ regressors)


def fit_response(design: Design, moments: Moments) -> Response:
    """Fit the response, the noise beside it and the latencies at which it lies, each in turn.

    If the part that all codes share explains the EEG far better than the labels do, they are
    wrong. The response is then zero, and so are its scores.
    """
    whitening, sizes = moments.noise.whitening(), np.ones(len(moments.gram))
    with_labels, without = log_evidence(whitening @ moments.crosses, moments.grams, _N_SOURCES)
    if with_labels < without - _LOG_ODDS_OF_TRUE_LABELS and without > 0:
        return Response(design, whitening, np.zeros((1, len(sizes))))
    for refits_prior in (True, False):
        energies, axes = uncorrelated(sizes[:, None] * moments.gram * sizes)
        axes = sizes[:, None] * axes
        cross = whitening @ moments.cross @ axes
        first = regress(cross, energies, _N_SOURCES)
        white_response = first.directions.T @ first.weights(cross) @ axes.T
        whitening = _noise_beside(moments, whitening, white_response).whitening()
        cross = whitening @ moments.cross @ axes
        posterior = regress(cross, energies, _N_SOURCES)
        weights = posterior.weights(cross) @ axes.T
        if refits_prior:
            sizes = _prior_sizes(weights, axes**2 @ posterior.variances[0])
    # Turn the outputs so that the sources come first.
    others = np.linalg.svd(posterior.directions)[2][len(weights) :]
    return Response(design, np.vstack([posterior.directions, others]) @ whitening, weights)


def _noise_beside(moments: Moments, whitening: Floats, white_response: Floats) -> Noise:
    """Return the sums of the EEG less a response, which is given as `whitening` would leave it."""
    n_channels = len(whitening)
    response = np.zeros_like(moments.cross)
    response[:n_channels] = np.linalg.pinv(whitening[:, :n_channels]) @ white_response
    # Rounding error must not bring a flat channel to life.
    response[:n_channels][~whitening[:, :n_channels].any(axis=0)] = 0
    shared = response @ moments.cross.T
    products = moments.noise.products - shared - shared.T + response @ moments.gram @ response.T
    return replace(moments.noise, products=products)


def _prior_sizes(weights: Floats, variances: Floats) -> Floats:
    """Return factors for the prior that widen it where a response was found."""
    powers = (weights**2).sum(axis=0) + _UNCERTAINTY_SHARE * variances
    parts = np.split(powers, N_BUMPS * np.arange(1, N_EDGE_KINDS + 1))
    powers = np.concatenate([gaussian_filter1d(part, _SMOOTHING_BUMPS) for part in parts])
    return np.sqrt(powers / powers.mean())


def untrained_log_ratios(design: Design, eeg: Floats, known: Noise | None) -> Floats:
    """Return each target's log likelihood ratio against none, over all responses of the prior."""
    (trial,), noise = weighted_trials([eeg], known)
    first = order_for(len(eeg))
    white = trial.whitened((noise if known is None else noise + known).whitening())
    energies, axes = design.main_spectra(first, eeg.shape[1])
    cross = white @ design.main_regressors(first, eeg.shape[1]).mT @ axes
    evidence = regress(cross / np.sqrt(_SPREAD), energies, 1).log_evidence
    return np.asarray(evidence[:-1] - max(evidence[-1], 0))
