"""The products of lagged channels in windows that overlap, each sample summed once."""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from ..._kernels.blas import one_blas_thread
from ..._kernels.tree import Floats
from .moments import lagged_products, present_products

_FAR = 10.0  # deviations; a window so far from the origin would lose precision


class SlidingProducts:
    """Serve the windows of one stretch, in order.

    The rows of each begin and end at some of the `edges`. Sums between neighbouring
    edges are kept, in the units of the window that began the series.
    """

    def __init__(self, edges: Iterable[int], n_lags: int, step: int) -> None:
        self._edges, self._lags = np.unique(list(edges)), (n_lags, step)
        self._origin: tuple[Floats, Floats] | None = None
        self._sums: dict[int, Floats] = {}

    @one_blas_thread()
    def products(
        self, first: int, scores: Floats, means: Floats, spreads: Floats
    ) -> Floats:
        """Give the `present_products` of a standardised window, from `first` on."""
        reach, stop = self._lags[0] * self._lags[1], first + scores.shape[1]
        scales, shifts = self._units(means, spreads)
        low, high = np.searchsorted(self._edges, [first + reach, stop])
        known, self._sums = self._sums, {}
        for start, end in pairwise(self._edges[low : high + 1].tolist()):
            if start not in known:
                values = (
                    scores[:, start - first - reach : end - first] * scales + shifts
                )
                is_row = (np.arange(values.shape[1]) >= reach).astype(float)
                products = lagged_products(values, is_row, *self._lags)
                known[start] = present_products(values, is_row, products)
            self._sums[start] = known[start]
        sums = np.sum(list(self._sums.values()), axis=0)
        # Back to this window's units: first of the past, and then of the present.
        totals = np.append(sums[-1, 0], stop - first - reach)[:, None, None]
        sums = (sums - totals * shifts.T) / scales.T
        sums[:-1] = (sums[:-1] - shifts[..., None] * sums[-1]) / scales[..., None]
        return sums

    def _units(self, means: Floats, spreads: Floats) -> tuple[Floats, Floats]:
        """Give what takes a window's scores to the units of the sums that are kept."""
        if self._origin is not None:
            scales, shifts = spreads / self._origin[1], means - self._origin[0]
            near = (np.abs(shifts) < _FAR * spreads) & (np.abs(np.log10(scales)) < 3)
            if near.all():
                return scales, shifts / self._origin[1]
        self._origin, self._sums = (means, spreads), {}
        return np.ones_like(spreads), np.zeros_like(means)
