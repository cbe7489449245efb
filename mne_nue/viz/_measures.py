"""The measures of flow that figures can show."""

import numpy as np

from .._boundary.options import choice

_LABELS = {"outflow": "Outflow", "inflow": "Inflow", "net": "Net outflow"}
NO_FLOW = "The flow is 0 for every channel"


def check_measure(measure: str) -> str:
    """Give the axis label for a measure of flow."""
    return f"{_LABELS[choice('measure', measure, tuple(_LABELS))]} (nats)"


def sum_flow(links: np.ndarray, measure: str) -> np.ndarray:
    """Sum ``(..., source, target)`` by channel; NaN where no link was requested."""
    links = np.where(np.eye(links.shape[-1], dtype=bool), np.nan, links)
    if measure == "inflow":
        links = links.swapaxes(-1, -2)
    elif measure == "net":
        links = np.concatenate([links, -links.swapaxes(-1, -2)], axis=-1)
    return np.where(np.isnan(links).all(axis=-1), np.nan, np.nansum(links, axis=-1))
