"""An evaluation as a Report for people, and as plain values for programs."""

from dataclasses import asdict
from typing import Any

import numpy as np
from scipy.stats import binomtest

from evokelab.analysis.evaluation.scoring import Evaluation, Score
from evokelab.experiment.report import (
    Cell,
    Heatmap,
    Metric,
    Metrics,
    Plot,
    Report,
    Section,
    Series,
    Table,
)
from evokelab.sources.files.targets import REST

Curve = list[tuple[float, Score]]


def evaluation_json(evaluation: Evaluation) -> dict[str, Any]:
    """Return the values that `evokelab evaluate --json` prints."""
    settings = evaluation.settings
    flash_unit = "selection" if evaluation.selections else "flash"
    curves = {
        "by_window": ("window_s", evaluation.by_window),
        "by_calibration": ("n_calibration", evaluation.by_calibration),
        "by_sequences": ("n_sequences", _by_sequences(evaluation)),
    }
    return {
        **asdict(evaluation.score),
        "chance": 1 / evaluation.n_choices,
        "trial": flash_unit if evaluation.of_flashes else "selection",
        **asdict(settings),
        "n_epochs": len(evaluation.tested),
        "n_left_out": sum(evaluation.trials.left_out.values()),
        "folds": _fold_rows(evaluation),
        "labels": list(evaluation.class_names.values()),
        "confusion": _confusion(evaluation),
        **({} if evaluation.of_flashes else _each_trial(evaluation)),
        **{
            name: [{x_name: x, **asdict(score)} for x, score in curve]
            for name, (x_name, curve) in curves.items()
            if curve
        },
        "notes": evaluation.notices,
    }


def _each_trial(evaluation: Evaluation) -> dict[str, list[str]]:
    labels = {"cued": evaluation.trials.labels, "selected": evaluation.decisions.labels}
    names = {REST: "rest"} | evaluation.class_names
    return {
        key: [names[label] for label in values[evaluation.tested].tolist()]
        for key, values in labels.items()
    }


def evaluation_report(evaluation: Evaluation, file_names: list[str], notes: list[str]) -> Report:
    """Lay out an evaluation as tables and plots, under the recordings' own `notes`."""
    names = list(evaluation.class_names.values())
    epochs = "flashes" if evaluation.of_flashes else "trials"
    sections: list[Section] = [
        _headline(evaluation, len(file_names)),
        *curve_plots(evaluation),
        Heatmap(
            title="Confusion matrix",
            x_label="Decoded",
            y_label="Cued",
            columns=names,
            rows=names,
            values=_confusion(evaluation),
            caption=f"Numbers of {epochs}.",
        ),
        _class_plot(evaluation),
        _fold_table(evaluation, epochs),
    ]
    subject = file_names[0] if len(file_names) == 1 else f"{len(file_names)} recordings"
    return Report(
        title=f"Evaluation of {evaluation.settings.decoder} on {subject}",
        notices=[*notes, *evaluation.notices],
        sections=sections,
    )


def curve_plots(evaluation: Evaluation) -> list[Plot]:
    """Plot the scores against the window, the sequences and the calibration, where known."""
    epochs = "flashes" if evaluation.of_flashes else "trials"
    return [
        *_plots(evaluation, evaluation.by_window, "window", "Window (s)"),
        *_plots(evaluation, _by_sequences(evaluation), "sequences", "Flashes of each stimulus"),
        *_plots(evaluation, evaluation.by_calibration, "calibration", f"Calibration {epochs}"),
    ]


def _percent(fraction: float) -> str:
    return f"{100 * fraction:.1f} %"


def _headline(evaluation: Evaluation, n_files: int) -> Metrics:
    score, settings = evaluation.score, evaluation.settings
    if evaluation.of_flashes and not evaluation.selections:
        accuracy = Metric(label="Balanced accuracy", value=_percent(score.accuracy))
        count = Metric(label="Flashes", value=str(score.n_trials))
    else:
        test = binomtest(round(score.accuracy * score.n_trials), score.n_trials)
        low, high = test.proportion_ci(method="wilson")
        interval = f"95 % CI {100 * low:.1f} to {100 * high:.1f}"
        accuracy = Metric(label="Accuracy", value=_percent(score.accuracy), note=interval)
        flashes = f"from {len(evaluation.tested)} flashes" if evaluation.selections else ""
        count = Metric(label="Trials", value=str(score.n_trials), note=flashes)
    choices = evaluation.n_choices
    metrics = [
        accuracy,
        Metric(label="Chance", value=_percent(1 / choices), note=f"1 in {choices}"),
    ]
    if score.itr_bits_per_min is not None:
        pause = f"with {settings.gaze_shift_s:g} s between selections"
        metrics.append(
            Metric(label="ITR", value=f"{score.itr_bits_per_min:.1f} bit/min", note=pause)
        )
    if score.auc is not None:
        task = "single flashes" if evaluation.of_flashes else "control against rest"
        metrics.append(Metric(label="AUC", value=f"{score.auc:.3f}", note=task))

    end_s = settings.latency_s + settings.window_s
    caption = f"Epochs run from {settings.latency_s:g} to {end_s:g} s after each event."
    caption += f" {_calibration_method(evaluation, n_files)}"
    if settings.adapt:
        caption += (
            " Trials are decided in order, and the decoder then learns from each, with no label."
        )
    return Metrics(title="Result", metrics=[*metrics, count], caption=caption)


