"""Sums of products of lagged series, as matrix products."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._kernels.jit import chunks
from ..._kernels.tree import Floats

_CHUNK = 2048  # samples in one matrix product


def lagged_gram(values: Floats, is_row: Floats, n_lags: int, step: int) -> Floats:
    """Give the centred moments of all channels at lags ``step * (0, ..., n_lags)``.

    Entry ``lag * n_channels + channel`` is that channel at that lag. Delaying both
    factors of a product changes its sum only by the rows at the borders. So only the
    products with the present are summed over all rows.
    """
    n, n_samples = values.shape
    first, size = n_lags * step, n_lags + 1
    gram, sums = np.zeros((size, n, size, n)), np.zeros((size, n))
    for start, stop in chunks(n_samples - first, _CHUNK):
        rows = is_row[first + start : first + stop]
        present = values[:, first + start : first + stop] * rows
        for lag in range(size):
            past = values[:, first + start - lag * step : first + stop - lag * step]
            gram[0, :, lag] += present @ past.T
            sums[lag] += past @ rows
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
    return square


def correlate(
    present: Callable[[int, int], NDArray[Any]],
    past: Callable[[int, int], NDArray[Any]],
    lags: NDArray[np.int64],
    n_samples: int,
) -> Floats:
    """Sum ``present[i, t] * past[j, t - lag]``, as ``(n_present, n_lags, n_past)``.

    Each argument gives samples ``start:stop`` of its series. The present must be 0
    before the largest lag.
    """
    first, total = int(lags[-1]), 0.0
    for start, stop in chunks(n_samples - first, _CHUNK):
        a, b = present(first + start, first + stop), past(start, first + stop)
        n, width = len(a), stop - start
        moved = np.zeros((n, len(lags), width + first), a.dtype)
        for at, lag in enumerate(lags.tolist()):
            moved[:, at, first - lag : first - lag + width] = a
        total = total + (moved.reshape(n * len(lags), -1) @ b.T).astype(np.float64)
    return np.reshape(total, (n, len(lags), -1))
