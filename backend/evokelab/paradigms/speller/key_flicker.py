"""The two ways in which keys are told apart by their flicker: by frequency and phase, or by code.

Each makes the keys' tracks for a screen, and the decoder for what that screen really shows.
"""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from evokelab.stimulus.codes import code_matrix, code_track, code_variant, shown_rate_hz
from evokelab.stimulus.display import Display
from evokelab.stimulus.plan import Track
from evokelab.stimulus.waveforms import Waveform, flicker_track

# Two measurements of one screen may differ by some of this share, and other screens by far more.
_SAME_RATE = 0.01


@dataclass(frozen=True)
class KeyFrequencies:
    """Each key has a frequency, and a phase unless `phases_deg` is empty."""

    frequencies_hz: tuple[float, ...]
    phases_deg: tuple[float, ...] = ()
    waveform: Waveform = "square"

    def tracks(self, display: Display, onset: int, n_frames: int) -> list[Track]:
        """Return each key's track. The tracks are shared between plans, and must not be changed."""
        return list(_shared_tracks(self, display.refresh_hz, display.gamma, onset, n_frames))

    def track(self, index: int, display: Display, onset: int, n_frames: int) -> Track:
        hz, phase_deg = self.frequencies_hz[index], self._phase_deg(index)
        return flicker_track(
            display, hz, phase_deg, waveform=self.waveform, start_frame=onset, n_frames=n_frames
        )

    def variant(self, display: Display) -> str:
        """Return "", since a screen that can show a frequency at all shows that frequency."""
        return ""

    def signatures(self) -> Sequence[Hashable]:
        """Return a value for each key that is equal for keys with the same flicker."""
        frequencies = enumerate(self.frequencies_hz)
        return [(hz, self._phase_deg(index) % 360, self.waveform) for index, hz in frequencies]

    def decoder_arguments(self, refresh_hz: float) -> dict[str, Any]:
        """Return the arguments of `make_decoder` for a screen of this rate."""
        display = Display(refresh_hz=refresh_hz)
        return {
            "frequencies": [display.shown_hz(hz) for hz in self.frequencies_hz],
            "phases": list(self.phases_deg) or None,
            "refresh_hz": refresh_hz,
        }

    def looks_alike(self, refresh_hz: float, other_hz: float) -> bool:
        """Tell whether what was learnt on a screen of one rate holds on one of the other."""
        return True

    def _phase_deg(self, index: int) -> float:
        return self.phases_deg[index] if self.phases_deg else 0.0


@dataclass(frozen=True)
class KeyCodes:
    """Each key has a code, which is shown at as near to `rate_hz` bits a second as can be."""

    codes: tuple[str, ...]
    rate_hz: float = 60.0

    def tracks(self, display: Display, onset: int, n_frames: int) -> list[Track]:
        """Return each key's track. The tracks are shared between plans, and must not be changed."""
        return list(_shared_tracks(self, display.refresh_hz, display.gamma, onset, n_frames))

    def track(self, index: int, display: Display, onset: int, n_frames: int) -> Track:
        code = self.codes[index]
        return code_track(display, code, self.rate_hz, start_frame=onset, n_frames=n_frames)

    def variant(self, display: Display) -> str:
        """Return the plan's `variant`, which says so if this screen changes the codes' rate."""
        return code_variant(display, self.rate_hz)

    def signatures(self) -> Sequence[Hashable]:
        """Return a value for each key that is equal for keys with the same flicker."""
        return [(code, self.rate_hz) for code in self.codes]

    def decoder_arguments(self, refresh_hz: float) -> dict[str, Any]:
        """Return the arguments of `make_decoder` for a screen of this rate."""
        return {"codes": code_matrix(self.codes), "refresh_hz": self.shown_hz(refresh_hz)}

    def looks_alike(self, refresh_hz: float, other_hz: float) -> bool:
        """Tell whether what was learnt on a screen of one rate holds on one of the other."""
        return math.isclose(self.shown_hz(refresh_hz), self.shown_hz(other_hz), rel_tol=_SAME_RATE)

    def shown_hz(self, refresh_hz: float) -> float:
        """Return the bits a second that a screen of this rate shows."""
        return shown_rate_hz(Display(refresh_hz=refresh_hz), self.rate_hz)


KeyFlicker = KeyFrequencies | KeyCodes


# Plans share their tracks, since building them anew for each trial would hold up other sessions.
@lru_cache(maxsize=64)
def _shared_tracks(
    flicker: KeyFlicker, refresh_hz: float, gamma: float, onset: int, n_frames: int
) -> list[Track]:
    display = Display(refresh_hz=refresh_hz, gamma=gamma)
    return [flicker.track(k, display, onset, n_frames) for k in range(len(flicker.signatures()))]
