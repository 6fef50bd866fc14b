"""What `evaluate` and `replay` share: their options for decoding files, and the checks on them."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from evokelab.cli.options import option
from evokelab.errors import InputError

if TYPE_CHECKING:
    from evokelab.sources.files.targets import Target

DEFAULT_EPOCH_S = {"ssvep": (1.0, 0.14), "cvep": (1.0, 0.0), "erp": (0.8, 0.0)}
"""The window and the latency for each family of decoder. A code's decoder models its own delay."""

TargetsFile = Annotated[
    Path | None,
    option(
        "--targets",
        "A table of label, frequency_hz and maybe phase_deg; or of label, refresh_hz and code.",
        metavar="CSV",
    ),
]
Adapt = Annotated[
    bool | None,
    typer.Option(
        "--adapt/--no-adapt",
        envvar="EVOKELAB_ADAPT",
        help="The decoder learns from each trial once it has decided it, with no label.",
    ),
]

_TARGETS = {"ssvep": ("flicker by frequencies", "frequencies"), "cvep": ("codes", "codes")}
_DECODES = {
    "ssvep": "needs a frequency for each target",
    "cvep": "needs a code for each target",
    "dual": "needs two frequencies a target",
    "erp": "detects flashes, and takes no --targets",
}


def family_of(targets: "Sequence[Target]") -> str:
    """Return the family of the decoders that suit these targets, or with none, flashes."""
    return "erp" if not targets else "cvep" if targets[0].code else "ssvep"


def checked_decoder(name: str, family: str, adapt: bool | None, calibrate_on: int | None) -> str:
    """Return a decoder's registered name, or raise an InputError unless it suits these options."""
    from evokelab.decoding.choices import require_learning
    from evokelab.decoding.registry import decoder_names, registered_name, traits

    name = registered_name(name) or name
    found = traits(name)
    if found.family != family:
        suitable = ", ".join(other for other in decoder_names() if traits(other).family == family)
        if family == "erp":
            raise InputError(
                f"--protocol needs a decoder of flashes, such as erp, not {name}. Give --targets "
                "CSV for flicker."
            )
        kind, argument = _TARGETS[family]
        raise InputError(
            f"{name} is not a decoder of {kind}, which the targets file describes: it "
            f"{_DECODES[found.family]}. Choose one of {suitable}, or a plug-in with a parameter "
            f"named `{argument}`."
        )
    if adapt:
        require_learning(name)
    if found.needs_calibration and calibrate_on == 0:
        raise InputError(f"{name} needs calibration: give two files or more, and --calibrate-on.")
    return name
