"""Selections from single flashes, where labels name what flashed, as in "col5/target"."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from evokelab.analysis.evaluation_trials import Indices, Trials, ranks_in_class
from evokelab.sources.files import Recording

# A wait of this many usual flash intervals ends a selection.
_PAUSE_INTERVALS = 6


@dataclass(frozen=True)
class Selections:
    """Stimuli come in groups, such as rows and columns. A selection picks one of each group."""

    flashes: list[Indices]
    """The trials of each selection."""
    stimuli: Indices
    """What flashed in each trial."""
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

    def right(self, scores: NDArray[np.float64], n_sequences: int | None = None) -> list[bool]:
        """Whether each selection is right, on the first `n_sequences` flashes of each stimulus."""
        outcomes = []
        for flashes in self.flashes:
            if n_sequences:
                flashes = flashes[ranks_in_class(self.stimuli[flashes]) < n_sequences]
            shown = self.stimuli[flashes]
            means = np.bincount(shown, scores[flashes]) / np.bincount(shown)
            chosen = {int(group[means[group].argmax()]) for group in self.groups}
            outcomes.append(chosen == set(shown[self.is_target[flashes]].tolist()))
        return outcomes


def find_selections(recordings: Sequence[Recording], trials: Trials) -> Selections | None:
    """The whole selections among the trials. None if the labels do not name the stimuli."""
    names = [
        recordings[file].events[event].label.rpartition("/")[0].casefold()
        for file, event in zip(trials.files, trials.events, strict=True)
    ]
    distinct, stimuli = np.unique(names, return_inverse=True)
    if "" in names or len(distinct) < 2:
        return None
    kinds = np.array([re.sub(r"\d+$", "", name) for name in distinct])
    groups = [np.flatnonzero(kinds == kind) for kind in np.unique(kinds)]
    if any(len(group) < 2 for group in groups):
        groups = [np.arange(len(distinct))]

    is_target = trials.labels == 1
    waits = np.diff(trials.onsets, prepend=trials.onsets[0])
    interval = float(np.median(waits[waits > 0])) if np.any(waits > 0) else 0.0
    starts = (np.diff(trials.files, prepend=0) != 0) | (waits > _PAUSE_INTERVALS * interval)
    # With no pause between selections, a stimulus that changes its role shows the boundary.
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
