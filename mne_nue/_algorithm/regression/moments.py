"""The moments of all channels at all lags."""

import numpy as np

from ..._kernels.regression import Samples
from ..._kernels.tree import Floats
from .correlation import Correlator


def lagged_products(
    values: Floats, is_row: Floats, n_lags: int, step: int
) -> Correlator:
    """Give what multiplies series with channels at lags ``step * (0, ..., n_lags)``."""
    no_ranks = np.empty((len(values), 0), np.float32)
    samples = Samples(values, no_ranks, values[:0], is_row, n_lags * step)
    return Correlator(samples, lambda x, u: x, step * np.arange(n_lags + 1))


def lagged_gram(
    values: Floats,
    is_row: Floats,
    n_lags: int,
    step: int,
    products: Correlator | None = None,
) -> tuple[Floats, Floats]:
    """Give the centred moments of those lagged channels, and their means.

    Entry ``lag * n_channels + channel`` is that channel at that lag. Delaying both
    factors of a product changes its sum only by the rows at the borders. So only the
    products with the present are summed over all rows.
    """
    n, size = len(values), n_lags + 1

    def present(start: int, stop: int) -> Floats:
        rows = is_row[start:stop]
        return np.vstack([values[:, start:stop] * rows, rows])

    products = products or lagged_products(values, is_row, n_lags, step)
    sums, gram = products(present, n + 1)[:, 0], np.zeros((size, n, size, n))
    gram[0], sums = sums[:n], sums[n]
    gram[0, :, 0] = (gram[0, :, 0] + gram[0, :, 0].T) / 2
    change = np.diff(is_row, append=0)  # +1 before a run of rows, -1 at its last
    edges = np.flatnonzero(change)
    signs, edges = np.repeat(change[edges], step), edges[:, None] - np.arange(step)
    border = values.T[edges.ravel() - step * np.arange(n_lags)[:, None]]
    flat = np.ascontiguousarray(border.transpose(1, 0, 2)).reshape(len(signs), -1)
    for lag in range(n_lags):
        gained = (border[lag].T * signs) @ flat[:, lag * n :]
        gram[lag + 1, :, lag + 1 :] = gram[lag, :, lag:-1] + gained.reshape(n, -1, n)
    square, totals = gram.reshape(size * n, -1), sums.ravel()
    for lag in range(size):
        here = slice(lag * n, (lag + 1) * n)
        square[here, lag * n :] -= np.outer(
            totals[here], totals[lag * n :] / is_row.sum()
        )
        square[(lag + 1) * n :, here] = square[here, (lag + 1) * n :].T
    return square, totals / is_row.sum()
