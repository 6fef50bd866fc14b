"""Offline evaluation of a decoder, in which each trial is classified by a fit on other trials."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.metrics import roc_auc_score

from evokelab.analysis.evaluation.deciding import Decider, Decisions, is_fitted_on_whole_trials
from evokelab.analysis.evaluation.key_selections import KeySelections
from evokelab.analysis.evaluation.trials import (
    Fold,
    Indices,
    Trials,
    cut_trials,
    folds_after,
    folds_by_file,
    folds_in_time,
    ranks_in_class,
)
from evokelab.decoding import itr, make_decoder
from evokelab.decoding.registry import decoder_plugin, traits
from evokelab.errors import InputError
from evokelab.sources.files import Recording
from evokelab.sources.files.flash_selections import Selections, find_selections
from evokelab.sources.files.health import channel_health
from evokelab.sources.files.targets import (
    REST,
    Target,
    labelled_flashes,
    labelled_trials,
    stimulus_arguments,
    uncalibrated_note,
)

_SHORTER_WINDOWS_S = (0.3, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0, 4.0)
_CALIBRATION_SHARES = (1 / 8, 1 / 4, 1 / 2)


@dataclass(frozen=True)
class Settings:
    """The decoder's name, and the epoch that it is given after each event."""

    decoder: str
    window_s: float
    latency_s: float
    gaze_shift_s: float = 0.5
    """The time between selections, which counts towards the ITR."""
    adapt: bool = False
    """Whether the decoder learns from each tested trial once it has decided it."""
    calibrate_on: int | None = None
    """How many of the first files calibrate for all the others. None leaves out each in turn."""


@dataclass(frozen=True)
class Score:
    """The accuracy, ITR and AUC of a set of decisions. A measure that does not apply is None."""

    n_trials: int
    accuracy: float
    itr_bits_per_min: float | None
    auc: float | None


@dataclass
class Evaluation:
    """The trials, folds and results of one decoder on one person's recordings."""

    settings: Settings
    class_names: dict[int, str]
    trials: Trials
    folds: list[Fold]
    selections: Selections | KeySelections | None
    notices: list[str]
    calibrates: bool
    """Whether the decoder is fitted on each fold's calibration."""
    n_shown: int | None = None
    """The number of outcomes that the screen offered, which a recording does not tell."""
    lengths: Indices | None = None
    """The number of samples to read of each trial, if not the window's in all."""
    decisions: Decisions = field(init=False)
    by_window: list[tuple[float, Score]] = field(default_factory=list)
    by_calibration: list[tuple[float, Score]] = field(default_factory=list)
    """The score for each mean number of calibration trials."""

    @property
    def of_flashes(self) -> bool:
        """Whether the decoder classifies single flashes (ERP), as opposed to flicker."""
        return traits(self.settings.decoder).family == "erp"

    @property
    def n_choices(self) -> int:
        """The number of possible outcomes of a selection, for chance level and the ITR.

        A recording's targets that were never cued are not counted, since they may not have been
        shown, and would inflate the ITR.
        """
        if self.selections:
            return self.selections.n_choices
        return self.n_shown or len(set(self.trials.labels))

    @property
    def tested(self) -> Indices:
        """The indices of the trials that are tested, in order. Any others only calibrate."""
        return np.sort(np.concatenate([fold.test for fold in self.folds]))

    @property
    def score(self) -> Score:
        return self.score_of(self.decisions)

    def score_of(
        self, decisions: Decisions, window_s: float | None = None, n_sequences: int | None = None
    ) -> Score:
        """Score decisions. `window_s` or `n_sequences` gives a selection that is cut shorter."""
        cued = self.trials.labels[self.tested]
        right = decisions.labels[self.tested] == cued
        auc = self.auc(decisions, self.tested)
        seconds = window_s or self.settings.window_s
        is_whole = not self.selections or n_sequences in (None, self.selections.n_sequences)
        scores = decisions.selecting_scores if is_whole else decisions.scores
        if self.selections and scores is not None:
            right = np.array(self.selections.right(scores, n_sequences))
            seconds = self.selections.seconds(n_sequences)
        elif self.of_flashes:
            # Plain accuracy would reward calling every flash a non-target.
            balanced = np.mean([right[cued == label].mean() for label in set(cued)])
            return Score(len(right), float(balanced), None, auc)
        accuracy = float(right.mean())
        rate = itr(self.n_choices, accuracy, seconds + self.settings.gaze_shift_s)
        return Score(len(right), accuracy, rate, auc)

    def auc(self, decisions: Decisions, among: Indices) -> float | None:
        """Return the mean of the folds' AUCs, over the trials whose indices are in `among`.

        Scores are not pooled across folds, since different fits share no scale.
        """
        if decisions.scores is None:
            return None
        labels = self.trials.labels
        positive = labels == 1 if self.of_flashes else labels != REST
        tests = [np.intersect1d(fold.test, among) for fold in self.folds]
        areas = [
            roc_auc_score(positive[test], decisions.scores[test])
            for test in tests
            if len(set(positive[test])) == 2
        ]
        return float(np.mean(areas)) if areas else None


