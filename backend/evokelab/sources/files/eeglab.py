"""EEGLAB data sets (.set, with the samples inside or in a .fdt), continuous or in epochs."""

from pathlib import Path

from evokelab.sources.files.from_mne import epochs_signals, raw_signals
from evokelab.sources.files.recording import ReadOptions
from evokelab.sources.files.signals import Signals

# The format has no field for a unit: EEGLAB works in microvolts.
_SCALE = ("uV", 1e-6)


def read_eeglab(path: Path, options: ReadOptions) -> Signals:
    import mne

    try:
        raw = mne.io.read_raw_eeglab(path)
    except TypeError as error:
        if "trials" not in str(error):
            raise
        epochs = mne.read_epochs_eeglab(path)
        return epochs_signals(epochs, "EEGLAB epochs", [_SCALE] * len(epochs.ch_names))
    return raw_signals(raw, "EEGLAB", [_SCALE] * len(raw.ch_names))
