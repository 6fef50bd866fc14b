"""Scoring several decoders, windows and channel sets on the same trials of one stored session."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Literal

import numpy as np

from evokelab.analysis.evaluation.key_selections import KeySelections
from evokelab.analysis.evaluation.scoring import Evaluation, Score, Settings, decode
from evokelab.analysis.evaluation.stored.cued_trials import CuedSession, CuedTrial
from evokelab.analysis.evaluation.stored.epochs import cut_epochs, read_trials, trial_folds
from evokelab.analysis.evaluation.stored.request import Request, Variant
from evokelab.analysis.evaluation.stored.rows import Row, planned_rows
from evokelab.analysis.evaluation.trials import Fold, Indices, Trials
from evokelab.decoding import itr, make_decoder
from evokelab.decoding.registry import traits
from evokelab.errors import InputError
from evokelab.sources.files.targets import REST
from evokelab.store.database import Database
from evokelab.store.record.listing import SessionFacts
from evokelab.store.results.stored import StoredSession

Method = Literal["calibration", "cross-validation"]


@dataclass
class Comparison:
    """The rows of one session, all of which are scored on the same trials, and its live score."""

    facts: SessionFacts
    rows: list[Row]
    method: Method
    """Whether fits are on the session's own calibration, or on the other folds."""
    chance: float
    trials: list[int]
    """The numbers of the tested trials."""
    cued: list[str]
    live: Score | None
    """The score of the session's own decisions in the tested trials, if it made any."""
    live_selected: list[str | None] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def method_of(self, row: Row) -> str:
        """Return how a row's decoder was fitted, or "none" if it had no calibration."""
        return self.method if row.calibrates else "none"


def compare(
    database: Database,
    facts: SessionFacts,
    request: Request,
    progress: Callable[[float], None] = lambda fraction: None,
) -> Comparison:
    """Score each of the request's variants, or raise an InputError that says why none can be."""
    variants = request.variants()
    if facts.exclusion:
        raise InputError(f"The session is excluded: {facts.exclusion}")
    session = CuedSession(StoredSession(database, facts.id), request.calibration_only)
    comparer = _Comparer(session, request, variants)
    for done, row in enumerate(comparer.rows):
        try:
            if not row.problem:
                comparer.score(row)
        except InputError as error:
            row.problem = str(error)
        progress((done + 1) / len(variants))
    return comparer.comparison(facts)


