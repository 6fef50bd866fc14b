"""From the channels that a reader found to a Recording: the choice of EEG, units and labels."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from evokelab.errors import InputError
from evokelab.sources.files.recording import Event, ReadOptions, Recording
from evokelab.sources.files.units import MICROVOLTS_PER, voltage_unit

# Formats with no channel types, and writers that call every channel EEG, leave only the name.
_NOT_EEG = re.compile(
    r"(?<![a-z])([hvlr]?eog[hvlr]?|ecg|ekg|emg|resp[a-z]*|gsr|eda|ppg|spo2|sao2|temp[a-z]*"
    r"|trg|trig[a-z]*|sti|stim[a-z]*|status|marker|event|photo[a-z]*|acc|accel[a-z]*|acc[xyz]"
    r"|gyro[a-z]*|counter|battery|time ?stamps?)s?(?![a-z])",
    re.IGNORECASE,
)


def named_like_eeg(name: str) -> bool:
    return not _NOT_EEG.search(name)


@dataclass
class Channel:
    name: str
    values: NDArray[np.floating]
    """In `unit`."""
    unit: str | None
    is_eeg: bool


@dataclass
class Signals:
    """A file's content, before the user's options are applied."""

    format: str
    sfreq_hz: float
    channels: list[Channel]
    events: list[Event] = field(default_factory=list)
    breaks: list[int] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def to_recording(name: str, signals: Signals, options: ReadOptions) -> Recording:
    _number_repeated_names(signals.channels)
    eeg = _choose_eeg(name, signals.channels, options.channels)
    n_samples = len(eeg[0].values)
    if n_samples == 0:
        raise InputError(f"{name} holds no samples.")
    sfreq_hz = signals.sfreq_hz if options.sfreq_hz is None else options.sfreq_hz
    if not 0 < sfreq_hz < np.inf:
        raise InputError(f"The sampling rate of {name} must be above 0 Hz, and is {sfreq_hz:g}.")

    notes = list(signals.notes)
    units = [_stated_unit(options.unit) or channel.unit for channel in eeg]
    if None in units:
        notes.append("The file does not give its unit. It is read as µV unless --unit says more.")
    samples_uv = np.empty((len(eeg), n_samples))
    for row, channel, unit in zip(samples_uv, eeg, units, strict=True):
        row[:] = channel.values
        row *= MICROVOLTS_PER[unit or "uV"]

    inside = [event for event in signals.events if 0 <= event.sample < n_samples]
    if outside := len(signals.events) - len(inside):
        notes.append(f"Events left out because no EEG was recorded at their time: {outside}.")
    names = [channel.name for channel in eeg]
    return Recording(
        name=name,
        sfreq_hz=float(sfreq_hz),
        channels=names,
        samples_uv=samples_uv,
        auxiliary={
            channel.name: np.array(channel.values, dtype=np.float64)
            for channel in signals.channels
            if channel.name not in names
        },
        events=_relabel(sorted(inside, key=lambda event: event.sample), options),
        breaks=sorted({int(sample) for sample in signals.breaks if 0 < sample < n_samples}),
        format=signals.format,
        unit=None if None in units else Counter(units).most_common(1)[0][0],
        notes=notes,
    )


def _stated_unit(text: str | None) -> str | None:
    unit = text and voltage_unit(text)
    if text and not unit:
        raise InputError(f"--unit must be one of {', '.join(MICROVOLTS_PER)}, and is {text!r}.")
    return unit or None


def _number_repeated_names(channels: list[Channel]) -> None:
    seen: Counter[str] = Counter()
    for channel in channels:
        seen[channel.name] += 1
        if seen[channel.name] > 1:
            channel.name += f" ({seen[channel.name]})"


def _choose_eeg(name: str, channels: list[Channel], wanted: Sequence[str]) -> list[Channel]:
    found = ", ".join(channel.name for channel in channels) or "no channels"
    by_name = {label_key(c.name): c for c in channels} | {c.name: c for c in channels}
    chosen = []
    for text in wanted:
        channel = by_name.get(text) or by_name.get(label_key(text))
        if channel is None:
            raise InputError(f"No channel {text} in {name}. It has {found}.")
        chosen.append(channel)
    if len({channel.name for channel in chosen}) < len(chosen):
        raise InputError(f"--channels names a channel twice: {', '.join(wanted)}.")
    chosen = chosen or [channel for channel in channels if channel.is_eeg]
    if not chosen:
        raise InputError(f"No channel of {name} is EEG. It has {found}; choose with --channels.")
    return chosen


def label_key(label: str) -> str:
    """What two spellings of a label share. A spreadsheet turns 013 or 13.0 into 13."""
    text = " ".join(unicodedata.normalize("NFKC", label).split()).casefold()
    if re.fullmatch(r"[+-]?\d+([.,]\d+)?", text, re.ASCII):
        return f"{float(text.replace(',', '.')):.15g}"
    return text


def _matches(pattern: str, label: str) -> bool:
    # Only * is special: brackets and question marks are common in markers.
    expression = ".*".join(map(re.escape, label_key(pattern).split("*")))
    return re.fullmatch(expression, label_key(label)) is not None


def _relabel(events: list[Event], options: ReadOptions) -> list[Event]:
    def new_label(label: str) -> str | None:
        for pattern, replacement in options.label_map:
            if _matches(pattern, label):
                return replacement
        return None if any(_matches(p, label) for p in options.ignore_labels) else label

    labels = {label: new_label(label) for label in {event.label for event in events}}
    return [Event(int(e.sample), label) for e in events if (label := labels[e.label]) is not None]


def trigger_events(codes: NDArray[np.floating]) -> list[Event]:
    """An event wherever a trigger line changes to a code other than zero."""
    codes = np.nan_to_num(codes)
    onsets = np.flatnonzero((np.diff(codes, prepend=0) != 0) & (codes != 0))
    return [Event(int(sample), f"{codes[sample]:.15g}") for sample in onsets]
