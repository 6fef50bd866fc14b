"""Choosing a key from the EEG of a trial, sequence by sequence."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from scipy.special import expit, log_softmax

from evokelab.dsp.filters import Floats
from evokelab.experiment import Outcome, Watch, Window
from evokelab.paradigms.common.flashes import flash_epochs
from evokelab.paradigms.flash_speller.board import Board
from evokelab.stimulus.display import Display
from evokelab.stimulus.plan import Plan


class PanelScorer(Protocol):
    """Scores how strongly the EEG follows each flickering panel."""

    def window(self, n_sequences: int, display: Display) -> Window:
        """Return the EEG that is to be scored after so many sequences."""

    def strengths(self, window_uv: Floats, display: Display) -> Floats:
        """Return a score for each panel, higher for the likelier, from the EEG of `window`."""


@dataclass(frozen=True)
class DecisionRule:
    """How the scores of flashes and of panels choose a key.

    The weights convert the two kinds of score into log likelihoods. With `fuse` these are added.
    Otherwise the flicker chooses the panel first, and the flashes choose a key on that panel.
    """

    board: Board
    flash_weight: float
    flicker_weight: float
    fuse: bool
    flash_midpoint: float | None = None
    """The score halfway between targets and other flashes, if the person may be at rest."""

    def panels(self, strengths: Floats, prior: Floats | None) -> Floats:
        """Return each panel's log probability, from the flicker and the keys' prior alone."""
        shares = 1.0 if prior is None else np.bincount(self.board.panel_of, prior)
        return log_softmax(self.flicker_weight * strengths + np.log(shares))

    def items_needed(self, strengths: Floats, prior: Floats | None) -> list[int]:
        """Return the indices of the items whose flashes must be scored before `choose`."""
        if self.fuse:
            return list(range(len(self.board.items)))
        return self.board.items_on(int(self.panels(strengths, prior).argmax()))

    def choose(
        self, strengths: Floats, flash_sums: Floats, prior: Floats | None = None
    ) -> tuple[int, float]:
        """Return a key's index and probability, from the panels' and the items' summed scores."""
        panel_of = self.board.panel_of
        keys = self.flash_weight * (self.board.lit_by @ flash_sums)
        keys = keys if prior is None else keys + np.log(prior)
        if self.fuse:
            log_p = log_softmax(keys + self.flicker_weight * strengths[panel_of])
        else:
            panels = self.panels(strengths, prior)
            log_p = panels.max() + log_softmax(np.where(panel_of == panels.argmax(), keys, -np.inf))
        return int(log_p.argmax()), float(np.exp(log_p.max()))

    def not_resting(self, key: int, flash_scores: Floats) -> float:
        """Return the probability of a key against rest, from (sequences, items) scores.

        Beforehand, rest is as likely as all the keys together.
        """
        if self.flash_midpoint is None:
            return 1.0
        above = self.board.lit_by[key] @ (flash_scores - self.flash_midpoint).sum(axis=0)
        return float(expit(self.flash_weight * above - np.log(len(self.board.keys))))


@dataclass(frozen=True)
class KeyReader:
    """One person's calibrated decoders, which read a key from each trial."""

    rule: DecisionRule
    detector: Any
    """The decoder that scores a flash, or None where nothing flashes."""
    band_hz: tuple[float, float]
    """The band-pass of the detector's epochs."""
    panels: PanelScorer | None
    """The scorer of the flicker, or None where nothing flickers."""

    def select(
        self,
        plan: Plan,
        n_sequences: int,
        pause_s: float,
        prior: Floats | None,
        confidence: float | None,
    ) -> Watch:
        """Watch a trial, and decide after `n_sequences` or once a key reaches `confidence`."""
        board, display = self.rule.board, Display(refresh_hz=plan.refresh_hz)
        scores = np.zeros((n_sequences, len(board.items)))
        n_scored = np.zeros(len(board.items), dtype=int)
        strengths, choices = np.zeros(1), []
        for n_done in range(1, n_sequences + 1):
            if self.panels:
                window_uv = yield self.panels.window(n_done, display)
                strengths = self.panels.strengths(window_uv, display)
            if needed := self.rule.items_needed(strengths, prior):
                for sequence in range(n_scored[needed].min(), n_done):
                    items = [board.items[index] for index in needed]
                    epochs = yield from flash_epochs(items, sequence, self.band_hz)
                    scores[sequence, needed] = self.detector.decision_function(epochs)
                n_scored[needed] = n_done
            key, probability = self.rule.choose(strengths, scores.sum(axis=0), prior)
            probability *= self.rule.not_resting(key, scores[:n_done])
            choices.append(board.keys[key])
            if confidence is not None and probability >= confidence:
                break
        return selection_outcome(board, plan, choices, probability, n_sequences, pause_s)


def selection_outcome(
    board: Board,
    plan: Plan,
    choices: list[str],
    probability: float,
    n_sequences: int,
    pause_s: float,
) -> Outcome:
    """Return a trial's outcome from the likeliest key after each sequence that was read."""
    return Outcome(
        selected=choices[-1],
        probability=probability,
        seconds=len(choices) * board.sequence_s(Display(refresh_hz=plan.refresh_hz)) + pause_s,
        data={"by_sequence": choices, "refresh_hz": plan.refresh_hz},
        stop=len(choices) < n_sequences,
    )
