"""A communicator on code-modulated flicker, for someone who cannot use their hands."""

from evokelab.paradigms.speller.communicator.paradigm import Communicator

__all__ = ["Communicator"]
