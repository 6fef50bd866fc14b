"""Finding the likeliest target of a usual epoch with one matrix product."""

from collections.abc import Sequence
from operator import le
from typing import Any, TypeGuard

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
        self._shortest = max(SHORTEST_EPOCH_S * sfreq_hz, 8)
        powers = [_mean_squares(_steps(epoch)) for epoch in epochs[-_N_LATEST:]]
        self._powers: Floats = np.array([*(earlier._powers if earlier else ()), *powers])
        self._powers = self._powers[-_N_LATEST:]
        usual = np.median(self._powers, axis=0)
        self._lowest, self._highest = np.outer([1 / _USUAL_RATIO, _USUAL_RATIO], usual).tolist()
        self._filters: dict[int, tuple[Singles, Floats]] = {}
        # The next decision is likely to be as long as the last, and should not wait for filters.
        for n_samples in list(earlier._filters)[-1:] if earlier else ():
            self._made_filters(n_samples)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_filters": {}}

    def takes(self, X: Any) -> TypeGuard[Floats]:
        """Tell whether `X` is an array of epochs with the right channels and enough samples."""
        if not (isinstance(X, np.ndarray) and X.dtype.kind == "f" and X.ndim == 3):
            return False
        n_trials, n_channels, n_samples = X.shape
        return n_trials > 0 and n_channels == len(self._lowest) and n_samples >= self._shortest

    @np.errstate(invalid="ignore", over="ignore")
    def unusual_trials(self, X: Floats) -> list[int]:
        """List the trials with a channel that is invalid, or far quieter or noisier than before."""
        return self._unusual(_steps(X))

    @np.errstate(invalid="ignore", over="ignore")
    def best_targets(self, X: Floats) -> tuple[Labels, list[int]] | None:
        """Return each trial's likeliest target, and the trials that are too unusual to go by it.

        It is None if the response is not settled, or its filters would be too large.
        """
        if not (matched := self._filters.get(X.shape[2]) or self._made_filters(X.shape[2])):
            return None
        (filters, offsets), steps = matched, _steps(X)
        return (steps.reshape(len(X), -1) @ filters - offsets).argmax(axis=1), self._unusual(steps)

    def _unusual(self, steps: Singles) -> list[int]:
        # For the few channels of one trial, lists are quicker than arrays.
        return [
            trial
            for trial, powers in enumerate(_mean_squares(steps).tolist())
            if not (all(map(le, self._lowest, powers)) and all(map(le, powers, self._highest)))
        ]

    def _made_filters(self, n_samples: int) -> tuple[Singles, Floats] | None:
        if self._response is None:
            return None
        weights_a_sample = len(self._response.design.codes) * len(self._lowest)
        if weights_a_sample * n_samples > _MOST_WEIGHTS:
            return None
        filters, offsets = self._response.matched_filters(
            prepared_length(n_samples, self._sfreq_hz)
        )
        # The filters ignore a channel's mean, so they can work on its steps, for which single
        # precision is enough.
        on_steps = -for_raw_epochs(filters, self._sfreq_hz, n_samples).cumsum(axis=-1)[..., :-1]
        matched = on_steps.reshape(len(offsets), -1).astype(np.float32).T, offsets
        has_room = weights_a_sample * (sum(self._filters) + n_samples) <= _MOST_WEIGHTS
        self._filters = (self._filters if has_room else {}) | {n_samples: matched}
        return matched


def _steps(epochs: Floats) -> Singles:
    later = epochs[..., 1:]
    return np.subtract(later, epochs[..., :-1], out=np.empty(later.shape, np.float32))


def _mean_squares(steps: Singles) -> Floats:
    return np.asarray(np.vecdot(steps, steps) / steps.shape[-1])
