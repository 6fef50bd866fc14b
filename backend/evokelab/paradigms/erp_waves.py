"""Responses to targets and non-targets: their curves, and the test of their difference."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from evokelab import statistics
from evokelab.dsp.filters import Floats
from evokelab.paradigms.report import Cell, Plot, Series

DIFFERENCE_COLUMNS = [
    "Targets",
    "Non-targets",
    "Clearest at (ms)",
    "Difference (µV)",
    "t",
    "p",
    "p < 0.05 at (ms)",
]
DIFFERENCE_METHOD = (
    "Target minus non-target, where |t| is largest. Each p holds for all times and channels "
    "together, by 1,999 random relabellings of the epochs (Blair and Karniski 1993)."
)
_GRID_HZ = 100


def interval_series(label: str, x: Sequence[float], rows: ArrayLike) -> Series:
    """The mean of (replicates, x), with its 95 % confidence band."""
    values = np.asarray(rows, dtype=float)
    mean, n = values.mean(axis=0), len(values)
    series = Series(label=label, x=list(x), y=mean.tolist())
    if n > 1:
        reach = stats.t.ppf((1 + statistics.CONFIDENCE) / 2, n - 1) * values.std(axis=0, ddof=1)
        series.low, series.high = ((mean + side * reach / n**0.5).tolist() for side in (-1, 1))
    return series


@dataclass(frozen=True)
class Waves:
    """Each is (replicates, channels, times), on one grid whatever the sampling rate."""

    times_s: Floats
    target: Floats
    nontarget: Floats

    @staticmethod
    def of(
        target: ArrayLike, nontarget: ArrayLike, sfreq_hz: float, start_s: float, stop_s: float
    ) -> "Waves":
        """From smooth epochs that begin at `start_s`."""
        times_s = np.arange(round(start_s * _GRID_HZ), round(stop_s * _GRID_HZ) + 1) / _GRID_HZ
        samples = np.rint((times_s - start_s) * sfreq_hz).astype(int)
        return Waves(times_s, *(np.take(e, samples, -1, mode="clip") for e in (target, nontarget)))

    @staticmethod
    def across(parts: Sequence["Waves"]) -> "Waves":
        """The mean of each part is one replicate."""
        target = np.array([part.target.mean(axis=0) for part in parts])
        return Waves(parts[0].times_s, target, np.array([w.nontarget.mean(axis=0) for w in parts]))

    def plot(self, title: str, replicates: str, channel: int = 0) -> Plot:
        times_ms = np.rint(1e3 * self.times_s).tolist()
        kinds = {"Target": self.target, "Non-target": self.nontarget}
        return Plot(
            title=title,
            x_label="Time after the flash (ms)",
            y_label="Amplitude (µV)",
            series=[interval_series(k, times_ms, waves[:, channel]) for k, waves in kinds.items()],
            caption=f"Mean and 95 % confidence band over {replicates}: {len(self.target):,} for "
            f"the target and {len(self.nontarget):,} for the non-target.",
        )

    def differences(self) -> list[list[Cell]]:
        """A row of DIFFERENCE_COLUMNS for each channel."""
        counts: list[Cell] = [len(self.target), len(self.nontarget)]
        if min(len(self.target), len(self.nontarget)) < 2:
            return [counts] * self.target.shape[1]
        after = self.times_s > 0
        a, b = self.target[..., after], self.nontarget[..., after]
        times_ms = np.rint(1e3 * self.times_s[after]).astype(int).tolist()
        rows = []
        for uv, t, p in zip(
            a.mean(axis=0) - b.mean(axis=0), *statistics.max_t_test(a, b), strict=True
        ):
            best = int(np.abs(t).argmax())
            edges = np.flatnonzero(np.diff(np.r_[0, p < 0.05, 0])).reshape(-1, 2)
            spans = ", ".join(f"{times_ms[first]}–{times_ms[stop - 1]}" for first, stop in edges)
            found = [float(values[best]) for values in (uv, t, p)]
            rows.append([*counts, times_ms[best], *found, spans or "none"])
        return rows
