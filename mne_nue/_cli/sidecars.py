"""Reading a recording of a BIDS folder together with its sidecar files."""

import json
import os
from pathlib import Path
from types import ModuleType
from typing import Any

from .._log import listed, quoted, warn
from .labels import labelled_types, not_brain

_SIDECARS = "channels", "events", "electrodes", "coordsystem", "optodes"
_SLACK = 1.0  # seconds by which a recording may be shorter than its sidecar says


def import_mne_bids() -> ModuleType:
    """Import the extra, or say how to get it."""
    try:
        import mne_bids
    except ImportError:
        raise ImportError(
            "Reading a BIDS folder's sidecar files needs mne-bids. Install it with: "
            'pip install "mne-nue[bids]"'
        ) from None
    return mne_bids


def entities(path: Path) -> dict[str, str]:
    """Give the pairs in a BIDS name, such as ``{"sub": "01"}``, in their order."""
    parts = path.name.split(".")[0].split("_")
    return dict(part.split("-", 1) for part in parts if "-" in part)


def files_of(path: Path, root: Path) -> list[Path]:
    """List a recording's own files and its sidecars, the inherited ones first."""
    own, found = entities(path), []
    folders = [folder for folder in path.parents if folder.is_relative_to(root)]
    for file in (f for folder in reversed(folders) for f in sorted(folder.iterdir())):
        suffix = file.name.split(".")[0].rpartition("_")[2]
        theirs = {
            k: v for k, v in entities(file).items() if k not in ("split", "space")
        }
        if suffix in (*_SIDECARS, path.parent.name) and theirs.items() <= own.items():
            if file.is_dir() and file.name.startswith("sub-"):
                found += sorted(f for f in file.rglob("*") if not f.is_dir())
            elif not file.is_dir():
                found.append(file)
    return found


def read_with_sidecars(path: Path, root: Path) -> Any:
    """Give a Raw or Epochs with the sidecars' types, bad channels and events."""
    mne_bids, path = import_mne_bids(), Path(os.path.abspath(path))
    place = mne_bids.get_bids_path_from_fname(path, check=False)
    place.update(root=root, datatype=path.parent.name, check=False)
    facts: dict[str, Any] = {}
    for file in files_of(path, root):
        if file.name.endswith(f"{path.parent.name}.json"):
            facts |= json.loads(file.read_text("utf-8-sig"))
    epoched = facts.get("RecordingType") == "epoched"
    if epoched and hasattr(mne_bids, "read_epochs_bids"):
        return mne_bids.read_epochs_bids(place)
    raw = mne_bids.read_raw_bids(place)
    stated = facts.get("RecordingDuration")
    if isinstance(stated, int | float) and raw.times[-1] < stated - _SLACK:
        warn(
            f"It holds {raw.times[-1]:.0f} s, and its sidecar says {stated:.0f} s. "
            "Check that the file is complete."
        )
    labelled = not_brain(labelled_types(raw.info))
    if doubtful := [name for name in labelled if name not in raw.info["bads"]]:
        warn(
            f"By their labels, {listed(map(quoted, doubtful))} are not EEG, but no "
            "sidecar says so. Correct channels.tsv, or name them in --bads."
        )
    return raw
