"""The base class of c-VEP decoders, and the events that a code puts on the screen."""

from numbers import Real
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from evokelab.decoding.base import Decoder, Labels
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


def event_trains(codes: ArrayLike, refresh_hz: float, sfreq_hz: float, n_samples: int) -> Floats:
    """Return (targets, 3, samples): the rising edges, the falling edges and the onset.

    The screen is dark before the first frame. An edge between two samples is shared by both.
    """
    frames = np.asarray(codes, dtype=np.float64)
    shown = np.arange(int(np.ceil(n_samples * refresh_hz / sfreq_hz)))
    steps = np.diff(frames[:, shown % frames.shape[1]], prepend=0.0)
    edges = np.stack([steps > 0, steps < 0, np.broadcast_to(shown == 0, steps.shape)], axis=1)
    late, before = np.modf(shown * (sfreq_hz / refresh_hz))
    trains = np.zeros((len(frames), 3, n_samples + 2))
    for offset, share in enumerate((1 - late, late)):
        np.add.at(trains.T, before.astype(np.intp) + offset, (edges * share).T)
    return trains[..., :n_samples]


def delayed(trains: Floats, n_lags: int) -> Floats:
    """Return a view of (..., samples) as (..., lags, samples), with zeros before the start."""
    padded = np.concatenate([np.zeros((*trains.shape[:-1], n_lags - 1)), trains], axis=-1)
    windows = np.lib.stride_tricks.sliding_window_view(padded, trains.shape[-1], axis=-1)
    return windows[..., ::-1, :]
