"""The recommended calibrated SSVEP decoder."""

from collections.abc import Sequence
from numbers import Real

import numpy as np

from evokelab.decoding.background import Background
from evokelab.decoding.base import Labels
from evokelab.decoding.gain_prior import GainPrior, fit_gain_prior
from evokelab.decoding.gains import Gains, fit_gains
from evokelab.decoding.lines import Complexes, Lines, amplitudes, noise_whiteners
from evokelab.decoding.probability import LikelihoodDecoder, fit_weights, folds
from evokelab.decoding.templates import Remainders, common_response
from evokelab.dsp.filters import Floats
from evokelab.errors import InputError


class SsvepDecoder(LikelihoodDecoder):
    """A Bayesian matched filter in which every trial teaches every target.

    The response is a set of spectral lines whose gains change smoothly with frequency, plus
    free-form templates where repeated trials support them. `refresh_hz` places the lines at which
    the flicker beats with the screen; they are used only if the calibration shows them.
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
        if rate is not None and not (isinstance(rate, Real) and 0 < rate < np.inf):
            raise InputError(f"refresh_hz must be a rate above 0 Hz or None, not {rate!r}.")

    def _fit(self, X: Floats, y: Labels) -> None:
        frequencies_hz = np.asarray(self.frequencies, dtype=np.float64)
        phases_rad = np.deg2rad(0 * frequencies_hz if self.phases is None else self.phases)
        distinct_hz, self.of_target_ = np.unique(frequencies_hz, return_inverse=True)
        self.background_ = Background(X, self.sfreq, self.frequencies)
        white, sfreq_hz = self.background_.remove(X), self.background_.sfreq_hz
        times_s = self.background_.start_s + np.arange(white.shape[-1]) / sfreq_hz
        lines = Lines(distinct_hz, times_s, sfreq_hz, self.refresh_hz)
        bases = lines.bases()[self.of_target_]
        of_trial = self.of_target_[y]
        self.common_ = 1 * common_response(white - white @ bases[y].mT @ bases[y], sfreq_hz)
        white -= self.common_
        whiteners = noise_whiteners(white, of_trial, lines)

        def at_own_lines(waves: Complexes) -> Complexes:
            z = np.empty((len(waves), *white.shape[:2]), dtype=np.complex128)
            for frequency in np.unique(of_trial):
                trials = of_trial == frequency
                z[:, trials] = (
                    amplitudes(white[trials], waves[:, frequency]) @ whiteners[:, frequency].mT
                )
            return z

        def regress(z: Complexes) -> tuple[GainPrior, Gains]:
            prior = fit_gain_prior(z, y, lines.orders, frequencies_hz, phases_rad)
            return prior, fit_gains(z, y, prior)

        # The response may build up or fade. A first fit shows how, and the second is matched to it.
        gains = regress(at_own_lines(lines.carriers))[1]
        rise = -np.exp(-times_s / 0.25)
        rise = (rise - rise.mean()) / rise.std()
        expected = gains.means[:, y] * lines.distinct[:, of_trial, None]
        found = at_own_lines(lines.carriers * rise) @ gains.filters
        growth = (np.vdot(expected, found).real + 0 * 10) / (np.vdot(expected, expected).real + 10)
        self.growth_ = growth
        self.waves_ = lines.carriers * (1 + growth * rise) / np.hypot(1, growth)
        z = at_own_lines(self.waves_)
        prior, self.gains_ = regress(z)
        self.prior_ = prior
        self.filters_ = whiteners.mT @ self.gains_.filters[:, None]
        self.counted_ = lines.distinct[:, self.of_target_].astype(np.float64)
        self.remainders_ = Remainders(white, y, bases, sfreq_hz)

        held_out = np.zeros((2, len(y), len(frequencies_hz)))
        for out in folds(y, 4):
            kept = np.setdiff1d(np.arange(len(y)), out)
            gains = fit_gains(z[:, kept], y[kept], prior, self.gains_.strengths)
            filters = whiteners.mT @ gains.filters[:, None]
            held_out[0, out] = self._line_scores(white[out], gains, filters)
            held_out[1, out] = Remainders(white[kept], y[kept], bases, sfreq_hz).log_ratios(
                white[out]
            )
        self.weights_ = fit_weights(held_out, y, expected=[0.8, 0.4])

    def _line_scores(self, white: Floats, gains: Gains, filters: Complexes) -> Floats:
        components = amplitudes(white, self.waves_) @ filters
        return gains.log_ratios(components[:, self.of_target_], self.counted_)

    def _scores(self, X: Floats) -> Floats:
        white = self.background_.remove(X) - self.common_
        in_lines = self._line_scores(white, self.gains_, self.filters_)
        return self.weights_[0] * in_lines + self.weights_[1] * self.remainders_.log_ratios(white)
