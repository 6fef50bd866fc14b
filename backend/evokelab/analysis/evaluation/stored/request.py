"""What a user asks to have compared, and the checks on it."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from numbers import Real
from typing import Any

from evokelab.decoding.registry import registered_name, traits
from evokelab.errors import InputError

ALL_CHANNELS = "all"
WINDOW_RANGE_S, LATENCY_RANGE_S, GAZE_SHIFT_RANGE_S = (0.1, 60), (-10, 60), (0, 60)


@dataclass(frozen=True)
class Variant:
    """One row of a comparison. Whatever is None is as the session had it."""

    decoder: str | None
    window_s: float | None
    channels: tuple[str, ...] | None


@dataclass(frozen=True)
class Request:
    """The decoders, windows and channel sets of which every combination is to be scored."""

    decoders: Sequence[str] = ()
    windows_s: Sequence[float] = ()
    channel_sets: Sequence[str | Sequence[str]] = ()
    """Each is a list of names, or text such as "O1,Oz,O2" or "all"."""
    latency_s: float | None = None
    gaze_shift_s: float | None = None
    calibration_only: bool = False
    """Whether to cross-validate the calibration's trials, and ignore the later ones."""
    curves: bool = False
    adapt: bool | None = None
    """Whether rows learn from each trial once they have decided it. None does as the session."""

    def variants(self) -> list[Variant]:
        """Return every combination, or raise an InputError for a value that is never right."""
        decoders = [registered_name(str(name)) or name for name in _listed(self.decoders)]
        for name in decoders:
            traits(name)
        windows_s = _listed(self.windows_s)
        for window_s in windows_s:
            check_seconds("A window", window_s, *WINDOW_RANGE_S)
        check_seconds("The latency", self.latency_s or 0, *LATENCY_RANGE_S)
        check_seconds("The gaze shift", self.gaze_shift_s or 0, *GAZE_SHIFT_RANGE_S)
        sets: list[Any] = [_channel_names(names) for names in _listed(self.channel_sets)]
        combinations = product(decoders or [None], windows_s or [None], sets or [None])
        return list(dict.fromkeys(Variant(*values) for values in combinations))


def check_seconds(name: str, value: Any, least: float, most: float) -> None:
    """Raise an InputError unless `value` is a number of seconds in this range."""
    if not (isinstance(value, Real) and least <= float(value) <= most):
        found = f"{value:g}" if isinstance(value, float) else repr(value)
        raise InputError(f"{name} is in seconds, from {least:g} to {most:g}, and got {found}.")


def _listed(values: Any) -> list[Any]:
    """Return a list, also of one value that is given bare."""
    return [] if values is None else [values] if isinstance(values, str | Real) else list(values)


def _channel_names(names: str | Sequence[str]) -> tuple[str, ...]:
    parts = names.split(",") if isinstance(names, str) else names
    by_key = {str(part).strip().casefold(): str(part).strip() for part in parts}
    if not (found := tuple(filter(None, by_key.values()))):
        raise InputError(f"A channel set is like O1,Oz,O2, or {ALL_CHANNELS}, and got {names!r}.")
    return found
