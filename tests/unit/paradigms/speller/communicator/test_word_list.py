import unicodedata

import pytest

from evokelab.errors import InputError
from evokelab.experiment.files import Uploads
from evokelab.experiment.protocol import Protocol, load_protocol
from evokelab.experiment.protocol.uploaded import uploaded_protocol
from evokelab.paradigms.speller.communicator import word_list
from evokelab.paradigms.speller.communicator.word_list import (
    Completer,
    WordList,
    completions,
    read_word_list,
)

PROTOCOL = (
    """id = "own"\ntitle = "Own"\nparadigm = "communicator"\n[parameters]\nword_list = "w.txt"\n"""
)


@pytest.mark.parametrize(
    "text",
    [
        "und\nÜbung\nuns\n",
        "uns 7\nund 12000\nÜbung 900\nUnd 3",
        'German words\n"word";"count"\n"uns";7\n\n"und";12.000\n"Übung";900;\n',
        "12,000\tund\n900\tÜbung\n7\tuns",
        "# shares\nuns,7e-5\nund,0.120\nÜbung,0.009",
        "uns;0,5\nund;1.200,5\nÜbung;90,25",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_list_reads_the_same_however_it_was_saved(tmp_path, text, encoding):
    text = text if encoding == "cp1252" else unicodedata.normalize("NFD", text)
    (tmp_path / "w.txt").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    (tmp_path / "own.toml").write_text(PROTOCOL)
    stored = load_protocol(tmp_path / "own.toml").model_dump(mode="json")
    words = Protocol.model_validate(stored).build().parameters.word_list
    assert words == WordList(name="w.txt", words="und\nÜbung\nuns", letters="undübgs")


def test_an_alphabetical_list_offers_short_words_first():
    assert read_word_list("abacus\nabbey\nable\nact", "w").words == "act\nable\nabbey\nabacus"


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ("12\n\n", "w.txt has no words"),
        ("word\n" + "prose " * 20, "Line 2 of w.txt is not one word"),
        ("cat,noun,12", "Line 1 of w.txt is not one word"),
        ("word,count,note\ncat,12,seen", "Line 1 of w.txt is not one word"),
        ("cat,12\ndog,n/a", "Line 2 of w.txt is not one word"),
        ("a\nb\nc\nd", "has 4 words, and a list may have 3"),
    ],
)
def test_what_is_no_word_list_is_refused(monkeypatch, text, error):
    monkeypatch.setattr(word_list, "MAX_WORDS", 3)
    with pytest.raises(InputError, match=error):
        read_word_list(text, "w.txt")


@pytest.mark.parametrize(
    ("words", "begun", "offered"),
    [
        ("eau\nécole\nÉcosse\nété", "eco", ["école", "Écosse"]),
        ("straße\nstrasse", "straß", ["straße", "strasse"]),
        ("İstanbul\nırmak", "is", ["İstanbul"]),
        ("Işık\nılık", "ış", ["Işık"]),
        ("σας\nσαν", "σασ", ["σας"]),
        ("ज़रूर\nजाना", "जर", ["ज़रूर"]),
        ("مَاء\nمن", "ما", ["مَاء"]),
        ("می\u200cخواهم\nمیز", "میخ", ["می\u200cخواهم"]),
        ("한국\n하나\n가다", "하", ["한국", "하나"]),
        ("שלום\nשם\nמים", "ש", ["שלום", "שם"]),
        ("the\nthen", "the", ["then"]),
        ("the\nthen", "", []),
    ],
)
def test_completion_ignores_case_and_accents(words, begun, offered):
    assert Completer(words)(begun, 4) == offered


def test_own_words_come_before_the_english_list():
    own = Completer("Theo\nThelma\nThea")
    assert completions("th", own, WordList(), 4) == ["Theo", "Thelma", "the", "that"]


def test_a_study_takes_the_list_with_its_protocol_file():
    files = {"own.toml": PROTOCOL.encode(), "w.txt": b"kia\nora"}
    protocol = uploaded_protocol([Uploads(files)])
    assert protocol.with_parameters(find_s=2).parameters["word_list"]["words"] == "kia\nora"
