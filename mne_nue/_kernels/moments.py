"""The loops of the least-squares search that read moments, and no samples."""

import numpy as np
from numpy.typing import NDArray

from .jit import kernel, summing_kernel
from .regression import VALUE, Singles
from .tree import Floats, Ints

Flags = NDArray[np.bool_]

DEPENDENT = 1e-9  # a column of which less than this share is new adds nothing


@kernel
def gather(
    columns: Ints, cross: Floats, gram: Floats, step: int, n_channels: int, out: Floats
) -> int:
    """Look up the moments of plain columns with a fit's columns, and with each other.

    Give the number of columns that are not plain.
    """
    m = n_left = len(columns)
    k = out.shape[1] - m
    for i in range(m):
        if columns[i, 0] == VALUE:
            entry = columns[i, 2] // step * n_channels + columns[i, 1]
            for j in range(k):
                out[i, j] = cross[j, entry]
            for j in range(m):
                other = columns[j, 2] // step * n_channels + columns[j, 1]
                out[i, k + j] = gram[entry, other]
            n_left -= 1
    return n_left


@summing_kernel
def project(
    raw: Floats, along: Floats, lost: Floats, scores: Floats, n_rows: int, out: Floats
) -> None:
    """Take the `lost` directions out of `along`, and the rest out of some columns.

    The rows of `out` get the moments that are left, the columns' whole sums of
    squares, and their products with the residual.
    """
    m, n = along.shape
    k = raw.shape[1] - m
    for i in range(m):
        a = along[i]
        for j in range(len(lost)):
            b, total = lost[j], 0.0
            for t in range(n):
                total += a[t] * b[t]
            for t in range(n):
                a[t] -= total * b[t]
        for j in range(i + 2):
            b, total = along[j] if j <= i else scores, 0.0
            for t in range(n):
                total += a[t] * b[t]
            if j <= i:
                out[i, j] = out[j, i] = raw[i, k + j] - total
            else:
                out[m + 1, i] = raw[i, 0] - total
        out[m, i] = raw[i, k + i] + DEPENDENT * n_rows  # a constant is not new


@summing_kernel
def whiten(projected: Floats, some: Ints, out: Floats) -> tuple[int, float]:
    """Make some columns of `project` orthonormal. Give their rank and their gain.

    Each is taken given those before it, and passed over if too little is then left.
    Row j of `out`, which is 0, gets the combination for column j, and the last row
    the residual's part along each.
    """
    n, m, rank, gain = len(some), projected.shape[1], 0, 0.0
    for j in range(n):
        moments = projected[some[j]]
        left = moments[some[j]]
        for k in range(j):
            along = 0.0
            for i in range(k + 1):
                along += out[k, i] * moments[some[i]]
            left -= along * along
            for i in range(k + 1):
                out[j, i] -= along * out[k, i]
        out[j, j], scale, score = 1.0, 0.0, 0.0
        if left > DEPENDENT * projected[m, some[j]]:
            scale, rank = 1 / np.sqrt(left), rank + 1
        for i in range(j + 1):
            out[j, i] *= scale
            score += out[j, i] * projected[m + 1, some[i]]
        out[n, j] = score
        gain += score * score
    return rank, gain


@summing_kernel
def lose(directions: Floats, gone: Ints, scores: Floats, lost: Floats) -> float:
    """Fill `lost` with orthonormal rows for what only some columns span.

    Take those out of `scores`, and give what that adds to the RSS.
    """
    n, added = len(scores), 0.0
    for i in range(len(gone)):
        a = lost[i]
        for t in range(n):
            a[t] = directions[t, gone[i] - 1]
        for j in range(2 * i):  # twice is enough, however nearly dependent they are
            b, total = lost[j if j < i else j - i], 0.0
            for t in range(n):
                total += a[t] * b[t]
            for t in range(n):
                a[t] -= total * b[t]
        size = score = 0.0
        for t in range(n):
            size += a[t] * a[t]
            score += a[t] * scores[t]
        scale = 1 / np.sqrt(size) if size > 0 else 0.0
        score *= scale
        for t in range(n):
            a[t] *= scale
            scores[t] -= score * a[t]
        added += score * score
    return added


@summing_kernel
def take_out(rows: Floats, scores: Floats, blocks: Floats) -> None:
    """Subtract orthonormal directions from each channel's moments of its own lags.

    `rows` is ``(n_directions, n_lags, n_channels)``. `blocks` is ``(n_lags + 1,
    n_lags, n_channels)``: moments, of which only the lower half is kept up, and then
    the products with the residual.
    """
    n = rows.shape[1]
    for j in range(n):
        for k in range(len(rows)):
            b, score = rows[k, j], scores[k]
            for i in range(j, n):
                block, a = blocks[i, j], rows[k, i]
                for c in range(len(block)):
                    block[c] -= a[c] * b[c]
            block = blocks[n, j]
            for c in range(len(block)):
                block[c] -= score * b[c]


@summing_kernel
def block_gains(blocks: Floats, least: Floats, factor: Floats, out: Floats) -> None:
    """Work out what each channel's lags would gain, together and alone.

    It is one Cholesky factorisation for each channel, all in step. The rows of `out`
    get the gain of each lag, their weights together, that gain and its rank.
    """
    n, n_channels = least.shape
    gain, rank = out[2 * n], out[2 * n + 1]
    for c in range(n_channels):
        gain[c] = rank[c] = 0.0
    for j in range(n):
        scale, single = out[n + j], out[j]
        left, fits, bound = blocks[j, j], blocks[n, j], least[j]
        for c in range(n_channels):
            single[c] = fits[c] * fits[c] / left[c] if left[c] > bound[c] else 0.0
        for i in range(j, n + 1):
            entry, start = factor[i, j], blocks[i, j]
            for c in range(n_channels):
                entry[c] = start[c]
            for k in range(j):
                a, b = factor[i, k], factor[j, k]
                for c in range(n_channels):
                    entry[c] -= a[c] * b[c]
            if i == j:
                for c in range(n_channels):
                    kept = entry[c] > bound[c]
                    scale[c] = 1 / np.sqrt(entry[c]) if kept else 0.0
                    rank[c] += kept
            for c in range(n_channels):
                entry[c] *= scale[c]
    for j in range(n - 1, -1, -1):
        weight, left = out[n + j], factor[n, j]
        for c in range(n_channels):
            gain[c] += left[c] * left[c]
        for i in range(j + 1, n):
            a, b = factor[i, j], out[n + i]
            for c in range(n_channels):
                left[c] -= a[c] * b[c]
        for c in range(n_channels):
            weight[c] *= left[c]


@kernel
def score_offers(
    statistics: Floats,
    factors: Floats,
    ranks: Ints,
    critical: Floats,
    known: Flags,
    allowed: Flags,
    cost: float,
    out: Singles,
) -> None:
    """Give the BIC of each offer that would pass, and minus infinity for the others."""
    for row in range(len(out)):
        for c in range(len(known)):
            rank, statistic = ranks[row, c], statistics[row, c]
            least = critical[1 if known[c] else 0, row, rank] * factors[row, c]
            passes = allowed[c] and statistic > least
            out[row, c] = statistic - rank * cost if passes else -np.inf
