"""Grouping a recording's flashes into selections, by labels such as "col5/target"."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import NDArray

from evokelab.sources.files import Recording

Indices = NDArray[np.intp]

# A wait of this many usual flash intervals ends a selection.
_PAUSE_INTERVALS = 6


@dataclass(frozen=True)
class Selections:
    """A recording's flashes, grouped into selections.

    Stimuli come in groups, such as rows and columns, and a selection picks one of each group.
    """

    flashes: list[Indices]
    """For each selection, the indices of its flashes."""
    stimuli: Indices
    """For each flash, the index of the stimulus that flashed."""
    groups: list[Indices]
    is_target: NDArray[np.bool_]
    interval_s: float

    @property
    def n_choices(self) -> int:
        return math.prod(len(group) for group in self.groups)

    @property
    def n_sequences(self) -> int:
        """How often each stimulus usually flashes for one selection."""
        return round(float(np.median([len(f) for f in self.flashes])) / self.sequence_length)

    @property
    def sequence_length(self) -> int:
        return sum(len(group) for group in self.groups)

    def seconds(self, n_sequences: int | None = None) -> float:
        """Return how long the flashes of a selection take, or those of its first `n_sequences`."""
        return (n_sequences or self.n_sequences) * self.sequence_length * self.interval_s

    def lit_keys(self) -> list[tuple[Indices, NDArray[np.bool_]]]:
        """Return each selection's flashes, and (keys, flashes): true where a flash lit a key."""
        keys = np.array(list(product(*self.groups)))
        return [(f, (keys[..., np.newaxis] == self.stimuli[f]).any(axis=1)) for f in self.flashes]

    def right(self, scores: NDArray[np.float64], n_sequences: int | None = None) -> list[bool]:
        """Tell for each selection whether the scores of its first `n_sequences` pick the target."""
        outcomes = []
        for flashes in self.flashes:
            if n_sequences:
                same_stimulus = self.stimuli[flashes, np.newaxis] == self.stimuli[flashes]
                flashes = flashes[np.tril(same_stimulus).sum(axis=1) <= n_sequences]
            shown = self.stimuli[flashes]
            means = np.bincount(shown, scores[flashes]) / np.bincount(shown)
            chosen = {int(group[means[group].argmax()]) for group in self.groups}
            outcomes.append(chosen == set(shown[self.is_target[flashes]].tolist()))
        return outcomes


def flashed_item(label: str) -> str:
    """Return what an event's label says has flashed: "col5" for "col5/target", or else ""."""
    return label.rpartition("/")[0].casefold()


def find_selections(
    recordings: Sequence[Recording], files: Indices, events: Indices, labels: Indices
) -> Selections | None:
    """Return the whole selections among some flashes, or None if the labels name no stimuli.

    For each flash, the arrays give its file, its index in that recording's events, and its label,
    which is 1 for a target.
    """
    found = [recordings[file].events[event] for file, event in zip(files, events, strict=True)]
    names = [flashed_item(event.label) for event in found]
    onsets = np.array([event.sample for event in found])
    distinct, stimuli = np.unique(names, return_inverse=True)
    if "" in names or len(distinct) < 2:
        return None
    kinds = np.array([re.sub(r"\d+$", "", name) for name in distinct])
    groups = [np.flatnonzero(kinds == kind) for kind in np.unique(kinds)]
    if any(len(group) < 2 for group in groups):
        groups = [np.arange(len(distinct))]

    is_target = labels == 1
    waits = np.diff(onsets, prepend=onsets[0])
    interval = float(np.median(waits[waits > 0])) if np.any(waits > 0) else 0.0
    starts = (np.diff(files, prepend=0) != 0) | (waits > _PAUSE_INTERVALS * interval)
    # Without a pause, a new selection starts where a stimulus changes between target and
    # non-target.
    roles: dict[int, bool] = {}
    for index, stimulus in enumerate(stimuli.tolist()):
        if starts[index] or roles.get(stimulus, is_target[index]) != is_target[index]:
            starts[index] = True
            roles = {}
        roles[stimulus] = is_target[index]

    def is_whole(flashes: Indices) -> bool:
        wanted = set(stimuli[flashes][is_target[flashes]].tolist())
        all_shown = len(set(stimuli[flashes].tolist())) == len(distinct)
        return all_shown and all(len(wanted.intersection(g.tolist())) == 1 for g in groups)

    whole = list(filter(is_whole, np.split(np.arange(len(names)), np.flatnonzero(starts))))
    if not whole or not interval:
        return None
    return Selections(whole, stimuli, groups, is_target, interval / recordings[0].sfreq_hz)
