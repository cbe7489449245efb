"""Linear algebra that gives the same bits in every process.

BLAS rounds differently for each number of threads, and joblib lowers that number in
its workers. The limit is the whole process's, so one thread holds it at a time.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

_lock = threading.RLock()
_controller = cache(ThreadpoolController)


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Keep BLAS to one thread."""
    with _lock, _controller().limit(limits=1, user_api="blas"):
        yield
