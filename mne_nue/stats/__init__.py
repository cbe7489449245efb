"""Statistical tests of networks."""

from ._compare import compare_conditions
from ._contrast import contrast_epochs
from ._correlate import correlate
from ._group_links import group_links
from ._significance import link_significance

__all__ = [
    "compare_conditions",
    "contrast_epochs",
    "correlate",
    "group_links",
    "link_significance",
]
