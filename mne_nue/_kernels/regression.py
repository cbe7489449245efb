"""The loops of the least-squares search that read samples.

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
    extra: Singles  # series of one regression's own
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
        elif form == EXTRA:
            u = samples.extra[channel, begin:]
            for i in range(n):
                out[i] += w * u[i]
            at += 1
        else:
            a = x[channel, begin:]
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
def add_roughly(
    singles: Singles,
    columns: Ints,
    weights: Singles,
    is_row: Floats,
    first: int,
    scratch: Singles,
    out: Floats,
) -> None:
    """Add a weighted sum of plain columns to a series, in single precision.

    The columns come in eights.
    """
    for start in range(first, len(out), len(scratch)):
        piece = out[start : start + len(scratch)]
        for i in range(len(piece)):
            scratch[i] = 0
        for at in range(0, len(columns), 8):
            some, w = columns[at:], weights[at:]
            a = singles[some[0, 1], start - some[0, 2] :]
            b = singles[some[1, 1], start - some[1, 2] :]
            c = singles[some[2, 1], start - some[2, 2] :]
            d = singles[some[3, 1], start - some[3, 2] :]
            e = singles[some[4, 1], start - some[4, 2] :]
            f = singles[some[5, 1], start - some[5, 2] :]
            g = singles[some[6, 1], start - some[6, 2] :]
            h = singles[some[7, 1], start - some[7, 2] :]
            wa, wb, wc, wd, we, wf, wg, wh = (
                w[0],
                w[1],
                w[2],
                w[3],
                w[4],
                w[5],
                w[6],
                w[7],
            )
            for i in range(len(piece)):
                low = wa * a[i] + wb * b[i] + wc * c[i] + wd * d[i]
                scratch[i] += low + we * e[i] + wf * f[i] + wg * g[i] + wh * h[i]
        rows = is_row[start:]
        for i in range(len(piece)):
            piece[i] += scratch[i] * rows[i]


@summing_kernel
def add_set_moments(columns: Floats, out: Floats) -> None:
    """Add the products within each set of written-out columns, and their sums.

    `out` is ``(n_sets, width, width + 1)``, with the sums last.
    """
    width = out.shape[1]
    for row in range(len(columns)):
        at, i = row // width, row % width
        a, total = columns[row], 0.0
        for t in range(len(a)):
            total += a[t]
        out[at, i, width] += total
        for j in range(i + 1):
            b, total = columns[row - i + j], 0.0
            for t in range(len(a)):
                total += a[t] * b[t]
            out[at, i, j] += total
            out[at, j, i] = out[at, i, j]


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
    residual: Floats,
    scratch: Floats,
    out: Floats,
) -> None:
    """Add up c, c², cr, cr² and c²r², for c the weighted sum of each ``columns[g]``."""
    for start in range(samples.first, len(residual), PIECE):
        r, is_row = residual[start : start + PIECE], samples.is_row[start:]
        piece = scratch[: len(r)]
        for g in range(len(columns)):
            _add(samples, columns[g], weights[g], start, piece)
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
def product_sums(
    c: Floats, r: Floats, is_row: Floats, n_rows: int, scratch: Floats
) -> tuple[float, float, float, float, float]:
    """Add up c², cr and c²r², and the squares of cr's centred sums over short runs.

    The runs are of two samples and of four, and each sum is divided by that length.
    `scratch` has three samples more than the series.
    """
    size = total = squares = twos = fours = 0.0
    for i in range(len(c)):
        both = c[i] * r[i]
        size += c[i] * c[i]
        total += both
        squares += both * both
    mean, second, third, fourth = total / n_rows, scratch[1:], scratch[2:], scratch[3:]
    scratch[0] = scratch[1] = scratch[2] = 0.0
    for i in range(len(c)):
        fourth[i] = c[i] * r[i] - mean * is_row[i]
    for i in range(len(c)):
        two = third[i] + fourth[i]
        four = two + scratch[i] + second[i]
        twos += two * two
        fours += four * four
    return size, total, squares, twos / 2, fours / 4


@summing_kernel
def block_dots(
    samples: Samples, columns: Ints, series: Floats, bounds: Ints, out: Floats
) -> None:
    """Set ``out[j, b]`` to the product of plain column j and a series in block b."""
    for b in range(len(bounds) - 1):
        other = series[bounds[b] : bounds[b + 1]]
        for j in range(len(columns)):
            column, total = (
                samples.values[columns[j, 1], bounds[b] - columns[j, 2] :],
                0.0,
            )
            for i in range(len(other)):
                total += column[i] * other[i]
            out[j, b] = total


@summing_kernel
def recent_sizes(size: Floats, is_row: Floats, memories: Floats, out: Singles) -> None:
    """Average a series over its past, exponentially, and begin anew at each border."""
    for k in range(len(memories)):
        level, rate = 0.0, 1 / memories[k]
        for i in range(len(size)):
            out[k, i] = level
            level = level * ((1 - rate) * is_row[i]) + rate * size[i]
