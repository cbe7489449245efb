"""Opening a job's recordings, with the right channel types and bad channels."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import mne

from .._input.caution import Caution
from .._log import listed, quoted, warn
from .command import Command, Job
from .formats import read_any
from .labels import set_types
from .paths import study_of
from .sidecars import read_with_sidecars

_LOADED_VALUES = 2**27  # 1 GB; larger recordings are read a segment at a time


class Opened(NamedTuple):
    """The Raw or Epochs of each run, and what was noticed on the way."""

    runs: list[Any]
    cautions: list[Caution]
    from_sidecars: bool


def open_runs(job: Job, command: Command) -> Opened:
    """Read a job's files, with ``--bads`` added to their bad channels."""
    runs, cautions = [], []
    typed: dict[str, str] = {}
    for path in job.runs:
        with _about(path, named=job.in_study):
            run = read_recording(path, command.infer)
            size = len(run.ch_names) * len(run.times) * len(job.runs)
            if isinstance(run, mne.io.BaseRaw) and size <= _LOADED_VALUES:
                run.load_data()  # so that damage shows here
        in_study = study_of(path) is not None
        if in_study and not command.infer:
            cautions.append(_UNREAD)
        if not (in_study and command.infer) and ".fif" not in path.suffixes:
            typed |= set_types(run, "picks" in command.options)
        bads = [name for name in command.bads if name in run.ch_names]
        run.info["bads"] = list(dict.fromkeys([*run.info["bads"], *bads]))
        runs.append(run)
    known = {name for run in runs for name in run.ch_names}
    if lacking := [quoted(name) for name in command.bads if name not in known]:
        warn(f"--bads names {listed(lacking)}, which only other recordings have.")
    cautions += _of_typed(typed, command)
    for caution in cautions:
        caution.show()
    return Opened(runs, cautions, in_study and command.infer)


def read_recording(path: Path, with_sidecars: bool) -> Any:
    """Give a file's Raw or Epochs."""
    root = study_of(path) if with_sidecars else None
    return read_any(path) if root is None else read_with_sidecars(path, root)


def peek(path: Path, with_sidecars: bool) -> Any:
    """Give a file's info, or None. What is wrong with it is said in its own turn."""
    with (
        warnings.catch_warnings(action="ignore"),
        mne.use_log_level("error"),
        suppress(Exception),
    ):
        return read_recording(path, with_sidecars).info
    return None


def check_names(
    jobs: list[Job], command: Command, wanted: dict[str, list[str]]
) -> None:
    """Refuse a channel that a flag names and no recording has: it is misspelt."""
    known: dict[str, None] = {}
    names = {name for some in wanted.values() for name in some}
    for path in (path for job in jobs for path in job.runs):
        if names <= known.keys():
            return
        if (found := peek(path, command.infer)) is not None:
            known |= dict.fromkeys(found.ch_names)
    for flag, some in wanted.items() if known else ():
        if unknown := [quoted(name) for name in some if name not in known]:
            raise ValueError(
                f"{flag} names {listed(unknown)}, which no recording has. Choose from "
                f"{listed(map(quoted, known))}."
            )


@contextmanager
def _about(path: Path, named: bool) -> Iterator[None]:
    """Say which file it is that cannot be read, or that MNE warns of."""
    start = f"{path.name}: " * named
    if not path.exists():
        cure = "Fetch what it links to" if path.is_symlink() else "Check the path"
        raise FileNotFoundError(f"{start}There is no such file. {cure}.")
    try:
        with (
            warnings.catch_warnings(record=True) as caught,
            mne.use_log_level("warning"),
        ):
            yield
    except ImportError as error:
        raise ImportError(f"{start}{error}") from error
    except Exception as error:  # a reader fails in any way on a damaged file
        raise ValueError(
            f"{start}MNE cannot read it ({type(error).__name__}: {error}). Check that "
            "it is complete, and of a format that MNE reads."
        ) from error
    finally:
        for warning in caught:
            warnings.warn(f"{start}{warning.message}", RuntimeWarning, stacklevel=1)


_UNREAD = Caution(
    "unread-sidecars",
    "This file lies in a BIDS folder, whose sidecar files were not read. Channel "
    "types, bad channels and events that only they hold are ignored.",
    "Use --infer, which reads them, or name the bad channels with --bads.",
)


def _of_typed(typed: dict[str, str], command: Command) -> Iterator[Caution]:
    options = command.options
    named = {*command.bads, *options.get("picks", ()), *options.get("confounds", ())}
    left_out = {n: kind for n, kind in typed.items() if not {n, kind} & named}
    if (
        "regions" not in options
        and left_out
        and {"eeg", "data"} & set(options.get("picks", ["data"]))
    ):
        shown = (f"{quoted(name)} ({kind})" for name, kind in left_out.items())
        yield Caution(
            "typed-by-label",
            f"By their labels, some channels are not EEG, and are left out: "
            f"{listed(shown)}.",
            "To use one, name it in --picks" + " or --confounds" * command.infer + ".",
            tuple(left_out),
        )
