"""What a calibration is told, and what it finds."""

from dataclasses import dataclass

from pydantic import BaseModel


@dataclass(frozen=True)
class Settings:
    n_sequences: int
    pause_s: float
    decoder: str = "swlda"
    ssvep_decoder: str = "cca"
    channel_set: str = "all"
    fuse: bool = False


class Offline(BaseModel):
    """Stored with each selection that relied on it. The lists go by 1, 2, ... sequences."""

    n_trials: int
    best_sequences: int
    channel_set: str
    channels: list[str]
    seconds: list[float]
    accuracy: list[float]
    itr_bits_per_min: list[float]
    panel_accuracy: list[float]
    symbol_accuracy: list[float]
    """Were the panel known."""
