"""A result as a page to read and share."""

from .assembly import make_report

__all__ = ["make_report"]
