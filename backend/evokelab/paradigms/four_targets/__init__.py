"""One of four squares, selected by EEG or by gaze, at several sizes (Suefusa 2019, chapter 3)."""

from evokelab.paradigms.four_targets.checkerboards import Checkerboards
from evokelab.paradigms.four_targets.gaze import GazeDwell

__all__ = ["Checkerboards", "GazeDwell"]
