import pytest

from evokelab.paradigms.speller.communicator.boards import HOME, Phrase, read_boards


def test_headings_labels_and_a_carers_slips():
    text = "\ufeffYes.\r\n\r\n#Food \r\n  tea\tplease \n# Empty\n"
    text += "## Food\nCafe\u0301 = Coffee, please!\n=\n#\nNo."
    assert read_boards(text) == {
        HOME: [Phrase("Yes.", "Yes."), Phrase("No.", "No.")],
        "Food": [
            Phrase("tea please", "tea please"),
            Phrase("Café", "Coffee, please!"),
            Phrase("=", "="),
        ],
    }


def test_marks_of_direction_hide_no_heading_and_make_no_key():
    assert read_boards("\u200f\n\u200f# שתייה\nמים") == {HOME: [], "שתייה": [Phrase("מים", "מים")]}


@pytest.mark.parametrize(
    ("text", "at_once"),
    [
        ("Yes.", True),
        ("“Why?”", True),
        ("痛い。", True),
        ("لماذا؟", True),
        ("„Warum?“", True),
        ("Τι ώρα είναι;", True),
        ("and then;", False),
        ("I am", False),
        ("3.5 kg", False),
    ],
)
def test_only_a_whole_sentence_is_spoken_at_once(text, at_once):
    assert Phrase(text, text).is_sentence is at_once
