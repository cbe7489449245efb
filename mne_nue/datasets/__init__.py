"""Public recordings to try the method on."""

from . import kramer

__all__ = ["kramer"]
