"""Reading the codes of a targets file, and refusing those that a spreadsheet may have changed."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

from evokelab.errors import InputError

Code = tuple[int, ...]

_SPREADSHEET_DIGITS = 15
"""A spreadsheet keeps this many significant digits of a number, and turns the rest into zeros."""
_SCIENTIFIC = re.compile(r"\d([.,]\d+)?e\+?\d+", re.IGNORECASE)
_FRAME = re.compile(r"[01](\.0*)?")
_REMEDY = "Write it again from its source, with spaces between the frames: 1 0 0 1."


@dataclass(frozen=True)
class CodeCell:
    """A code as it stands in a file, with its target's label and its place for error messages."""

    text: str
    label: str
    where: str

    def fault(self, words: str) -> InputError:
        return InputError(f"{self.where}: the code of {self.label!r} {words}")


def is_frame(text: str) -> bool:
    """Tell whether a text is one frame of a code: 0 or 1."""
    return _FRAME.fullmatch(unicodedata.normalize("NFKC", text)) is not None


def read_codes(cells: Sequence[CodeCell]) -> list[Code]:
    """Return codes that differ from each other and have one length, or raise an InputError."""
    texts = [_bare(cell.text) for cell in cells]
    # A code that starts with 0 has lost no zeros, and the others must then have its length.
    keeps_zeros = any(text.startswith("0") for text in texts)
    codes = [_frames(cell, text, keeps_zeros) for cell, text in zip(cells, texts, strict=True)]
    for cell, code in zip(cells, codes, strict=True):
        if len(code) != len(codes[0]):
            raise cell.fault(
                f"has {len(code)} frames, and that of {cells[0].label!r} has {len(codes[0])}. "
                "All codes must have one length."
            )
        if len(set(code)) == 1:
            raise cell.fault("never changes. It needs frames of both 0 and 1.")
        if (first := cells[codes.index(code)]) is not cell:
            raise cell.fault(f"is the same as that of {first.label!r}.")
    return codes


def any_are_shifts(codes: Sequence[Code]) -> bool:
    """Tell whether two of these looped codes differ only in the frame on which they start."""
    frames = [bytes(code) for code in codes]
    return any(one in other * 2 for one, other in combinations(frames, 2))


def _bare(text: str) -> str:
    """Remove the brackets of a list, and the marks that tell a spreadsheet that a cell is text."""
    return unicodedata.normalize("NFKC", text).strip("[](){}'’\"= ")


def _frames(cell: CodeCell, text: str, keeps_zeros: bool) -> Code:
    if not text:
        raise cell.fault("is empty.")
    if _SCIENTIFIC.fullmatch(text) or re.fullmatch(
        r"1[01]{0,2}([.,][01]{3})+|[01]{2,}[.,]0+", text
    ):
        raise cell.fault(f"is {text[:40]!r}: a spreadsheet has made a number of it. {_REMEDY}")
    groups = re.findall(r"[^\s,;]+", text)
    digits = "".join(group[0] if is_frame(group) else group for group in groups)
    if stray := next((g for g in groups if not is_frame(g) and set(g) - {"0", "1"}), None):
        raise cell.fault(f"must be frames of 0 and 1, as in 1 0 0 1, and has {stray[:40]!r}.")
    if len(groups) < len(digits) and (lost := _perhaps_lost(digits, keeps_zeros)):
        raise cell.fault(f"is {text[:40]!r}, and may have lost {lost} in a spreadsheet. {_REMEDY}")
    return tuple(map(int, digits))


def _perhaps_lost(digits: str, keeps_zeros: bool) -> str | None:
    """Say what a row of digits would have lost as a number, unless it shows that it never was."""
    significant = digits.lstrip("0")
    if len(significant) > _SPREADSHEET_DIGITS:
        is_rounded = "1" not in significant[_SPREADSHEET_DIGITS:]
        return f"all but {_SPREADSHEET_DIGITS} digits" if is_rounded else None
    return None if keeps_zeros else "its leading zeros"
