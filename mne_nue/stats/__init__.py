"""Statistical tests of networks."""

from ._compare import compare_conditions

__all__ = ["compare_conditions"]
