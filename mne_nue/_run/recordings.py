"""Whole recordings as tasks, which is the cheapest way to spread a study."""

import pickle
from collections.abc import Callable, Generator, Iterable
from contextlib import closing
from functools import partial
from typing import Any, NamedTuple

import joblib

from .._kernels.blas import one_blas_thread
from .._log import current_level, log_level
from .backends import WorkerLost, as_finished, is_dask


class Outcome(NamedTuple):
    """What became of one recording."""

    recording: Any
    answer: Any
    error: Exception | None


def map_recordings(
    function: Callable[[Any], Any], recordings: Iterable[Any], n_jobs: int | None = None
) -> Generator[Outcome, None, None]:
    """Call a function for each recording, and yield the outcomes as they come.

    The calls go to joblib's active back end, where each keeps to one core whatever
    ``n_jobs`` it asks for. Without Dask and with one job, they are made here in order
    and unrestricted. A failure ends only its own call. A call whose worker was killed
    is made again, so it must be safe to repeat. Recordings are sent to the workers:
    give paths rather than data.
    """
    backend, configured = joblib.parallel.get_active_backend()
    n_workers = backend.effective_n_jobs(n_jobs or configured or 1)
    attempt: Callable[..., Any] = _attempt
    if n_workers > 1 or is_dask(backend):
        attempt = partial(_attempt_on_one_core, current_level())
    calls = ((each, partial(attempt, function, each)) for each in recordings)
    with closing(as_finished(calls, backend, n_workers, ahead=1)) as answers:
        for recording, answer in answers:
            if isinstance(answer, WorkerLost):
                answer = None, answer
            yield Outcome(recording, *answer)


def _attempt(function: Callable[[Any], Any], recording: Any) -> tuple[Any, Any]:
    try:
        return function(recording), None
    except Exception as error:
        return None, error


def _attempt_on_one_core(
    level: int, function: Callable[[Any], Any], recording: Any
) -> tuple[Any, Any]:
    with joblib.parallel_config("sequential"), one_blas_thread(), log_level(level):
        answer, error = _attempt(function, recording)
    try:
        pickle.loads(pickle.dumps(error))
    except Exception:  # it could not travel back, and would take the others with it
        error = RuntimeError(f"{type(error).__name__}: {error}")
    return answer, error
