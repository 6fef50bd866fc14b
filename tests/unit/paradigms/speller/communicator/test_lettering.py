import pytest

from evokelab.paradigms.speller.communicator.lettering import fit_label


@pytest.mark.parametrize(
    ("label", "lines", "size"),
    [
        ("Yes.", ["Yes."], 40),
        ("Please help me to change position.", ["Please help me to", "change position."], 34),
        ("窓を開けてくださいませんか", ["窓を開けてくださ", "いませんか"], 40),
        ("word " * 40, [" ".join(["word"] * 5)] * 2 + [" ".join(["word"] * 5) + "…"], 24),
    ],
)
def test_a_label_is_broken_and_shrunk_to_fit(label, lines, size):
    assert fit_label(label, 325, 101) == (lines, size)
