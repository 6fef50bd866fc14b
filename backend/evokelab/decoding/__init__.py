"""Decoders as scikit-learn estimators, stopping rules, and the information transfer rate."""

from evokelab.decoding.information import itr
from evokelab.decoding.registry import decoder_names, make_decoder

__all__ = ["decoder_names", "itr", "make_decoder"]
