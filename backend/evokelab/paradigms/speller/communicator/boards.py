"""Boards of words and phrases, read from the plain text in which a carer writes them."""

import re
import unicodedata
from dataclasses import dataclass

HOME = ""
"""The name of the first board, which has the lines above the first heading."""

# Word processors put marks of direction before the lines of a text that runs from right to left.
_INVISIBLE = " \u061c\u200b\u200e\u200f\u202a\u202b\u202c\u2060"
_HEADING = re.compile(r"[#＃]+\s*(.*)")
_LABELLED = re.compile(r"(.+?)\s*[=＝]\s*(.+)")
# Closing quotes, and marks for the direction of writing, may follow a sentence's last sign.
# A semicolon is a question mark after a Greek letter.
_SENTENCE_END = re.compile(r"([.!?…。！？؟۔।॥։።]|[\u0386-\u03ce];)[\"'”“’‘»«」』)\u200e\u200f]*$")


@dataclass(frozen=True)
class Phrase:
    """One line of a board: what its key shows, and what it says or adds to the message."""

    label: str
    text: str

    @property
    def is_sentence(self) -> bool:
        """Whether it is spoken at once, and not added to the message."""
        return bool(_SENTENCE_END.search(self.text))


Boards = dict[str, list[Phrase]]


def read_boards(text: str) -> Boards:
    """Read one phrase a line, where `# Name` begins a board and `Label = phrase` names a key.

    Every text is valid, so that no slip of a carer's keeps the person from talking. Boards of one
    name are joined, and those with no phrase are left out, apart from the first.
    """
    boards: Boards = {HOME: []}
    name = HOME
    for raw in unicodedata.normalize("NFC", text).splitlines():
        line = " ".join(re.sub(r"[\x00-\x1f\x7f-\x9f\ufeff]", " ", raw).split())
        line = line.lstrip(_INVISIBLE)
        if heading := _HEADING.fullmatch(line):
            name = heading[1]
        elif line:
            labelled = _LABELLED.fullmatch(line)
            phrase = Phrase(*labelled.groups()) if labelled else Phrase(line, line)
            boards.setdefault(name, []).append(phrase)
    return boards
