"""The paradigms that a protocol may name."""

from importlib import import_module
from typing import Any

from evokelab.errors import InputError
from evokelab.paradigms.base import Paradigm

# By name, so that listing protocols does not load every family's analysis.
_PARADIGMS = {
    "ssvep-speller": "evokelab.paradigms.speller:Speller",
}


def paradigm_class(name: str) -> type[Paradigm[Any]]:
    location = _PARADIGMS.get(name.lower())
    if location is None:
        raise InputError(f"paradigm: there is no {name!r}; there are {', '.join(_PARADIGMS)}")
    module, attribute = location.split(":")
    return getattr(import_module(module), attribute)
