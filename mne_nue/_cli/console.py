"""Writing to the terminal."""

import logging
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TextIO

import mne

from .._log import log_level
from .advice import with_flags


def printable(text: str, encoding: str = "utf-8") -> str:
    """Escape what an encoding lacks, such as the bytes of a name that is not UTF-8."""
    return text.encode(encoding, "backslashreplace").decode(encoding)


def _write(stream: TextIO, text: str) -> None:
    stream.write(printable(text, stream.encoding or "utf-8") + "\n")
    stream.flush()


def tell(text: str) -> None:
    """Write a line to standard output."""
    _write(sys.stdout, text)


def complain(text: str) -> None:
    """Write a line to standard error."""
    _write(sys.stderr, text)


def explained(error: Exception) -> str:
    """Say what went wrong."""
    plain = isinstance(error, ValueError | TypeError | OSError | ImportError)
    return printable(with_flags(str(error)) if plain else repr(error))


@contextmanager
def listening(hear: Callable[[str], None], quiet: bool) -> Iterator[None]:
    """Pass on each warning at once, and reword it and the log for the command line."""

    def reword(record: logging.LogRecord) -> bool:
        text = with_flags(record.getMessage())
        record.msg, record.args = printable(text, sys.stdout.encoding or "utf-8"), ()
        return True

    with (
        warnings.catch_warnings(action="always", category=RuntimeWarning),
        log_level(not quiet),
    ):
        # Neither says anything about the data or the result.
        warnings.filterwarnings("ignore", "(?s).*conform to MNE naming conventions")
        warnings.filterwarnings("ignore", "You are writing invalid netcdf features")
        warnings.showwarning = lambda text, *_, **__: hear(with_flags(str(text)))
        mne.utils.logger.addFilter(reword)
        try:
            yield
        finally:
            mne.utils.logger.removeFilter(reword)
