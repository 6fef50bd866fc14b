"""Every decoder by name. scikit-learn loads only once a decoder is made."""

import importlib
import inspect
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from evokelab.errors import InputError


@dataclass(frozen=True)
class Traits:
    """What a caller must know of a decoder before making it."""

    family: Literal["ssvep", "erp", "dual"] = "ssvep"
    needs_calibration: bool = True
    has_rest: bool = False
    # The causal band-pass to apply while cutting its epochs.
    band_hz: tuple[float, float] = (3.0, 90.0)


_NO_CALIBRATION = Traits(needs_calibration=False)
_DUAL = Traits(family="dual", needs_calibration=False, band_hz=(2.0, 100.0))

# Name: the module in this package, the class in it, and its traits.
_DECODERS: dict[str, tuple[str, str, Traits]] = {
    "ssvep": ("ssvep", "SsvepDecoder", Traits()),
    "ssvep-free": ("ssvep_free", "SsvepFree", _NO_CALIBRATION),
    "ssvep-idle": ("ssvep", "SsvepIdle", Traits(has_rest=True)),
    "erp": ("erp", "ErpDecoder", Traits(family="erp", band_hz=(0.5, 20.0))),
    "cca": ("cca", "Cca", _NO_CALIBRATION),
    "fbcca": ("cca", "FilterBankCca", _NO_CALIBRATION),
    "etrca": ("trca", "EnsembleTrca", Traits(band_hz=(3.0, 45.0))),
    "tdca": ("tdca", "Tdca", Traits(band_hz=(3.0, 45.0))),
    "fbcca4": ("fbcca4", "Fbcca4", _NO_CALIBRATION),
    "ecca": ("template_cca", "ExtendedCca", Traits()),
    "mcca": ("template_cca", "MultisetCca", Traits()),
    "mcca-it": ("template_cca", "SingleFilterMultisetCca", Traits()),
    "pst": ("transfer", "PhaseTransfer", Traits()),
    "fst": ("transfer", "FrequencyTransfer", Traits()),
    "pfst": ("transfer", "Transfer", Traits()),
    "async28": ("asynchronous", "MultisetSvm", Traits(has_rest=True)),
    "trcc": ("rest_baselines", "CorrelationRatio", Traits(has_rest=True)),
    "tmec": ("rest_baselines", "MinimumEnergy", Traits(needs_calibration=False, has_rest=True)),
    "ccc": ("rest_baselines", "ClusteredCorrelations", Traits(has_rest=True)),
    "ccsp": ("ccsp", "SpatialPatterns", Traits(has_rest=True)),
    "swlda": ("swlda", "StepwiseLda", Traits(family="erp", band_hz=(0.1, 60.0))),
    "df-snr-rank": ("dual_frequency", "SnrRank", _DUAL),
    "df-snr-sum": ("dual_frequency", "SnrSum", _DUAL),
    "df-snr-lda": ("dual_frequency", "SnrLda", Traits(family="dual", band_hz=_DUAL.band_hz)),
    "df-cca-rank": ("dual_frequency", "CcaRank", _DUAL),
    "df-cca": ("dual_frequency", "PairCca", _DUAL),
}


def decoder_names() -> list[str]:
    """List the names that `make_decoder` takes, the recommended ones first."""
    return list(_DECODERS)


def _entry(name: str) -> tuple[str, str, Traits]:
    if name not in _DECODERS:
        raise InputError(f"No decoder {name!r}. The decoders are {', '.join(_DECODERS)}.")
    return _DECODERS[name]


def traits(name: str) -> Traits:
    """Describe the decoder `name` without loading it."""
    return _entry(name)[2]


def make_decoder(
    name: str,
    sfreq: float,
    frequencies: Sequence[float] | Sequence[Sequence[float]] | None = None,
    phases: Sequence[float] | None = None,
    **options: Any,
) -> Any:
    """Make an unfitted scikit-learn estimator for (trials, channels, samples) microvolts.

    `frequencies` (Hz) and the optional `phases` (degrees) have one entry a target, and labels
    index them. ERP decoders take neither, and dual-frequency ones a pair a target and no phases.
    `options` are the decoder's own parameters.
    """
    module, class_name, described = _entry(name)
    decoder_class = getattr(importlib.import_module(f"{__package__}.{module}"), class_name)
    stimulus = {"frequencies": frequencies, "phases": phases} if described.family == "ssvep" else {}
    if described.family == "dual":
        stimulus = {"frequencies": frequencies}
    known = [
        p for p in inspect.signature(decoder_class).parameters if p not in {"sfreq", *stimulus}
    ]
    if unknown := [option for option in options if option not in known]:
        raise InputError(
            f"The decoder {name!r} has no option {unknown[0]!r}. "
            f"Its options are: {', '.join(known) or 'none'}."
        )
    decoder = decoder_class(sfreq=sfreq, **stimulus, **options)
    decoder.check_parameters()
    return decoder
