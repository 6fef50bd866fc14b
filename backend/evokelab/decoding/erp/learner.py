"""A flash detector that begins with other people's or days' flashes, and learns from today's."""

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cholesky, solve_triangular
from scipy.ndimage import shift
from scipy.special import log_softmax

from evokelab.decoding.base import Labels
from evokelab.decoding.erp.background import MEMORY_FLASHES, Background
from evokelab.decoding.erp.covariances import (
    NOISE_FLOOR,
    block_toeplitz,
    epoch_weights,
    inverse_root,
    responses_like,
    root,
    usual_waves,
)
from evokelab.decoding.erp.inference import Priors, Reliability, Selection, estimate
from evokelab.decoding.erp.start import Start
from evokelab.dsp.filters import Floats

N_REVISED = 32
"""The keys of this many selections stay open to revision. Older ones are added to fixed sums."""

# An energy is the squared d' of one flash, which is about 2 for most people.
# Today's response is the start's times a gain, plus a part of its own with an energy.
_SAME_PERSON = (1.0, 1.0)
_OTHER_PEOPLE = ((0.7, 1.0), (0.6, 4.0), (0.6, 12.0))
# People, screens and amplifiers differ in their delays.
_DELAYS_S = np.array([-0.05, -0.025, 0.0, 0.025, 0.05])
_DELAY_SD_S = 0.03
# Or the start is misleading, and the whole response is its own.
_UNRELATED_ENERGIES = (0.02, 0.2, 0.6, 2.0, 6.0)
_MISLEADING = 0.2
# How far the part of its own lies where and when the response has been found so far.
_FAMILIAR_SHARE = 0.4
# The start counts as this many of today's flashes, for each thing that is estimated.
_SPATIAL_FLASHES, _NOISE_FLASHES, _SHARE_FLASHES = 60, 1200, 200
_N_EXTRA_FITS = 4


