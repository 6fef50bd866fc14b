"""Drowsiness from one frontal electrode in a vigilance task (Wilaiprasitporn 2017, chapter 6)."""

from evokelab.paradigms.drowsiness.paradigm import Drowsiness

__all__ = ["Drowsiness"]
