"""The loops of the least-squares search.

A *column* is a row of five integers: a form, a channel and a lag, and for a product
a second channel and lag. It is computed where it is needed, a piece at a time, so
no lagged copy of the data is ever kept. A series covers all samples, and is 0 on
those that are not rows.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .jit import summing_helper, summing_kernel
from .tree import Floats, Ints

Singles = NDArray[np.float32]

#: Forms. One above 0 is the degree of a Legendre polynomial of the channel's rank.
VALUE, PRODUCT, EXTRA, ABSOLUTE, CLIPPED = 0, -1, -2, -3, -4
CLIP = 2.5  # standard deviations
MAX_DEGREE = 8
PIECE = 1024
_LEGENDRE = np.array(
    [
        np.pad(np.polynomial.legendre.leg2poly([0] * k + [1]), (0, MAX_DEGREE - k))
        for k in range(MAX_DEGREE + 1)
    ]
)


class Samples(NamedTuple):
    """What columns are made of. No lag reaches before the start from `first` on."""

    values: Floats  # (n_channels, n_samples)
    ranks: Singles  # the same, from -1 to 1
    extra: Floats  # series of one regression's own
    is_row: Floats  # 1 or 0
    first: int


@summing_helper
def _add(
    samples: Samples, columns: Ints, weights: Floats, start: int, out: Floats
) -> None:
    """Set `out` to a weighted sum of columns, from sample `start` on."""
    x, n, at = samples.values, len(out), 0
    for i in range(n):
        out[i] = 0.0
    while at < len(columns):
        form, w = columns[at, 0], weights[at]
        channel, begin = columns[at, 1], start - columns[at, 2]
        run = 0
        while run < 4 and at + run < len(columns) and columns[at + run, 0] == VALUE:
            run += 1
        if run == 4:  # four at once, for fewer stores
            a = x[channel, begin:]
            b = x[columns[at + 1, 1], start - columns[at + 1, 2] :]
            c = x[columns[at + 2, 1], start - columns[at + 2, 2] :]
            d = x[columns[at + 3, 1], start - columns[at + 3, 2] :]
            wb, wc, wd = weights[at + 1], weights[at + 2], weights[at + 3]
            for i in range(n):
                out[i] += w * a[i] + wb * b[i] + wc * c[i] + wd * d[i]
            at += 4
        elif form > 0:  # all degrees of one term as one polynomial
            u, lag = samples.ranks[channel, begin:], columns[at, 2]
            c0 = c1 = c2 = c3 = c4 = c5 = c6 = c7 = c8 = 0.0
            while at < len(columns) and columns[at, 0] > 0:
                if columns[at, 1] != channel or columns[at, 2] != lag:
                    break
                p, w = _LEGENDRE[columns[at, 0]], weights[at]
                c0, c1, c2 = c0 + w * p[0], c1 + w * p[1], c2 + w * p[2]
                c3, c4, c5 = c3 + w * p[3], c4 + w * p[4], c5 + w * p[5]
                c6, c7, c8 = c6 + w * p[6], c7 + w * p[7], c8 + w * p[8]
                at += 1
            for i in range(n):
                v = np.float64(u[i])
                high = c4 + v * (c5 + v * (c6 + v * (c7 + v * c8)))
                out[i] += c0 + v * (c1 + v * (c2 + v * (c3 + v * high)))
        elif form == PRODUCT:
            a, b = x[channel, begin:], x[columns[at, 3], start - columns[at, 4] :]
            for i in range(n):
                out[i] += w * a[i] * b[i]
            at += 1
        elif form == CLIPPED:
            a = x[channel, begin:]
            for i in range(n):
                out[i] += w * min(max(a[i], -CLIP), CLIP)
            at += 1
        elif form == ABSOLUTE:
            a = x[channel, begin:]
            for i in range(n):
                out[i] += w * abs(a[i])
            at += 1
        else:
            a = x[channel, begin:] if form == VALUE else samples.extra[channel, begin:]
            for i in range(n):
                out[i] += w * a[i]
            at += 1


@summing_kernel
def combine(samples: Samples, columns: Ints, weights: Floats, out: Floats) -> None:
    """Make the series that is a weighted sum of columns, less its mean."""
    total = count = 0.0
    for i in range(samples.first):
        out[i] = 0.0
    for start in range(samples.first, len(out), PIECE):
        piece, is_row = out[start : start + PIECE], samples.is_row[start:]
        _add(samples, columns, weights, start, piece)
        for i in range(len(piece)):
            total += piece[i] * is_row[i]
            count += is_row[i]
    is_row, mean = samples.is_row, total / count
    for i in range(len(out)):
        out[i] = (out[i] - mean) * is_row[i]


@summing_kernel
def fill(samples: Samples, columns: Ints, start: int, one: Floats, out: Floats) -> None:
    """Write out some samples of each column, with 0 for those that are not rows."""
    is_row = samples.is_row[start:]
    for j in range(len(columns)):
        piece = out[j]
        _add(samples, columns[j : j + 1], one, start, piece)
        for i in range(len(piece)):
            piece[i] *= is_row[i]


@summing_kernel
def dots(
    samples: Samples, columns: Ints, series: Floats, scratch: Floats, out: Floats
) -> None:
    """Add to ``out[i, j]`` the product of series i with column j."""
    n_samples, one = series.shape[1], scratch[PIECE:]
    one[0] = 1.0
    for start in range(samples.first, n_samples, PIECE):
        n = min(PIECE, n_samples - start)
        for j in range(len(columns)):
            if columns[j, 0] == VALUE:
                column = samples.values[columns[j, 1], start - columns[j, 2] :]
            else:
                column = scratch[:n]
                _add(samples, columns[j : j + 1], one, start, column)
            for k in range(len(series)):
                other, total = series[k, start:], 0.0
                for i in range(n):
                    total += column[i] * other[i]
                out[k, j] += total


@summing_kernel
def rough_sums(
    samples: Samples,
    columns: Ints,
    weights: Floats,
    bounds: Ints,
    residual: Floats,
    scratch: Floats,
    out: Floats,
) -> None:
    """Add up c, c², cr, cr² and c²r² for several weighted sums c of columns.

    Sum g has the columns ``bounds[g]:bounds[g + 1]``.
    """
    for start in range(samples.first, len(residual), PIECE):
        r, is_row = residual[start : start + PIECE], samples.is_row[start:]
        piece = scratch[: len(r)]
        for g in range(len(bounds) - 1):
            low, high = bounds[g], bounds[g + 1]
            _add(samples, columns[low:high], weights[low:high], start, piece)
            c1 = c2 = cr = crr = ccrr = 0.0
            for i in range(len(r)):
                c = piece[i] * is_row[i]
                both = c * r[i]
                c1 += c
                c2 += c * c
                cr += both
                crr += both * r[i]
                ccrr += both * both
            out[0, g] += c1
            out[1, g] += c2
            out[2, g] += cr
            out[3, g] += crr
            out[4, g] += ccrr


@summing_kernel
def whiten(moments: Floats, least: Floats, out: Floats) -> None:
    """Fill `out`, which is 0, with the combinations that make columns orthonormal.

    Each column is taken given those before it. One of which no more than `least` is
    then left is passed over, and its row stays 0.
    """
    n = len(moments)
    for j in range(n):
        left = moments[j, j]
        for k in range(j):
            along = 0.0
            for i in range(k + 1):
                along += out[k, i] * moments[j, i]
            left -= along * along
            for i in range(k + 1):
                out[j, i] -= along * out[k, i]
        out[j, j] = 1.0
        scale = 1 / np.sqrt(left) if left > least[j] else 0.0
        for i in range(j + 1):
            out[j, i] *= scale


@summing_kernel
def take_out(rows: Floats, blocks: Floats) -> None:
    """Subtract orthonormal directions from each channel's moments of its own lags.

    `rows` is ``(n_directions, n_lags, n_channels)``. Only the lower half of `blocks`,
    ``(n_lags, n_lags, n_channels)``, is kept up.
    """
    for k in range(len(rows)):
        for i in range(len(blocks)):
            for j in range(i + 1):
                block, a, b = blocks[i, j], rows[k, i], rows[k, j]
                for c in range(len(block)):
                    block[c] -= a[c] * b[c]


@summing_kernel
def block_gains(
    blocks: Floats, fits: Floats, least: Floats, factor: Floats, out: Floats
) -> None:
    """Give the gain and the rank of each channel's lags together, in `out`'s rows.

    It is one Cholesky factorisation for each channel, all in step. The last row of
    `factor` takes the right-hand side `fits`.
    """
    n, n_channels = fits.shape
    for j in range(n):
        scale = out[2]
        for i in range(j, n + 1):
            entry, start = factor[i, j], (blocks[i, j] if i < n else fits[j])
            for c in range(n_channels):
                entry[c] = start[c]
            for k in range(j):
                a, b = factor[i, k], factor[j, k]
                for c in range(n_channels):
                    entry[c] -= a[c] * b[c]
            if i == j:
                for c in range(n_channels):
                    kept = entry[c] > least[j, c]
                    scale[c] = 1 / np.sqrt(entry[c]) if kept else 0.0
                    out[1, c] += kept
            for c in range(n_channels):
                entry[c] *= scale[c]
        for c in range(n_channels):
            out[0, c] += factor[n, j, c] ** 2


@summing_kernel
def recent_sizes(size: Floats, is_row: Floats, memories: Floats, out: Floats) -> None:
    """Average a series over its past, exponentially, and begin anew at each border."""
    for k in range(len(memories)):
        level, rate = 0.0, 1 / memories[k]
        for i in range(len(size)):
            out[k, i] = level
            level = level * ((1 - rate) * is_row[i]) + rate * size[i]
