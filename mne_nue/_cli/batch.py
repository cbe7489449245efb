"""The one loop over recordings or subjects, here or on workers."""

import os
import socket
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from pathlib import Path

import joblib

from .._input.checks import writable_folder
from .._log import count, listed
from .._run.recordings import map_recordings
from .analysis import analyse, attempt
from .choosing import channel_names
from .command import Command, Job, Outcome
from .console import complain, explained, tell
from .derivatives import claim_folder
from .group import write_group
from .outputs import name_outputs
from .paths import is_study, path_from
from .reading import check_names
from .sidecars import import_mne_bids
from .study import find_jobs


def run_batch(command: Command) -> bool:
    """Go through all recordings, and tell whether each was done."""
    study, subject = is_study(command.recordings[0]), ""
    try:
        if command.workers or command.scheduler:
            command = _from_anywhere(command)
        jobs = _jobs(command, study)
        check_names(jobs, command, channel_names(command))
        subject = f"{command.out}: "
        writable_folder("--out", command.out)
        if study:
            claim_folder(command)
        subject = ""
        with _back_end(command):
            outcomes = dict(_outcomes(jobs, command))
    except (ValueError, OSError, ImportError) as error:
        complain(f"{subject}error: {explained(error)}")
        return False
    outcomes, done = {job: outcomes[job] for job in jobs}, True
    if study:
        if not command.quiet:
            tell("Group")
        work = partial(write_group, outcomes, command)
        outcome = attempt(work, True, partial(_warn, "group"))
        _announce("group", outcome, command)
        done = not outcome.error
    failed = [job.title for job in jobs if outcomes[job].error]
    if failed and len(jobs) > 1:
        complain(f"{len(failed)} of {len(jobs)} recordings failed: {listed(failed)}")
    return done and not failed


def _jobs(command: Command, study: bool) -> list[Job]:
    if study:
        import_mne_bids()
        return find_jobs(command)
    names = name_outputs(command.recordings)
    return [Job(str(path), (path,), command.out, name) for path, name in names.items()]


def _from_anywhere(command: Command) -> Command:
    """Make the paths absolute, since workers may stand in another folder."""
    options = {
        key: value.absolute() if isinstance(value, Path) else value
        for key, value in command.options.items()
    }
    recordings = [path.absolute() for path in command.recordings]
    return command._replace(
        recordings=recordings, out=command.out.absolute(), options=options
    )


@contextmanager
def _back_end(command: Command) -> Iterator[None]:
    with ExitStack() as stack:
        if where := command.scheduler:
            try:
                from distributed import Client
            except ImportError:
                message = '--scheduler needs Dask: pip install "mne-nue[dask]"'
                raise ImportError(message) from None
            if path_from(where).is_file():
                stack.enter_context(Client(scheduler_file=str(path_from(where))))
            elif ":" in where:
                stack.enter_context(Client(where))
            else:
                raise ValueError(f"--scheduler {where} is no address, and no file.")
            stack.enter_context(joblib.parallel_config("dask"))
        yield


def _outcomes(jobs: list[Job], command: Command) -> Iterator[tuple[Job, Outcome]]:
    work = partial(_work, command, len(jobs), _process())
    with closing(map_recordings(work, enumerate(jobs, 1), command.workers)) as ends:
        for n_done, ((_, job), answer, error) in enumerate(ends, 1):
            outcome, spoke = (Outcome(explained(error)), False) if error else answer
            if not spoke:
                if not command.quiet:
                    tell(f"[{n_done}/{len(jobs)}] {job.title}")
                for text in (
                    outcome.warnings if outcome.written or outcome.error else ()
                ):
                    _warn(job.title, text)
            _announce(job.title, outcome, command)
            yield job, outcome


def _process() -> tuple[str, int]:
    return socket.gethostname(), os.getpid()


def _work(
    command: Command, total: int, caller: tuple[str, int], numbered: tuple[int, Job]
) -> tuple[Outcome, bool]:
    """Do a job, and tell whether it spoke for itself. A worker leaves that to us."""
    number, job = numbered
    if _process() != caller:
        return analyse(job, command._replace(quiet=True), lambda _: None), False
    if not command.quiet:
        tell(f"[{number}/{total}] {job.title}")
    return analyse(job, command, partial(_warn, job.title)), True


def _warn(title: str, text: str) -> None:
    complain(f"{title}: warning: {text}")


def _announce(title: str, outcome: Outcome, command: Command) -> None:
    if outcome.error:
        complain(f"{title}: error: {outcome.error}")
    elif not command.quiet and outcome.n_links is not None:
        found = "Significant links" if command.infer else "Links selected"
        tell(f"{found}: {outcome.n_links}")
        shown = [path for path in outcome.written if path.suffix != ".nc"]
        if len(outcome.written) - len(shown) <= 4:
            shown = outcome.written
        else:
            tell(f"Wrote {count(len(outcome.written) - len(shown), '.nc file')}")
        for line in [f"Wrote {path}" for path in shown] or ["Up to date"]:
            tell(line)
