"""`check_paradigm`: the whole contract of a paradigm, as a check that its author can run."""

import inspect
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from evokelab.checks.learners import check_learners
from evokelab.checks.plans import check_declared, check_stimuli
from evokelab.checks.reports import check_results
from evokelab.checks.rules import Rule
from evokelab.checks.scripts import check_resuming, check_spoiled_trials
from evokelab.checks.simulation import simulate
from evokelab.experiment.paradigm import Paradigm
from evokelab.experiment.protocol import Protocol, check_protocol, load_protocol
from evokelab.experiment.registry import paradigm_class, registered
from evokelab.model import Model

CLASS = Rule(
    "class",
    "A paradigm subclasses Paradigm, defines `stimuli`, `script` and `report`, and sets "
    "`parameters_model` to a subclass of Model. It is made from its parameters alone.",
)
PARAMETERS = Rule(
    "parameters",
    "The study's form is made from the parameters, which are stored as JSON. Declare each as "
    '`rest_s: float = Field(default=2.0, title="Rest (s)", description="Between trials.")`.',
)

_NAME = "paradigm-under-check"


def check_paradigm(
    paradigm: type[Paradigm[Any]] | Protocol | str | Path,
    parameters: Mapping[str, Any] | None = None,
) -> None:
    """Check that a paradigm keeps the contract, and raise CheckFailed at the first broken rule.

        check_paradigm(ContrastResponse, {"repeats": 2})

    `paradigm` is a class, which need not be installed, or a protocol, its id or its file.
    `parameters` replace the defaults or the protocol's own. A whole session is simulated, so
    those that shorten it save time. Parameters that the paradigm refuses raise InputError.
    """
    if isinstance(paradigm, str | Path):
        paradigm = load_protocol(paradigm)
    if isinstance(paradigm, Protocol):
        paradigm_type, fields = paradigm_class(paradigm.paradigm), paradigm.model_dump(mode="json")
    else:
        paradigm_type, fields = paradigm, {"id": "check", "title": "Check", "parameters": {}}
    _check_class(paradigm_type)
    _check_parameters(paradigm_type.parameters_model)
    fields |= {"paradigm": _NAME, "parameters": fields["parameters"] | dict(parameters or {})}
    with registered(_NAME, paradigm_type):
        folder = paradigm.folder if isinstance(paradigm, Protocol) else None
        protocol = check_protocol(fields, paradigm_type.__name__, folder)
        with PARAMETERS.trying("Reading the stored parameters"):
            stored = check_protocol(protocol.model_dump(mode="json"), paradigm_type.__name__)
        PARAMETERS.require(stored == protocol, "They change when they are stored and read again.")
        with CLASS.trying(f"Making a {paradigm_type.__name__}"):
            protocol.build()
        # Each part gets a new instance, as it does in a server.
        display = check_stimuli(protocol.build())
        transcript = simulate(paradigm_type, protocol, display)
        check_declared(protocol.build(), transcript.plans.values(), display)
        check_resuming(protocol.build(), transcript, display)
        check_learners(protocol, transcript)
        check_spoiled_trials(protocol.build(), transcript)
        check_results(protocol.build(), transcript.run)


def _check_class(candidate: Any) -> None:
    is_paradigm = inspect.isclass(candidate) and issubclass(candidate, Paradigm)
    CLASS.require(is_paradigm, f"{candidate!r:.80} is not a subclass of Paradigm.")
    missing = ", ".join(sorted(candidate.__abstractmethods__))
    CLASS.require(not missing, f"{candidate.__name__} does not define {missing}.")
    model = getattr(candidate, "parameters_model", None)
    CLASS.require(
        inspect.isclass(model) and issubclass(model, Model), f"`parameters_model` is {model!r:.80}."
    )


def _check_parameters(model: type[Model]) -> None:
    for name, field in model.model_fields.items():
        PARAMETERS.require(not field.is_required(), f"{name} has no default.")
        # The form shows the fields of a nested model in its place.
        nested = inspect.isclass(field.annotation) and issubclass(field.annotation, Model)
        PARAMETERS.require(field.title or nested, f"{name} has no title.")
    with PARAMETERS.trying("Describing the parameters for the form"):
        model.model_json_schema()
