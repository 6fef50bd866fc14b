"""A decoder's traits, and how a plug-in's traits and arguments are read from its callable."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from math import inf
from typing import Any, Literal, Self

from evokelab.errors import InputError

Family = Literal["ssvep", "erp", "dual", "cvep"]

# What callers know of the EEG and the stimulus. A decoder is given those that it declares.
STIMULUS_ARGUMENTS = ("sfreq", "frequencies", "phases", "codes", "refresh_hz")
USUAL_REFRESH_HZ = 60.0
FLICKER_BAND_HZ = (3.0, 90.0)
FLASH_BAND_HZ = (0.5, 20.0)


@dataclass(frozen=True)
class Traits:
    """What a caller must know of a decoder before making it."""

    family: Family = "ssvep"
    needs_calibration: bool = True
    has_rest: bool = False
    band_hz: tuple[float, float] = FLICKER_BAND_HZ
    """The causal band-pass to apply while cutting its epochs."""
    learns: bool = False
    """Whether it has `adapt`, and its `fit` takes `groups`."""
    calibration_is_optional: bool = False
    """Whether it needs no calibration, but decides better with one."""

    @property
    def uses_calibration(self) -> bool:
        """Whether it is to be fitted on labelled trials when there are any."""
        return self.needs_calibration or self.calibration_is_optional


@dataclass(frozen=True)
class Recipe:
    """A callable from outside evokelab that returns a classifier, and the decoder's traits."""

    make: Callable[..., Any]
    traits: Traits
    title: str
    """The decoder's name in error messages, as in "The decoder plug-in 'lda' of mylab 1.0"."""

    def __sklearn_clone__(self) -> Self:
        # It never changes, and `make` may be an object that cannot be copied.
        return self


def recipe_of(make: Any, title: str) -> Recipe:
    """Read a decoder's traits from the parameters and the optional attributes of `make`."""
    if not callable(make):
        raise InputError(
            f"It must be a callable that returns a classifier, not a {type(make).__name__}."
        )
    declared = _keyword_parameters(make)
    family: Family = (
        "ssvep" if "frequencies" in declared else "cvep" if "codes" in declared else "erp"
    )
    has_rest = _flag(make, "has_rest", False)
    if family == "erp" and has_rest:
        raise InputError("has_rest is for decoders that declare `frequencies` or `codes`.")
    band = _attribute(make, "band_hz", FLASH_BAND_HZ if family == "erp" else FLICKER_BAND_HZ)
    traits = Traits(family, _flag(make, "needs_calibration", True), has_rest, _checked_band(band))
    return Recipe(make, traits, title)


def declared_arguments(
    make: Callable[..., Any], title: str, given: Mapping[str, Any]
) -> dict[str, Any]:
    """Return the stimulus arguments that `make` declares, and the options, from those `given`."""
    declared = _keyword_parameters(make)
    options = {name: value for name, value in given.items() if name not in STIMULUS_ARGUMENTS}
    takes_any = any(p.kind is p.VAR_KEYWORD for p in inspect.signature(make).parameters.values())
    if not takes_any and (unknown := [name for name in options if name not in declared]):
        known = [name for name in declared if name not in ("sfreq", "frequencies", "phases")]
        raise InputError(
            f"{title} has no option {unknown[0]!r}. Its options are: {', '.join(known) or 'none'}."
        )
    # A recording does not give the screen's rate, so a decoder that requires one gets the usual.
    fallbacks = {"refresh_hz": USUAL_REFRESH_HZ}
    stimulus = {
        name: given.get(name, fallbacks.get(name))
        for name, parameter in declared.items()
        if name in STIMULUS_ARGUMENTS and (name in given or parameter.default is parameter.empty)
    }
    return stimulus | options


def _keyword_parameters(make: Callable[..., Any]) -> dict[str, inspect.Parameter]:
    parameters = inspect.signature(make).parameters
    by_keyword = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)
    return {name: p for name, p in parameters.items() if p.kind in by_keyword}


def _attribute(make: Any, name: str, default: Any) -> Any:
    """Return an attribute of `make`, or of the callable that it wraps if it is a partial."""
    if isinstance(make, partial) and not hasattr(make, name):
        return _attribute(make.func, name, default)
    return getattr(make, name, default)


def _flag(make: Any, name: str, default: bool) -> bool:
    value = _attribute(make, name, default)
    if value not in (True, False):
        raise InputError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def _checked_band(band: Any) -> tuple[float, float]:
    problem = f"band_hz must be two rising frequencies above 0 Hz, as in (3, 45), not {band!r}."
    try:
        low_hz, high_hz = map(float, band)
    except (TypeError, ValueError):
        raise InputError(problem) from None
    if not 0 < low_hz < high_hz < inf:
        raise InputError(problem)
    return low_hz, high_hz
