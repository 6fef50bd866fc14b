"""Finding the likeliest target of a usual epoch with one matrix product."""

from collections.abc import Sequence
from operator import le
from typing import Any

import numpy as np

from evokelab.decoding.base import SHORTEST_EPOCH_S, Labels
from evokelab.decoding.cvep.design import Singles
from evokelab.decoding.cvep.response import Response
from evokelab.decoding.cvep.sampling import for_raw_epochs, prepared_length
from evokelab.dsp.filters import Floats

# A channel is as usual if its power is within this factor of its median in the latest trials.
_USUAL_RATIO = 10.0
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
        powers = [_mean_squares(_steps(epoch)) for epoch in epochs[-_N_LATEST:]]
        self._powers: Floats = np.array([*(earlier._powers if earlier else ()), *powers])
        self._powers = self._powers[-_N_LATEST:]
        usual = np.median(self._powers, axis=0)
        self._lowest, self._highest = np.outer([1 / _USUAL_RATIO, _USUAL_RATIO], usual).tolist()
        self._filters: dict[tuple[int, ...], tuple[Singles, Floats]] = {}

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_filters": {}}

    def is_usual(self, epoch: Floats) -> bool:
        """Tell whether no channel is far quieter or noisier than before, or has invalid samples."""
        return self._are_usual(_mean_squares(_steps(epoch)).tolist())

    @np.errstate(invalid="ignore", over="ignore")
    def best_targets(self, X: Any) -> tuple[Labels, list[int]] | None:
        """Return each trial's likeliest target, and the trials that are too unusual to go by it.

        It is None unless `X` is an array of epochs that a settled response can decide.
        """
        if not (isinstance(X, np.ndarray) and X.dtype.kind == "f" and X.size):
            return None
        if not (matched := self._filters.get(X.shape[1:]) or self._made_filters(X.shape[1:])):
            return None
        (filters, offsets), steps = matched, _steps(X)
        powers = _mean_squares(steps).tolist()
        unusual = [trial for trial, own in enumerate(powers) if not self._are_usual(own)]
        return (steps.reshape(len(X), -1) @ filters - offsets).argmax(axis=1), unusual

    def _are_usual(self, powers: list[float]) -> bool:
        return all(map(le, self._lowest, powers)) and all(map(le, powers, self._highest))

    def _made_filters(self, shape: tuple[int, ...]) -> tuple[Singles, Floats] | None:
        if self._response is None or len(shape) != 2 or shape[0] != len(self._lowest):
            return None
        n_weights = len(self._response.design.codes) * shape[0] * shape[1]
        if shape[1] < max(SHORTEST_EPOCH_S * self._sfreq_hz, 8) or n_weights > _MOST_WEIGHTS:
            return None
        filters, offsets = self._response.matched_filters(prepared_length(shape[1], self._sfreq_hz))
        # The filters ignore a channel's mean, so they can work on its steps, for which single
        # precision is enough.
        on_steps = -for_raw_epochs(filters, self._sfreq_hz, shape[1]).cumsum(axis=-1)[..., :-1]
        self._filters = {shape: (on_steps.reshape(len(offsets), -1).astype(np.float32).T, offsets)}
        return self._filters[shape]


def _steps(epochs: Floats) -> Singles:
    return (epochs[..., 1:] - epochs[..., :-1]).astype(np.float32)


def _mean_squares(steps: Singles) -> Floats:
    return np.asarray(np.vecdot(steps, steps) / steps.shape[-1])
