"""Reading the targets file, and matching a recording's event labels to its targets."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from evokelab.delimited import Row, column_key, parse_number, split_rows
from evokelab.errors import InputError
from evokelab.sources.files.codes import Code, CodeCell, any_are_shifts, is_frame, read_codes
from evokelab.sources.files.events import label_key
from evokelab.sources.files.recording import Recording
from evokelab.text import read_text

REST = -1

_HEADINGS = {
    "label": ("label", "labels"),
    "frequency_hz": ("frequencyhz", "frequency", "freqhz", "freq"),
    "phase_deg": ("phasedeg", "phase", "phasedegrees"),
    "refresh_hz": ("refreshhz", "refresh", "refreshrate", "refreshratehz"),
    "code": ("code", "codes"),
}
_COLUMNS_BY_KIND = {
    "frequency_hz": ("label", "frequency_hz", "phase_deg"),
    "code": ("label", "refresh_hz", "code"),
}
"""The columns that are read. The first kind whose own column is there is the file's."""
_REFRESH_RANGE_HZ = (1, 1000)


@dataclass(frozen=True)
class Target:
    """A flickering target, and the label that its trials have in a recording."""

    label: str
    frequency_hz: float | None = None
    """It is None if the target has a code."""
    phase_deg: float | None = None
    code: Code | None = None
    """The frames of 0 and 1 that are looped from the trial's onset."""
    refresh_hz: float | None = None
    """How many frames of the code pass in a second."""


@dataclass(frozen=True)
class _TargetRow:
    """A target's cells by their column's name, and the row's place for error messages."""

    cells: dict[str, str]
    where: str

    def number(self, column: str) -> float:
        unit, cell = "°|deg|degrees" if column == "phase_deg" else "hz", self.cells[column]
        try:
            value = parse_number(re.sub(f"({unit})$", "", cell, flags=re.IGNORECASE))
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise InputError(f"{self.where}: {column} must be a number, and is {cell!r}.")
        return value


def read_targets(path: str | Path) -> list[Target]:
    """Read a table of label, frequency_hz and maybe phase_deg, or of label, refresh_hz and code."""
    rows = _target_rows(path)
    if not rows:
        raise InputError(f"{path} has headings but no targets.")
    return (_coded_targets if "code" in rows[0].cells else _steady_targets)(rows, path)


def stimulus_arguments(targets: Sequence[Target]) -> dict[str, Any]:
    """Return what `make_decoder` is told of these targets."""
    if targets and targets[0].code:
        codes = np.array([target.code for target in targets])
        return {"codes": codes, "refresh_hz": targets[0].refresh_hz}
    return {
        "frequencies": [target.frequency_hz for target in targets] or None,
        "phases": [t.phase_deg for t in targets if t.phase_deg is not None] or None,
    }


def uncalibrated_note(targets: Sequence[Target]) -> str | None:
    """Return a warning if these targets may be confused by a decoder that has no calibration."""
    if not any_are_shifts([target.code for target in targets if target.code]):
        return None
    return (
        "Some codes are shifts of each other. With no calibration, a slow response to one looks "
        "like a quick response to the next, so the decoder may be sure of the wrong targets."
    )


def _target_rows(path: str | Path) -> list[_TargetRow]:
    rows = list(split_rows(read_text(path), str(path)))
    start, columns = _find_header(rows, path)
    header = rows[start][1]
    found: dict[str, _TargetRow] = {}
    for line, cells in rows[start + 1 :]:
        where = f"{path}, line {line}"
        if cells == header or (cells[0].startswith("#") and len(cells[0]) > 1 and len(cells) == 1):
            continue
        # A code in the last column may go on, with a cell for each frame.
        if columns.get("code") == (last := len(header) - 1) and all(map(is_frame, cells[last:])):
            cells = [*cells[:last], " ".join(cells[last:])]
        if len(cells) > len(header):
            raise InputError(
                f"{where}: {len(cells)} cells under {len(header)} headings. "
                "With decimal commas, separate the cells by semicolons."
                + " A code is frames of 0 and 1 with spaces between them."
                * ("code" in columns)
            )
        cell = {name: cells[i] if i < len(cells) else "" for name, i in columns.items()}
        label = cell["label"]
        if label_key(label) == "rest":
            continue
        if not label:
            raise InputError(f"{where}: the label is empty.")
        if label in found:
            raise InputError(f"{where}: the label {label!r} has a row already.")
        found[label] = _TargetRow(cell, where)
    return list(found.values())


