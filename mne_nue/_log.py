"""Messages and warnings through MNE's log, at a level that each thread chooses.

MNE has one level for the whole process. Threads that each set it and put it back
would silence each other, and leave it wrong. So every change is made under a lock:
MNE's level is the lowest that any running call asks for, and this package's own
messages also pass the level of their thread.
"""

import logging
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import mne.utils
from mne.utils import logger

_lock = threading.RLock()
_levels: dict[int, int] = {}  # of the threads that are inside `log_level`
_users_level = logging.INFO  # MNE's level before the first of them


def current_level() -> int:
    """Give the level that holds in this thread."""
    with _lock:
        outside = _users_level if _levels else logger.level
        return _levels.get(threading.get_ident(), outside)


@contextmanager
def log_level(verbose: Any) -> Iterator[None]:
    """Apply a `verbose` argument in this thread. None keeps the level that holds."""
    global _users_level
    thread = threading.get_ident()
    with _lock:
        if not _levels:
            _users_level = logger.level
        outer = _levels.get(thread)
        with mne.utils.use_log_level(current_level() if verbose is None else verbose):
            _levels[thread] = logger.level
        logger.setLevel(min(_levels.values()))
    try:
        yield
    finally:
        with _lock:
            del _levels[thread]
            if outer is not None:
                _levels[thread] = outer
            logger.setLevel(min(_levels.values(), default=_users_level))


@contextmanager
def _exactly(level: int) -> Iterator[None]:
    with _lock, mne.utils.use_log_level(level):
        yield


def quietly() -> Any:
    """Keep a short call into MNE from logging, but not from warning."""
    return _exactly(max(current_level(), logging.WARNING))


def silently() -> Any:
    """Silence a call into MNE whose warnings are dealt with, or were given before."""
    return _exactly(logging.ERROR)


def info(message: str) -> None:
    """Log a message."""
    with _exactly(current_level()):
        logger.info(message)


def warn(message: str) -> None:
    """Warn, pointing at the caller's line."""
    with _exactly(current_level()):
        mne.utils.warn(message, module="mne_nue", ignore_namespaces=("mne", "mne_nue"))


def with_progress(items: Iterable[Any], total: int, name: str) -> Iterable[Any]:
    """Show a progress bar, with the time left, while going through items."""
    with _exactly(current_level()):
        return mne.utils.ProgressBar(items, max_value=total, mesg=name, mininterval=0.2)


def listed(items: Iterable[str], most: int = 20) -> str:
    """Join items for a message, leaving off the end of a long list."""
    items = list(items)
    more = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + more


def quoted(name: str) -> str:
    """Put a name between quotation marks."""
    return f'"{name}"'


def count(number: int, noun: str) -> str:
    """Write a number with its noun."""
    return f"{number:,} {noun}{'s' * int(number != 1)}"


def p_value(p: float) -> str:
    """Write a p-value, but not so far into the tail that no approximation holds."""
    return f"{p:.2g}" if p >= 1e-10 else "<1e-10"


def delay(lag: int, rate: float | None) -> str:
    """Write a lag in milliseconds, or in samples if the rate is unknown."""
    return f"{float(f'{1000 * lag / rate:.4g}'):g} ms" if rate else count(lag, "sample")
