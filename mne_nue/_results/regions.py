"""Results whose nodes are regions."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from scipy.special import chdtri

from .._kernels.tree import Floats
from .storage import Record, regions_of


def node_noun(attrs: Mapping[str, Any]) -> str:
    """Say what the nodes of a result or a table are."""
    return "region" if "regions" in attrs else "channel"


def all_regions(results: Iterable[Any]) -> dict[str, str]:
    """Give the entry of ``attrs`` with each region's channels in any result, if any."""
    regions: dict[str, list[str]] = {}
    for result in results:
        for name, channels in regions_of(result.attrs).items():
            regions[name] = list(dict.fromkeys(regions.get(name, []) + channels))
    return {"regions": json.dumps(regions)} if regions else {}


def channels_in(cons: Iterable[Any]) -> list[str]:
    """List the channels of some results: their nodes, or those of their regions."""
    found: dict[str, None] = {}
    for con in cons:
        for channels in regions_of(con.attrs).values() or [con.names]:
            found |= dict.fromkeys(map(str, channels))
    return list(found)


def chance_size(con: Any, record: Record) -> Floats:
    """Give what the CTE without a link is in proportion to, by source and target.

    For two channels that is one over the number of samples. For two regions it is the
    best of the lags' chi-squared statistics, with a degree of freedom for each pair of
    their channels, over the samples that the target's terms leave.
    """
    n_samples, n = con.attrs["n_samples"], con.n_nodes
    sizes = [len(channels) for channels in regions_of(con.attrs).values()]
    if max(sizes, default=1) == 1:
        return np.full((n, n), 1 / n_samples)
    degrees = np.outer(sizes, sizes)
    middle = 1 - 0.5 ** (1 / con.attrs["n_lags"])  # the tail at the median of the best
    used = (
        np.bincount(record.terms["target"], minlength=n)
        + np.add.outer(sizes, sizes) / 2
    )
    left = np.maximum(n_samples - used, n_samples / 4)
    return np.asarray(chdtri(degrees, middle) / chdtri(1, middle) / left)
