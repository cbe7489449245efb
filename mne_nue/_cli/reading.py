"""Opening a recording of any format."""

from pathlib import Path
from typing import Any

import mne

from .._log import listed

_LOADED_VALUES = 2**27  # 1 GB; a larger recording is read a segment at a time


def read_recording(path: Path, bads: list[str]) -> Any:
    """Give the file's Raw or Epochs, with `bads` added to its bad channels."""
    if not path.exists():
        raise FileNotFoundError("There is no such file. Check the path.")
    try:
        with mne.use_log_level("warning"):
            recording = _read(path)
    except Exception as error:  # a reader fails in any way on a damaged file
        raise ValueError(
            f"MNE cannot read it ({type(error).__name__}: {error}). Check that it is "
            "complete, and that mne.io.read_raw or mne.read_epochs opens it."
        ) from error
    if unknown := [f'"{name}"' for name in bads if name not in recording.ch_names]:
        raise ValueError(
            f"--bads names {listed(unknown)}, which it lacks. Choose from "
            f"{listed(recording.ch_names)}."
        )
    recording.info["bads"] = list(dict.fromkeys([*recording.info["bads"], *bads]))
    return recording


def _read(path: Path) -> Any:
    try:
        raw = mne.io.read_raw(path)
    except ValueError as error:
        if "No raw data" not in str(error):  # as a FIF file of epochs gives
            raise
        return mne.read_epochs(path)
    # Read piecemeal, an EDF file of mixed rates has artefacts at each piece's edges.
    small = len(raw.ch_names) * int(raw.n_times) <= _LOADED_VALUES
    return raw.load_data() if small else raw
