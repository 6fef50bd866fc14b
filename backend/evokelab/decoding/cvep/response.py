"""A person's response to codes: fitting it, and scoring epochs against it."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.ndimage import gaussian_filter1d

from evokelab.decoding.cvep.design import N_BUMPS, N_EDGE_KINDS, Design, shared_part
from evokelab.decoding.cvep.evidence import log_evidence, regress, uncorrelated
from evokelab.decoding.cvep.moments import Moments
from evokelab.decoding.cvep.noise import Noise, order_for, weighted_trials
from evokelab.dsp.autoregression import lagged
from evokelab.dsp.filters import Floats

_N_SOURCES = 3
_LOG_ODDS_OF_TRUE_LABELS = 5.0
_SMOOTHING_BUMPS = 1.4
_UNCERTAINTY_SHARE = 0.3
# How many samples of an epoch the noise that was learnt is worth, beside the epoch's own.
_LEARNT_SAMPLES = 30
_LEAST_VARIANCE = 0.25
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
        white = self.whitening @ lagged(eeg, order_for(len(eeg)))
        templates = _templates(self, eeg.shape[1])
        sources = white[: len(self.weights)]
        if not is_usual:
            own = white @ white.T + _LEARNT_SAMPLES * np.eye(len(white))
            precision = np.linalg.inv(own / (white.shape[1] + _LEARNT_SAMPLES))[: len(sources)]
            root = np.linalg.cholesky(precision[:, : len(sources)])
            sources, templates = np.linalg.inv(root) @ precision @ white, root.T @ templates
        flat = templates.reshape(len(templates), -1)
        fits = flat @ sources.ravel() - (flat**2).sum(axis=1) / 2
        # Someone who looks at no target may still see them all, from the corner of the eye.
        shared = shared_part(flat)
        match, energy = shared @ sources.ravel(), shared @ shared + 1e-30
        gain = np.clip(match / energy, 0, 1)
        fit_of_none = gain * match - gain**2 * energy / 2
        best = flat[fits.argmax()] if fits.max() > fit_of_none else gain * shared
        variance = _score_variance(
            sources - best.reshape(sources.shape), templates - shared.reshape(sources.shape)
        )
        return np.asarray((fits - fit_of_none) / (_SPREAD * max(variance, _LEAST_VARIANCE)))

    def matched_filters(self, n_samples: int) -> tuple[Floats, Floats]:
        """Return (targets, channels, samples) weights on a usual prepared epoch, and offsets.

        The weighted sums less the offsets rank the targets as `log_ratios` does.
        """
        templates, n_channels = _templates(self, n_samples), len(self.whitening)
        order = order_for(n_channels)
        filters = np.zeros((len(templates), n_channels, n_samples))
        for lag, taps in enumerate(np.split(self.whitening[: len(self.weights)], order + 1, 1)):
            filters[..., order - lag : n_samples - lag] += taps.T @ templates
        return filters, (templates**2).sum(axis=(1, 2)) / 2


@lru_cache(maxsize=8)
def _templates(response: Response, n_samples: int) -> Floats:
    """Return the (targets, sources, samples) that each code evokes in the whitened EEG."""
    regressors = response.design.regressors(order_for(len(response.whitening)), n_samples)
    return (response.weights.astype(np.float32) @ regressors).astype(np.float64)


def _score_variance(residuals: Floats, templates: Floats) -> float:
    """Return how much more this epoch's noise spreads the scores than white noise would.

    It is measured by sliding the templates along the residuals, so a rhythm counts only as far as
    it resembles them.
    """
    spectra = np.fft.rfft(templates)
    overlap = np.abs((spectra.conj() * np.fft.rfft(residuals)).sum(axis=1)) ** 2
    return float(overlap.sum() / (residuals.shape[1] * (np.abs(spectra) ** 2).sum() + 1e-30))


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
