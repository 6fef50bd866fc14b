"""A speller that types only while a key is looked at (Suefusa 2019, chapter 6)."""

from evokelab.paradigms.self_paced.paradigm import SelfPacedSpeller

__all__ = ["SelfPacedSpeller"]