class ResponseLearner:
    """A Bayesian estimate of today's response to a target, and the detector that follows from it.

    Several priors compete: that the response is the start's, that it is roughly so and perhaps
    earlier or later, and that the start says nothing. Epochs are (flashes, channels, bins).
    """

    def __init__(self, start: Start, bin_s: float) -> None:
        self._start, self._bin_s = start, bin_s
        self._background = Background(start.sizes_uv, start.response.shape[1])
        self._class_sums, self._class_counts = np.zeros((2, start.response.size)), np.zeros(2)
        self._settled_total, self._settled_count = np.zeros(start.response.size), 0.0
        self._selections: list[Selection] = []
        self._gains_then: list[float] = []
        self._white_response = start.response
        self._reliability = Reliability()
        self.start_weight = 1.0
        """The probability that the start is not misleading, as a share of what it was at first."""
        self.recent_keys: list[Floats] = []
        self._refit()

    @property
    def target_share(self) -> float:
        """The share of flashes that are targets, in the start and among today's labels."""
        n_targets = self._class_counts[1] + _SHARE_FLASHES * self._start.target_share
        return float(n_targets / (self._class_counts.sum() + _SHARE_FLASHES))

    def add(self, bins: Floats, y: Labels | None, lit: NDArray[np.bool_] | None) -> None:
        """Learn from flashes that have labels, or are one selection, or neither."""
        if lit is not None:
            self._test(bins, lit)
        elif y is not None:
            self._reliability.forget(len(y))
        scaled, weights = self._background.add(bins)
        features, kept = scaled.reshape(len(bins), -1), np.exp(-len(bins) / MEMORY_FLASHES)
        for sums in (self._class_sums, self._class_counts, self._settled_total):
            sums *= kept
        self._settled_count *= kept
        if y is not None:
            members = (y == np.arange(2)[:, None]) * weights
            self._class_sums += members @ features
            self._class_counts += members.sum(axis=1)
            # A fit leans on the response and the start's weight of the fit before it, and many
            # labels at once can overturn both.
            for _ in range(_N_EXTRA_FITS if len(y) > self._background.n_flashes / 4 else 0):
                self._refit()
        if lit is not None:
            new = Selection.of_flashes(features, weights, lit)
            # Three digits are plenty, and a live session copies all this for each selection.
            small = Selection(new.contrasts.astype(np.float16), new.overlaps.astype(np.float32))
            self._selections.append(small)
            self._gains_then.append(self._reliability.gain)
        self._refit()

    def flash_scores(self, bins: Floats) -> Floats:
        """Return each flash's log likelihood ratio of a target against a non-target."""
        features, weights = self._features(bins)
        filters, energies, log_shares = self._detector(self._reliability.gain)
        shares = np.exp(log_shares)
        # The features are centred on the mean of all flashes, which holds the targets' share.
        midpoint = (0.5 - self.target_share) * shares @ energies
        return weights * (features @ (shares @ filters) - midpoint)

    def key_scores(self, bins: Floats, lit: NDArray[np.bool_]) -> Floats:
        """Return each key's log likelihood ratio against none, from one selection's flashes."""
        selection = Selection.of_flashes(*self._features(bins), lit)
        return selection.key_scores(*self._detector(self._reliability.gain))

    def _test(self, bins: Floats, lit: NDArray[np.bool_]) -> None:
        """Try the detector on a selection that it has not learnt from."""
        features, weights = self._features(bins)
        filters, energies, log_shares = self._detector()
        # A filter that was fitted to noise finds where the noise exceeds its model. Some key would
        # then stand out for that reason alone, so the scores are measured by their own spread.
        scores = features @ filters.T
        spread = weights @ (scores - np.average(scores, 0, weights)) ** 2 / len(scores)
        excess = np.maximum(1.0, spread / np.maximum(energies, 1e-12))
        selection = Selection.of_flashes(features, weights, lit)
        self._reliability.test(selection, filters / excess[:, None], energies / excess, log_shares)

    def _detector(self, gain: float = 1.0) -> tuple[Floats, Floats, Floats]:
        """Return each prior's filter, energy and log probability, for a response times `gain`."""
        return gain * self._filters, gain**2 * self._energies, self._log_shares

    def _features(self, bins: Floats) -> tuple[Floats, Floats]:
        scaled = self._background.scaled(bins)
        features = (scaled - self._background.mean).reshape(len(bins), self._start.response.size)
        return features, epoch_weights(self._white @ scaled)

    def _refit(self) -> None:
        """Estimate the response afresh, with the keys of all selections that are still open."""
        spatial, noise = self._covariances()
        self._white, colour = inverse_root(spatial), root(spatial)
        lower = cholesky(noise, lower=True)
        whitener = solve_triangular(lower, np.eye(len(lower)), lower=True)
        from_start = (colour @ whitener.reshape(-1, *self._white_response.shape)).reshape(
            lower.shape
        )
        variances, axes = self._own_part(from_start)
        priors = self._priors(axes.T @ from_start, variances)
        to_axes, from_axes = whitener.T @ axes, lower @ axes

        total, count = self._fixed_sums()
        total = total @ to_axes
        selections = [Selection(s.contrasts @ to_axes, s.overlaps) for s in self._selections]
        estimates = estimate(priors, total, count, selections)
        total, count = (
            sum((e.total for e in estimates), total),
            count + sum(e.count for e in estimates),
        )

        self._log_shares = log_softmax(priors.log_posterior(total, count))
        shares, responses = np.exp(self._log_shares), priors.responses(total, count)
        self._filters, self._energies = responses @ to_axes.T, (responses**2).sum(axis=1)
        response = (from_axes @ (shares @ responses)).reshape(self._white_response.shape)
        self._white_response = self._white @ response
        believed = shares[len(_UNRELATED_ENERGIES) :].sum()
        self.start_weight = min(1.0, float(believed) / (1 - _MISLEADING))
        self.recent_keys = [e.keys for e in estimates[-N_REVISED:]]
        if len(estimates) > N_REVISED:
            del self._selections[0]
            # Doubtful keys also lean to where the noise is larger than its model. Summed over
            # hundreds of selections that would pass for a response, so they count for less. One
            # that was made while the detector worked still counts if the person now looks away.
            oldest = estimates[0]
            gain = max(self._gains_then.pop(0), self._reliability.gain)
            weight = gain * float(oldest.keys @ oldest.keys)
            self._settled_total += weight * from_axes @ oldest.total
            self._settled_count += weight * oldest.count

    def _covariances(self) -> tuple[Floats, Floats]:
        """Return the spatial covariance and that of whole epochs, mostly from today."""
        today, start = self._background, self._start

        def blend(todays: Floats, starts: Floats, n_flashes: int) -> Floats:
            n_start = 1 + n_flashes * self.start_weight
            return todays + n_start / (n_start + today.n_flashes) * (starts - todays)

        # No response is expected on a channel that is flat today.
        live = np.outer(today.is_live, today.is_live) if today.n_flashes else 1.0
        spatial = blend(today.spatial, start.spatial * live, _SPATIAL_FLASHES)
        colour = root(spatial)
        noise = block_toeplitz(blend(today.by_lag, colour @ start.by_lag @ colour, _NOISE_FLASHES))
        return spatial, noise + NOISE_FLOOR * np.eye(len(noise))

    def _own_part(self, from_start: Floats) -> tuple[Floats, Floats]:
        """Return the variances, which sum to 1, and the axes of what the start does not foresee.

        `from_start` takes a spatially whitened response to where all the noise is white.
        """
        n_channels, n_bins = self._white_response.shape
        usual = np.kron(np.eye(n_channels), usual_waves(n_bins, self._bin_s))
        familiar = responses_like(self._white_response, self._bin_s)
        metric, covariance = from_start.T @ from_start, np.zeros_like(usual)
        for part, share in ((usual, 1 - _FAMILIAR_SHARE), (familiar, _FAMILIAR_SHARE)):
            covariance += share * part / max(np.vdot(part, metric), 1e-30)
        variances, axes = np.linalg.eigh(from_start @ covariance @ from_start.T)
        kept = variances > 1e-6
        return variances[kept], axes[:, kept]

    def _priors(self, from_start: Floats, variances: Floats) -> Priors:
        """List the priors, beginning with those under which the start is misleading."""
        response, n_unrelated = self._start.response, len(_UNRELATED_ENERGIES)
        rows = [(0 * variances, e, _MISLEADING / n_unrelated) for e in _UNRELATED_ENERGIES]
        share = (1 - _MISLEADING) / (1 + len(_OTHER_PEOPLE))
        rows.append((_SAME_PERSON[0] * from_start @ response.ravel(), _SAME_PERSON[1], share))
        chances = np.exp(log_softmax(-0.5 * (_DELAYS_S / _DELAY_SD_S) ** 2))
        for delay_s, chance in zip(_DELAYS_S, chances, strict=True):
            mean = from_start @ shift(response, (0, delay_s / self._bin_s), order=1).ravel()
            rows += [(gain * mean, energy, share * chance) for gain, energy in _OTHER_PEOPLE]
        means, energies, shares = zip(*rows, strict=True)
        return Priors(np.array(means), np.outer(energies, variances), np.log(shares))

    def _fixed_sums(self) -> tuple[Floats, float]:
        """Return the total and the count of the responses whose labels are not open."""
        if not self._class_counts.all():
            return self._settled_total, self._settled_count
        means = self._class_sums / self._class_counts[:, None]
        count = float(self._class_counts.prod() / self._class_counts.sum())
        return self._settled_total + count * (means[1] - means[0]), self._settled_count + count
