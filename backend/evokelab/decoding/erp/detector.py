"""The recommended detector of an event-related potential in a single flash."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.linalg import solve
from scipy.special import logit, softmax

from evokelab.decoding.base import FlashDecoder, Labels, class_means
from evokelab.decoding.cross_validation import consecutive_splits
from evokelab.decoding.erp.covariances import (
    CLIP_DEVIATIONS,
    NOISE_FLOOR,
    block_toeplitz,
    epoch_weights,
    lag_covariances,
    responses_like,
)
from evokelab.decoding.erp.learner import ResponseLearner
from evokelab.decoding.erp.start import Start
from evokelab.decoding.learning import LearningDecoder
from evokelab.decoding.probability import fit_weights
from evokelab.dsp.filters import Floats, block_means
from evokelab.dsp.harmonics import whitener
from evokelab.errors import InputError

_FEATURE_RATE_HZ = 42.0
# Beyond this many features a fit takes minutes, so long epochs of large caps get wider bins.
_MAX_FEATURES = 2400
_N_FOLDS = 3


class ErpDecoder(FlashDecoder, LearningDecoder):
    """Linear discriminant analysis with a block-Toeplitz covariance (Sosulski and Tangermann 2022).

    The difference between the classes is denoised under a prior that it is smooth, brief and of
    low spatial rank, and a noisy epoch counts for less both in the fit and in its own score.

    After `adapt`, or a fit with `groups`, a `ResponseLearner` decides instead. To it the flashes of
    `fit` are only a start, which today's may overrule.
    """

    keeps_mean = True
    learner_: ResponseLearner | None = None

    def __init__(self, sfreq: float) -> None:
        self.sfreq = sfreq

    def _fit(self, X: Floats, y: Labels) -> None:
        self._fit_start(X, y, np.zeros_like(y))
        # An epoch's mean carries response if the EEG was high-passed, but otherwise only the
        # electrode's offset. So remove it where it is large.
        self.centres_ = bool(
            (np.median(np.abs(X.mean(axis=2)), 0) > 3 * np.median(X.std(axis=2), 0)).any()
        )
        sizes = np.abs(self._unscaled_bins(X))
        # A channel that is flat most of the time still needs a scale for the rest.
        spread = np.maximum(1.48 * np.median(sizes, axis=(0, 2)), 0.1 * sizes.mean(axis=(0, 2)))
        self.scales_ = 1 / np.where(spread > 0, spread, np.inf)[:, None]
        bins = self._bins(X)
        spatial = (bins @ bins.mT).mean(axis=0) / bins.shape[-1]
        white = whitener(spatial)
        self.whitener_ = white[white.any(axis=1)]
        sources = self.whitener_ @ bins
        flash_weights = epoch_weights(sources)

        # A small noise floor on each channel, expressed in the whitened sources.
        floor = NOISE_FLOOR * self.whitener_ @ self.whitener_.T
        bin_s = self._bin_s
        self.weights_, self.offset_ = _discriminant(sources, y, flash_weights, floor, bin_s)

        # Runs of consecutive flashes are held out, since the epochs of neighbours overlap.
        held_out = np.zeros(len(y))
        for kept, out in consecutive_splits(len(y), _N_FOLDS):
            if np.bincount(y[kept], minlength=2).min() >= 2:
                weights, offset = _discriminant(
                    sources[kept], y[kept], flash_weights[kept], floor, bin_s
                )
                held_out[out] = (np.tensordot(sources[out], weights) - offset) * flash_weights[out]
        self.log_odds_ = float(np.log(y.sum() / (len(y) - y.sum())))
        scores = np.stack([0 * held_out, held_out], axis=1)
        self.slope_ = fit_weights(scores[None], y, [0.8], fixed=np.array([0, self.log_odds_]))[0]

    def _fit_groups(self, X: Floats, y: Labels, groups: Labels) -> None:
        self._fit_start(X, y, groups)
        self.log_odds_ = float(logit(self.start_.target_share))
        self.learner_ = ResponseLearner(self.start_, self._bin_s)

    def _fit_start(self, X: Floats, y: Labels, groups: Labels) -> None:
        """Choose the bins, and summarise each group that has flashes of both classes."""
        members = [groups == group for group in np.unique(groups)]
        counts = np.array([np.bincount(y[rows], minlength=2) for rows in members])
        if (best := counts[counts.min(axis=1).argmax()]).min() < 2:
            raise InputError(
                f"Calibration needs at least two usable flashes of each class, and "
                f"{'its best group ' * (len(members) > 1)}has "
                f"{best[1]} targets (label 1) and {best[0]} non-targets (label 0)."
            )
        max_bins = max(8, _MAX_FEATURES // X.shape[1])
        self.bin_size_ = max(round(self.sfreq / _FEATURE_RATE_HZ), -(-X.shape[-1] // max_bins))
        bins = self._centred_bins(X)
        usable = (rows for rows, count in zip(members, counts, strict=True) if count.min() >= 2)
        self.start_ = Start.mean_of([Start.of_group(bins[r], y[r], self._bin_s) for r in usable])
        # For each of the latest selections, oldest first, each key's probability as it now seems.
        self.recent_keys_: list[Floats] = []

    def adapt(
        self, X: ArrayLike, y: ArrayLike | None = None, *, lit: ArrayLike | None = None
    ) -> Self:
        """Learn from today's flashes: with labels `y`, as one selection with `lit`, or neither.

        `lit` is as for `select`. With neither, only the signal's size and noise are learnt.
        """
        if lit is None:
            return super().adapt(X, y)
        if y is not None:
            raise InputError("adapt takes the labels y or a selection's lit, not both.")
        epochs, table = self._selection(X, lit)
        if len(epochs):
            self._learn(epochs, None, table)
            self.n_adapted_ += len(epochs)
        return self

    def _adapt(self, X: Floats, y: Labels | None) -> None:
        self._learn(X, y, None)

    def _learn(self, X: Floats, y: Labels | None, lit: NDArray[np.bool_] | None) -> None:
        self.learner_ = self.learner_ or ResponseLearner(self.start_, self._bin_s)
        self.learner_.add(self._centred_bins(X), y, lit)
        self.start_weight_ = self.learner_.start_weight
        self.log_odds_ = float(logit(self.learner_.target_share))
        self.recent_keys_ = self.learner_.recent_keys

    def select(self, flashes: ArrayLike, lit: ArrayLike) -> Floats:
        """Return the probability of each key, from one selection's flashes: (keys,).

        `flashes` is (flashes, channels, samples), in the order shown. `lit` is (keys, flashes), and
        true where a flash lit a key. The person is taken to be watching one of the keys.
        """
        return softmax(self.key_scores(flashes, lit))

    def key_scores(self, flashes: ArrayLike, lit: ArrayLike) -> Floats:
        """Return the log likelihood ratio of watching each key against watching none: (keys,)."""
        epochs, table = self._selection(flashes, lit)
        if not len(epochs):
            return np.zeros(len(table))
        if self.learner_:
            return self.learner_.key_scores(self._centred_bins(epochs), table)
        return table @ self._log_ratios(epochs)

    def _selection(self, flashes: ArrayLike, lit: ArrayLike) -> tuple[Floats, NDArray[np.bool_]]:
        """Return a selection's checked epochs and `lit`, without the flashes that hold no EEG."""
        epochs = self._epochs_to_decide(flashes)
        usable = epochs.any(axis=(1, 2))
        return epochs[usable], _checked_lit(lit, len(epochs))[:, usable]

    @property
    def _bin_s(self) -> float:
        return self.bin_size_ / self.sfreq

    def _centred_bins(self, X: Floats) -> Floats:
        # One amplifier may have offsets where another had none, so a learner never sees the mean.
        bins = block_means(X, self.bin_size_)
        return bins - bins.mean(axis=2, keepdims=True)

    def _unscaled_bins(self, X: Floats) -> Floats:
        return self._centred_bins(X) if self.centres_ else block_means(X, self.bin_size_)

    def _bins(self, X: Floats) -> Floats:
        return np.clip(self._unscaled_bins(X) * self.scales_, -CLIP_DEVIATIONS, CLIP_DEVIATIONS)

    def decision_function(self, X: ArrayLike) -> Floats:
        """Return the log odds that each flash was a target: (flashes,)."""
        return self._log_ratios(self._epochs_to_decide(X)) + self.log_odds_

    def _log_ratios(self, X: Floats) -> Floats:
        if self.learner_:
            return self.learner_.flash_scores(self._centred_bins(X))
        sources = self.whitener_ @ self._bins(X)
        ratios = (np.tensordot(sources, self.weights_) - self.offset_) * epoch_weights(sources)
        return self.slope_ * ratios