def evaluate(
    recordings: Sequence[Recording],
    targets: Sequence[Target],
    settings: Settings,
    *,
    targets_file: str | Path = "the targets file",
    curves: bool = False,
    progress: Callable[[float], None] = lambda fraction: None,
) -> Evaluation:
    """Score a decoder, leaving out one file or one part of a single file at a time.

    Flash decoders take no `targets`. With `curves`, shorter windows and smaller calibrations are
    scored too. `progress` is called with the share of the work that is done.
    """
    sfreq_hz = recordings[0].sfreq_hz
    unfitted = make_decoder(settings.decoder, sfreq_hz, **stimulus_arguments(targets))
    evaluation = _prepare(recordings, targets, settings, targets_file)
    return decode(evaluation, unfitted, sfreq_hz, curves=curves, progress=progress)


def decode(
    evaluation: Evaluation,
    unfitted: Any,
    sfreq_hz: float,
    *,
    curves: bool = False,
    progress: Callable[[float], None] = lambda fraction: None,
) -> Evaluation:
    """Fill in an evaluation's decisions, and with `curves` its curves, and return it."""
    settings, trials, folds = evaluation.settings, evaluation.trials, evaluation.folds
    whole = evaluation.lengths
    if whole is None:
        whole = np.full(len(trials.labels), round(settings.window_s * sfreq_hz))
    windows_s, reduced_folds = [], []
    if curves and not evaluation.of_flashes:
        shortest = whole[evaluation.tested].min()
        windows_s = [s for s in _SHORTER_WINDOWS_S if round(s * sfreq_hz) < shortest]
    if curves and evaluation.calibrates:
        reduced_folds = _smaller_calibrations(evaluation)
    decider = Decider(
        settings.decoder,
        unfitted,
        trials,
        evaluation.class_names,
        whole,
        evaluation.calibrates,
        settings.adapt,
        evaluation.selections.lit_keys() if evaluation.selections and settings.adapt else [],
    )
    total, done = len(evaluation.tested) * (1 + len(windows_s) + len(reduced_folds)), 0

    def count(n_trials: int) -> None:
        nonlocal done
        done += n_trials
        progress(done / total)

    def decide(folds: list[Fold], window_s: float) -> Decisions:
        shorter = np.full_like(whole, round(window_s * sfreq_hz))
        return decider.decide(folds, whole if window_s == settings.window_s else shorter, count)

    evaluation.decisions = decide(folds, settings.window_s)
    # Each point: the curve that it belongs to, its x value, its folds and its window.
    curve_points = [(evaluation.by_window, window_s, folds, window_s) for window_s in windows_s]
    curve_points += [
        (evaluation.by_calibration, _mean_calibration_size(fold_set), fold_set, settings.window_s)
        for fold_set in reduced_folds
    ]
    for curve, x, point_folds, window_s in curve_points:
        try:
            curve.append((x, evaluation.score_of(decide(point_folds, window_s), window_s)))
        except InputError as error:
            evaluation.notices.append(f"A point of a curve is missing. {error}")
    if evaluation.by_window:
        evaluation.by_window.append((settings.window_s, evaluation.score))
    if evaluation.by_calibration:
        evaluation.by_calibration.append((_mean_calibration_size(folds), evaluation.score))
    progress(1.0)
    return evaluation


