"""Cutting, calibrating and deciding, for paradigms that select one of several flickers."""

from collections.abc import Generator, Sequence
from dataclasses import dataclass
from statistics import median_low
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from evokelab.decoding import make_decoder
from evokelab.decoding.registry import traits
from evokelab.errors import InputError
from evokelab.paradigms.failures import calibrating
from evokelab.paradigms.steps import Compute, Outcome, TrialResult, Watch, Window
from evokelab.stimulus.display import Display
from evokelab.stimulus.plan import Plan

if TYPE_CHECKING:
    from evokelab.decoding.stopping import DynamicStopping


@dataclass(frozen=True)
class Decoding:
    """How a paradigm's trials are decoded. Target k is the flicker of the plan's track k."""

    labels: Sequence[str]
    frequencies_hz: Sequence[float]
    phases_deg: Sequence[float] | None
    decoder: str
    latency_s: float
    checkpoints_s: Sequence[float]
    confidence: float = 0.95

    def window(self, seconds: float) -> Window:
        return Window(self.latency_s, seconds, traits(self.decoder).band_hz)

    def collect(self, plan: Plan) -> Watch:
        """Keep the whole epoch, with the rate that it was shown at."""
        epoch = yield self.window(self.checkpoints_s[-1])
        return Outcome(arrays={"epoch": epoch}, data={"refresh_hz": plan.refresh_hz})

    def calibrate(self, results: Sequence[TrialResult], sfreq_hz: float) -> Compute:
        """The step whose result is the rule that `decide` takes."""
        kept = [result for result in results if not result.void]
        rates_hz = [result.outcome.data["refresh_hz"] for result in kept] or [60.0]
        display = Display(refresh_hz=median_low(rates_hz))
        epochs = [result.outcome.arrays["epoch"] for result in kept]
        targets = [self.labels.index(str(result.target)) for result in kept]
        return Compute("Calibrating the decoder…", self._fit, (epochs, targets, sfreq_hz, display))

    @calibrating()
    def _fit(
        self, epochs: list[NDArray[Any]], targets: list[int], sfreq_hz: float, display: Display
    ) -> "DynamicStopping":
        from evokelab.decoding.stopping import DynamicStopping

        if not epochs and traits(self.decoder).needs_calibration:
            raise InputError("Every calibration trial was spoiled.")
        decoder = make_decoder(
            self.decoder,
            sfreq=sfreq_hz,
            frequencies=[display.shown_hz(hz) for hz in self.frequencies_hz],
            phases=self.phases_deg,
        )
        if "refresh_hz" in decoder.get_params():
            decoder.set_params(refresh_hz=display.refresh_hz)
        rule = DynamicStopping(decoder, list(self.checkpoints_s), sfreq_hz, self.confidence)
        no_epochs = np.empty((0, 1, round(self.checkpoints_s[-1] * sfreq_hz)))
        return rule.fit(np.stack(epochs) if epochs else no_epochs, np.array(targets, dtype=int))

    def decide(
        self, rule: "DynamicStopping", pause_s: float, prior: NDArray[np.float64] | None = None
    ) -> Generator[Window, Any, Outcome]:
        """Select a target once the evidence suffices. `pause_s` is the time between trials."""
        for seconds in self.checkpoints_s:
            epoch = yield self.window(seconds)
            evidence = rule.evidence(epoch, prior)
            if evidence.enough:
                break
        return Outcome(
            selected=self.labels[evidence.target],
            probability=float(evidence.probability),
            seconds=pause_s + self.latency_s + seconds,
            data={"window_s": seconds},
            arrays={"epoch": epoch},
            # At the last checkpoint too, or the decision would wait for flicker that nobody reads.
            stop=len(self.checkpoints_s) > 1,
        )
