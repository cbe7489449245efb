"""Directed networks for MNE-Python: transfer entropy by non-uniform embedding."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from ._api.alignment import align_channels
from ._api.inference import infer_network
from ._api.local import local_transfer_entropy, self_prediction
from ._api.spectra import spectral_transfer_entropy
from ._api.transfer_entropy import (
    conditional_transfer_entropy,
    conditional_transfer_entropy_time,
)
from ._results.average import grand_average
from ._results.graphs import to_networkx
from ._results.tables import get_embedding, get_links, information_flow
from ._version import __version__

if _TYPE_CHECKING:
    from . import datasets, simulation, stats, viz
    from ._report import make_report

__all__ = [
    "__version__",
    "align_channels",
    "conditional_transfer_entropy",
    "conditional_transfer_entropy_time",
    "datasets",
    "get_embedding",
    "get_links",
    "grand_average",
    "infer_network",
    "information_flow",
    "local_transfer_entropy",
    "make_report",
    "self_prediction",
    "simulation",
    "spectral_transfer_entropy",
    "stats",
    "to_networkx",
    "viz",
]


def __getattr__(name: str) -> object:
    """Import on first use what an analysis alone does not need."""
    if name == "make_report":
        return _import_module("._report", __name__).make_report
    if name in __all__:
        return _import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
