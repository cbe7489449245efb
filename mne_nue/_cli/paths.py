"""Paths: what a shell may have left undone in them, and which lie in a BIDS folder."""

import glob
import os
from pathlib import Path

DATATYPES = "eeg", "ieeg", "meg", "nirs"
_OPENED = [
    ".edf",
    ".bdf",
    ".vhdr",
    ".set",
    ".fif",
    ".ds",
    ".con",
    ".sqd",
    ".snirf",
    ".mefd",
    ".nwb",
    ".cdt",
    ".lay",
]


def path_from(text: str) -> Path:
    """Expand ``~``, which shells leave as it is in ``--out=~/results``."""
    return Path(os.path.expanduser(text))


def expand_wildcards(paths: list[Path]) -> list[Path]:
    """Expand patterns, as no shell on Windows does. One that matches nothing stays."""
    found = []
    for path in paths:
        matches = [] if os.path.lexists(path) else glob.glob(str(path), recursive=True)
        found += sorted(map(Path, matches)) or [path]
    return found


def is_study(path: Path) -> bool:
    """Tell a BIDS folder from the recordings that are folders too."""
    return os.path.lexists(path / "dataset_description.json")


def study_of(path: Path) -> Path | None:
    """Give the root of the BIDS folder of which a file is a recording, if any."""
    path = Path(os.path.abspath(path))  # in a DataLad dataset, links lead elsewhere
    if not path.name.startswith("sub-") or not is_recording(path):
        return None
    subject = path.name.split("_")[0]
    for folder in path.parents[1:3]:
        if folder.name == subject and is_study(folder.parent):
            return folder.parent
    return None


def is_recording(path: Path) -> bool:
    """Tell by its name and place whether a file of a BIDS folder is one to open."""
    datatype = path.parent.name
    return (
        datatype in DATATYPES
        and path.stem.endswith(f"_{datatype}")
        and (path.suffix.lower() in _OPENED or (not path.suffix and path.is_dir()))
    )
