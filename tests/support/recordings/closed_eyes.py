"""Running the detector of closed eyes over whole recordings, as a session would."""

import mne
import numpy as np

from evokelab.decoding.ocular.closed_eyes import WINDOW_S, ClosedEyes
from tests.support.browser.fake_headsets import openbci_recording

OPENBCI_CLOSED_S = (25.0, 76.0)
"""The file has no labels. These times are model-labelled, from the lids' swings at the forehead."""


def stops_s(eeg_uv, sfreq_hz, detector=None, every_s=0.5):
    """Return the times at which the detector reports closed eyes."""
    detector = detector or ClosedEyes(sfreq_hz, len(eeg_uv))
    n_samples = round(WINDOW_S * sfreq_hz)
    return [
        float(at_s)
        for at_s in np.arange(WINDOW_S, eeg_uv.shape[1] / sfreq_hz, every_s)
        if detector.update(eeg_uv[:, : round(at_s * sfreq_hz)][:, -n_samples:], every_s)
    ]


def false_stops(recordings, folder, every_s=0.5):
    """Return {person: (stops, minutes)} for people at their task. One baseline spans their runs."""
    found, detectors = {}, {}
    for path in sorted((recordings / folder).glob("*_raw.fif")):
        raw = mne.io.read_raw_fif(path, verbose="error")
        eeg_uv, sfreq_hz, person = 1e6 * raw.get_data("eeg"), raw.info["sfreq"], path.name[:6]
        detector = detectors.setdefault(person, ClosedEyes(sfreq_hz, len(eeg_uv)))
        stops, minutes = found.get(person, (0, 0.0))
        stops += len(stops_s(eeg_uv, sfreq_hz, detector, every_s))
        found[person] = (stops, minutes + eeg_uv.shape[1] / sfreq_hz / 60)
    return found


def openbci_stops_s(recordings, rows=(6, 7)):
    """Return the stops in OpenBCI's sample of one closure. Rows 6 and 7 are O1 and O2."""
    return stops_s(openbci_recording(recordings)[list(rows)], 250)
