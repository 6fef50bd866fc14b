"""The regressors of each code, scaled by the prior on the responses to its events.

A response is a sum of Gaussian bumps, which makes it smooth. The bumps' weights are independent,
and are expected to be largest about 0.1 s after the event.
"""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from evokelab.decoding.cvep.codes import delayed, edges_and_onset, event_trains, frame_steps
from evokelab.decoding.cvep.evidence import uncorrelated
from evokelab.decoding.cvep.sampling import RATE_HZ
from evokelab.dsp.filters import Floats

Singles = NDArray[np.float32]

_LAGS_S = np.arange(round(0.45 * RATE_HZ)) / RATE_HZ
N_BUMPS = 28
N_EDGE_KINDS = 4
_BUMP_STEP_S = 0.0125
_BUMP_SD_S = 0.007
_LATENCY_S, _LATENCY_SD_S, _FLOOR = 0.11, 0.06, 0.1
# The prior sizes of the responses to a change, to its direction, and to the pause before a rising
# and a falling edge.
_EDGE_SIZES = np.array([0.8, 0.6, 0.5, 0.5])
_ONSET_SIZE = 1.2
_N_MAIN = 48
# Regressors are made for a multiple of this many samples, and cut to each epoch's length.
_BLOCK = 512


class Design:
    """The regressors of a set of codes at `RATE_HZ`. Get one from `design_of`.

    With weights of unit variance, the response to a code's edges has an energy of 1 a second.
    """

    def __init__(self, codes: NDArray[np.bool_], refresh_hz: float) -> None:
        self.codes, self.refresh_hz = codes, refresh_hz
        self._regressors = _regressors(codes, refresh_hz, _BLOCK)
        edges = self._regressors[:, : N_EDGE_KINDS * N_BUMPS]
        self._scale = float(np.sqrt(len(codes) * _BLOCK / RATE_HZ / (edges**2).sum()))
        self._regressors *= self._scale
        # The search for labels needs only the combinations of regressors that hold most energy.
        early = self._regressors[..., : _BLOCK // 2].astype(np.float64)
        self.main_axes = np.linalg.eigh((early @ early.mT).sum(axis=0))[1][:, -_N_MAIN:]
        self._main = self._main_of(self._regressors)
        self.main_grams = lru_cache(maxsize=64)(self._main_grams)
        self.main_spectra = lru_cache(maxsize=64)(self._main_spectra)

    def __reduce__(self) -> tuple[object, ...]:
        return design_of, (self.codes, self.refresh_hz)

    def regressors(self, first: int, end: int) -> Singles:
        """Return (targets, regressors, samples) for the samples from `first` to `end`."""
        self._reach(end)
        return self._regressors[..., first:end]

    def main_regressors(self, first: int, end: int) -> Singles:
        """Return (targets + 1, main axes, samples). The last entry is what all codes share."""
        self._reach(end)
        return self._main[..., first:end]

    def shifts(self) -> list[NDArray[np.bool_]]:
        """List how the targets could be mistaken for each other through a wrong latency.

        Each entry is (targets, targets), and true where one shift turns a code into another.
        """
        target_of = {code.tobytes(): target for target, code in enumerate(self.codes)}
        found = []
        for size in range(1, int(_LATENCY_S * self.refresh_hz) + 1):
            for shift in (size, -size):
                moved = np.roll(self.codes, shift, axis=1)
                found.append(np.array([target_of.get(code.tobytes(), -1) for code in moved]))
        every = np.arange(len(self.codes))
        return [targets[:, None] == every for targets in found if np.mean(targets >= 0) >= 0.5]

    def _main_grams(self, first: int, end: int) -> Singles:
        """Return the sums of products of `main_regressors`."""
        main = self.main_regressors(first, end)
        return main @ main.mT

    def _main_spectra(self, first: int, end: int) -> tuple[Floats, Floats]:
        """Return the `uncorrelated` form of each of `main_grams`."""
        return uncorrelated(self.main_grams(first, end).astype(np.float64))

    def _main_of(self, regressors: Singles) -> Singles:
        main = self.main_axes.T.astype(np.float32) @ regressors
        return np.concatenate([main, shared_part(main)[None]])

    def _reach(self, n_samples: int) -> None:
        if n_samples > self._main.shape[-1]:
            length = -(-n_samples // _BLOCK) * _BLOCK
            self._regressors = self._scale * _regressors(self.codes, self.refresh_hz, length)
            self._main = self._main_of(self._regressors)


def shared_part(of_targets: NDArray[Any]) -> NDArray[Any]:
    """Return the most that flicker in view evokes in someone who looks at no target.

    It is the mean over the first axis, with one more place to look at that does not flicker.
    """
    return np.asarray(of_targets.sum(axis=0) / (len(of_targets) + 1))


def design_of(codes: ArrayLike, refresh_hz: float) -> Design:
    """Return the design of these codes, which all decoders in a process share."""
    frames = np.asarray(codes, dtype=np.float64).astype(bool)
    return _design(frames.tobytes(), len(frames), float(refresh_hz))


@lru_cache(maxsize=4)
def _design(frames: bytes, n_targets: int, refresh_hz: float) -> Design:
    return Design(np.frombuffer(frames, dtype=bool).reshape(n_targets, -1), refresh_hz)


def _regressors(codes: NDArray[np.bool_], refresh_hz: float, n_samples: int) -> Singles:
    # A whole number of cycles gives each kind of event its true rate, whatever `n_samples` is.
    steps = frame_steps(codes, refresh_hz, n_samples / RATE_HZ + 3 * codes.shape[1] / refresh_hz)
    rises, falls, onset = edges_and_onset(steps).swapaxes(0, 1)
    cycle = np.s_[..., 2 * codes.shape[1] : 3 * codes.shape[1]]
    pauses = _frames_since_edge(steps)
    # The visual system recovers between edges, so one after the shortest pause evokes less.
    rested = np.where(pauses > 1.5 * pauses[cycle][steps[cycle] != 0].min(), 1.0, -1.0)
    edges = np.stack([rises + falls, rises - falls, rested * rises, rested * falls], axis=1)
    # Epochs lose their mean, so the regressors must have none.
    edges -= edges[cycle].mean(axis=-1, keepdims=True)
    shown = int(np.ceil(n_samples * refresh_hz / RATE_HZ))
    events = np.concatenate([edges * _EDGE_SIZES[:, None], _ONSET_SIZE * onset[:, None]], axis=1)
    trains = event_trains(events[..., :shown], refresh_hz, n_samples)
    lags = delayed(trains, len(_LAGS_S)).astype(np.float32)
    of_edges = _bumps(N_BUMPS, 1.0, _LATENCY_S, _LATENCY_SD_S) @ lags[:, :-1]
    # The response to the onset is slower and later.
    of_onset = _bumps(N_BUMPS // 2, 2.2, 0.17, 0.1) @ lags[:, -1]
    return np.concatenate([of_edges.reshape(len(codes), -1, n_samples), of_onset], axis=1)


def _frames_since_edge(steps: Floats) -> Floats:
    """Return for each frame the time since the last earlier edge, or infinity before the first."""
    frames = np.arange(steps.shape[1], dtype=np.float64)
    latest = np.maximum.accumulate(np.where(steps != 0, frames, -np.inf), axis=1)
    return frames - np.pad(latest[:, :-1], ((0, 0), (1, 0)), constant_values=-np.inf)


def _bumps(n_bumps: int, stretch: float, latency_s: float, latency_sd_s: float) -> Singles:
    """Return (bumps, lags), each as high as the prior's standard deviation at its latency."""
    centres_s = stretch * _BUMP_STEP_S * np.arange(0.5, n_bumps)[:, None]
    heights = np.hypot(np.exp(-0.5 * ((centres_s - latency_s) / latency_sd_s) ** 2), _FLOOR)
    shapes = np.exp(-0.5 * ((_LAGS_S - centres_s) / (stretch * _BUMP_SD_S)) ** 2)
    return np.asarray(heights * shapes, dtype=np.float32)
