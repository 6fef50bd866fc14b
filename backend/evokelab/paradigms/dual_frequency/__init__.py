"""Targets that flicker at two frequencies at once, or are amplitude-modulated (Chang 2016)."""

from evokelab.paradigms.dual_frequency.arrows import Arrows
from evokelab.paradigms.dual_frequency.cued import AmCalibration, DualFrequency

__all__ = ["AmCalibration", "Arrows", "DualFrequency"]
