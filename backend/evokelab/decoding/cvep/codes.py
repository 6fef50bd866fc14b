"""The base class of c-VEP decoders, and the events that a code puts on the screen."""

from numbers import Real
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from evokelab.decoding.base import Decoder, Labels
from evokelab.decoding.cvep.sampling import RATE_HZ
from evokelab.decoding.traits import USUAL_REFRESH_HZ
from evokelab.dsp.filters import Floats
from evokelab.errors import InputError


class CodeDecoder(Decoder):
    """A decoder of targets that each loop a code of dark (0) and light (1) frames.

    `codes` is (targets, frames), and its columns pass at `refresh_hz`. An epoch starts at the
    first frame, and may have any length.
    """

    fixed_length: ClassVar[bool] = False

    def __init__(
        self, sfreq: float, codes: ArrayLike, refresh_hz: float = USUAL_REFRESH_HZ
    ) -> None:
        self.sfreq = sfreq
        self.codes = codes
        self.refresh_hz = refresh_hz

    def _classes(self) -> Labels:
        return np.arange(len(self.codes))  # type: ignore[arg-type]

    def check_parameters(self) -> None:
        super().check_parameters()
        check_codes(self.codes, self.refresh_hz)


def check_codes(codes: ArrayLike | None, refresh_hz: float) -> None:
    """Raise InputError unless each target has a code of its own that flickers."""
    if not (isinstance(refresh_hz, Real) and 0 < float(refresh_hz) < np.inf):
        raise InputError(f"refresh_hz must be a frame rate above 0 Hz, not {refresh_hz!r}.")
    wanted = "codes must be (targets, frames) of 0 and 1"
    if codes is None:
        raise InputError(f"{wanted}, and none were given.")
    try:
        frames = np.asarray(codes, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{wanted}, all of one length: {error}") from error
    if frames.ndim != 2 or not frames.size:
        raise InputError(f"{wanted}, not shape {frames.shape}.")
    if len(others := frames[(frames != 0) & (frames != 1)]):
        raise InputError(f"{wanted}; found {others[0]:g}.")
    if len(steady := np.flatnonzero(np.ptp(frames, axis=1) == 0)):
        raise InputError(f"The code of target {steady[0]} never changes, so it evokes no response.")
    first_with: dict[bytes, int] = {}
    for target, code in enumerate(frames.astype(bool)):
        if (first := first_with.setdefault(code.tobytes(), target)) != target:
            raise InputError(f"Targets {first} and {target} have the same code.")


def frame_steps(codes: ArrayLike, refresh_hz: float, seconds: float) -> Floats:
    """Return (targets, frames): 1 where a looped code turns light, and -1 where it turns dark.

    The screen is dark before the first frame.
    """
    frames = np.asarray(codes, dtype=np.float64)
    shown = np.arange(int(np.ceil(seconds * refresh_hz)))
    return np.diff(frames[:, shown % frames.shape[1]], prepend=0.0)


def edges_and_onset(steps: Floats) -> Floats:
    """Return (targets, 3, frames), with 1 at each rising edge, falling edge and onset."""
    onset = np.zeros_like(steps)
    onset[:, 0] = 1
    return np.stack([steps > 0, steps < 0, onset], axis=1)


def event_trains(events: Floats, refresh_hz: float, n_samples: int) -> Floats:
    """Place (..., frames) events on samples at `RATE_HZ`. One between two samples is shared."""
    late, before = np.modf(np.arange(events.shape[-1]) * (RATE_HZ / refresh_hz))
    trains = np.zeros((*events.shape[:-1], n_samples + 2))
    for offset, share in enumerate((1 - late, late)):
        np.add.at(trains.T, before.astype(np.intp) + offset, (events * share).T)
    return trains[..., :n_samples]


def delayed(trains: Floats, n_lags: int) -> Floats:
    """Return a view of (..., samples) as (..., lags, samples), with zeros before the start."""
    padded = np.concatenate([np.zeros((*trains.shape[:-1], n_lags - 1)), trains], axis=-1)
    windows = np.lib.stride_tricks.sliding_window_view(padded, trains.shape[-1], axis=-1)
    return windows[..., ::-1, :]
