"""The hybrid SSVEP-P300 speller of Chang 2016, and the two spellers that it is compared with."""

from evokelab.paradigms.flash_speller.paradigm import HybridSpeller, PanelSpeller
from evokelab.paradigms.flash_speller.row_column.paradigm import RowColumnSpeller

__all__ = ["HybridSpeller", "PanelSpeller", "RowColumnSpeller"]
