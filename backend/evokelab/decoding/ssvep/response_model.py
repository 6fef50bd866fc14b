"""The model of one person's response to a set of flickers, on one set of channels."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from evokelab.decoding.base import REST, Labels
from evokelab.decoding.cross_validation import stratified_splits
from evokelab.decoding.ssvep.background import Background
from evokelab.decoding.ssvep.gain_prior import GainPrior, fit_gain_prior
from evokelab.decoding.ssvep.gains import Gains, fit_gains
from evokelab.decoding.ssvep.lines import Complexes, Lines, amplitudes, carriers, noise_whiteners
from evokelab.decoding.ssvep.templates import Remainders, common_response
from evokelab.dsp.filters import Floats

RISE_S = 0.25
# Regularises the response's growth, in units of noise power: a weaker response counts as steady.
_GROWTH_RIDGE = 10.0
_N_FOLDS = 4


class ResponseModel:
    """A model of whitened EEG: an onset response, a target's lines, its remainder, and noise.

    Scores are (2, trials, targets): the log likelihood ratios of the lines and of the remainders.
    """

    def __init__(
        self,
        sfreq_hz: float,
        frequencies_hz: Floats,
        phases_rad: Floats,
        refresh_hz: float | None,
        n_harmonics: int,
    ) -> None:
        self._sfreq_hz, self._refresh_hz, self._n_harmonics = sfreq_hz, refresh_hz, n_harmonics
        self._frequencies_hz, self._phases_rad = frequencies_hz, phases_rad
        self._distinct_hz, self._of_target = np.unique(frequencies_hz, return_inverse=True)

    def fit(self, X: Floats, y: Labels) -> Floats:
        """Fit, and return each trial's scores from gains that were fitted without it."""
        self._background = background = Background(X, self._sfreq_hz, list(self._frequencies_hz))
        white, sfreq_hz = background.remove(X), background.sfreq_hz
        lines = Lines(
            self._distinct_hz,
            white.shape[-1],
            sfreq_hz,
            self._refresh_hz,
            background.mains_hz,
            self._n_harmonics,
        )
        of_trial = np.where(y == REST, REST, self._of_target[y])
        self._common = common_response(lines.without_own(white, of_trial), sfreq_hz)
        white -= self._common
        whiteners = noise_whiteners(white, of_trial, lines)

        looking = np.flatnonzero(y != REST)
        z, prior = self._fit_lines(white[looking], y[looking], lines, whiteners)
        bases = lines.bases[self._of_target]
        self._remainders = Remainders(white[looking], y[looking], bases, sfreq_hz)

        held_out = np.zeros((2, len(y), len(bases)))
        for _, out in stratified_splits(y, _N_FOLDS):
            inside = ~np.isin(looking, out)
            if (kept := looking[inside]).size:
                gains = fit_gains(z[:, inside], y[kept], prior, self._gains.strengths)
                filters = whiteners.mT @ gains.filters[:, None]
                remainders = Remainders(white[kept], y[kept], bases, sfreq_hz)
                held_out[0, out] = self._line_ratios(white[out], gains, filters)
                held_out[1, out] = remainders.log_ratios(white[out])
        self._common = self._common.astype(np.float32)
        return held_out

    def log_ratios(self, X: Floats) -> Floats:
        """Score (trials, channels, samples) epochs."""
        white = self._background.remove(X) - self._common
        in_lines = self._line_ratios(white, self._gains, self._filters)
        return np.array([in_lines, self._remainders.log_ratios(white)])

    def _fit_lines(
        self, white: Floats, y: Labels, lines: Lines, whiteners: Complexes
    ) -> tuple[Complexes, GainPrior]:
        """Fit the gains, and return the amplitudes and the prior that they came from."""
        of_trial = self._of_target[y]

        def at_own_lines(waves: Complexes) -> Complexes:
            z = np.empty((len(waves), *white.shape[:2]), dtype=np.complex128)
            for frequency in np.unique(of_trial):
                found = amplitudes(white[of_trial == frequency], waves[:, frequency])
                z[:, of_trial == frequency] = found @ whiteners[:, frequency].mT
            return z

        z = at_own_lines(lines.carriers)
        prior = fit_gain_prior(z, y, lines.orders, self._frequencies_hz, self._phases_rad)
        gains = fit_gains(z, y, prior)

        # The response may build up or fade. The first fit shows how, and a second is matched to it.
        rise = -np.exp(-lines.times_s / RISE_S)
        rise = (rise - rise.mean()) / rise.std()
        rising = at_own_lines(lines.carriers * rise)
        steady = gains.means[:, y] * lines.usable[:, of_trial, None]
        power = np.vdot(steady, steady).real
        growth = np.vdot(steady, rising @ gains.filters).real / (power + _GROWTH_RIDGE)
        z = (z + growth * rising) / np.hypot(1, growth)
        self._lines_hz, self._envelope = lines.hz, (1 + growth * rise) / np.hypot(1, growth)
        self._usable = lines.usable[:, self._of_target].astype(np.float64)
        gains = fit_gains(z, y, prior)
        # A server keeps a model for every checkpoint of every session, so they are kept small.
        self._filters: NDArray[Any] = (whiteners.mT @ gains.filters[:, None]).astype(np.complex64)
        self._gains = gains.in_single_precision()
        return z, prior

    def _line_ratios(self, white: Floats, gains: Gains, filters: Complexes) -> Floats:
        # A few trials at a time, since each makes an array of lines by targets by sources.
        ratios = []
        waves = carriers(self._lines_hz, white.shape[-1], self._background.sfreq_hz)
        for first in range(0, len(white), 32):
            components = amplitudes(white[first : first + 32] * self._envelope, waves) @ filters
            ratios.append(gains.log_ratios(components[:, self._of_target], self._usable))
        return np.concatenate(ratios)
