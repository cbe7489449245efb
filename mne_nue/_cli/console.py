"""Writing to the terminal."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TextIO


def _write(stream: TextIO, text: str) -> None:
    encoding = stream.encoding or "utf-8"  # which may lack the script of a file's name
    stream.write(text.encode(encoding, "backslashreplace").decode(encoding) + "\n")
    stream.flush()


def tell(text: str) -> None:
    """Write a line to standard output."""
    _write(sys.stdout, text)


def complain(text: str) -> None:
    """Write a line to standard error."""
    _write(sys.stderr, text)


@contextmanager
def warnings_about(subject: object) -> Iterator[None]:
    """Show each warning at once, as a line that names its subject."""

    def show(message: Warning | str, *_: object, **__: object) -> None:
        complain(f"{subject}: warning: {message}")

    with warnings.catch_warnings(action="always", category=RuntimeWarning):
        # Neither says anything about the data or the result.
        warnings.filterwarnings("ignore", "(?s).*conform to MNE naming conventions")
        warnings.filterwarnings("ignore", "You are writing invalid netcdf features")
        warnings.showwarning = show
        yield