def _steady_targets(rows: list[_TargetRow], path: str | Path) -> list[Target]:
    targets = []
    for row in rows:
        if (hz := row.number("frequency_hz")) <= 0:
            raise InputError(f"{row.where}: frequency_hz must be above 0, and is {hz:g}.")
        phase_deg = row.number("phase_deg") if row.cells.get("phase_deg") else None
        targets.append(Target(row.cells["label"], hz, phase_deg))
    unphased = [target.label for target in targets if target.phase_deg is None]
    if 0 < len(unphased) < len(targets):
        raise InputError(f"{path}: give phase_deg for all or none. {_listed(unphased)} lack it.")
    return targets


def _coded_targets(rows: list[_TargetRow], path: str | Path) -> list[Target]:
    # All targets share one screen, so its rate need be written only once.
    rated = [row for row in rows if row.cells.get("refresh_hz")]
    if not rated:
        raise InputError(
            f"{path} has codes but no refresh_hz, the number of their frames that pass in a "
            "second. Targets with no code need the column frequency_hz."
        )
    refresh_hz, (least, most) = rated[0].number("refresh_hz"), _REFRESH_RANGE_HZ
    for row in rated:
        if not least <= (hz := row.number("refresh_hz")) <= most:
            raise InputError(f"{row.where}: refresh_hz must be {least} to {most}, and is {hz:g}.")
        if hz != refresh_hz:
            raise InputError(
                f"{row.where}: refresh_hz is {hz:g}, and was {refresh_hz:g} above. "
                "All codes must have one rate."
            )
    cells = [CodeCell(row.cells["code"], row.cells["label"], row.where) for row in rows]
    return [
        Target(cell.label, code=code, refresh_hz=refresh_hz)
        for cell, code in zip(cells, read_codes(cells), strict=True)
    ]


def _find_header(rows: list[Row], path: str | Path) -> tuple[int, dict[str, int]]:
    for index, (line, cells) in enumerate(rows):
        keys = [column_key(cell) for cell in cells]
        found = {
            name: [i for i, key in enumerate(keys) if key in spellings]
            for name, spellings in _HEADINGS.items()
        }
        kind = next((name for name in _COLUMNS_BY_KIND if found[name]), None)
        if not (found["label"] and kind):
            continue
        # Beside frequencies, a column "code" is usually a trigger's, and is ignored.
        if kind != "code" and any(_holds_frames(rows[index + 1 :], i) for i in found["code"]):
            raise InputError(
                f"{path} has both frequency_hz and code. Keep the one that was shown; the rate "
                "of a code's frames is refresh_hz."
            )
        for name in _COLUMNS_BY_KIND[kind]:
            if len(found[name]) > 1:
                raise InputError(f"{path}, line {line}: there are two {name} columns.")
        # Ignoring phase_rad or a misspelt heading would silently drop the phases.
        strays = [c for c, key in zip(cells, keys, strict=True) if key.startswith("phas")]
        if strays and not found["phase_deg"] and kind != "code":
            raise InputError(f"{path}: give phases in degrees as phase_deg, not {strays[0]!r}.")
        return index, {name: found[name][0] for name in _COLUMNS_BY_KIND[kind] if found[name]}
    found_text = f"It starts with {', '.join(rows[0][1])[:80]!r}" if rows else "It is empty"
    raise InputError(
        f"{path} needs the column headings label and frequency_hz. {found_text}. For codes they "
        "are label, refresh_hz and code."
    )


