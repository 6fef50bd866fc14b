"""The first fit of a speller that learns: from earlier sessions, today's calibration, or both."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import NDArray
from pydantic import ValidationError

from evokelab.decoding import make_decoder
from evokelab.decoding.traits import FLASH_BAND_HZ
from evokelab.dsp.filters import Floats, block_means
from evokelab.experiment import EarlierSession, EegInfo, TrialResult
from evokelab.experiment.failures import calibrating
from evokelab.paradigms.common.flashes import EPOCH_S, RecordedTrial
from evokelab.paradigms.flash_speller.board import Board
from evokelab.paradigms.flash_speller.parameters import RowColumnParameters
from evokelab.paradigms.flash_speller.row_column.learning_reader import (
    FLASHES,
    ITEMS,
    LearningReader,
    bin_size,
)

# These bound the wait for the first fit: the newest sessions, and the first trials of each.
_MOST_SESSIONS, _MOST_TRIALS = 8, 100
# With this many of a person's own target flashes, other people's would only blur the start.
_ENOUGH_OWN_TARGETS = 200
_LEAST_TARGETS = 10


@dataclass(frozen=True)
class _Labelled:
    """One session's cued flashes, as (flashes, channels, bins), and which were targets."""

    bins: Floats
    is_target: NDArray[np.bool_]


@calibrating()
def first_fit(
    p: RowColumnParameters,
    info: EegInfo,
    calibration: Sequence[TrialResult],
    earlier: list[EarlierSession],
) -> LearningReader:
    """Fit the detector, and note on each earlier session that is not used why it is not."""
    detector = make_decoder(p.decoder, info.sfreq_hz / bin_size(info.sfreq_hz))
    starts, today = _starts(earlier, info), _labelled(p, calibration, info.sfreq_hz)
    lacks = []
    if starts:
        X = np.concatenate([start.bins for start in starts])
        y = np.concatenate([start.is_target for start in starts]).astype(np.intp)
        groups = np.repeat(np.arange(len(starts)), [len(start.bins) for start in starts])
        detector.fit(X, y, groups=groups)
        lacks = [name for row, name in enumerate(info.channels) if not X[:, row].any()]
    if today:
        # With no start, this is a plain calibration.
        detector.adapt(today.bins, today.is_target.astype(np.intp))
    fitted = detector if starts or today else None
    return LearningReader(p.matrix, fitted, info.sfreq_hz, p.allow_rest, lacks)


def _starts(earlier: Sequence[EarlierSession], info: EegInfo) -> list[_Labelled]:
    """Return the flashes of the sessions to start from, in today's channels and bins."""
    starts: list[_Labelled] = []
    n_own_targets = 0
    for session in earlier:
        if not session.own and n_own_targets >= _ENOUGH_OWN_TARGETS:
            session.left_out = "this person's own sessions were enough"
        elif len(starts) >= _MOST_SESSIONS:
            session.left_out = f"{_MOST_SESSIONS} other sessions were enough"
        elif start := _matched(session, info):
            starts.append(start)
            n_own_targets += session.own * int(start.is_target.sum())
    return starts


def _matched(session: EarlierSession, info: EegInfo) -> _Labelled | None:
    """Return a session's cued flashes as today's amplifier would give them, or note why not.

    A channel that the session lacked is flat, so the detector learns it from today's flashes alone.
    """
    try:
        theirs = RowColumnParameters.model_validate(session.parameters)
    except ValidationError:
        session.left_out = "settings that cannot run here"
        return None
    row_of = {name.casefold(): row for row, name in enumerate(session.info.channels)}
    missing = [name for name in info.channels if name.casefold() not in row_of]
    if 2 * len(missing) > len(info.channels):
        session.left_out = f"no channel {', '.join(missing)}"
        return None
    if flashes := _labelled(theirs, session.trials[:_MOST_TRIALS], session.info.sfreq_hz):
        bins = flashes.bins[:, [row_of.get(name.casefold(), 0) for name in info.channels]]
        bins[:, np.isin(info.channels, missing)] = 0.0
        then_s, today_s = _bin_times_s(session.info.sfreq_hz), _bin_times_s(info.sfreq_hz)
        spline = scipy.interpolate.CubicSpline(then_s, np.eye(len(then_s)))
        bins = bins @ spline(today_s.clip(then_s[0], then_s[-1])).T
        usable = bins.any(axis=(1, 2))
        if (
            min(flashes.is_target[usable].sum(), (~flashes.is_target[usable]).sum())
            >= _LEAST_TARGETS
        ):
            return _Labelled(bins[usable], flashes.is_target[usable])
    session.left_out = "too few cued flashes with stored EEG"
    return None


def _bin_times_s(sfreq_hz: float) -> Floats:
    return block_means(np.arange(round(EPOCH_S * sfreq_hz)) / sfreq_hz, bin_size(sfreq_hz))


def _labelled(
    p: RowColumnParameters, trials: Sequence[TrialResult], sfreq_hz: float
) -> _Labelled | None:
    """Join the flashes of a session's cued trials, or return None if there are none."""
    parts = list(_cued_flashes(p.matrix, p.calibration_sequences, trials, sfreq_hz))
    return _Labelled(*map(np.concatenate, zip(*parts, strict=True))) if parts else None


def _cued_flashes(
    board: Board, n_sequences: int, trials: Sequence[TrialResult], sfreq_hz: float
) -> Iterator[tuple[Floats, NDArray[np.bool_]]]:
    """Yield the bins and the labels of each calibration trial and each cued selection."""
    for trial in trials:
        arrays = trial.outcome.arrays
        if trial.void or trial.target not in board.keys:
            continue
        lit = board.lit_by[board.keys.index(trial.target)]
        if FLASHES in arrays:
            yield arrays[FLASHES], lit[arrays[ITEMS].astype(np.intp)]
        elif "raw" in arrays:
            recorded = RecordedTrial(trial, sfreq_hz)
            epochs = recorded.decoder_epochs(board.items, n_sequences, FLASH_BAND_HZ)
            yield block_means(np.concatenate(epochs), bin_size(sfreq_hz)), np.tile(lit, n_sequences)
