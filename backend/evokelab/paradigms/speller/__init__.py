"""Spellers whose keys all flicker at once, each at its own frequency and phase or by its code."""

from evokelab.paradigms.speller.cvep import CvepSpeller
from evokelab.paradigms.speller.ssvep import Speller

__all__ = ["CvepSpeller", "Speller"]
