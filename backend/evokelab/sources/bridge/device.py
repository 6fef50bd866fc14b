"""What the bridge asks of an amplifier or an eye tracker, whichever library reaches it."""

import importlib.util
import os
import shlex
import shutil
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from evokelab.errors import InputError

Say = Callable[[str], None]
"""Tells the person who runs the bridge."""


@dataclass(frozen=True)
class Lead:
    """A channel as its device describes it. Any of these may be empty."""

    label: str = ""
    type: str = ""
    unit: str = ""


@dataclass(frozen=True)
class Block:
    values: NDArray[np.floating]
    """(samples, channels), in the device's unit."""
    stamps_s: NDArray[np.float64]
    """On the device's clock, as it gave them."""
    correction_s: float | None = None
    """Added to a stamp, it should give the bridge's time. None if nothing says how."""
    lost_before: NDArray[np.int64] | None = None
    """Samples lost before each one, if the device counts them."""


class Device(Protocol):
    name: str
    """The same on every run."""
    identities: list[str]
    """Each tells it from every other device that this computer can reach."""
    sfreq_hz: float
    """Nominal, or 0 if irregular."""
    leads: list[Lead]
    in_counts: bool
    """Its values are integers."""
    on_this_computer: bool
    """Its Unix time is then ours."""

    def start(self) -> None:
        """Until this, the device is not disturbed."""

    def read(self) -> Block:
        """What has come since the last call. It does not wait."""

    def close(self) -> None: ...


def import_extra(module: str, purpose: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise missing_package(module.partition(".")[0], purpose) from None


def missing_package(requirement: str, purpose: str) -> InputError:
    commands = "".join(f"\n  {command}" for command in _install_commands(requirement))
    return InputError(f"{purpose} needs {requirement}. Install it with:{commands}")


def _install_commands(requirement: str) -> list[str]:
    """Into this Python, which a bare `pip` may not be. One that uv made has no pip."""
    quote = (lambda word: subprocess.list2cmdline([word])) if os.name == "nt" else shlex.quote
    python = quote(sys.executable)
    # Every shell takes a bare < for a redirection, and knows double quotes.
    package = f'"{requirement}"' if "<" in requirement else requirement
    by_pip = f"{python} -m pip install {package}"
    if importlib.util.find_spec("pip"):
        return [by_pip]
    if shutil.which("uv"):
        return [f"uv pip install --python {python} {package}"]
    return [f"{python} -m ensurepip", by_pip]
