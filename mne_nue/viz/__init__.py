"""Figures that show the direction of each link."""

from ._contrast import plot_contrast
from ._flow import plot_flow
from ._flow_time import plot_flow_time
from ._matrix import plot_matrix
from ._network import plot_network
from ._selection import plot_selection
from ._spectrum import plot_spectrum

__all__ = [
    "plot_contrast",
    "plot_flow",
    "plot_flow_time",
    "plot_matrix",
    "plot_network",
    "plot_selection",
    "plot_spectrum",
]
