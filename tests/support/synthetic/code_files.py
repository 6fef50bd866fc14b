"""Recordings of code-modulated flicker with a response far above the noise, and their targets."""

import numpy as np

from evokelab.checks.synthetic_epochs import CODES, code_epochs
from tests.support.synthetic.recording_files import write_fif

LABELS = "abcd"


def code_targets(folder, refresh_hz=60):
    rows = [
        f"{label},{refresh_hz},{' '.join(map(str, code))}\n"
        for label, code in zip(LABELS, CODES, strict=True)
    ]
    (folder / "codes.csv").write_text("label,refresh_hz,code\n" + "".join(rows))
    return folder / "codes.csv"


def code_run(folder, number, cues="abcdcadb"):
    """Trials of 1 s, laid end to end from the file's first sample to its last."""
    epochs = code_epochs([LABELS.index(cue) for cue in cues], amplitude=12, seed=number)
    events = [(epochs.shape[2] * index, cue) for index, cue in enumerate(cues)]
    return write_fif(folder / f"codes{number}_raw.fif", np.hstack(epochs[:, :4]), events)
