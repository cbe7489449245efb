"""A study's derivatives folder, and whether what it holds is up to date.

Beside each job's outputs lies a JSON file with the settings, and a fingerprint of
every file that was read or written. It is written last.
"""

import hashlib
import json
import os
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from .. import __version__
from .._files import write_whole
from .command import Command, Job, Outcome
from .outputs import claim_outputs
from .place import Place
from .sidecars import files_of

_HASHED = 2**24  # bytes; a larger file is known by its size and its time of change
_NO_BEARING = "cache_dir", "n_jobs", "verbose"


def claim_folder(command: Command) -> None:
    """Mark ``--out`` as a derivatives folder of ours, in which reruns replace files."""
    path = command.out / "dataset_description.json"
    if os.path.lexists(path):
        with suppress(OSError, ValueError, LookupError, TypeError):
            if json.loads(path.read_bytes())["GeneratedBy"][0]["Name"] == "mne-nue":
                return
        raise FileExistsError(
            "This folder holds another BIDS dataset. Give --out one of its own, such "
            f"as {command.recordings[0] / 'derivatives' / 'mne-nue'}."
        )
    claim_outputs(sorted(command.out.glob("group_*.*")), command.overwrite)
    description = {
        "Name": "Directed networks by conditional transfer entropy",
        "BIDSVersion": "1.9.0",
        "DatasetType": "derivative",
        "GeneratedBy": [{"Name": "mne-nue", "Version": __version__}],
    }
    write_whole(path, json.dumps(description, indent=2).encode())


def unless_current(
    work: Callable[[list[str]], Outcome], job: Job, command: Command, heard: list[str]
) -> Outcome:
    """Do a subject's work, unless these settings and files have made its outputs."""
    root = Path(os.path.abspath(command.recordings[0]))
    files = (f for run in job.runs for f in files_of(Path(os.path.abspath(run)), root))
    record = job.path("connectivity.json")
    return renewed(record, fingerprints(files, root), command, lambda: work(heard))


def renewed(
    path: Path, inputs: dict[str, Any], command: Command, work: Callable[[], Outcome]
) -> Outcome:
    """Give the outcome that a record holds if it is current. Else work, and record."""
    options = command.effective
    settings = {key: value for key, value in options.items() if key not in _NO_BEARING}
    settings |= command.design._asdict() | {"bads": sorted(set(command.bads))}
    settings["conditions"] = list(settings["conditions"].items())  # their order counts
    basis = {"Version": __version__, "Settings": settings, "Inputs": inputs}
    basis, folder, intact = json.loads(json.dumps(basis)), path.parent, []
    with suppress(OSError, ValueError, LookupError, TypeError, AttributeError):
        old = json.loads(path.read_bytes())
        found = fingerprints((folder / Path(n).name for n in old["Outputs"]), folder)
        intact = [folder / n for n in found if found[n] == old["Outputs"].get(n)]
        current = found == old["Outputs"] and all(old[k] == basis[k] for k in basis)
        if current and not command.overwrite:
            places = {
                folder / n: Place(**place) for n, place in old["Networks"].items()
            }
            return Outcome("", old["Warnings"], old["Links"], [], places)
    outcome = work()
    for outdated in set(intact) - set(outcome.written):
        outdated.unlink(missing_ok=True)
    record = basis | {
        "Outputs": fingerprints(outcome.written, folder),
        "Networks": {p.name: place._asdict() for p, place in outcome.networks.items()},
        "Links": outcome.n_links,
        "Warnings": outcome.warnings,
    }
    write_whole(path, json.dumps(record, indent=2).encode())
    return outcome


def fingerprints(files: Iterable[Path], root: Path) -> dict[str, Any]:
    """Give each file, by its path below the root, a text that changes when it does."""
    return {file.relative_to(root).as_posix(): _fingerprint(file) for file in files}


def _fingerprint(file: Path) -> str:
    try:
        if (facts := file.stat()).st_size > _HASHED:
            return f"{facts.st_size} bytes, changed at {facts.st_mtime_ns} ns"
        return hashlib.sha256(file.read_bytes()).hexdigest()
    except OSError:
        return "unreadable"
