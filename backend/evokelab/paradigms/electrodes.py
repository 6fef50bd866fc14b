"""For paradigms that read electrodes by name, and depend on the unit."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evokelab.errors import InputError
from evokelab.paradigms.steps import Montage

_LEAST_UV = 0.1
"""No EEG varies less than this."""


def electrode_rows(montage: Montage, names: Sequence[str], least_sfreq_hz: float = 0) -> list[int]:
    """Letter case does not matter."""
    found = [channel.casefold() for channel in montage.channels]
    if missing := [name for name in names if name.casefold() not in found]:
        raise InputError(
            f"No channel {', '.join(missing)}. The EEG has {', '.join(montage.channels)}. "
            "Name the channel in the protocol as the device does."
        )
    if montage.sfreq_hz < least_sfreq_hz:
        raise InputError(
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
        raise InputError(
            f"{name} varies by only {spread:.1g} µV, so it seems to be in volts or millivolts. "
            "The EEG must be in microvolts."
        )
    return True
