"""Cued targets coded by frequency and phase together (Suefusa 2019, chapters 4 and 5)."""

from evokelab.paradigms.mixed.paradigm import MixedCoding

__all__ = ["MixedCoding"]
