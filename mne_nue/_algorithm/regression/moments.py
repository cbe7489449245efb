"""The moments of all channels at all lags."""

import numpy as np

from ..._kernels.jit import chunks
from ..._kernels.regression import Samples
from ..._kernels.tree import Floats
from .correlation import Correlator

_BORDER_VALUES = 2**22  # at a time


def lagged_products(
    values: Floats, is_row: Floats, n_lags: int, step: int
) -> Correlator:
    """Give what multiplies series with channels at lags ``step * (0, ..., n_lags)``."""
    nothing = np.empty((len(values), 0), np.float32)
    samples = Samples(values, nothing, nothing, is_row, n_lags * step)
    return Correlator(samples, lambda x, u: x, step * np.arange(n_lags + 1))


def present_products(values: Floats, is_row: Floats, products: Correlator) -> Floats:
    """Sum over the rows each channel, and then a constant, times each lagged one."""

    def present(start: int, stop: int) -> Floats:
        rows = is_row[start:stop]
        return np.vstack([values[:, start:stop] * rows, rows])

    return products(present, len(values) + 1)[:, 0]


def lagged_gram(
    values: Floats,
    is_row: Floats,
    n_lags: int,
    step: int,
    sums: Floats | None = None,
) -> tuple[Floats, Floats]:
    """Give the centred moments of those lagged channels, and their means.

    Entry ``lag * n_channels + channel`` is that channel at that lag. Delaying both
    factors of a product changes its sum only by the rows at the borders. So only the
    `present_products` are summed over all rows, unless they are given as `sums`.
    """
    n, size = len(values), n_lags + 1
    if sums is None:
        products = lagged_products(values, is_row, n_lags, step)
        sums = present_products(values, is_row, products)
    gram = np.zeros((size, n, size, n))
    gram[0], sums = sums[:n], sums[n]
    gram[0, :, 0] = (gram[0, :, 0] + gram[0, :, 0].T) / 2
    change = np.diff(is_row, append=0)  # +1 before a run of rows, -1 at its last
    edges = np.flatnonzero(change)
    signs, edges = np.repeat(change[edges], step), edges[:, None] - np.arange(step)
    for start, stop in chunks(len(signs), _BORDER_VALUES // (n * n_lags)):
        at = edges.ravel()[start:stop, None] - step * np.arange(n_lags)
        border = values.T[at].reshape(len(at), -1)
        for lag in range(n_lags):
            later = border[:, lag * n :]
            gained = (later[:, :n].T * signs[start:stop]) @ later
            gram[lag + 1, :, lag + 1 :] += gained.reshape(n, -1, n)
    for lag in range(n_lags):
        gram[lag + 1, :, lag + 1 :] += gram[lag, :, lag:-1]
    square, totals = gram.reshape(size * n, -1), sums.ravel()
    for lag in range(size):
        here = slice(lag * n, (lag + 1) * n)
        square[here, lag * n :] -= np.outer(
            totals[here], totals[lag * n :] / is_row.sum()
        )
        square[(lag + 1) * n :, here] = square[here, (lag + 1) * n :].T
    return square, totals / is_row.sum()
