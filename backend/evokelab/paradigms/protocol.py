"""Protocol files: a paradigm, its parameters, and the rules of the session around it."""

import difflib
import tomllib
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, ValidationError, field_validator

from evokelab.errors import InputError
from evokelab.model import Model, explain, validate_in_any_case
from evokelab.paradigms.base import Paradigm
from evokelab.paradigms.electrodes import Channels
from evokelab.paradigms.protocol_text import read_fields
from evokelab.paradigms.questions import Questionnaire
from evokelab.paradigms.registry import paradigm_class
from evokelab.resources import STIMULI_DIR
from evokelab.stimulus.display import Display
from evokelab.stimulus.plan import Plan
from evokelab.text import decode_text

MAX_PROTOCOL_BYTES = 256_000
MAX_QUESTIONNAIRES = 100

Flag = Literal[
    "late_frames", "missing_samples", "bad_channels", "resized", "focus_lost", "left_fullscreen"
]


class Quality(Model):
    """When a trial is spoiled. One that was cut short, or has no EEG, always is."""

    max_late_share: float = Field(default=0.1, ge=0, le=1, title="Late frames allowed")
    """The share of a trial's frames that may be late before it is flagged."""
    spoiled_by: list[Flag] = Field(
        default=["late_frames", "missing_samples", "resized"], title="Flags that spoil a trial"
    )
    """Other flags are recorded with the trial, which is scored."""
    max_repeats: int = Field(default=3, ge=0, le=100, title="Repeats of a spoiled trial")
    """After this many it is left out. A trial that was cut short is always played again."""
    needs_last_block: bool = Field(default=False, title="The last block is essential")
    """The session fails if every trial of its last block is spoiled, whatever came before."""


class Protocol(Model):
    format: Literal[1] = 1
    id: str = Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_-]*$", max_length=60)
    title: str = Field(min_length=1, max_length=200)
    description: str = ""
    paradigm: str
    parameters: dict[str, Any] = {}
    quality: Quality = Quality()
    photodiode: bool = Field(default=False, title="Photodiode patch")
    """Show a patch in the bottom left corner that is white during stimulation."""
    questionnaires: list[Questionnaire] = []
    """Each is written out, or is the id of one that ships with evokelab."""
    earlier: dict[str, Any] = {}
    """What the participant's earlier sessions found. It is filled in when a session is made."""
    channels: Channels = Channels()

    @field_validator("questionnaires", mode="before")
    @classmethod
    def _load_named(cls, entries: Any) -> Any:
        if not isinstance(entries, list):
            return entries
        if len(entries) > MAX_QUESTIONNAIRES:
            raise ValueError(f"a protocol has {MAX_QUESTIONNAIRES} at most")
        return [shipped_questionnaire(e) if isinstance(e, str) else e for e in entries]

    def build(self) -> Paradigm[Any]:
        family = paradigm_class(self.paradigm)
        paradigm = family(family.parameters_model.model_validate(self.parameters))
        paradigm.earlier = self.earlier
        return paradigm

    def stimuli(self, display: Display) -> list[Plan]:
        """One plan of each distinct stimulus, as a session would show it."""
        return list(self.named_stimuli(display).values())

    def named_stimuli(self, display: Display) -> dict[str, Plan]:
        return {name: self.dress(plan) for name, plan in self.build().stimuli(display).items()}

    def dress(self, plan: Plan) -> Plan:
        return plan.with_photodiode() if self.photodiode else plan

    def with_parameters(self, **changes: Any) -> "Protocol":
        fields = self.model_dump(mode="json")
        return check_protocol({**fields, "parameters": self.parameters | changes}, self.id)


def check_protocol(fields: dict[str, Any], name: str) -> Protocol:
    """Validate, and write out every default, so that a stored protocol means one thing for ever."""
    try:
        protocol = validate_in_any_case(Protocol, fields)
    except ValidationError as error:
        raise InputError(f"{name}: {explain(error)}") from None
    try:
        model = paradigm_class(protocol.paradigm).parameters_model
        parameters = validate_in_any_case(model, protocol.parameters).model_dump(mode="json")
    except ValidationError as error:
        raise InputError(f"{name}: {explain(error, 'parameters')}") from None
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    return protocol.model_copy(
        update={"paradigm": protocol.paradigm.lower(), "parameters": parameters}
    )


def parse_protocol(data: bytes, name: str) -> Protocol:
    if len(data) > MAX_PROTOCOL_BYTES:
        raise InputError(f"{name} is larger than a protocol may be ({MAX_PROTOCOL_BYTES:,} bytes).")
    protocol = check_protocol(read_fields(decode_text(data, name), name), name)
    # No session heeds a file's own, and a preview would take them unchecked.
    return protocol.model_copy(update={"earlier": {}})


def _shipped(folder: str) -> dict[str, Path]:
    return {path.stem: path for path in sorted((STIMULI_DIR / folder).glob("*.toml"))}


def shipped_protocols() -> list[Protocol]:
    return [load_protocol(name) for name in _shipped("protocols")]


def shipped_protocol_text(name: str) -> str:
    paths = _shipped("protocols")
    if name not in paths:
        raise InputError(f"There is no protocol {name!r}. Protocols: {', '.join(paths)}.")
    return paths[name].read_text("utf-8")


def shipped_questionnaires() -> list[Questionnaire]:
    return [shipped_questionnaire(name) for name in _shipped("questionnaires")]


def shipped_questionnaire(name: str) -> Questionnaire:
    paths = _shipped("questionnaires")
    if name not in paths:
        raise InputError(f"no questionnaire {name!r}; there are {', '.join(paths)}")
    return Questionnaire.model_validate(tomllib.loads(paths[name].read_text("utf-8")))


def load_protocol(name_or_path: str | Path) -> Protocol:
    """A protocol that ships with evokelab, by its id, or a protocol file."""
    shipped = _shipped("protocols")
    path = shipped.get(str(name_or_path), Path(name_or_path))
    try:
        with path.open("rb") as file:
            return parse_protocol(file.read(MAX_PROTOCOL_BYTES + 1), path.name)
    except FileNotFoundError:
        near = difflib.get_close_matches(str(name_or_path), shipped) or shipped
        raise InputError(
            f"There is no protocol or file {name_or_path}. Protocols: {', '.join(near)}."
        ) from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
