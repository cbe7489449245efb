"""The jobs of a BIDS folder, and the groups that they form."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from .._log import listed
from .command import Command, Job
from .paths import DATATYPES, is_recording
from .sidecars import entities

_KEYS = {"subjects": "sub", "sessions": "ses", "tasks": "task"}
_COLUMNS = {"ses": "session", "acq": "acquisition", "proc": "processing"}
Group = tuple[tuple[str, str], ...]  # the columns that tell it from others


def find_jobs(command: Command) -> list[Job]:
    """Make one job of the recordings that differ in their run alone."""
    root = command.recordings[0]
    paths = list(_recordings(root))
    if not paths:
        raise ValueError(
            "It holds no EEG, MEG, iEEG or NIRS recording in a place such as "
            "sub-01/eeg/sub-01_task-rest_eeg.edf."
        )
    for flag, labels in command.chosen.items():
        key = _KEYS[flag]
        wanted = [label.removeprefix(f"{key}-") for label in labels]
        known = sorted({entities(path).get(key, "") for path in paths} - {""})
        if unknown := [label for label in wanted if label not in known]:
            raise ValueError(
                f"--{flag} names {listed(unknown)}, of which there is no recording. "
                + (f"Choose from {listed(known)}." if known else "Leave it out.")
            )
        paths = [path for path in paths if entities(path).get(key) in wanted]
    runs = defaultdict(list)
    for path in paths:
        pairs = [f"{k}-{v}" for k, v in _shared_by_runs(path).items()]
        runs[path.parent.relative_to(root), "_".join(pairs)].append(path)
    times = Counter(name for _, name in runs)
    return [
        Job(
            name + f"_{folder.name}" * (times[name] > 1),
            tuple(
                sorted(some, key=lambda path: entities(path).get("run", "").zfill(9))
            ),
            command.out / folder,
            name,
            in_study=True,
        )
        for (folder, name), some in runs.items()
    ]


def _recordings(root: Path) -> Iterator[Path]:
    places = (f"sub-*/{s}{datatype}/" for s in ("", "ses-*/") for datatype in DATATYPES)
    for folder in sorted(folder for place in places for folder in root.glob(place)):
        files = sorted(f for f in folder.iterdir() if f.name.startswith("sub-"))
        found = list({f.stem: f for f in files if is_recording(f)}.values())
        # A sidecar without its recording has to fail, and not to go unnoticed.
        for sidecar in (f for f in files if f.name.endswith(f"_{folder.name}.json")):
            if not any(entities(sidecar).items() <= entities(f).items() for f in found):
                found.append(sidecar.with_suffix(".*"))
        for path in found:
            own = entities(path)
            if (
                own["sub"] != "emptyroom"
                and own.get("task") != "noise"
                and own.get("acq") not in ("calibration", "crosstalk")
                and own.get("split", "1").lstrip("0") == "1"  # it leads to the others
            ):
                yield path


def find_groups(jobs: list[Job]) -> dict[Group, list[Job]]:
    """Sort jobs into groups in which each subject counts once.

    Tasks and kinds of recording stay apart. Sessions and the like do so only where a
    subject has several, since their labels may be dates.
    """
    kinds: dict[tuple[str, str], dict[Job, dict[str, str]]] = defaultdict(dict)
    for job in jobs:
        own = _shared_by_runs(job.runs[0])
        kinds[own.get("task", "n/a"), job.folder.name][job] = own
    several = len({datatype for _, datatype in kinds}) > 1
    groups = defaultdict(list)
    for (task, datatype), members in kinds.items():
        table = pd.DataFrame(list(members.values())).fillna("n/a")
        varies = table.groupby("sub").nunique().max() > 1
        for job, own in members.items():
            labels = [("task", task), *[("datatype", datatype)] * several]
            labels += [
                (_COLUMNS.get(k, k), own.get(k, "n/a")) for k in varies.index[varies]
            ]
            groups[tuple(labels)].append(job)
    return dict(sorted(groups.items()))


def _shared_by_runs(path: Path) -> dict[str, str]:
    return {k: v for k, v in entities(path).items() if k not in ("run", "split")}
