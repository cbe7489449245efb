"""A disk without room."""

from contextlib import contextmanager

import pytest


@contextmanager
def files_limited_to(n_bytes):
    """Make every write fail that would take a file past a size."""
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (n_bytes, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
