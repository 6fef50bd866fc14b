"""The recommended SSVEP decoder that needs no calibration."""

from collections.abc import Sequence

from evokelab.decoding.ssvep.harmonic_ratios import harmonic_log_ratios
from evokelab.decoding.ssvep.learning.decoder import LearningFlickerDecoder
from evokelab.dsp.filters import Floats


class SsvepFree(LearningFlickerDecoder):
    """A likelihood-ratio test for each target's harmonics, in noise modelled from the epoch itself.

    Until it has learnt from labelled trials it cannot tell phases apart: among targets that share
    a frequency it predicts the first. Only what it learns depends on `refresh_hz`.
    """

    needs_calibration = False
    fixed_length = False

    def __init__(
        self,
        sfreq: float,
        frequencies: Sequence[float],
        phases: Sequence[float] | None = None,
        refresh_hz: float | None = 60.0,
    ) -> None:
        super().__init__(sfreq, frequencies, phases)
        self.refresh_hz = refresh_hz

    def _first_scores(self, X: Floats) -> Floats:
        return harmonic_log_ratios(X, self.sfreq, self.frequencies)
