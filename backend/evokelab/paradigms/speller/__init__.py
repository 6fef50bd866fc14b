"""A speller whose keys flicker at their own frequency and phase (Chen et al. 2015)."""

from evokelab.paradigms.speller.paradigm import Speller

__all__ = ["Speller"]
