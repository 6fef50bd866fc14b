"""The simulated participant's responses to the flashes of a task in which it counts them.

docs/simulated-flashes.md has the measurements that the constants are fitted to.
"""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from evokelab.dsp.filters import Floats
from evokelab.sources.simulation.behaviour import Lapses, PendingWaves
from evokelab.sources.simulation.person import Person
from evokelab.sources.simulation.scalp import SFREQ_HZ, Component
from evokelab.sources.simulation.vision import Point, degrees_per_unit, resting_gaze
from evokelab.stimulus.plan import Plan

FLASH_P1 = Component(2.8, 0.10, 0.018, (5, -13), 4.5)
FLASH_N1 = Component(-3.2, 0.18, 0.030, (7.5, -12), 4.0)
_P2 = Component(4.6, 0.20, 0.030, (0, 0), 8.0)
_N2 = Component(-2.8, 0.29, 0.035, (0, 0), 8.0)
_P3 = Component(4.6, 0.39, 0.060, (0, -1), 8.0)
_TIMES_S = np.arange(round(0.9 * SFREQ_HZ)) / SFREQ_HZ
_EARLY_COURSES = np.array([peak.course(_TIMES_S[_TIMES_S < 0.3]) for peak in (FLASH_P1, FLASH_N1)])

EARLY_RECOVERY_S, _LATE_RECOVERY_S = 0.1, 0.3
"""The time constants with which P1 and N1, and the later peaks, recover from the last flash."""
_JITTER_S = 0.025
"""The standard deviation of the latency of N2 and P3 from flash to flash."""
_QUARTER_DEG = 2.5
"""A flash whose edge is this far from the gaze gives a quarter of the P1 and N1."""
_DISTRACTION = 0.15
"""The chance that another element's flash is counted, as a share of its P1 and N1."""
_MOTION_GAIN, _MOTION_DELAY_S = 2.3, 0.1
"""How much larger and later N2 and P3 are when the eyes jump to a dot that appears off centre."""
_OFF_CENTRE_DEG = 0.5
_NEW_DIRECTION_GAIN = 1.284
"""The gain when dots lie along a new direction. With two at random, half of the flashes have it."""
_SIZE_SPREAD, _LATENCY_SPREAD_S = 0.35, 0.047
"""The standard deviations between people of the logarithm of a size, and of the P3's latency."""


def early_size(person: Person) -> float:
    """Return the size of this person's P1 and N1, as a multiple of the typical."""
    return float(np.exp(_SIZE_SPREAD * person.early_size))


class FlashingElements:
    """The elements of a plan that flash: where they lie, and on which frames they are lit."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self._elements = [
            element
            for element in (plan.elements if plan.counting else [])
            if element.track is not None
            and not plan.tracks[element.track].is_flicker
            and element.shape != "outline"
        ]
        boxes = np.reshape([(e.x, e.y, e.width, e.height) for e in self._elements], (-1, 4))
        self._centres, self._sizes = boxes[:, :2], boxes[:, 2:]
        within = np.abs(self._centres - self._centres[:, None]) <= self._sizes[:, None] / 2
        self._drawn_on = np.triu(within.all(axis=2), 1)
        """True at [i, j] where element j, such as a dot, is drawn on element i."""
        self.eyes_may_move = not plan.cue or any(e.id == plan.cue.element for e in self._elements)
        """False if the task is to look at a mark that does not flash, such as a cross."""
        self._lit = np.zeros((len(self._elements), 0), dtype=bool)
        self._seen: tuple[Point, Floats, int | None] | None = None

    def lit(self, frames: NDArray[np.int64]) -> NDArray[np.bool_]:
        """Return the (elements, frames) on which each is lit. On frame -1 none is."""
        if self._elements and frames.max() >= self._lit.shape[1]:
            # Levels are slow to look up, so all of a trial's are looked up at once.
            known = np.arange(max(2 * frames.max() + 1, self.plan.n_frames or 0, 1))
            kinds = {(e.track, e.level): e for e in self._elements}
            lit = {kind: self.plan.levels(e, known) != e.level for kind, e in kinds.items()}
            self._lit = np.array([lit[e.track, e.level] for e in self._elements])
        if not self._lit.size:
            return np.zeros((len(self._elements), len(frames)), dtype=bool)
        return self._lit[:, frames] & (frames >= 0)

    def seen_from(self, gaze: Point) -> tuple[Floats, int | None]:
        """Return each element's size of P1 and N1, and the index of the one watched, if any."""
        if self._seen is None or self._seen[0] != gaze:
            offsets = np.abs(self._centres - gaze)
            beyond = np.hypot(*np.maximum(offsets - self._sizes / 2, 0).T)
            nearness = (1 + beyond * degrees_per_unit(self.plan) / _QUARTER_DEG) ** -2.0
            distances = np.where(self._drawn_on.any(axis=0), np.inf, np.hypot(*offsets.T))
            nearest = int(distances.argmin())
            watched = nearest if distances[nearest] < self._sizes[nearest].max() else None
            self._seen = (gaze, nearness, watched)
        return self._seen[1:]

    def dots_deg(self, index: int, appearing: NDArray[np.bool_]) -> Floats:
        """Return the (dots, 2) offsets from an element's centre of those that appear on it."""
        offsets = self._centres[self._drawn_on[index] & appearing] - self._centres[index]
        return offsets * degrees_per_unit(self.plan)


