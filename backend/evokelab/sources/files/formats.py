"""Which reader a file needs."""

from pathlib import Path

from evokelab.errors import InputError
from evokelab.sources.files.fif import read_fif
from evokelab.sources.files.recording import ReadOptions, Recording
from evokelab.sources.files.signals import to_recording
from evokelab.text import read_bytes


def read_recording(path: str | Path, options: ReadOptions = ReadOptions()) -> Recording:  # noqa: B008
    """Read a recording. A missing, cut-off or foreign file raises InputError with its name."""
    import mne

    path = Path(path)
    if not read_bytes(path, 256).startswith(b"\x00\x00\x00\x64"):
        raise InputError(f"{path} is not a FIF file.")
    with mne.use_log_level("ERROR"):
        return to_recording(path.name, read_fif(path, options), options)
