"""Find the folder of the Kramer data, and turn its files into Epochs."""

import os
from pathlib import Path

import mne
import numpy as np
import pandas as pd

from ..._log import log_level, quietly, warn
from . import _published
from ._download import download_missing, missing_files
from ._text import parse_table

_FOLDER = "MNE-kramer-data"
_EVENT_ID = {"preictal": 1, "ictal": 2}
_N_GRID = 64  # the electrodes after these are on depth strips


def data_path(
    path: str | os.PathLike[str] | None = None,
    *,
    download: bool = True,
    verbose: bool | str | int | None = None,
) -> Path:
    """Get the folder of the Kramer seizure recordings, downloading them if needed.

    The sixteen text files, ``sz1_pre.dat`` to ``sz8_ict.dat``, take 73 MB. They
    come from the publishers' archive or, failing that, from a mirror, and each is
    kept only if its checksum is right.

    Parameters
    ----------
    path : path-like | None
        A folder that holds the sixteen files, which is then used as it is and
        never written to. In any other folder, they go into ``MNE-kramer-data``.
        None means the first that is set of ``MNE_DATASETS_KRAMER_PATH`` and
        ``MNE_DATA`` (in the environment or MNE's configuration), or else
        ``~/mne_data``.
    download : bool
        If False, missing files are an error and the network is never used.
    verbose : bool | str | int | None
        The logging level, as in :func:`mne.verbose`.

    Returns
    -------
    folder : pathlib.Path
        The folder that holds the sixteen files.

    Raises
    ------
    FileNotFoundError
        If ``path`` holds only some of the files, or if any is missing and
        ``download`` is False.
    ConnectionError
        If neither source delivered. Files that did arrive are kept.

    See Also
    --------
    load_epochs

    Notes
    -----
    A file that is present is never replaced. One warning lists those that differ
    from the published ones.

    Examples
    --------
    >>> from mne_nue.datasets import kramer
    >>> kramer.data_path().name  # doctest: +SKIP
    'MNE-kramer-data'
    """
    with log_level(verbose):
        folder = _complete_folder(path, download)
        altered = [
            name
            for name in _published.CHECKSUMS
            if not _published.is_published(name, (folder / name).read_bytes())
        ]
        _warn_of_altered(altered, folder)
    return folder


def load_epochs(
    path: str | os.PathLike[str] | None = None,
    *,
    verbose: bool | str | int | None = None,
) -> mne.EpochsArray:
    """Load intracranial EEG from before and during eight seizures of one patient.

    Parameters
    ----------
    path : path-like | None
        Where the files are, or are downloaded to. See :func:`data_path`.
    verbose : bool | str | int | None
        The logging level, as in :func:`mne.verbose`.

    Returns
    -------
    epochs : mne.EpochsArray
        Sixteen epochs of 10 s at 400 Hz, with the events ``"preictal"`` and
        ``"ictal"``. They go by seizure, the pre-ictal epoch first, so the two
        conditions pair up in order. ``epochs.metadata["seizure"]`` runs from 1 to
        8. Channels ``E1`` to ``E64`` are an 8 x 8 cortical grid (type ``ecog``),
        and ``E65`` to ``E76`` two depth strips of six (``seeg``).

    See Also
    --------
    data_path

    Notes
    -----
    The recordings are those of [1]_. The resected zone is electrodes 1-4, 9-11, 17
    and 70-76.

    The files state no unit. Their numbers are taken for microvolts and stored as
    volts, which has no effect on transfer entropy. They state no clock time either,
    so the events' sample numbers just lay the epochs end to end.

    References
    ----------
    .. [1] Kramer, Kolaczyk and Kirsch (2008). Emergent network topology at seizure
           onset in humans. Epilepsy Research 79:173-186.

    Examples
    --------
    >>> from mne_nue.datasets import kramer
    >>> epochs = kramer.load_epochs()  # doctest: +SKIP
    >>> epochs["ictal"].get_data().shape  # doctest: +SKIP
    (8, 76, 4000)
    """
    with log_level(verbose):
        folder = _complete_folder(path, download=True)
        data = np.empty((len(_published.CHECKSUMS), *_published.SHAPE))
        altered = []
        for epoch, name in zip(data, _published.CHECKSUMS, strict=True):
            content = _published.with_unix_line_ends((folder / name).read_bytes())
            np.multiply(_parse(content, folder / name), 1e-6, out=epoch)
            if not _published.is_published(name, content):
                altered.append(name)
        _warn_of_altered(altered, folder)
    with quietly():
        return _as_epochs(data)


def _complete_folder(path: str | os.PathLike[str] | None, download: bool) -> Path:
    """Return a folder that holds every file."""
    folder = _choose_folder(path)
    if missing := missing_files(folder):
        if not download or folder.name != _FOLDER:  # the user's own is only read
            raise FileNotFoundError(
                f"{folder} lacks {', '.join(missing)}. Add the missing files from "
                f"{_published.ARCHIVE_URL}, or call data_path() on a folder with none "
                "of them, to download all sixteen."
            )
        download_missing(folder)
    return folder


def _choose_folder(path: str | os.PathLike[str] | None) -> Path:
    if path is None:
        path = mne.get_config("MNE_DATASETS_KRAMER_PATH") or None
    if path is None:
        root = Path(mne.get_config("MNE_DATA") or "~/mne_data")
        return root.expanduser().absolute() / _FOLDER
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be a folder or None, got {type(path).__name__}.")
    named = Path(path).expanduser().absolute()
    if named.is_file():
        raise ValueError(
            f"{named} is a file. Name the folder that holds the sixteen .dat files, "
            "after unpacking them if they are in an archive."
        )
    holds_some = len(missing_files(named)) < len(_published.CHECKSUMS)
    return named if holds_some or named.name == _FOLDER else named / _FOLDER


def _parse(content: bytes, file: Path) -> np.ndarray:
    try:
        return parse_table(content, _published.SHAPE)
    except ValueError as error:
        cure = (
            "Delete it, and it will be downloaded again."
            if file.parent.name == _FOLDER
            else f"Replace it with the one in {_published.ARCHIVE_URL}."
        )
        raise ValueError(f"Cannot read {file}: {error}. {cure}") from None


def _warn_of_altered(names: list[str], folder: Path) -> None:
    if names:
        warn(
            f"These files in {folder} differ from the published ones, and are used as "
            f"they are: {', '.join(names)}."
        )


def _as_epochs(data: np.ndarray) -> mne.EpochsArray:
    n_epochs, n_channels, n_times = data.shape
    info = mne.create_info(
        [f"E{index + 1}" for index in range(n_channels)],
        _published.SFREQ,
        ["ecog" if index < _N_GRID else "seeg" for index in range(n_channels)],
    )
    order = np.arange(n_epochs)
    codes = np.where(order % 2, _EVENT_ID["ictal"], _EVENT_ID["preictal"])
    return mne.EpochsArray(
        data,
        info,
        events=np.column_stack([order * n_times, np.zeros_like(order), codes]),
        event_id=dict(_EVENT_ID),
        metadata=pd.DataFrame({"seizure": order // 2 + 1}),
    )