def _checked_lit(lit: ArrayLike, n_flashes: int) -> NDArray[np.bool_]:
    problem = f"lit must be (keys, flashes), with a column for each of the {n_flashes} flashes"
    try:
        table = np.asarray(lit)
    except ValueError as error:
        raise InputError(f"{problem}, but its rows differ in length.") from error
    if table.ndim != 2 or table.shape[1] != n_flashes or not len(table):
        raise InputError(f"{problem}, not {table.shape}.")
    if table.dtype.kind not in "biuf" or not np.isin(table, (0, 1)).all():
        raise InputError(
            "lit must be true where a flash lit a key and false elsewhere, or 1 and 0."
        )
    return table.astype(bool)


def _discriminant(
    sources: Floats, y: Labels, flash_weights: Floats, floor: Floats, bin_s: float
) -> tuple[Floats, float]:
    """Return the (sources, bins) weights and the offset of the log likelihood ratio."""
    n_flashes, n_sources, n_bins = sources.shape
    means = class_means(sources * flash_weights[:, None, None], y, 2)
    means /= class_means(flash_weights, y, 2)[:, None, None]
    residuals = ((sources - means[y]) * np.sqrt(flash_weights)[:, None, None]).reshape(
        n_flashes, -1
    )
    sample = residuals.T @ residuals / n_flashes
    # The fewer flashes per feature, the more weight the stationary (Toeplitz) estimate gets.
    blend = 0.3 * n_flashes / (n_flashes + len(sample))
    noise = (1 - blend) * block_toeplitz(lag_covariances(sample, n_sources)) + blend * sample
    noise += np.kron(floor, np.eye(n_bins))

    difference = means[1] - means[0]
    prior = responses_like(difference, bin_s)
    uncertainty = (1 / np.bincount(y)).sum() * noise
    denoised = prior @ solve(prior + uncertainty, difference.ravel(), assume_a="pos")
    weights = solve(noise, denoised, assume_a="pos")
    offset = weights @ (means[0].ravel() + denoised / 2)
    return weights.reshape(n_sources, n_bins), float(offset)