class FlashResponses:
    """P1 and N1 to every flash near the gaze, and P2, N2 and P3 to each one that is counted."""

    def __init__(self, person: Person, seed: int, places_cm: Floats) -> None:
        # A separate generator keeps the flashes from changing the random background EEG.
        self._rng = np.random.default_rng([seed, 300])
        self._lapses = Lapses(seed, SFREQ_HZ)
        early_uv = np.hstack([p.field_uv(places_cm) for p in (FLASH_P1, FLASH_N1)])
        self._early_uv = early_size(person) * early_uv
        late_size = np.exp(_SIZE_SPREAD * person.p300_size)
        self._late_uv = late_size * np.hstack([p.field_uv(places_cm) for p in (_P2, _N2, _P3)])
        self._delay_s = _LATENCY_SPREAD_S * person.p300_latency
        self._waves = PendingWaves(len(places_cm))
        self._flashing: FlashingElements | None = None
        self._last_frame = -1
        self._last_flash = self._last_counted = -math.inf
        self._adaptation = 0.0
        self._direction: Floats | None = None

    def see(self, plan: Plan, frames: ArrayLike, samples: Floats, gaze: Point | None) -> None:
        """Take in frames that were drawn at these sample numbers. Frame -1 is the plan at rest.

        With no `gaze` the eyes rest, and no flash is counted.
        """
        frames = np.asarray(frames)
        before = self._last_frame if self._last_frame < frames[0] else -1
        self._last_frame = int(frames[-1])
        if not plan.counting:
            return
        if self._flashing is None or self._flashing.plan is not plan:
            self._flashing = FlashingElements(plan)
        # A flash starts on the first of its frames that is drawn, which may be a late one.
        lit = self._flashing.lit(np.concatenate([[before], frames]))
        starts = lit[:, 1:] & ~lit[:, :-1]
        seen = np.flatnonzero(starts.any(axis=0))
        if len(seen) and len(seen := seen[~self._lapses.during(samples[seen])]):
            self._take_in(self._flashing, starts[:, seen], samples[seen].tolist(), gaze)

    def attention(self, samples: Floats) -> Floats:
        """Return the attention paid at these sample numbers: 1, or 0 in a lapse."""
        return np.where(self._lapses.during(samples), 0.0, 1.0)

    def respond(self, first: int, stop: int) -> Floats:
        """Return the (channels, samples) response in µV, for samples `first` to `stop`."""
        return self._waves.take(first, stop)

    def _take_in(
        self,
        flashing: FlashingElements,
        starts: NDArray[np.bool_],
        onsets: list[float],
        gaze: Point | None,
    ) -> None:
        """Respond to the (elements, onsets) flashes that start at these sample numbers."""
        nearness, watched = flashing.seen_from(gaze or resting_gaze(flashing.plan))
        first = math.ceil(onsets[0])
        early = np.zeros((2, math.ceil(onsets[-1]) - first + _EARLY_COURSES.shape[1]))
        sizes = (nearness[:, np.newaxis] * starts).max(axis=0).tolist()
        for k, (onset, size) in enumerate(zip(onsets, sizes, strict=True)):
            at = math.ceil(onset) - first
            early[:, at : at + _EARLY_COURSES.shape[1]] += (
                self._adapted(onset, size) * _EARLY_COURSES
            )
            if gaze is None:
                continue
            if watched is not None and starts[watched, k]:
                dots_deg = flashing.dots_deg(watched, starts[:, k])
                self._count(onset, *self._emphasis(dots_deg, flashing.eyes_may_move))
            elif self._rng.random() < _DISTRACTION * size:
                self._count(onset, 1.0, 0.0)
        self._waves.add(first, self._early_uv @ early)

    def _adapted(self, sample: float, size: float) -> float:
        """Return the size of P1 and N1. A flash uses up its share of what has recovered."""
        self._adaptation *= math.exp((self._last_flash - sample) / SFREQ_HZ / EARLY_RECOVERY_S)
        size *= 1 - self._adaptation
        self._last_flash, self._adaptation = sample, self._adaptation + size
        return size

    def _count(self, sample: float, gain: float, delay_s: float) -> None:
        """Add P2, N2 and P3, which grow with the wait (Gonsalvez and Polich 2002)."""
        size = -math.expm1((self._last_counted - sample) / SFREQ_HZ / _LATE_RECOVERY_S)
        self._last_counted = sample
        after_s = _TIMES_S - delay_s - self._delay_s - _JITTER_S * self._rng.standard_normal()
        courses = [_P2.course(_TIMES_S), gain * _N2.course(after_s), gain * _P3.course(after_s)]
        self._waves.add(math.ceil(sample), size * self._late_uv @ courses)

    def _emphasis(self, dots_deg: Floats, eyes_may_move: bool) -> tuple[float, float]:
        """Return the gain and the delay in s that the dots of a flash give to N2 and P3."""
        distances_deg = np.hypot(*dots_deg.T)
        if distances_deg.max(initial=0) < _OFF_CENTRE_DEG:
            return 1.0, 0.0
        last, self._direction = (
            self._direction,
            dots_deg[distances_deg.argmax()] / distances_deg.max(),
        )
        gain = (
            _NEW_DIRECTION_GAIN if last is not None and abs(last @ self._direction) < 0.5 else 1.0
        )
        if eyes_may_move and math.hypot(*dots_deg.mean(axis=0)) >= _OFF_CENTRE_DEG:
            return gain * _MOTION_GAIN, _MOTION_DELAY_S
        return gain, 0.0
