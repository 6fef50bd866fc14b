"""Scores and report sections for paradigms in which each trial selects one target."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from evokelab.decoding import itr
from evokelab.paradigms.base import Run, Score
from evokelab.paradigms.report import Figure, Figures, Heatmap, Plot, Section, Series
from evokelab.paradigms.steps import TrialResult


def mean_seconds(trials: Sequence[TrialResult]) -> float:
    """A selection that was given up has no time of its own. It is wrong, whatever it took."""
    return float(np.mean([t.outcome.seconds for t in trials if t.outcome.seconds] or [1.0]))


def score(trials: Sequence[TrialResult], n_targets: int) -> Score:
    """A scored trial that selected nothing is wrong."""
    scored = [trial for trial in trials if trial.scored]
    if not scored:
        return Score(0, None, 1 / n_targets, None)
    accuracy = sum(trial.outcome.selected == trial.target for trial in scored) / len(scored)
    rate = float(itr(n_targets, accuracy, mean_seconds(scored)))
    return Score(len(scored), accuracy, 1 / n_targets, rate)


def report(trials: Sequence[TrialResult], labels: Sequence[str]) -> list[Section]:
    """Accuracy, information transfer rate and the confusion matrix."""
    total = score(trials, len(labels))
    if total.accuracy is None:
        return []
    scored = [trial for trial in trials if trial.scored]
    counts = np.zeros((len(labels), len(labels)))
    for trial in scored:
        if trial.target in labels and trial.outcome.selected in labels:
            counts[labels.index(trial.target), labels.index(trial.outcome.selected)] += 1
    figures = [
        Figure(
            label="Accuracy",
            value=f"{100 * total.accuracy:.1f} %",
            note=f"chance is {100 * total.chance:.1f} %",
        ),
        Figure(
            label="Information transfer rate",
            value=f"{total.itr_bits_per_min:.1f} bit/min",
            note=f"{mean_seconds(scored):.2f} s a selection as planned, with its pause",
        ),
        Figure(label="Selections", value=str(total.selections), note=f"of {len(labels)} targets"),
    ]
    return [
        Figures(title="Results", figures=figures),
        Heatmap(
            title="Confusion matrix",
            x_label="Selected",
            y_label="Cued",
            columns=list(labels),
            rows=list(labels),
            values=counts.tolist(),
        ),
    ]


def spectrum(run: Run, frequency_of: Mapping[str, float]) -> list[Section]:
    """The amplitude spectrum of the cued epochs of full length, by the frequency cued."""
    from evokelab.dsp.spectra import amplitude_spectrum

    cued = [t for t in run.trials if t.target in frequency_of and "epoch" in t.outcome.arrays]
    if not cued or run.montage is None:
        return []
    length = max(trial.outcome.arrays["epoch"].shape[-1] for trial in cued)
    few = len(set(frequency_of.values())) <= 8
    repeats = defaultdict(list)
    for trial in cued:
        if trial.outcome.arrays["epoch"].shape[-1] == length:
            repeats[str(trial.target)].append(trial.outcome.arrays["epoch"])
    epochs = defaultdict(list)
    for target, same in repeats.items():
        # A response is locked to its flicker and alpha is not, so the mean keeps only the first.
        epochs[frequency_of[target] if few else 0.0].append(np.mean(same, axis=0))
    series = []
    for hz in sorted(epochs):
        bins_hz, amplitude_uv = amplitude_spectrum(np.stack(epochs[hz]), run.montage.sfreq_hz)
        shown = (bins_hz >= 3) & (bins_hz <= max(48, 2.2 * max(frequency_of.values())))
        label = f"{hz:g} Hz" if few else "All targets"
        series.append(
            Series(label=label, x=bins_hz[shown].tolist(), y=amplitude_uv[shown].tolist())
        )
    return [
        Plot(
            title="Spectrum",
            x_label="Frequency (Hz)",
            y_label="Amplitude (µV)",
            series=series,
            caption="Of each target's mean cued epoch after the band-pass, averaged over channels.",
        )
    ]