class _Comparer:
    """The trials and folds that all rows share, which are settled before any row is scored."""

    def __init__(self, session: CuedSession, request: Request, variants: Sequence[Variant]) -> None:
        self.session, self.curves, decoding = session, request.curves, session.decoding
        self.latency_s = decoding.latency_s if request.latency_s is None else request.latency_s
        self.pause_s = decoding.pause_s if request.gaze_shift_s is None else request.gaze_shift_s
        self.rows = planned_rows(session, variants, self.latency_s, request.adapt)
        possible = [row for row in self.rows if not row.problem]
        _require_any(self.rows)
        lengths_s = [
            [row.window_of(trial, session) for row in possible] for trial in session.trials
        ]
        self.eeg = read_trials(session, self.latency_s, np.max(lengths_s, 1).clip(decoding.clean_s))
        trials = session.trials
        self.classes = np.array(
            [REST if t.target == decoding.rest else session.keys.index(t.target) for t in trials]
        )
        self.folds = trial_folds(trials, self.eeg, self.classes)
        self.tests_rest = REST in self.classes
        if without_rest := [row.decoder for row in possible if not traits(row.decoder).has_rest]:
            self._test_no_rest(without_rest[0])
        self.tested = np.sort(np.concatenate([fold.test for fold in self.folds]))
        ends = np.cumsum([len(trial.samples) for trial in trials])
        self.epochs_of = np.split(np.arange(ends[-1]), ends[:-1])
        """For each trial, the indices of its epochs."""
        self.cut = lru_cache(1)(lambda band_hz: cut_epochs(session, self.eeg, band_hz))
        flashes = [shown for n in self.tested if (shown := trials[n].flashes)]
        epochs, cued = [self.epochs_of[n] for n in self.tested], self.classes[self.tested].tolist()
        self.selections = KeySelections(flashes, epochs, cued) if flashes else None

    def _test_no_rest(self, decoder: str) -> None:
        is_key, self.tests_rest = self.classes != REST, False
        if n_rest := sum(int(np.sum(~is_key[fold.test])) for fold in self.folds):
            self.session.left_out[f"they are of rest, for which {decoder} has no class"] = n_rest
        folds = [Fold(f.name, f.calibration, f.test[is_key[f.test]]) for f in self.folds]
        self.folds = [fold for fold in folds if len(fold.test)]
        if not self.folds:
            raise InputError(f"Every tested trial is of rest, for which {decoder} has no class.")

    def score(self, row: Row) -> None:
        """Fill in the row's evaluation, and what it selects in each tested trial."""
        session, decoding, sfreq_hz = (
            self.session,
            self.session.decoding,
            self.session.info.sfreq_hz,
        )
        arguments = {**session.stimulus_arguments(), **decoding.options(row.decoder)}
        unfitted = make_decoder(row.decoder, sfreq_hz, **arguments)
        names = dict(enumerate(session.keys)) | ({REST: "rest"} if self.tests_rest else {})
        windows_s = np.array([row.window_of(trial, session) for trial in session.trials])
        mean_s = round(float(windows_s[self.tested].mean()), 6)
        evaluation = Evaluation(
            Settings(row.decoder, mean_s, self.latency_s, self.pause_s, row.adapts),
            {0: "nontarget", 1: "target"} if self.selections else names,
            self._trials(row),
            [self._of_epochs(fold, row) for fold in self.folds],
            self.selections,
            [],
            row.calibrates,
            n_shown=len(names),
        )
        if not self.selections:
            evaluation.lengths = np.rint(windows_s * sfreq_hz).astype(np.intp)
        decisions = decode(evaluation, unfitted, sfreq_hz, curves=self.curves).decisions
        chosen = decisions.labels[self.tested].tolist()
        if self.selections and decisions.selecting_scores is not None:
            chosen = self.selections.chosen(decisions.selecting_scores)
        # A study holds the rows of every session, and has no room for their epochs.
        evaluation.trials = evaluation.trials.without_epochs()
        row.evaluation = evaluation
        row.selected = [None if key == REST else session.keys[key] for key in chosen]

    def _trials(self, row: Row) -> Trials:
        trials = self.session.trials
        labels = [
            trial.flashes.lit[key] if trial.flashes else [key]
            for trial, key in zip(trials, self.classes, strict=True)
        ]
        onsets = np.concatenate([trial.samples for trial in trials])
        return Trials(
            self.cut(self.session.decoding.band_hz(row.decoder))[:, row.channel_rows],
            np.concatenate(labels).astype(np.intp),
            np.zeros_like(onsets),
            np.arange(len(onsets)),
            onsets,
            dict(self.session.left_out),
        )

    def _of_epochs(self, fold: Fold, row: Row) -> Fold:
        """Turn a fold of trials into one of their epochs, for a row's decoder."""

        def epochs(trials: Indices) -> Indices:
            return np.array([epoch for n in trials for epoch in self.epochs_of[n]], np.intp)

        known = (self.classes[fold.calibration] != REST) | traits(row.decoder).has_rest
        if row.calibrates and not known.any():
            raise InputError(f"There are too few trials to both fit {row.decoder} and test it.")
        return Fold(fold.name, epochs(fold.calibration[known]), epochs(fold.test))

    def comparison(self, facts: SessionFacts) -> Comparison:
        """Gather the scored rows, and score the live decisions on the same trials."""
        _require_any(self.rows)
        session, decoding = self.session, self.session.decoding
        tested = [session.trials[n] for n in self.tested]
        n_choices = next(row.evaluation.n_choices for row in self.rows if row.evaluation)
        comparison = Comparison(
            facts,
            self.rows,
            "calibration" if session.has_calibration_and_test else "cross-validation",
            1 / n_choices,
            [trial.result.number for trial in tested],
            [trial.target for trial in tested],
            None,
            notes=session.left_out_notes(),
        )
        decisions = [trial.live for trial in tested if trial.live]
        if decisions:
            selected = comparison.live_selected = [decision.selected for decision in decisions]
            wanted = [None if cued == decoding.rest else cued for cued in comparison.cued]
            accuracy = float(np.mean([a == b for a, b in zip(selected, wanted, strict=True)]))
            seconds = float(np.mean([d.window_s or decoding.window_s for d in decisions]))
            seconds = self.selections.seconds() if self.selections else seconds
            rate = itr(n_choices, accuracy, seconds + self.pause_s)
            comparison.live = Score(len(tested), accuracy, rate, None)
        if not tested[0].calibrates:
            comparison.notes += [*decoding.notes, *_learning_notes(session, tested, self.rows)]
        as_live = any(row.evaluation and row.window_s is None for row in self.rows)
        if as_live or (self.selections and len({d.n_sequences for d in decisions}) > 1):
            comparison.notes.append(
                "Trials stopped early, each when the live decoder was sure. Decoding just as much "
                "of each favours that decoder."
            )
        return comparison


def _learning_notes(
    session: CuedSession, tested: Sequence[CuedTrial], rows: Sequence[Row]
) -> list[str]:
    """Say what the live decoder had learnt from that a row has not, or the other way round."""
    notes = []
    if session.may_start_earlier:
        notes.append(
            "Live, the decoder could start from earlier sessions. The other rows use this "
            "session alone."
        )
    scored = [row for row in rows if row.evaluation]
    if not session.learnt_live:
        return notes
    if fixed := dict.fromkeys(row.decoder for row in scored if not row.adapts):
        notes.append(f"Live, the decoder learnt in use. The rows of {', '.join(fixed)} do not.")
    if any(row.adapts for row in scored) and not session.learnt_in_step(tested):
        notes.append(
            "Rows that learn have learnt from every tested trial before the one that they decide. "
            "Live, some updates came later or were from other trials, so decisions may differ."
        )
    return notes


def _require_any(rows: Sequence[Row]) -> None:
    if all(row.problem for row in rows):
        raise InputError(" ".join(dict.fromkeys(str(row.problem) for row in rows)))