def _prepare(
    recordings: Sequence[Recording],
    targets: Sequence[Target],
    settings: Settings,
    targets_file: str | Path,
) -> Evaluation:
    decoder_traits = traits(settings.decoder)
    notices = [
        f"{recording.name}: the channel {channel.name} {channel.fault}."
        for recording in recordings
        for channel in channel_health(recording)
        if channel.fault
    ]
    labelled: list[list[int | None]]
    if decoder_traits.family == "erp":
        names = {0: "nontarget", 1: "target"}
        labelled = [[label for _, label in labelled_flashes(r)] for r in recordings]
    else:
        names = {index: target.label for index, target in enumerate(targets)}
        labelled = [[c for _, c in labelled_trials(r, targets, targets_file)] for r in recordings]
        if decoder_traits.has_rest:
            names[REST] = "rest"
        elif n_rest := sum(labels.count(REST) for labels in labelled):
            notices.append(
                f"{n_rest} rest trials are left out, because {settings.decoder} has no rest "
                "class. The decoder ssvep-idle has one."
            )
            labelled = [[None if c == REST else c for c in labels] for labels in labelled]

    trials = cut_trials(
        recordings, labelled, settings.latency_s, settings.window_s, decoder_traits.band_hz
    )
    notices += [f"Trials left out because {why}: {n}." for why, n in trials.left_out.items()]
    absent = [name for label, name in names.items() if label not in trials.labels]
    if len(names) - len(absent) < 2:
        raise InputError(
            f"Every usable trial is of {names[trials.labels[0]]}. An evaluation needs two classes."
        )
    if absent:
        notices.append(f"No trial is of {', '.join(absent)}. Chance and ITR count only the others.")

    folds, calibrates = _folds(trials, [recording.name for recording in recordings], settings)
    selections = None
    if decoder_traits.family == "erp":
        selections = find_selections(recordings, trials.files, trials.events, trials.labels)
        if selections and settings.calibrate_on:
            tested = [f for f in selections.flashes if trials.files[f[0]] >= settings.calibrate_on]
            selections = replace(selections, flashes=tested) if tested else None
        if settings.adapt and selections is None:
            raise InputError(
                "To learn from flashes, their labels must say what flashed, as row2/nontarget "
                "and col5/target do."
            )
    if not calibrates and (note := uncalibrated_note(targets)):
        notices.append(note)
    return Evaluation(settings, names, trials, folds, selections, notices, calibrates)


def _folds(trials: Trials, names: list[str], settings: Settings) -> tuple[list[Fold], bool]:
    """Return the folds, and whether the decoder is fitted on their calibrations."""
    found = traits(settings.decoder)
    if settings.calibrate_on is not None:
        # As in a replay, a plug-in that needs no calibration still gets the one that there is.
        takes_trials = found.uses_calibration or decoder_plugin(settings.decoder) is not None
        calibrates = takes_trials and settings.calibrate_on > 0
        return folds_after(trials, names, settings.calibrate_on), calibrates
    # Learning in use takes the place of a calibration that is optional.
    calibrates = found.needs_calibration if settings.adapt else found.uses_calibration
    if len(names) > 1 or not calibrates:
        return folds_by_file(trials, names), calibrates
    return folds_in_time(trials, names[0], of_codes=found.family == "cvep"), calibrates


def _smaller_calibrations(evaluation: Evaluation) -> list[list[Fold]]:
    """Return copies of the folds with reduced calibrations, smallest first.

    Each keeps the earliest trials: a share of the flashes, or else 1, 2, 4, ... of each class.
    Codes share one response, so of them too it keeps a share.
    """
    folds = evaluation.folds
    if evaluation.of_flashes or is_fitted_on_whole_trials(evaluation.settings.decoder):
        return [
            [Fold(f.name, f.calibration[: int(share * len(f.calibration))], f.test) for f in folds]
            for share in _CALIBRATION_SHARES
            if all(share * len(f.calibration) >= 1 for f in folds)
        ]
    ranks = [ranks_in_class(evaluation.trials.labels[fold.calibration]) for fold in folds]
    max_rank = min(int(rank.max()) for rank in ranks)
    return [
        [Fold(f.name, f.calibration[r < 2**k], f.test) for f, r in zip(folds, ranks, strict=True)]
        for k in range(max_rank.bit_length())
    ]


def _mean_calibration_size(folds: list[Fold]) -> float:
    return round(float(np.mean([len(fold.calibration) for fold in folds])))
