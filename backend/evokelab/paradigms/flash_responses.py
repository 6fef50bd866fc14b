"""The mean responses to flashes that were counted and to those that were not."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from evokelab import statistics
from evokelab.dsp.filters import Floats, butterworth, zero_phase
from evokelab.paradigms.flashes import EPOCH_S, Recorded
from evokelab.paradigms.report import Cell, Plot, Series, Table

BASELINE_S = 0.2
PEAK_S = (0.3, 0.6)
_BAND_HZ = (0.5, 20.0)
_PLOTTED_HZ = 100


@dataclass(frozen=True)
class Responses:
    """Each is (replicates, channels, times): of trials, or of participants."""

    times_s: Floats
    target: Floats
    nontarget: Floats

    def peaks(self) -> tuple[Floats, Floats]:
        """The amplitude in µV and the latency in s of each channel's mean target response."""
        within = self._within()
        mean = self.target.mean(axis=0)[:, within]
        return mean.max(axis=1), self.times_s[within][mean.argmax(axis=1)]

    def plot(self, row: int, channel: str, replicates: str) -> Plot:
        series = []
        for label, waves in (("Target", self.target), ("Non-target", self.nontarget)):
            mean = waves[:, row].mean(axis=0)
            series.append(Series(label=label, x=(1e3 * self.times_s).tolist(), y=mean.tolist()))
            if len(waves) > 1:
                error = waves[:, row].std(axis=0, ddof=1) / np.sqrt(len(waves))
                series[-1].low, series[-1].high = (mean - error).tolist(), (mean + error).tolist()
        return Plot(
            title=f"Response at {channel}",
            x_label="Time after the flash (ms)",
            y_label="Amplitude (µV)",
            series=series,
            caption=f"Mean and standard error over {len(self.target)} {replicates}; 0.5 to 20 Hz "
            "with zero phase, less the 200 ms before the flash.",
        )

    def table(self, channels: Sequence[str], replicates: str) -> Table:
        means = [w[..., self._within()].mean(axis=2).T for w in (self.target, self.nontarget)]
        rows: list[list[Cell]] = []
        for name, peak_uv, peak_s, a, b in zip(channels, *self.peaks(), *means, strict=True):
            rows.append([name, float(peak_uv), round(1e3 * peak_s), float((a - b).mean())])
            if len(a) > 1:
                test = statistics.paired_test(a, b)
                rows[-1] += [test.t, test.p]
        return Table(
            title="P300",
            columns=["Channel", "Peak (µV)", "Latency (ms)", "Target − non-target (µV)", "t", "p"],
            rows=rows,
            caption="The peak of the mean target response, and the mean difference, from 300 to "
            f"600 ms. The t test is paired over {replicates}, and not corrected for the channels.",
        )

    def _within(self) -> np.ndarray:
        return (self.times_s > PEAK_S[0] - 1e-9) & (self.times_s < PEAK_S[1] + 1e-9)


def responses(
    trials: Iterable[tuple[Recorded, Sequence[str], Sequence[str]]], n_sequences: int
) -> Responses:
    """Each trial comes with its target items and its non-target items."""
    # One grid of times lets sessions of different sampling rates be averaged.
    times_s = np.arange(-BASELINE_S * _PLOTTED_HZ, EPOCH_S * _PLOTTED_HZ + 1) / _PLOTTED_HZ
    means = []
    for trial, *kinds in trials:
        raw_uv = np.nan_to_num(trial.raw_uv - trial.raw_uv[:, :1], posinf=0, neginf=0)
        smooth_uv = zero_phase(raw_uv.astype(float), butterworth(_BAND_HZ, trial.sfreq_hz))
        for items in kinds:
            onsets = [trial.sample(item, k) for item in items for k in range(n_sequences)]
            samples = np.add.outer(onsets, np.rint(times_s * trial.sfreq_hz).astype(int))
            mean = smooth_uv.take(samples, axis=1, mode="clip").mean(axis=1)
            means.append(mean - mean[:, times_s < 0].mean(axis=1, keepdims=True))
    return Responses(times_s, np.array(means[::2]), np.array(means[1::2]))
