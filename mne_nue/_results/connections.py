"""A result's values, pair by pair. Only here are they read from its container."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._kernels.tree import Floats, Ints
from .joining import check_joins
from .spectra import USE_A_BAND, is_spectrum
from .storage import check_connectivity


class Connections(NamedTuple):
    """The pairs that a result holds, once each and in the order of a matrix."""

    n_nodes: int
    sources: Ints
    targets: Ints
    values: Floats  # (..., n_pairs)

    @classmethod
    def of(cls, con: Any) -> "Connections":
        """Read any bivariate result, as ``(n_epochs, ..., n_pairs)``.

        mne-connectivity's dense form is large for a result with ``indices``, and its
        releases differ in the arguments that it then needs. The raveled one serves all.
        """
        check_connectivity(con)
        check_joins(con)
        n, axis = con.n_nodes, int(con.is_epoched)
        if isinstance(con.indices, str):  # one triangle is filled in by its container
            values = con.get_data("raveled" if con.indices == "all" else "dense")
            if con.indices != "all":
                shape = values.shape
                values = values.reshape(*shape[:axis], n * n, *shape[axis + 2 :])
            places = np.arange(n * n)
        else:
            if any(np.ndim(end) for ends in con.indices for end in ends):
                raise ValueError(
                    "con joins sets of channels, so it comes from another method. "
                    "Pass a network that mne-nue made."
                )
            ends = np.array(con.indices, np.int64).reshape(2, -1)
            places, first = np.unique(ends[0] * n + ends[1], return_index=True)
            values = con.get_data("raveled").take(first, axis)
        values = np.moveaxis(np.asarray(values, float), axis, -1)
        return cls(n, *np.divmod(places, n), values if axis else values[None])

    def mean(self) -> "Connections":
        """Average over all but the pairs."""
        others = tuple(range(self.values.ndim - 1))
        return self._replace(values=nan_mean(self.values, others))

    def at(self, sources: Any, targets: Any) -> Floats:
        """Give the values of some of the pairs."""
        wanted = np.asarray(sources) * self.n_nodes + np.asarray(targets)
        places = self.sources * self.n_nodes + self.targets
        return self.values[..., np.searchsorted(places, wanted)]

    def dense(self) -> Floats:
        """Give ``(..., n_sources, n_targets)``, NaN where not requested."""
        shape = (*self.values.shape[:-1], self.n_nodes, self.n_nodes)
        if len(self.sources) == self.n_nodes**2:
            return self.values.reshape(shape)
        matrices = np.full(shape, np.nan)
        matrices[..., self.sources, self.targets] = self.values
        return matrices

    def flow(self, measure: str) -> Floats:
        """Give what `sum_flow` gives of the dense form."""
        if len(self.sources) == self.n_nodes**2:
            return sum_flow(self.dense(), measure)
        links = np.flatnonzero(self.sources != self.targets)
        out, into = (
            sparse.csr_array(
                (np.ones(len(links)), (links, ends[links])),
                (len(self.sources), self.n_nodes),
            )
            for ends in (self.sources, self.targets)
        )
        signs = {"outflow": out, "inflow": into, "net": out - into}[measure]
        values = self.values.reshape(-1, len(self.sources))
        known = ~np.isnan(values) @ abs(signs) > 0
        flow = np.where(known, np.nan_to_num(values) @ signs, np.nan)
        return flow.reshape(*self.values.shape[:-1], self.n_nodes)


def in_time(con: Any) -> Connections:
    """Read a network, as ``(n_epochs, n_windows, n_pairs)``."""
    if is_spectrum(con):
        raise ValueError(USE_A_BAND)
    if {"freqs", "components"} & set(con.dims):
        raise ValueError(
            "con has frequencies or components, so it comes from another method. "
            "Pass a network that mne-nue made."
        )
    pairs = Connections.of(con)
    return (
        pairs if "times" in con.dims else pairs._replace(values=pairs.values[:, None])
    )


def nan_mean(values: Floats, axis: Any) -> Floats:
    """Average what is not NaN, and give NaN without a warning where nothing is."""
    counts = (~np.isnan(values)).sum(axis=axis)
    return np.nansum(values, axis=axis) / np.where(counts, counts, np.nan)


def sum_flow(links: Floats, measure: str) -> Floats:
    """Sum ``(..., source, target)`` by channel; NaN where no link was requested."""
    links = np.where(np.eye(links.shape[-1], dtype=bool), np.nan, links)
    if measure == "inflow":
        links = links.swapaxes(-1, -2)
    elif measure == "net":
        links = np.concatenate([links, -links.swapaxes(-1, -2)], axis=-1)
    return np.where(np.isnan(links).all(axis=-1), np.nan, np.nansum(links, axis=-1))
