"""The recommended calibrated SSVEP decoders, without a rest class and with one."""

from collections.abc import Sequence
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import logsumexp, softmax

from evokelab.decoding.background import Background
from evokelab.decoding.base import REST, Labels
from evokelab.decoding.gain_prior import GainPrior, fit_gain_prior
from evokelab.decoding.gains import Gains, fit_gains
from evokelab.decoding.lines import Complexes, Lines, amplitudes, noise_whiteners
from evokelab.decoding.probability import LikelihoodDecoder, fit_rest_score, fit_weights, folds
from evokelab.decoding.templates import Remainders, common_response
from evokelab.dsp.filters import Floats
from evokelab.errors import InputError

_RISE_S = 0.25
_N_FOLDS = 4
# What the lines and the free-form remainders are expected to be worth, before the held-out trials.
_EXPECTED_WEIGHTS = (0.8, 0.4)


class SsvepDecoder(LikelihoodDecoder):
    """A Bayesian matched filter in which every trial teaches every target.

    The response is a set of spectral lines whose gains change smoothly with frequency, plus
    free-form templates where repeated trials support them. `refresh_hz` places the lines at which
    the flicker beats with the screen; they count only as far as the calibration shows them.
    """

    def __init__(
        self,
        sfreq: float,
        frequencies: Sequence[float],
        phases: Sequence[float] | None = None,
        refresh_hz: float | None = 60.0,
    ) -> None:
        super().__init__(sfreq, frequencies, phases)
        self.refresh_hz = refresh_hz

    def check_parameters(self) -> None:
        super().check_parameters()
        rate = self.refresh_hz
        if rate is not None and not (isinstance(rate, Real) and 0 < float(rate) < np.inf):
            raise InputError(f"refresh_hz must be a rate above 0 Hz or None, not {rate!r}.")

    def _fit(self, X: Floats, y: Labels) -> None:
        self._calibrate(X, y)

    def _calibrate(self, X: Floats, y: Labels) -> Floats:
        """Fit, and return each trial's scores from gains that were fitted without it."""
        distinct_hz, self.of_target_ = np.unique(self.frequencies, return_inverse=True)
        self.background_ = background = Background(X, self.sfreq, self.frequencies)
        white, sfreq_hz = background.remove(X), background.sfreq_hz
        lines = Lines(distinct_hz, white.shape[-1], sfreq_hz, self.refresh_hz, background.mains_hz)
        of_trial = np.where(y == REST, REST, self.of_target_[y])
        self.common_ = common_response(lines.without_own(white, of_trial), sfreq_hz)
        white -= self.common_
        whiteners = noise_whiteners(white, of_trial, lines)

        looking = np.flatnonzero(y != REST)
        z, prior = self._fit_lines(white[looking], y[looking], lines, whiteners)
        bases = lines.bases[self.of_target_]
        self.remainders_ = Remainders(white[looking], y[looking], bases, sfreq_hz)

        held_out = np.zeros((2, len(y), len(bases)))
        for out in folds(y, _N_FOLDS):
            inside = ~np.isin(looking, out)
            if (kept := looking[inside]).size:
                gains = fit_gains(z[:, inside], y[kept], prior, self.gains_.strengths)
                filters = whiteners.mT @ gains.filters[:, None]
                remainders = Remainders(white[kept], y[kept], bases, sfreq_hz)
                held_out[0, out] = self._line_scores(white[out], gains, filters)
                held_out[1, out] = remainders.log_ratios(white[out])
        self.weights_ = fit_weights(held_out[:, looking], y[looking], _EXPECTED_WEIGHTS)
        return np.tensordot(self.weights_, held_out, 1)

    def _fit_lines(
        self, white: Floats, y: Labels, lines: Lines, whiteners: Complexes
    ) -> tuple[Complexes, GainPrior]:
        """Fit the gains, and return the amplitudes and the prior that they came from."""
        frequencies_hz = np.asarray(self.frequencies, dtype=np.float64)
        phases_rad = np.deg2rad(0 * frequencies_hz if self.phases is None else self.phases)
        of_trial = self.of_target_[y]

        def at_own_lines(waves: Complexes) -> Complexes:
            z = np.empty((len(waves), *white.shape[:2]), dtype=np.complex128)
            for frequency in np.unique(of_trial):
                found = amplitudes(white[of_trial == frequency], waves[:, frequency])
                z[:, of_trial == frequency] = found @ whiteners[:, frequency].mT
            return z

        z = at_own_lines(lines.carriers)
        prior = fit_gain_prior(z, y, lines.orders, frequencies_hz, phases_rad)
        gains = fit_gains(z, y, prior)

        # The response may build up or fade. The first fit shows how, and a second is matched to it.
        rise = -np.exp(-lines.times_s / _RISE_S)
        rise = (rise - rise.mean()) / rise.std()
        rising = at_own_lines(lines.carriers * rise)
        steady = gains.means[:, y] * lines.usable[:, of_trial, None]
        growth = np.vdot(steady, rising @ gains.filters).real / (np.vdot(steady, steady).real + 10)
        z = (z + growth * rising) / np.hypot(1, growth)
        waves = lines.carriers * (1 + growth * rise) / np.hypot(1, growth)
        # Stored with time first, which is the order that `amplitudes` reads them in.
        self.waves_ = np.moveaxis(np.moveaxis(waves, -1, 0).copy(), 0, -1)
        self.usable_ = lines.usable[:, self.of_target_].astype(np.float64)
        self.gains_ = fit_gains(z, y, prior)
        self.filters_ = whiteners.mT @ self.gains_.filters[:, None]
        return z, prior

    def _line_scores(self, white: Floats, gains: Gains, filters: Complexes) -> Floats:
        components = amplitudes(white, self.waves_) @ filters
        return gains.log_ratios(components[:, self.of_target_], self.usable_)

    def _scores(self, X: Floats) -> Floats:
        white = self.background_.remove(X) - self.common_
        in_lines = self._line_scores(white, self.gains_, self.filters_)
        scores = self.weights_[0] * in_lines + self.weights_[1] * self.remainders_.log_ratios(white)
        # A dead amplifier is evidence of no target, however much less noise some would expect.
        return np.where(X.any(axis=(1, 2), keepdims=True).reshape(-1, 1), scores, -10.0)


class SsvepIdle(SsvepDecoder):
    """`ssvep` with a rest class, labelled -1, whose score is the first column.

    Rest trials teach the noise, and how much evidence a target needs. Without any, rest is
    taken to be a fifth of the trials.
    """

    def _classes(self) -> Labels:
        return np.arange(REST, len(self.frequencies))

    def _fit(self, X: Floats, y: Labels) -> None:
        if (y == REST).all():
            raise InputError(f"Calibration needs trials of a target, but all {len(y)} are rest.")
        self.rest_score_ = fit_rest_score(self._calibrate(X, y), y == REST)

    def _scores(self, X: Floats) -> Floats:
        return np.insert(super()._scores(X), 0, self.rest_score_, axis=1)

    def control_score(self, X: ArrayLike) -> Floats:
        """Return the log odds that the person is selecting, and not at rest: (trials,)."""
        scores = self.decision_function(X)
        return logsumexp(scores[:, 1:], axis=1) - scores[:, 0]

    def beliefs(self, scores: Floats) -> Floats:
        return softmax(scores)
