"""Making calls on joblib's active back end, so that a dead worker loses nothing.

joblib itself waits for ever for a task that Dask has given up, or whose process died
in a multiprocessing pool, and that pool gives no answer before the last. So those two
are driven through futures here. The other back ends go through ``joblib.Parallel``.
"""

import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import closing, nullcontext, suppress
from functools import partial
from itertools import islice
from typing import Any, TypeVar

import joblib
from joblib.externals.loky import ProcessPoolExecutor
from joblib.parallel import MultiprocessingBackend

from .._kernels.blas import one_blas_thread
from .._log import info

Key = TypeVar("Key")
Call = Callable[[], Any]
Answers = Generator[Any, None, None]

_PATIENCE = 1.0  # s between looks at a cluster that gives no answer
_LOST = (
    "Workers died repeatedly on the same task, even with no other task running. Most "
    "often it needs more memory or more time than a worker is allowed."
)


class WorkerLost(ChildProcessError):
    """A call's worker died, and so did the one that then made that call alone."""


def is_dask(backend: Any) -> bool:
    """Tell whether a back end is Dask's, without importing Dask."""
    return any(c.__name__ == "DaskDistributedBackend" for c in type(backend).__mro__)


def as_finished(
    calls: Iterable[tuple[Key, Call]], backend: Any, n_workers: int, ahead: int
) -> Generator[tuple[Key, Any], None, None]:
    """Yield each key with its call's answer, or with a `WorkerLost`, in any order.

    At most `ahead` calls are under way for each worker. Those that are lost with a
    worker are made again one at a time: that singles out one that kills its worker,
    and gives the whole memory to one that lacked it.
    """
    if n_workers == 1 and not is_dask(backend):
        yield from ((key, call()) for key, call in calls)
        return
    route = _on_joblib
    if is_dask(backend):
        route = _on_dask
    elif type(backend) is MultiprocessingBackend:
        route = _on_pool
    numbered = enumerate(calls)
    unanswered: dict[int, tuple[Key, Call]] = {}

    def attempt(some: Iterator[tuple[int, tuple[Key, Call]]]) -> Answers:
        def taken() -> Iterator[Call]:
            for number, entry in some:
                unanswered[number] = entry
                yield partial(_numbered, number, entry[1])

        # Newer threadpoolctl lets only one thread set and lift the limit on BLAS.
        threaded = getattr(backend, "uses_threads", False)
        with (
            one_blas_thread() if threaded else nullcontext(),
            suppress(BrokenExecutor),
            closing(route(taken(), backend, n_workers, ahead)) as answers,
        ):
            for number, answer in answers:
                yield unanswered.pop(number)[0], answer

    yield from attempt(numbered)
    while unanswered:
        info("A worker died. Doing its work again.")
        for number, entry in list(unanswered.items()):
            yield from attempt(iter([(number, entry)]))
            if unanswered.pop(number, None):
                yield entry[0], WorkerLost(_LOST)
        yield from attempt(numbered)


def _numbered(number: int, call: Call) -> tuple[int, Any]:
    return number, call()


def _on_joblib(
    calls: Iterator[Call], backend: Any, n_workers: int, ahead: int
) -> Answers:
    streams = backend.supports_return_generator
    parallel = joblib.Parallel(
        n_workers,
        prefer="threads" if getattr(backend, "uses_threads", False) else None,
        batch_size=1,
        pre_dispatch=ahead * n_workers,
        max_nbytes=None,
        return_as="generator_unordered" if streams else "list",
    )
    lock, over = threading.Lock(), False

    def take() -> Any:  # joblib asks from its own threads, even after a failure
        with lock:
            call = None if over else next(calls, None)
        return call and joblib.delayed(call)()

    if not streams:
        with parallel:
            while some := list(islice(iter(take, None), ahead * n_workers)):
                yield from parallel(some)
        return
    try:
        answers = parallel(iter(take, None))
        for answer in answers:  # noqa: UP028
            yield answer
    except GeneratorExit:
        # If it were closed instead, joblib would warn of unused results.
        with suppress(CancelledError):
            answers.throw(CancelledError())
    finally:
        with lock:
            over = True


def _done(running: set[Any], woken: threading.Event) -> list[Any]:
    """Wait a while for futures to end, and take out those that have."""
    woken.wait(_PATIENCE)
    woken.clear()
    done = [future for future in running if future.done()]
    running.difference_update(done)
    return done


def _submit(
    submit: Callable[[Call], Any],
    calls: Iterable[Call],
    running: set[Any],
    woken: threading.Event,
) -> None:
    for call in calls:
        running.add(future := submit(call))
        future.add_done_callback(lambda _: woken.set())


def _on_pool(
    calls: Iterator[Call], backend: Any, n_workers: int, ahead: int
) -> Answers:
    context = joblib.parallel.DEFAULT_MP_CONTEXT or joblib.parallel.mp.get_context()
    pool = ProcessPoolExecutor(n_workers, context=context)
    running: set[Any] = set()
    woken = threading.Event()
    try:
        while True:
            more = islice(calls, ahead * n_workers - len(running))
            _submit(pool.submit, more, running, woken)
            if not running:
                return
            for future in sorted(_done(running, woken), key=_has_failed):
                yield future.result()
    finally:
        pool.shutdown(kill_workers=bool(running))


def _has_failed(future: Any) -> bool:
    return future.exception() is not None


def _on_dask(
    calls: Iterator[Call], backend: Any, n_workers: int, ahead: int
) -> Answers:
    from distributed import KilledWorker

    client, n_lost, counted = backend.client, 0, time.monotonic()
    submit = partial(client.submit, pure=False, **backend.submit_kwargs)
    running: set[Any] = set()
    woken = threading.Event()
    try:
        with backend.retrieval_context():  # inside a task, frees its worker's thread
            while True:
                if client.status != "running":
                    raise ConnectionError(
                        "The connection to Dask's scheduler has ended. Start the "
                        "cluster again: work that was saved is kept."
                    )
                if time.monotonic() > counted + _PATIENCE:  # workers come and go
                    before, n_workers = n_workers, sum(client.nthreads().values())
                    counted = time.monotonic()
                    if before and not n_workers:
                        info("Dask has no worker left. Waiting for one to join.")
                if n_lost < (most := ahead * max(n_workers, 1)):
                    more = islice(calls, max(most - len(running), 0))
                    _submit(submit, more, running, woken)
                if not running:
                    return
                for future in _done(running, woken):
                    try:
                        answer = future.result()
                    except (KilledWorker, CancelledError):
                        n_lost += 1
                    else:
                        yield answer
    finally:
        for future in running:
            future.release()
