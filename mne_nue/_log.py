"""Warnings that point at the caller's line, and the level of MNE's log."""

from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from typing import Any

import mne.utils

_silent = ContextVar("silent", default=False)


def warn(message: str) -> None:
    """Warn through MNE."""
    if not _silent.get():
        mne.utils.warn(message, module="mne_nue", ignore_namespaces=("mne", "mne_nue"))


@contextmanager
def silenced() -> Iterator[None]:
    """Hold back this package's warnings, in this thread alone."""
    token = _silent.set(True)
    try:
        yield
    finally:
        _silent.reset(token)


def log_level(verbose: Any) -> AbstractContextManager[Any]:
    """Apply a `verbose` argument. None leaves the level alone."""
    return nullcontext() if verbose is None else mne.utils.use_log_level(verbose)


def listed(items: Iterable[str], most: int = 20) -> str:
    """Join items for a message, leaving off the end of a long list."""
    items = list(items)
    more = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + more
