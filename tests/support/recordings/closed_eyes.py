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


def false_stops(recordings, folder, afresh):
    """Return the stops and the minutes of people at their task, on O1, Oz and O2 or else on all.

    One baseline spans a person's runs, unless each run is to start `afresh`.
    """
    n_stops, minutes, detectors = 0, 0.0, {}
    for path in sorted((recordings / folder).glob("*_raw.fif")):
        raw = mne.io.read_raw_fif(path, verbose="error")
        picks = [name for name in raw.ch_names if name in ("O1", "Oz", "O2")] or "eeg"
        eeg_uv, sfreq_hz = 1e6 * raw.get_data(picks), raw.info["sfreq"]
        name = path.name if afresh else path.name.split("_")[0]
        detector = detectors.setdefault(name, ClosedEyes(sfreq_hz, len(eeg_uv)))
        n_stops += len(stops_s(eeg_uv, sfreq_hz, detector, every_s=1.0))
        minutes += eeg_uv.shape[1] / sfreq_hz / 60
    return n_stops, minutes


def openbci_stops_s(recordings):
    """Return the stops in OpenBCI's sample of one closure. Its last two rows are O1 and O2."""
    return stops_s(openbci_recording(recordings)[6:8], 250)
