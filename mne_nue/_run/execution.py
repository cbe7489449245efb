"""Run a function over segments and targets, on whatever joblib is set up to use."""

import threading
from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import joblib
import numpy as np

from .._algorithm.methods import method_for
from .._algorithm.problem import Problem
from .._algorithm.settings import Settings
from .._kernels.jit import cancelled_by, on_compilation
from .._log import current_level, info, log_level, with_progress
from .._prepare.layout import Part
from .._prepare.prepared import Prepared
from .backends import WorkerLost, as_finished, is_dask
from .checkpoints import Checkpoints, Embeddings, Scores

_CALLS_PER_MESSAGE = 32  # to a process; a killed run loses at most this many on each
_WORTH_A_THREAD = 20_000  # candidates x samples; below, threads queue for Python's lock
_REGRESSION_COST = 1 / 250  # of a candidate and sample, against a neighbour search

on_compilation(
    lambda: info("Compiling kernels for this processor. They are kept for later runs.")
)


class _Task(NamedTuple):
    part: Part
    record: Embeddings | Scores | None  # where the answers are kept
    targets: tuple[int, ...]


def _work(
    function: Callable[..., Any],
    problem: Problem,
    arguments: list[tuple[Any, ...]],
    context: Callable[[], AbstractContextManager[None]],
) -> list[Any]:
    with context():
        return [function(problem, *further) for further in arguments]


def _workers(prepared: Prepared) -> tuple[int, bool]:
    """Count the workers, and tell whether they are threads of this process."""
    if (n_jobs := prepared.request.n_jobs) is None:
        n_jobs = joblib.parallel.get_active_backend()[1]
    backend = joblib.parallel.get_active_backend(prefer="threads")[0]
    count = backend.effective_n_jobs(1 if n_jobs is None else int(n_jobs))
    if is_dask(backend) or (count > 1 and not getattr(backend, "uses_threads", False)):
        return count, False
    settings = prepared.request.settings
    method = method_for(settings)
    columns = len(prepared.request.recording.names) * settings.n_lags
    if "n_surrogates" in method.options:
        columns += settings.n_surrogates
    cost = _REGRESSION_COST if method.least_squares else 1
    if cost * columns * prepared.figures["n_samples"] < _WORTH_A_THREAD:
        return 1, True
    return min(count, joblib.cpu_count()), True


def seeded(prepared: Prepared) -> Settings:
    """Give the settings with a seed, if they need one, that lets a run resume."""
    settings, folder = prepared.request.settings, prepared.request.cache_dir
    if settings.rng is not None or "rng" not in method_for(settings).options:
        return settings
    seed = int(np.random.default_rng().integers(2**63))
    return replace(settings, rng=Checkpoints(folder).seed(seed) if folder else seed)


def run(
    prepared: Prepared,
    settings: Settings,
    function: Callable[..., Any],
    extras: Mapping[tuple[int, int], tuple[Any, ...]] | None = None,
    together: int | None = None,
) -> Generator[tuple[Part, int, Any], None, None]:
    """Yield ``function(problem, target)`` for every part and target, in any order.

    `extras` holds further arguments, by epoch and target. With it the answers are
    tuples of arrays, and without it embeddings. Checkpoints keep both. With
    `together`, the function takes a tuple of up to that many targets and answers for
    each. Those tuples are always the same.

    Threads share a segment's problem, and take one target at a time. Processes get
    the segment with several targets. Only a few segments are in memory at once.
    """
    parts, folder = prepared.layout.parts, prepared.request.cache_dir
    targets = sorted({t for _, t in extras}) if extras else prepared.request.targets
    checkpoints = Checkpoints(folder) if folder else None
    n_workers, local = _workers(prepared)
    step = together or 1
    batches = [tuple(targets[at : at + step]) for at in range(0, len(targets), step)]
    stop = threading.Event()
    context = (
        partial(cancelled_by, stop) if local else partial(log_level, current_level())
    )
    recalled: list[tuple[Part, int, Any]] = []

    def calls() -> Iterator[Any]:
        for part, segment in prepared.segments():
            given = {t: extras[part.epoch, t] if extras else () for t in targets}
            record: Embeddings | Scores | None = None
            if checkpoints:
                path = checkpoints.path_for(segment, settings)
                record = Scores(path, given) if extras else Embeddings(path)
            done = record.load() if record else {}
            left = [batch for batch in batches if not set(batch) <= set(done)]
            waiting = sum(left, ())
            recalled.extend([(part, t, done[t]) for t in targets if t not in waiting])
            shared = Problem(segment, settings, waiting)
            even = len(parts) * len(left) // ((1 if together else 4) * n_workers)
            size = 1 if local else int(np.clip(even, 1, _CALLS_PER_MESSAGE))
            for first in range(0, len(left), size):
                chosen = left[first : first + size]
                some = sum(chosen, ())
                problem = shared if local else Problem(segment, settings, some)
                further: list[tuple[Any, ...]] = [(batch,) for batch in chosen]
                if not together:
                    further = [(t, *given[t]) for t in some]
                call = partial(_work, function, problem, further, context)
                yield _Task(part, record, some), call

    backend = joblib.parallel.get_active_backend(prefer="threads")[0]
    answers = as_finished(calls(), backend, n_workers, ahead=3)

    def finished() -> Iterator[tuple[Part, int, Any]]:
        for task, results in answers:
            if isinstance(results, WorkerLost):
                kept = "Finished work is kept in" if folder else "To keep work, give a"
                raise WorkerLost(f"{results} {kept} cache_dir.")
            results = sum(results, []) if together else results
            for target, result in zip(task.targets, results, strict=True):
                if task.record:
                    task.record.save(target, result)
                yield task.part, target, result
            while recalled:
                yield recalled.pop()
        yield from recalled

    try:
        yield from with_progress(finished(), len(parts) * len(targets), "Targets")
    finally:
        stop.set()
        answers.close()
