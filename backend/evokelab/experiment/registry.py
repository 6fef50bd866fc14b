"""The paradigms that a protocol may name: evokelab's own, and those that plug-ins add.

A package adds one with an entry point in the group `evokelab.paradigms`, whose name is the one
that protocols use, and whose object is a subclass of Paradigm.
"""

import inspect
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

from pydantic import BaseModel

from evokelab.errors import InputError
from evokelab.experiment.paradigm import Paradigm
from evokelab.plugins import Plugin, PluginGroup

_GROUP = "evokelab.paradigms"

# These are import paths, so that listing protocols does not import every family's analysis.
_PARADIGMS = {
    "ssvep-speller": "evokelab.paradigms.speller:Speller",
    "cvep-speller": "evokelab.paradigms.speller:CvepSpeller",
    "communicator": "evokelab.paradigms.speller.communicator:Communicator",
    "four-checkerboards": "evokelab.paradigms.four_targets:Checkerboards",
    "gaze-dwell": "evokelab.paradigms.four_targets:GazeDwell",
    "mixed-coding": "evokelab.paradigms.mixed:MixedCoding",
    "self-paced-speller": "evokelab.paradigms.self_paced:SelfPacedSpeller",
    "row-column-speller": "evokelab.paradigms.flash_speller:RowColumnSpeller",
    "hybrid-speller": "evokelab.paradigms.flash_speller:HybridSpeller",
    "panel-speller": "evokelab.paradigms.flash_speller:PanelSpeller",
    "p300-pin": "evokelab.paradigms.pin_pads.p300:P300Pin",
    "dual-frequency": "evokelab.paradigms.dual_frequency:DualFrequency",
    "am-calibration": "evokelab.paradigms.dual_frequency:AmCalibration",
    "am-arrows": "evokelab.paradigms.dual_frequency:Arrows",
    "blink-pin": "evokelab.paradigms.pin_pads.blinks:BlinkPin",
    "secret-pin": "evokelab.paradigms.pin_pads.secret:SecretPin",
    "drowsiness": "evokelab.paradigms.drowsiness:Drowsiness",
    "erp-colors": "evokelab.paradigms.erp_study:ColorStudy",
    "erp-discs": "evokelab.paradigms.erp_study:DiscStudy",
    "frequency-sweep": "evokelab.paradigms.response_mapping:FrequencySweep",
    "response-dynamics": "evokelab.paradigms.response_mapping:ResponseDynamics",
    "face-responses": "evokelab.paradigms.face_responses:FaceResponses",
    "car": "evokelab.paradigms.steering:Car",
    "ball": "evokelab.paradigms.steering:Ball",
    "throttle-car": "evokelab.paradigms.steering:ThrottleCar",
    "phone": "evokelab.paradigms.steering:Phone",
    "face-commands": "evokelab.paradigms.steering.face_commands:FaceCommands",
    "face-arm": "evokelab.paradigms.steering.face_commands:FaceArm",
    "trial-table": "evokelab.paradigms.trial_table:TrialTable",
}

_registered: dict[str, type[Paradigm[Any]]] = {}


def _checked_class(_: Plugin, loaded: Any) -> type[Paradigm[Any]]:
    if not (isinstance(loaded, type) and issubclass(loaded, Paradigm)):
        raise InputError(f"it must be a subclass of Paradigm, not {loaded!r:.80}.")
    if inspect.isabstract(loaded):
        lacking = ", ".join(sorted(loaded.__abstractmethods__))
        raise InputError(f"{loaded.__name__} must define {lacking}.")
    model = loaded.parameters_model
    if not (isinstance(model, type) and issubclass(model, BaseModel)):
        raise InputError(f"its parameters_model must be a subclass of Model, not {model!r:.80}.")
    # Its form is made from this, and a type that JSON cannot hold is refused here.
    model.model_json_schema()
    return loaded


PARADIGM_PLUGINS = PluginGroup(_GROUP, _PARADIGMS, _checked_class)


def paradigm_class(name: str) -> type[Paradigm[Any]]:
    """Import and return the paradigm that has this name, in any letter case.

    Raises an InputError if there is none, and a PluginError if its plug-in cannot be loaded.
    """
    if registered_class := _registered.get(name.lower()):
        return registered_class
    if location := _PARADIGMS.get(name.lower()):
        module, attribute = location.split(":")
        return getattr(import_module(module), attribute)
    if plugin := PARADIGM_PLUGINS.find(name):
        return PARADIGM_PLUGINS.load(plugin)
    names = ", ".join([*_PARADIGMS, *(plugin.name for plugin in PARADIGM_PLUGINS.usable())])
    raise InputError(
        f"paradigm: there is no {name!r}; there are {names}. Any other needs its plug-in installed."
    )


def is_shipped(name: str) -> bool:
    """Return whether one of evokelab's own paradigms has this name."""
    return name.lower() in _PARADIGMS


def paradigm_plugin(name: str) -> Plugin | None:
    """Return the plug-in behind a paradigm's name, or None if the name is shipped or unknown."""
    if paradigm_type := _registered.get(name.lower()):
        target = f"{paradigm_type.__module__}:{paradigm_type.__qualname__}"
        return Plugin(_GROUP, name, target, paradigm_type.__module__, "(not installed)")
    return PARADIGM_PLUGINS.find(name)


@contextmanager
def registered(name: str, paradigm_type: type[Paradigm[Any]]) -> Iterator[None]:
    """Let this process's protocols name a class that is not installed, until the block ends."""
    _registered[name.lower()] = paradigm_type
    try:
        yield
    finally:
        _registered.pop(name.lower(), None)
