"""Types for a protocol's parameter that names any decoder of one kind, shipped or plugged in.

class Parameters(Model):
    decoder: FlickerDecoderName = "ssvep"
"""

from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import GetCoreSchemaHandler, GetJsonSchemaHandler
from pydantic_core import CoreSchema, core_schema

from evokelab.decoding.registry import decoder_names, registered_name, traits
from evokelab.decoding.traits import Family
from evokelab.errors import InputError

_FAMILY_WORDS = {
    "ssvep": "flicker",
    "erp": "flashes",
    "dual": "dual-frequency flicker",
    "cvep": "code-modulated flicker",
}


@dataclass(frozen=True)
class DecoderKind:
    """An annotation for `str` that accepts the decoders with these traits, in any letter case.

    A trait that is None is not checked. `extra` lists further names that the paradigm itself
    interprets; the registry's `RESERVED_NAMES` reserves them. Plug-ins are imported only to check a
    plug-in's name, or to list the choices.
    """

    family: Family
    has_rest: bool | None = False
    needs_calibration: bool | None = None
    extra: tuple[str, ...] = ()
    why: str = ""
    """Why only this kind will do, as in "this paradigm has no calibration"."""

    def choices(self) -> list[str]:
        """List the accepted names: the extra ones, then ours, then the plug-ins that work."""
        return list(dict.fromkeys([*self.extra, *filter(self._fits, decoder_names())]))

    def validate(self, name: str) -> str:
        """Return `name` as it is registered, or raise ValueError with the choices."""
        if name.lower() in self.extra:
            return name.lower()
        registered = registered_name(name)
        if registered is not None and self._fits(registered):
            return registered
        found = f"no decoder {name!r} is installed"
        if registered:
            found = f"{name!r} is not {self}" + (
                f", as is needed because {self.why}" if self.why else ""
            )
        raise ValueError(f"choose one of {', '.join(self.choices())}; {found}")

    def __str__(self) -> str:
        rest = {True: " with a rest class", False: " with no rest class", None: ""}
        calibration = {True: " that is calibrated", False: " that needs no calibration", None: ""}
        return (
            f"a decoder of {_FAMILY_WORDS[self.family]}"
            f"{rest[self.has_rest] if self.family in ('ssvep', 'cvep') else ''}"
            f"{calibration[self.needs_calibration]}"
        )

    def _fits(self, name: str) -> bool:
        found = traits(name)
        return (
            found.family == self.family
            and self.has_rest in (None, found.has_rest)
            and self.needs_calibration in (None, found.needs_calibration)
        )

    def __get_pydantic_core_schema__(
        self, source: Any, handler: GetCoreSchemaHandler
    ) -> CoreSchema:
        return core_schema.no_info_after_validator_function(self.validate, handler(source))

    def __get_pydantic_json_schema__(
        self, schema: CoreSchema, handler: GetJsonSchemaHandler
    ) -> dict[str, Any]:
        return handler(schema) | {"enum": self.choices()}


def require_learning(name: str) -> None:
    """Raise an InputError, which names decoders that can, unless this one can learn in use."""
    found = traits(name)
    if not found.learns:
        others = [
            n for n in decoder_names() if traits(n).learns and traits(n).family == found.family
        ]
        advice = f"Choose {' or '.join(others)}, or decode" if others else "Decode"
        raise InputError(f"{name} cannot learn in use. {advice} without adapting.")


FlickerDecoderName = Annotated[str, DecoderKind("ssvep")]
RestDecoderName = Annotated[str, DecoderKind("ssvep", has_rest=True)]
CodeDecoderName = Annotated[str, DecoderKind("cvep")]
FlashDecoderName = Annotated[str, DecoderKind("erp")]
DualDecoderName = Annotated[str, DecoderKind("dual")]
