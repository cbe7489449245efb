"""Run the search over segments and targets, on whatever joblib is set up to use."""

import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from pathlib import Path
from typing import Any, NamedTuple

import joblib
import numpy as np
from mne.utils import ProgressBar, logger

from .._algorithm.problem import Problem
from .._kernels.jit import cancelled_by, on_compilation
from .analysis import Analysis
from .checkpoints import Checkpoints, load_embeddings, save_embedding
from .layout import Part
from .options import whole

_TARGETS_PER_MESSAGE = 32  # to a process; a killed run loses at most this many on each
_WORTH_A_THREAD = 100_000  # candidates x rows x targets

on_compilation(
    lambda: logger.info(
        "Compiling kernels for this processor. They are kept for later runs."
    )
)


class _Task(NamedTuple):
    part: Part
    path: Path | None  # where to record the answers
    targets: tuple[int, ...]


def check_n_jobs(n_jobs: Any) -> None:
    """Check n_jobs before any data are read."""
    if n_jobs is not None and whole("n_jobs", n_jobs, -(2**16)) == 0:
        raise ValueError(
            "n_jobs must be None, a number of jobs, or -1 for all cores. Got 0."
        )


def _work(
    number: int,
    function: Callable[[Problem, int], Any],
    problem: Problem,
    targets: tuple[int, ...],
    stop: threading.Event | None,
) -> tuple[int, list[Any]]:
    with cancelled_by(stop):
        try:
            return number, [function(problem, target) for target in targets]
        except CancelledError:
            return number, []


def run(
    analysis: Analysis,
    targets: Sequence[int],
    function: Callable[[Problem, int], Any],
    n_jobs: int | None,
    checkpoints: Checkpoints | None = None,
) -> Generator[tuple[Part, int, Any], None, None]:
    """Yield ``function(problem, target)`` for every part and target, in any order.

    Threads share a segment's problem, and take one target at a time. Processes get
    the segment with several targets. Only a few segments are in memory at once.
    """
    parts, settings = analysis.layout.parts, analysis.settings
    backend = joblib.parallel.get_active_backend(prefer="threads")[0]
    n_workers = joblib.effective_n_jobs(n_jobs)
    local = n_workers == 1 and not hasattr(backend, "client")
    local = local or getattr(backend, "uses_threads", False)
    n_candidates = len(analysis.recording.names) * settings.n_lags
    if (
        local
        and n_candidates * len(targets) * sum(p.length for p in parts) < _WORTH_A_THREAD
    ):
        n_workers = 1
    stop = threading.Event()
    pending: dict[int, _Task] = {}
    recalled: list[tuple[Part, int, Any]] = []

    def calls() -> Iterator[Any]:
        number = 0
        for part, segment in analysis.segments():
            path = checkpoints.path_for(segment, settings) if checkpoints else None
            done = load_embeddings(path) if path else {}
            recalled.extend((part, t, done[t]) for t in targets if t in done)
            left = tuple(target for target in targets if target not in done)
            shared = Problem(segment, settings, left)
            size = 1
            if not local:
                even = len(parts) * len(left) // (4 * n_workers)
                size = int(np.clip(even, 1, _TARGETS_PER_MESSAGE))
            for first in range(0, len(left), size):
                some, number = left[first : first + size], number + 1
                pending[number] = _Task(part, path, some)
                problem = shared if local else Problem(segment, settings, some)
                yield joblib.delayed(_work)(
                    number, function, problem, some, stop if local else None
                )

    answers: Any
    if local and n_workers == 1:
        answers = (call(*arguments) for call, arguments, _ in calls())
    else:
        streams = getattr(backend, "supports_return_generator", False)
        answers = joblib.Parallel(
            n_workers,
            prefer="threads",
            batch_size=1,
            pre_dispatch="3*n_jobs",
            max_nbytes=None,
            return_as="generator_unordered" if streams else "list",
        )(calls())

    def finished() -> Iterator[tuple[Part, int, Any]]:
        for number, results in answers:
            task = pending.pop(number)
            for target, result in zip(task.targets, results, strict=True):
                if task.path:
                    save_embedding(task.path, target, result)
                yield task.part, target, result
            while recalled:
                yield recalled.pop()
        yield from recalled

    total = len(parts) * len(targets)
    try:
        yield from ProgressBar(
            finished(), max_value=total, mesg="Targets", mininterval=0.2
        )
    finally:
        stop.set()
