"""The electrodes that a protocol wants, and reading them by name and in the right unit."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from evokelab.model import Model
from evokelab.paradigms.failures import unsuitable_headset
from evokelab.paradigms.sites import distance_cm
from evokelab.paradigms.steps import Montage

_LEAST_UV = 0.1
"""No EEG varies less than this."""


class Channels(Model):
    """What a protocol asks of a montage. By default any will do, and nothing is substituted."""

    wanted: list[str] = Field(default=[], max_length=512, title="Channels wanted")
    """If empty, those that the paradigm reads by name."""
    least: int = Field(default=0, ge=0, le=512, title="Channels needed")
    """How many of them must be there, or be stood in for. More than are wanted means all."""
    substitute_within_cm: float = Field(default=0, ge=0, le=30, title="Substitute within (cm)")
    """A missing one is replaced by the nearest spare electrode that is no further than this."""


class Substitution(Model):
    wanted: str
    used: str
    distance_cm: float

    def __str__(self) -> str:
        return f"{self.used} stands in for {self.wanted}, {self.distance_cm:g} cm away."


def lacking(wanted: Sequence[str], present: Sequence[str]) -> list[str]:
    """Letter case does not matter, and a name counts once."""
    found = {name.casefold() for name in present}
    return list({n.casefold(): n for n in wanted if n.casefold() not in found}.values())


def find_substitutes(
    wanted: Sequence[str], present: Sequence[str], within_cm: float
) -> list[Substitution]:
    """Nearest pairs first. An electrode that is wanted itself, or is taken, stands in for none."""
    if not within_cm:
        return []
    missing, spare = lacking(wanted, present), lacking(present, wanted)
    pairs = sorted((round(distance_cm(w, s), 1), w, s) for w in missing for s in spare)
    found = []
    for apart_cm, name, substitute in pairs:
        if apart_cm <= within_cm and name in missing and substitute in spare:
            missing.remove(name)
            spare.remove(substitute)
            found.append(Substitution(wanted=name, used=substitute, distance_cm=apart_cm))
    return found


def electrode_rows(montage: Montage, names: Sequence[str], least_sfreq_hz: float = 0) -> list[int]:
    """Letter case does not matter."""
    found = [channel.casefold() for channel in montage.channels]
    if missing := [name for name in names if name.casefold() not in found]:
        raise unsuitable_headset(
            f"No channel {', '.join(missing)}. The EEG has {', '.join(montage.channels)}. "
            "Name the channel in the protocol as the device does, or say where the electrodes are."
        )
    if montage.sfreq_hz < least_sfreq_hz:
        raise unsuitable_headset(
            f"This protocol needs EEG at {least_sfreq_hz:g} Hz or more, "
            f"and gets {montage.sfreq_hz:g} Hz."
        )
    return [found.index(name.casefold()) for name in names]


def is_live(samples: NDArray[Any]) -> bool:
    """False if any of these channels is flat or not finite."""
    return bool(np.isfinite(samples).all() and np.ptp(samples, axis=-1).all())


def live_microvolts(samples: NDArray[Any], name: str) -> bool:
    """Whether one channel's samples can be used. Those in another unit are refused."""
    if not is_live(samples):
        return False
    if (spread := float(np.std(samples, dtype=np.float64))) < _LEAST_UV:
        raise unsuitable_headset(
            f"{name} varies by only {spread:.1g} µV, so it seems to be in volts or millivolts. "
            "The EEG must be in microvolts."
        )
    return True
