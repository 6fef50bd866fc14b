"""From the EEG of a trial to a key, sequence by sequence."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_softmax

from evokelab.decoding.locked_lines import LockedLines
from evokelab.decoding.mixing import set_correlations
from evokelab.dsp.filters import Floats, butterworth, zero_phase
from evokelab.dsp.mains import MAINS_HZ, without_hum
from evokelab.paradigms.failures import changed_screen
from evokelab.paradigms.flash_speller.board import Board
from evokelab.paradigms.flashes import flash_epochs
from evokelab.paradigms.steps import Outcome, Watch, Window
from evokelab.stimulus.display import Display
from evokelab.stimulus.plan import Plan

SSVEP_BAND_HZ = (2.0, 50.0)


def ssvep_band(raw_uv: NDArray[Any], sfreq_hz: float) -> Floats:
    """A window as the canonical correlation gets it. A channel with a gap is zeros."""
    samples = np.where(np.isfinite(raw_uv).all(axis=1, keepdims=True), raw_uv, 0.0).astype(float)
    samples = zero_phase(samples - samples[:, :1], butterworth(SSVEP_BAND_HZ, sfreq_hz))
    return without_hum(samples, sfreq_hz, tuple(hz for hz in MAINS_HZ if 2 * hz < sfreq_hz))


@dataclass(frozen=True)
class Panels:
    """Scores each panel on a window from the onset."""

    board: Board
    sfreq_hz: float
    rows: list[int]
    locked: LockedLines | None = None
    refresh_hz: float = 0.0
    """That `locked` was fitted at."""

    def strengths(self, window_uv: Floats, display: Display) -> Floats:
        """A correlation ρ is given as −T·log(1 − ρ²): in the same order, but growing with time."""
        if self.locked:
            if round(self.refresh_hz) != display.nominal_hz:
                raise changed_screen(
                    f"The decoder was calibrated on a {self.refresh_hz:.0f} Hz screen, and this "
                    f"one runs at {display.nominal_hz} Hz."
                )
            return self.locked.scores(window_uv[self.rows], display.refresh_hz / self.refresh_hz)
        references_hz = self.board.references_hz(display)
        rho = set_correlations(window_uv[None, self.rows], self.sfreq_hz, references_hz, MAINS_HZ)[
            0
        ]
        return -window_uv.shape[1] / self.sfreq_hz * np.log1p(-np.minimum(rho**2, 1 - 1e-9))


@dataclass(frozen=True)
class Rule:
    """The weights make log likelihoods of the two kinds of score."""

    board: Board
    flash_weight: float
    flicker_weight: float
    fuse: bool

    def panels(self, strengths: Floats, prior: Floats | None) -> Floats:
        """Log probabilities, by the flicker alone."""
        shares = 1.0 if prior is None else np.bincount(self.board.panel_of, prior)
        return log_softmax(self.flicker_weight * strengths + np.log(shares))

    def items_needed(self, strengths: Floats, prior: Floats | None) -> list[int]:
        if self.fuse:
            return list(range(len(self.board.items)))
        return self.board.items_on(int(self.panels(strengths, prior).argmax()))

    def choose(
        self, strengths: Floats, flash_sums: Floats, prior: Floats | None = None
    ) -> tuple[int, float]:
        """The key and its probability, from each panel's strength and each item's summed score."""
        panel_of = self.board.panel_of
        keys = self.flash_weight * (self.board.lit_by @ flash_sums)
        keys = keys if prior is None else keys + np.log(prior)
        if self.fuse:
            log_p = log_softmax(keys + self.flicker_weight * strengths[panel_of])
        else:
            panels = self.panels(strengths, prior)
            log_p = panels.max() + log_softmax(np.where(panel_of == panels.argmax(), keys, -np.inf))
        return int(log_p.argmax()), float(np.exp(log_p.max()))


@dataclass(frozen=True)
class Reader:
    """One person's calibrated speller."""

    rule: Rule
    sfreq_hz: float
    detector: Any
    """Scores a flash. None where nothing flashes."""
    band_hz: tuple[float, float]
    panels: Panels

    def select(
        self,
        plan: Plan,
        n_sequences: int,
        pause_s: float,
        prior: Floats | None,
        confidence: float | None,
    ) -> Watch:
        """Decide after `n_sequences`, or as soon as a key reaches `confidence`."""
        board, display = self.rule.board, Display(refresh_hz=plan.refresh_hz)
        references_hz, sequence_s = board.references_hz(display), board.sequence_s(display)
        scores = np.zeros((n_sequences, len(board.items)))
        n_scored = np.zeros(len(board.items), dtype=int)
        strengths, choices = np.zeros(1), []
        for n_done in range(1, n_sequences + 1):
            if references_hz:
                raw_uv = yield Window(0.0, n_done * sequence_s, None)
                strengths = self.panels.strengths(ssvep_band(raw_uv, self.sfreq_hz), display)
            if needed := self.rule.items_needed(strengths, prior):
                for sequence in range(n_scored[needed].min(), n_done):
                    items = [board.items[index] for index in needed]
                    epochs = yield from flash_epochs(items, sequence, self.band_hz)
                    scores[sequence, needed] = self.detector.decision_function(epochs)
                n_scored[needed] = n_done
            key, probability = self.rule.choose(strengths, scores.sum(axis=0), prior)
            choices.append(board.keys[key])
            if confidence is not None and probability >= confidence:
                break
        return Outcome(
            selected=choices[-1],
            probability=probability,
            seconds=len(choices) * sequence_s + pause_s,
            data={"by_sequence": choices, "refresh_hz": plan.refresh_hz},
            stop=len(choices) < n_sequences,
        )
