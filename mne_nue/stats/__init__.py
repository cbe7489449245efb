"""Statistical tests of networks."""

from ._compare import compare_conditions
from ._significance import link_significance

__all__ = ["compare_conditions", "link_significance"]
