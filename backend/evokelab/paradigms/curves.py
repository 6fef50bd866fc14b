"""Parts of reports that give a measure of one participant, or its mean over several."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from evokelab.paradigms.base import Run
from evokelab.paradigms.report import Series


def mean_series(label: str, x: Sequence[float], values: ArrayLike) -> Series:
    """The mean of (participants, x), in a band of one standard error. NaN is left out."""
    table = np.ma.masked_invalid(np.asarray(values, dtype=float))
    mean = table.mean(axis=0)
    series = Series(label=label, x=list(x), y=mean.tolist())
    if mean.count() == 1:
        series.style = "points"
    if table.count(axis=0).min() > 1:
        error = table.std(axis=0, ddof=1) / np.sqrt(table.count(axis=0))
        series.low, series.high = (mean - error).tolist(), (mean + error).tolist()
    return series


def mean_text(values: ArrayLike, digits: int = 1) -> str | None:
    """The mean, with the standard deviation if there are several values. NaN is left out."""
    known = np.ma.masked_invalid(np.asarray(values, dtype=float)).compressed()
    if len(known) < 2:
        return f"{known[0]:.{digits}f}" if len(known) else None
    return f"{known.mean():.{digits}f} ± {known.std(ddof=1):.{digits}f}"


def by_participant(runs: Iterable[Run]) -> dict[str, list[Run]]:
    """A person's sessions are not independent, so they must give one value."""
    grouped = defaultdict(list)
    for number, run in enumerate(runs):
        grouped[run.participant or str(number)].append(run)
    return dict(grouped)
