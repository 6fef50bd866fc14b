"""Turning epochs of any length into the amplitudes of their spectral lines, in white noise."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from evokelab.decoding.base import REST, Labels
from evokelab.decoding.ssvep.background import Background
from evokelab.decoding.ssvep.channel_subsets import montages
from evokelab.decoding.ssvep.gains import Gains
from evokelab.decoding.ssvep.learning.moments import Amplitudes
from evokelab.decoding.ssvep.lines import Lines, amplitudes, carriers, noise_whiteners
from evokelab.decoding.ssvep.response_model import RISE_S
from evokelab.decoding.ssvep.templates import common_response
from evokelab.dsp.filters import Floats

# A response whose rise is not seen with more than this much of the noise's power counts as steady.
_RISE_RIDGE = 0.6
_RISE_RANGE = (-3.0, 1.2)


@dataclass(frozen=True)
class Flicker:
    """The targets' flicker, and the rate at which the EEG is sampled."""

    sfreq_hz: float
    frequencies_hz: Floats
    phases_rad: Floats
    refresh_hz: float | None
    n_harmonics: int

    @property
    def of_target(self) -> Labels:
        """The index of each target's frequency among the distinct ones."""
        return np.unique(self.frequencies_hz, return_inverse=True)[1]


class LineSpace:
    """A model of the noise at each line, fitted to (channels, samples) epochs and their labels."""

    rise = 0.0
    """The share of the steady response that is missing at first. It is negative if that fades."""

    def __init__(self, flicker: Flicker, epochs: Sequence[Floats], y: Labels, longest: int) -> None:
        self._of_target, sfreq_hz = flicker.of_target, flicker.sfreq_hz
        X, y = _largest_block(epochs, y)
        self._channels = np.arange(X.shape[1])
        if (y != REST).any():
            stimulus = sfreq_hz, flicker.frequencies_hz, flicker.phases_rad
            # The last is of at most 20 channels, so a large cap costs little more than a small one.
            self._channels = montages(X, y, *stimulus)[-1]
        X = X[:, self._channels]
        self._background = Background(X, sfreq_hz, list(flicker.frequencies_hz))
        white = self._background.remove(X)
        self.lines = Lines(
            np.unique(flicker.frequencies_hz),
            longest - 1,
            sfreq_hz,
            flicker.refresh_hz,
            self._background.mains_hz,
            flicker.n_harmonics,
        )
        lines = self.lines.cut(white.shape[-1])
        of_trial = np.where(y == REST, REST, self._of_target[y])
        self._common = common_response(lines.without_own(white, of_trial), sfreq_hz)
        whiteners = noise_whiteners(white - self._common, of_trial, lines)
        self._whiteners = whiteners.astype(np.complex64)

    @property
    def layout(self) -> tuple[list[int], int]:
        """The lines' orders and the number of sources, which a prior is fitted for."""
        return self.lines.orders.tolist(), len(self._common)

    def amplitudes(self, epochs: Sequence[Floats] | Floats) -> Amplitudes:
        """Measure the lines of (channels, samples) epochs, which may differ in length."""
        return self._projected(epochs, self._envelope)

    def refined_rise(self, epochs: Sequence[Floats], y: Labels, gains: Gains) -> float:
        """Return the `rise` that best fits epochs of the targets `y`, by one Gauss-Newton step."""

        def change(n_samples: int) -> Floats:
            envelope, slope = self._envelope(n_samples), -self._transient(n_samples)
            return slope - envelope * (slope @ envelope) / (envelope @ envelope)

        found, own = self._projected(epochs, change), (self._of_target[y], np.arange(len(y)))
        expected = gains.means[:, y] * (found.usable[:, *own] * found.sizes)[..., None]
        power = np.vdot(expected, expected).real
        step = np.vdot(expected, found.z[:, *own] @ gains.filters).real
        return float(np.clip((power * self.rise + step) / (power + _RISE_RIDGE), *_RISE_RANGE))

    def _transient(self, n_samples: int) -> Floats:
        return np.exp(-np.arange(1, n_samples + 1) / self.lines.sfreq_hz / RISE_S)

    def _envelope(self, n_samples: int) -> Floats:
        return 1 - self.rise * self._transient(n_samples)

    def _projected(
        self, epochs: Sequence[Floats] | Floats, envelope_of: Callable[[int], Floats]
    ) -> Amplitudes:
        lengths = np.array([epoch.shape[-1] - 1 for epoch in epochs])
        longest, sfreq_hz = int(lengths.max()), self.lines.sfreq_hz
        white = np.zeros((len(epochs), len(self._common), longest), np.float32)
        sizes = np.empty(len(epochs))
        usable = np.empty((*self.lines.hz.shape, len(epochs)), dtype=bool)
        for length in np.unique(lengths).tolist():
            trials, envelope = np.flatnonzero(lengths == length), envelope_of(length)
            X = np.array(
                [epochs[trial][self._channels] for trial in trials.tolist()], dtype=np.float64
            )
            part = self._background.remove(X)
            part[..., : self._common.shape[1]] -= self._common[:, :length]
            white[trials, :, :length] = part * (envelope * np.sqrt(longest / (envelope @ envelope)))
            sizes[trials] = np.sqrt(envelope @ envelope / sfreq_hz)
            usable[..., trials] = self.lines.usable_in(length)[..., None]
        waves = carriers(self.lines.hz, longest, sfreq_hz).astype(np.complex64)
        whitened = np.ascontiguousarray(amplitudes(white, waves)) @ self._whiteners.mT
        return Amplitudes(whitened, sizes, usable, self._of_target)


def _largest_block(epochs: Sequence[Floats], y: Labels) -> tuple[Floats, Labels]:
    """Return the epochs that reach a common length, cut to it, such that most samples are kept."""
    lengths = np.array([epoch.shape[-1] for epoch in epochs])
    length = max(np.unique(lengths), key=lambda n: n * np.sum(lengths >= n))
    kept = np.flatnonzero(lengths >= length)
    return np.array([epochs[trial][:, :length] for trial in kept.tolist()], dtype=np.float64), y[
        kept
    ]
