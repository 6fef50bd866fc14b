"""The bounded set of trials that an SSVEP decoder learns from."""

from dataclasses import dataclass
from typing import Any, Literal

from numpy.typing import NDArray

from evokelab.dsp.filters import Floats

CAPACITY = 320
"""The most trials that are kept, which bounds the time and the memory of an update."""
N_FOLDS = 8
_GOLDEN_RATIO = (1 + 5**0.5) / 2

Kind = Literal["start", "labelled", "unlabelled"]


@dataclass
class KeptTrial:
    """A trial of `fit`, which is the start, or one of `adapt`."""

    epoch: NDArray[Any]
    kind: Kind
    label: int | None
    number: int
    fold: int
    free_scores: Floats
    """Each target's log likelihood ratio by the test that needs no calibration."""
    held_out: Floats
    """Each target's log likelihood ratio by a model that was fitted without this trial's fold."""
    is_pending: bool = False
    """Whether `held_out` is out of date, so that the trial does not count until it is revised."""

    @property
    def draw(self) -> float:
        """A number from 0 to 1. It stands in for a random one, so that learning is repeatable."""
        return float((self.number + 1) * _GOLDEN_RATIO % 1)


def thinned(trials: list[KeptTrial], start_is_dropped: bool = False) -> list[KeptTrial]:
    """Return at most `CAPACITY` trials, leaving out the first of whichever kind is commonest.

    Labelled trials are thus never crowded out, and keep telling which phase is which target's.
    """
    kinds: dict[Kind, list[KeptTrial]] = {"start": [], "labelled": [], "unlabelled": []}
    for trial in trials:
        kinds[trial.kind].append(trial)
    counts = {kind: len(members) for kind, members in kinds.items()}
    for _ in range(len(trials) - CAPACITY):
        useless = start_is_dropped and counts["start"]
        counts["start" if useless else max(counts, key=lambda kind: counts[kind])] -= 1
    kept = {t.number for k, ts in kinds.items() for t in ts[len(ts) - counts[k] :]}
    return [trial for trial in trials if trial.number in kept]