def _calibration_method(evaluation: Evaluation, n_files: int) -> str:
    if not evaluation.calibrates:
        return "The decoder is not calibrated."
    if n := evaluation.settings.calibrate_on:
        return f"The decoder is calibrated on the first {'file' if n == 1 else f'{n} files'}."
    if n_files > 1:
        return "Each file is decoded after calibrating on the others."
    return (
        f"The trials are cut, in time order, into {len(evaluation.folds)} parts, and each part is "
        "decoded after calibrating on the others. Within one file this tends to flatter a "
        "decoder; a second file is the better test."
    )


def _by_sequences(evaluation: Evaluation) -> Curve:
    if not evaluation.selections:
        return []
    counts = range(1, evaluation.selections.n_sequences + 1)
    return [(n, evaluation.score_of(evaluation.decisions, n_sequences=n)) for n in counts]


def _plots(evaluation: Evaluation, curve: Curve, against: str, x_label: str) -> list[Plot]:
    if len(curve) < 2:
        return []
    xs = [x for x, _ in curve]
    scores = [score for _, score in curve]

    def plot(name: str, unit: str, ys: list[Any], low: float, high: float) -> Plot:
        return Plot(
            title=f"{name} against {against}",
            x_label=x_label,
            y_label=name + unit,
            series=[Series(label=name + unit, x=xs, y=ys)],
            y_range=(low, high),
        )

    accuracy = plot("Accuracy", " (%)", [round(100 * s.accuracy, 1) for s in scores], 0, 100)
    chance = round(100 / evaluation.n_choices, 1)
    accuracy.series.append(Series(label="Chance", x=xs, y=[chance] * len(xs), reference=True))
    # A few selections give a noisy curve, so plot the AUC of their many flashes too.
    if evaluation.of_flashes and against == "calibration":
        return [accuracy, plot("AUC", "", [s.auc for s in scores], 0.5, 1)]
    rates = [round(s.itr_bits_per_min or 0, 1) for s in scores]
    return [accuracy, plot("ITR", " (bit/min)", rates, 0, 1)]


def _confusion(evaluation: Evaluation) -> list[list[int]]:
    tested = evaluation.tested
    cued, decoded = evaluation.trials.labels[tested], evaluation.decisions.labels[tested]
    classes = evaluation.class_names
    return [[int(np.sum(decoded[cued == row] == column)) for column in classes] for row in classes]


def _class_plot(evaluation: Evaluation) -> Plot:
    rows = _confusion(evaluation)
    shares = [round(100 * row[i] / sum(row), 1) if any(row) else None for i, row in enumerate(rows)]
    return Plot(
        title="Accuracy by class",
        x_label="Cued",
        y_label="Accuracy (%)",
        categories=list(evaluation.class_names.values()),
        series=[Series(label="Accuracy (%)", x=list(range(len(rows))), y=shares, style="bars")],
        y_range=(0, 100),
    )


def _fold_rows(evaluation: Evaluation) -> list[dict[str, Any]]:
    right = evaluation.decisions.labels == evaluation.trials.labels
    return [
        {
            "name": fold.name,
            "n_calibration": len(fold.calibration) if evaluation.calibrates else 0,
            "n_test": len(fold.test),
            "n_right": int(right[fold.test].sum()),
            "auc": evaluation.auc(evaluation.decisions, fold.test),
        }
        for fold in evaluation.folds
    ]


def _fold_table(evaluation: Evaluation, epochs: str) -> Table:
    columns = ["Tested", f"Calibration {epochs}", f"Test {epochs}", "Right"]
    has_auc = evaluation.decisions.scores is not None
    rows: list[list[Cell]] = [
        [row["name"], row["n_calibration"], row["n_test"], _percent(row["n_right"] / row["n_test"])]
        + ([None if row["auc"] is None else f"{row['auc']:.3f}"] if has_auc else [])
        for row in _fold_rows(evaluation)
    ]
    return Table(title="Folds", columns=columns + (["AUC"] if has_auc else []), rows=rows)
