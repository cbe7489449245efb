"""How kernels are compiled, cached and interrupted."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any, NoReturn

from numba import config, njit
from numba.core import event

from .cache import KernelCache

_thread = threading.local()

# Kernels allocate nothing, so they do without reference counts (_nrt), whose
# atomic updates would otherwise sit in the inner loops.
_OPTIONS = dict(nogil=True, error_model="numpy", _nrt=False, no_cfunc_wrapper=True)
_ANY_ORDER = {"reassoc", "contract"}


def kernel(function: Callable[..., Any], **options: Any) -> Any:
    """Compile a function that Python calls, and cache it where that is possible."""
    if config.DISABLE_JIT:
        return _needs_compiling
    compiled = njit(**_OPTIONS, **options)(function)
    with suppress(RuntimeError, OSError):  # no folder to write to, or no source file
        compiled._cache = KernelCache(function)
    return compiled


def _needs_compiling(*arguments: Any) -> NoReturn:
    raise RuntimeError(
        "NUMBA_DISABLE_JIT is set, but mne-nue's numerical routines run only when "
        "compiled. Unset that environment variable, and start Python again."
    )


def summing_kernel(function: Callable[..., Any]) -> Any:
    """Compile a kernel whose sums may be taken in the order that vectorises."""
    return kernel(function, fastmath=_ANY_ORDER)


def summing_helper(function: Callable[..., Any]) -> Any:
    """Compile a helper of such kernels."""
    return njit(no_cpython_wrapper=True, fastmath=_ANY_ORDER, **_OPTIONS)(function)


def helper(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call."""
    return njit(no_cpython_wrapper=True, **_OPTIONS)(function)


def inline(function: Callable[..., Any]) -> Any:
    """Compile a helper that must melt into its caller's loop."""
    return njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function)


class _FirstCompilation(event.Listener):
    def __init__(self, callback: Callable[[], None]) -> None:
        self._pending = [callback]

    def on_start(self, compilation: Any) -> None:
        module = compilation.data["dispatcher"].py_func.__module__
        if self._pending and module.startswith(__package__):
            self._pending.pop()()

    def on_end(self, compilation: Any) -> None:
        pass


def on_compilation(callback: Callable[[], None]) -> None:
    """Call back once, if this process has to compile a kernel."""
    event.register("numba:compile", _FirstCompilation(callback))


@contextmanager
def cancelled_by(flag: threading.Event | None) -> Iterator[None]:
    """Make `chunks` raise in this thread once the flag is set."""
    _thread.flag = flag
    try:
        yield
    finally:
        _thread.flag = None


def chunks(n_items: int, size: int) -> Iterator[tuple[int, int]]:
    """Cut a loop into kernel calls, between which Ctrl-C can be answered."""
    size = max(size, 1)
    for start in range(0, n_items, size):
        flag = getattr(_thread, "flag", None)
        if flag is not None and flag.is_set():
            raise CancelledError
        yield start, min(start + size, n_items)
