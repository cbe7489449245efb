"""Choosing MNE's reader for a file or a folder."""

import inspect
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import mne
import numpy as np

from .._log import warn

# The folders that are one recording, by a file that each holds.
_FOLDERS = {"*.wl1": "read_raw_nirx", "*.ncs": "read_raw_neuralynx"}
# Where a Neuroscan file counts its channels, and the sizes of its headers.
_CNT_COUNT, _CNT_HEADER, _CNT_CHANNEL = 370, 900, 75


def read_any(path: Path) -> Any:
    """Give a Raw or Epochs, also where `mne.io.read_raw` alone gives up."""
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    if path.is_dir() and suffix not in (".ds", ".mff", ".mefd"):
        return _read_folder(path)
    if path.name.startswith(("c,rf", "e,rf", "hc,rf")):
        return _read_bti(path)
    readers: dict[str, Callable[[Path], Any]] = {
        ".fif": _read_fif,
        ".set": _read_eeglab,
        ".mat": _read_fieldtrip,
        ".cnt": _read_cnt,
        ".raw": mne.io.read_raw_egi,
        ".data": partial(mne.io.read_raw_nicolet, ch_type="eeg"),
        ".asc": mne.io.read_raw_eyelink,
        ".csv": mne.io.read_raw_hitachi,
        **{f".ns{number}": mne.io.read_raw_nsx for number in range(1, 7)},
    }
    return readers.get(suffix, mne.io.read_raw)(path)


def _read_folder(path: Path) -> Any:
    for pattern, reader in _FOLDERS.items():
        if any(path.glob(pattern)):
            return getattr(mne.io, reader)(path)
    if len(found := list(path.glob("*,rf*"))) == 1:
        return _read_bti(found[0])
    raise IsADirectoryError(
        "this folder is no recording, and without dataset_description.json it is no "
        "BIDS study; name the files in it"
    )


def _read_bti(path: Path) -> Any:
    shape = path.with_name("hs_file")
    config = path.with_name("config")
    return mne.io.read_raw_bti(path, config, shape if shape.exists() else None)


def _read_fif(path: Path) -> Any:
    try:
        return mne.io.read_raw_fif(path)
    except ValueError as error:
        if "No raw data" not in str(error):
            raise
    return mne.read_epochs(path, proj=False)  # inactive projectors stay so, as in a Raw


def _read_eeglab(path: Path) -> Any:
    try:
        return mne.io.read_raw_eeglab(path)
    except TypeError as error:
        if "number of trials" not in str(error):
            raise
    return mne.read_epochs_eeglab(path)


def _read_fieldtrip(path: Path) -> Any:
    try:
        return mne.io.read_raw_fieldtrip(path, None)
    except RuntimeError as error:
        if "epoch" not in str(error).lower():
            raise
    return mne.read_epochs_fieldtrip(path, None)


def _read_cnt(path: Path) -> Any:
    with path.open("rb") as file:
        if file.read(4) in (b"RIFF", b"RF64"):
            return mne.io.read_raw_ant(path)
    try:
        return mne.io.read_raw_cnt(path)
    except RuntimeError as error:
        if "data_format" not in str(error):
            raise
    # Many headers miscount the samples, and then do not show how wide one is. In 32
    # bits, every other pair of bytes is a sample's upper half, which is small.
    n_channels = int(np.fromfile(path, "<u2", 1, offset=_CNT_COUNT)[0])
    start = _CNT_HEADER + _CNT_CHANNEL * n_channels
    words = np.abs(np.fromfile(path, "<i2", 2**18, offset=start).astype(int))
    bits = 32 if 8 * np.median(words[1::2]) < np.median(words[::2]) else 16
    known = inspect.signature(mne.io.read_raw_cnt).parameters
    count = {"recompute_n_samples": True} if "recompute_n_samples" in known else {}
    raw = mne.io.read_raw_cnt(path, data_format=f"int{bits}", **count)
    warn(
        f"The header does not fit the file's size. Its values look like {bits}-bit "
        f"samples, which make {raw.times[-1]:.0f} s. Check that this is its length."
    )
    return raw
