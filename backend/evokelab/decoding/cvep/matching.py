"""Finding the likeliest target of a usual epoch with one matrix product."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from evokelab.decoding.base import SHORTEST_EPOCH_S, Labels
from evokelab.decoding.cvep.response import Response
from evokelab.decoding.cvep.sampling import for_raw_epochs, prepared_length
from evokelab.dsp.filters import Floats

# A channel is as usual if its power is within this factor of its median in the latest trials.
_USUAL_RATIO = 6.0
_N_LATEST = 128
_MOST_WEIGHTS = 2_000_000


class Matcher:
    """Each channel's usual power, and a response as matched filters for raw epochs.

    Removing hum, resampling, whitening and matching are all linear, so they fold into one filter
    for each target. `response` is None while there are still several alternatives.
    """

    def __init__(
        self,
        sfreq_hz: float,
        response: Response | None,
        epochs: Sequence[Floats],
        earlier: "Matcher | None",
    ) -> None:
        self._sfreq_hz, self._response = sfreq_hz, response
        powers = [_step_energies(epoch) / epoch.shape[1] for epoch in epochs[-_N_LATEST:]]
        self._powers: Floats = np.array([*(earlier._powers if earlier else ()), *powers])
        self._powers = self._powers[-_N_LATEST:]
        usual = np.median(self._powers, axis=0)
        self._limits = [(power / _USUAL_RATIO, power * _USUAL_RATIO) for power in usual.tolist()]
        self._filters: dict[tuple[int, ...], tuple[Floats, Floats]] = {}

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_filters": {}}

    def is_usual(self, epoch: Floats) -> bool:
        """Tell whether no channel is far quieter or noisier than before, or has invalid samples."""
        n_samples = epoch.shape[1]
        energies = _step_energies(epoch).tolist()
        return all(
            low <= energy / n_samples <= high
            for energy, (low, high) in zip(energies, self._limits, strict=True)
        )

    def best_targets(self, X: Any) -> Labels | None:
        """Return each trial's likeliest target, or None unless `X` is an array of usual epochs."""
        if not (isinstance(X, np.ndarray) and X.dtype.kind == "f" and X.size):
            return None
        matched = self._filters.get(X.shape[1:]) or self._made_filters(X.shape[1:])
        if matched is None or not all(map(self.is_usual, X)):
            return None
        filters, offsets = matched
        return (X.reshape(len(X), -1) @ filters - offsets).argmax(axis=1)

    def _made_filters(self, shape: tuple[int, ...]) -> tuple[Floats, Floats] | None:
        if self._response is None or len(shape) != 2 or shape[0] != len(self._limits):
            return None
        n_weights = len(self._response.design.codes) * shape[0] * shape[1]
        if shape[1] < max(SHORTEST_EPOCH_S * self._sfreq_hz, 8) or n_weights > _MOST_WEIGHTS:
            return None
        filters, offsets = self._response.matched_filters(prepared_length(shape[1], self._sfreq_hz))
        raw = for_raw_epochs(filters, self._sfreq_hz, shape[1])
        matched = raw.reshape(len(raw), -1).T, offsets
        self._filters = {shape: matched}
        return matched


def _step_energies(epoch: Floats) -> Floats:
    steps = epoch[:, 1:] - epoch[:, :-1]
    return np.vecdot(steps, steps)
