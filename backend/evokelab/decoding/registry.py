"""The registry of decoders, shipped or plugged in. scikit-learn loads only once one is made."""

import importlib
from collections.abc import Sequence
from typing import Any

from evokelab.decoding.traits import FLASH_BAND_HZ, Recipe, Traits, declared_arguments, recipe_of
from evokelab.errors import InputError
from evokelab.plugins import Plugin, PluginGroup

_NO_CALIBRATION = Traits(needs_calibration=False)
_DUAL = Traits(family="dual", needs_calibration=False, band_hz=(2.0, 100.0))
_CODES_IN_USE = Traits(
    family="cvep",
    needs_calibration=False,
    band_hz=(2.0, 90.0),
    learns=True,
    calibration_is_optional=True,
)

# Each name's class, as module:class within this package, and its traits.
_SHIPPED: dict[str, tuple[str, Traits]] = {
    "ssvep": ("ssvep.calibrated:SsvepDecoder", Traits(learns=True)),
    "ssvep-free": (
        "ssvep.calibration_free:SsvepFree",
        Traits(needs_calibration=False, learns=True),
    ),
    "ssvep-idle": ("ssvep.calibrated:SsvepIdle", Traits(has_rest=True, learns=True)),
    "erp": ("erp.detector:ErpDecoder", Traits(family="erp", band_hz=FLASH_BAND_HZ, learns=True)),
    "cvep": ("cvep.decoder:CvepDecoder", _CODES_IN_USE),
    "cca": ("ssvep.published.cca:Cca", _NO_CALIBRATION),
    "fbcca": ("ssvep.published.cca:FilterBankCca", _NO_CALIBRATION),
    "etrca": ("ssvep.published.trca:EnsembleTrca", Traits(band_hz=(3.0, 45.0))),
    "tdca": ("ssvep.published.tdca:Tdca", Traits(band_hz=(3.0, 45.0))),
    "fbcca4": ("ssvep.published.fbcca4:Fbcca4", _NO_CALIBRATION),
    "ecca": ("ssvep.published.template_cca:ExtendedCca", Traits()),
    "mcca": ("ssvep.published.template_cca:MultisetCca", Traits()),
    "mcca-it": ("ssvep.published.template_cca:SingleFilterMultisetCca", Traits()),
    "pst": ("ssvep.published.transfer:PhaseTransfer", Traits()),
    "fst": ("ssvep.published.transfer:FrequencyTransfer", Traits()),
    "pfst": ("ssvep.published.transfer:Transfer", Traits()),
    "async28": ("ssvep.published.asynchronous:MultisetSvm", Traits(has_rest=True)),
    "trcc": ("ssvep.published.rest_baselines:CorrelationRatio", Traits(has_rest=True)),
    "tmec": (
        "ssvep.published.rest_baselines:MinimumEnergy",
        Traits(needs_calibration=False, has_rest=True),
    ),
    "ccc": ("ssvep.published.rest_baselines:ClusteredCorrelations", Traits(has_rest=True)),
    "ccsp": ("ssvep.published.ccsp:SpatialPatterns", Traits(has_rest=True)),
    "swlda": ("erp.swlda:StepwiseLda", Traits(family="erp", band_hz=(0.1, 60.0))),
    "rcca": ("cvep.reconvolution:ReconvolutionCca", Traits(family="cvep", band_hz=(2.0, 30.0))),
    "df-snr-rank": ("dual.classifiers:SnrRank", _DUAL),
    "df-snr-sum": ("dual.classifiers:SnrSum", _DUAL),
    "df-snr-lda": ("dual.classifiers:SnrLda", Traits(family="dual", band_hz=_DUAL.band_hz)),
    "df-cca-rank": ("dual.classifiers:CcaRank", _DUAL),
    "df-cca": ("dual.classifiers:PairCca", _DUAL),
}


RESERVED_NAMES = ("amuse-lda", "locked")
"""The names of decoders that only one paradigm can make, which no plug-in may take either."""

DECODER_PLUGINS: PluginGroup[Recipe] = PluginGroup(
    "evokelab.decoders",
    [*_SHIPPED, *RESERVED_NAMES],
    lambda plugin, make: recipe_of(make, str(plugin)),
)


def decoder_names() -> list[str]:
    """List the names that `make_decoder` takes: the recommended ones first, the plug-ins last."""
    return [*_SHIPPED, *(plugin.name for plugin in DECODER_PLUGINS.usable())]


def decoder_plugin(name: str) -> Plugin | None:
    """Return the plug-in behind a decoder's name, or None if the name is shipped or unknown."""
    return DECODER_PLUGINS.find(name)


def registered_name(name: str) -> str | None:
    """Return a decoder's name as it is registered, given it in any letter case, or else None."""
    if name.lower() in _SHIPPED:
        return name.lower()
    plugin = decoder_plugin(name)
    return plugin.name if plugin else None


def traits(name: str) -> Traits:
    """Describe the decoder `name` without making it."""
    return _SHIPPED[name][1] if name in _SHIPPED else _plugin_recipe(name).traits


def make_decoder(
    name: str,
    sfreq: float,
    frequencies: Sequence[float] | Sequence[Sequence[float]] | None = None,
    phases: Sequence[float] | None = None,
    **options: Any,
) -> Any:
    """Make an unfitted scikit-learn estimator for (trials, channels, samples) microvolts.

    `frequencies` (Hz) and the optional `phases` (degrees) have one entry per target, and labels
    index them. Dual-frequency decoders take a pair of frequencies per target. The keywords
    `refresh_hz`, the screen's rate, and `codes`, (targets, frames) of 0 and 1, may always be given.
    `frequencies`, `phases`, `refresh_hz` and `codes` go only to the decoders that declare them.
    Other `options` are the decoder's own.
    """
    stimulus: dict[str, Any] = {"sfreq": sfreq, "frequencies": frequencies, "phases": phases}
    if name not in _SHIPPED:
        recipe = _plugin_recipe(name)
        from evokelab.decoding.adapters import adapted

        return adapted(recipe, **stimulus, **options)
    module, class_name = _SHIPPED[name][0].split(":")
    decoder_class = getattr(importlib.import_module(f"evokelab.decoding.{module}"), class_name)
    decoder = decoder_class(
        **declared_arguments(decoder_class, f"The decoder {name!r}", stimulus | options)
    )
    decoder.check_parameters()
    return decoder


def _plugin_recipe(name: str) -> Recipe:
    if plugin := decoder_plugin(str(name)):
        return DECODER_PLUGINS.load(plugin)
    raise InputError(f"No decoder {name!r}. The decoders are {', '.join(decoder_names())}.")