def _holds_frames(rows: list[Row], column: int) -> bool:
    """Tell whether a column has a cell such as "1 0 0 1"."""
    cells = (cells[column].split() for _, cells in rows if column < len(cells))
    return any(len(frames) > 1 and all(map(is_frame, frames)) for frames in cells)


def labelled_trials(
    recording: Recording, targets: Sequence[Target], targets_file: str | Path = "the targets file"
) -> list[tuple[int, int]]:
    """Return the onset sample of each event, and its index into `targets` or REST.

    To rename or drop events first, read the recording with `label_map` or `ignore_labels`.
    """
    keys = [label_key(target.label) for target in targets]
    # Letter case is ignored, except where it tells two targets apart.
    loose = {key: index for index, key in enumerate(keys) if keys.count(key) == 1} | {"rest": REST}
    exact = {target.label: index for index, target in enumerate(targets)}

    def index_of(label: str) -> int | None:
        index = exact.get(label, loose.get(label_key(label)))
        # BrainVision puts a marker's type before its text, as in "Stimulus/left".
        return index_of(label.partition("/")[2]) if index is None and "/" in label else index

    trials, unknown = [], []
    for event in recording.events:
        index = index_of(event.label)
        if index is None:
            unknown.append(event.label)
        else:
            trials.append((event.sample, index))
    if unknown:
        raise InputError(
            f"{recording.name} has labels that are not in {targets_file}: {_listed(unknown)}. "
            f"The targets are {_listed(exact)}. Add rows, rename with --map-label OLD=NEW, "
            "or skip with --ignore-label LABEL."
        )
    return _require_trials(trials, recording)


def labelled_flashes(recording: Recording) -> list[tuple[int, int]]:
    """Return each flash's onset sample, and 1 for a label such as "col5/target" or else 0."""
    kinds = {"target": 1, "nontarget": 0}
    tags = [column_key(event.label.rpartition("/")[2]) for event in recording.events]
    unknown = [e.label for e, tag in zip(recording.events, tags, strict=True) if tag not in kinds]
    if unknown:
        raise InputError(
            f"{recording.name} has labels that are neither target nor nontarget: "
            f"{_listed(unknown)}. Rename them, as in --map-label 2=target --map-label "
            "1=nontarget, or skip them with --ignore-label LABEL."
        )
    flashes = [(e.sample, kinds[tag]) for e, tag in zip(recording.events, tags, strict=True)]
    return _require_trials(flashes, recording)


def labelled_events(
    recordings: Sequence[Recording], labels: Sequence[str]
) -> list[list[tuple[int, str]]]:
    """Return each recording's events that have one of `labels`, as their sample and that label.

    A label also matches what follows a slash, as in "Stimulus/left" or "col5/target".
    """
    wanted = {label_key(label): label for label in labels}
    if len(wanted) < len(labels):
        raise InputError(f"The labels must differ, and {_listed(labels)} mean the same.")

    def match(label: str) -> str | None:
        _, slash, rest = label.partition("/")
        return wanted.get(label_key(label)) or (match(rest) if slash else None)

    events = [
        [(event.sample, label) for event in recording.events if (label := match(event.label))]
        for recording in recordings
    ]
    found = {label for own in events for _, label in own}
    if missing := [label for label in labels if label not in found]:
        present = _listed((e.label for recording in recordings for e in recording.events), 20)
        raise InputError(
            f"No event has the label {_listed(missing)}. The labels are: {present or 'none'}."
        )
    return events


def _require_trials(trials: list[tuple[int, int]], recording: Recording) -> list[tuple[int, int]]:
    if not trials:
        raise InputError(f"{recording.name} has no events to take as trials.")
    return trials


def _listed(labels: Iterable[str], most: int = 8) -> str:
    distinct = list(dict.fromkeys(labels))
    shown = ", ".join(repr(label[:60]) for label in distinct[:most])
    return shown + (f" and {len(distinct) - most} more" if len(distinct) > most else "")
