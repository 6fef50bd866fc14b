"""Joining recordings of flashes into one stream for replay, and finding their selections."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from evokelab.dsp.epochs import has_signal
from evokelab.errors import InputError
from evokelab.experiment.protocol import Protocol
from evokelab.experiment.replayable import RecordedFlashes, ReplaysFlashes
from evokelab.sources.files import Recording
from evokelab.sources.files.flash_selections import find_selections, flashed_item
from evokelab.sources.files.targets import labelled_flashes
from evokelab.sources.files.windows import SILENT
from evokelab.sources.replay.recordings import JoinedRecordings, PreparedReplay, ReplayTrial
from evokelab.stimulus.display import Display

_LABELS = (
    "Each flash needs a label such as row2/nontarget or col5/target, counted from the top left; "
    "--map-label renames others."
)


class FlashRecordings(JoinedRecordings):
    """Joined recordings in which a trial is one selection, and its marks are its flashes."""

    def __init__(self, recordings: Sequence[Recording], protocol: Protocol) -> None:
        super().__init__(recordings[0])
        paradigm = protocol.build()
        if not isinstance(paradigm, ReplaysFlashes):
            raise InputError(
                f"--protocol takes a row-column speller, or another paradigm that can replay "
                f"flashes, and {protocol.id} is not one. Give --targets for flicker."
            )
        self._protocol = protocol
        self._paradigm: ReplaysFlashes = paradigm
        target_of = {frozenset(lit): target for target, lit in paradigm.flashed_items().items()}
        known_items = frozenset().union(*target_of)
        flashes = [
            (is_target, file, event, onset)
            for file, recording in enumerate(recordings)
            for event, (onset, is_target) in enumerate(labelled_flashes(recording))
        ]
        labels, files, events, onsets = np.array(flashes).T
        items = np.array(
            [
                flashed_item(recordings[file].events[event].label)
                for file, event in zip(files, events, strict=True)
            ]
        )
        if mismatched := sorted(set(items.tolist()) ^ known_items):
            has = "has no" if mismatched[0] in known_items else "does not say what flashed, or has"
            raise InputError(
                f"{protocol.id} flashes {', '.join(sorted(known_items))}, and the recording "
                f"{has} {mismatched[0] or 'no such labels'}. {_LABELS}"
            )
        found = find_selections(recordings, files, events, labels)
        if found is None:
            raise InputError(f"No letter has one target row and one target column. {_LABELS}")
        self.n_sequences, self._interval_s = found.n_sequences, found.interval_s

        shifts = [self._append(recording) for recording in recordings]
        n_unused = len(items)
        for selection in found.flashes:
            lit = frozenset(items[selection][found.is_target[selection]].tolist())
            if lit in target_of:
                file, n_unused = int(files[selection[0]]), n_unused - len(selection)
                shown = zip(items[selection].tolist(), onsets[selection].tolist(), strict=True)
                self._add(recordings[file], file, shifts[file], target_of[lit], list(shown))
        if n_unused:
            n_lost = math.ceil(n_unused / (self.n_sequences * len(known_items)))
            self.left_out["their flashes do not name one row and one column"] += n_lost
        self._require_trials()

    def _add(
        self,
        recording: Recording,
        file: int,
        shift_of: dict[int, int],
        target: str,
        flashes: list[tuple[str, int]],
    ) -> None:
        """Add a selection's (item, sample) flashes as a trial, or count why it is left out."""
        onset = flashes[0][1]
        first, last = recording.stretch(onset)
        before_s, after_s = self._paradigm.eeg_margins_s(self._interval_s)
        start = onset - round(before_s * self.sfreq_hz)
        # Two samples more allow for the rounding of the marks' times.
        stop = flashes[-1][1] + round(after_s * self.sfreq_hz) + 2
        counts: Counter[str] = Counter()
        marks = []
        for item, sample in flashes:
            marks.append((self._paradigm.flash_mark(item, counts[item]), sample + shift_of[first]))
            counts[item] += 1
        if min(counts.values()) < self.n_sequences:
            self.left_out[f"they have fewer than the usual {self.n_sequences} sequences"] += 1
        elif start < first or stop > last:
            self.left_out["their EEG reaches a break or an end of a file"] += 1
        elif not has_signal(recording.samples_uv[:, start:stop], 0, self.sfreq_hz):
            self.left_out[SILENT] += 1
        else:
            shift = shift_of[first]
            self.trials.append(ReplayTrial(target, onset + shift, stop + shift, file, tuple(marks)))

    @property
    def display(self) -> Display:
        """A screen on which the recorded time from flash to flash is a whole number of frames."""
        rates_hz = [hz for hz in range(60, 257) if hz * self._interval_s >= 2] or [256]
        best_hz = min(
            rates_hz, key=lambda hz: round(abs((hz * self._interval_s + 0.5) % 1 - 0.5), 3)
        )
        return Display(refresh_hz=best_hz, browser="replay")

    def prepare(
        self, calibrate_on: int, decoder: str | None = None, adapt: bool = False
    ) -> PreparedReplay:
        """Set the protocol up for these trials. The first `calibrate_on` files calibrate."""
        calibration_cues, test_cues = self.cues(calibrate_on)
        recorded = RecordedFlashes(
            calibration_cues,
            test_cues,
            decoder,
            self.n_sequences,
            self._interval_s,
            self._pause_s(),
            adapt=adapt,
        )
        setup = self._paradigm.replay_flashes(recorded)
        return self._prepared(self._protocol, recorded, setup, self.display)

    def _pause_s(self) -> float | None:
        """Return the median wait between two trials of one file, if any file has two."""
        waits = [
            after.onset - max(sample for _, sample in before.marks)
            for before, after in zip(self.trials, self.trials[1:], strict=False)
            if before.file == after.file
        ]
        if not waits:
            return None
        return max(0.0, float(np.median(waits)) / self.sfreq_hz - self._interval_s)
