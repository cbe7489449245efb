"""The loops of the least-squares search, against plain NumPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter
from scipy.special import eval_legendre

from mne_nue._kernels import regression as kernels
from mne_nue._kernels.regression import ABSOLUTE, CLIPPED, EXTRA, PIECE, PRODUCT, VALUE

FIRST = 6
COLUMNS = np.array(
    [(VALUE, lag % 3, lag, 0, 0) for lag in range(6)]  # four at once, and two more
    + [(degree, 1, 2, 1, 2) for degree in range(1, 9)]
    + [(2, 1, 3, 1, 3), (3, 0, 3, 0, 3)]  # polynomials of other terms
    + [(PRODUCT, 0, 1, 2, 6), (ABSOLUTE, 2, 4, 2, 4), (CLIPPED, 0, 5, 0, 5)]
    + [(EXTRA, 1, 0, 1, 0), (VALUE, 2, 1, 2, 1)]
)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(params=[40, PIECE + FIRST, 2 * PIECE + 77])
def samples(request, rng):
    n = request.param
    is_row = np.ones(n)
    is_row[:FIRST] = is_row[20:26] = 0
    values, extra = 2 * rng.standard_normal((3, n)), rng.standard_normal((2, n))
    ranks = rng.uniform(-1, 1, (3, n)).astype(np.float32)
    return kernels.Samples(values, ranks, extra, is_row, FIRST)


def written_out(samples):
    def column(form, channel, lag, partner, partner_lag):
        if form > 0:
            u = np.roll(samples.ranks[channel], lag).astype(float)
            return eval_legendre(form, u)
        if form == EXTRA:
            return samples.extra[channel]
        x = np.roll(samples.values[channel], lag)
        other = np.roll(samples.values[partner], partner_lag)
        forms = {VALUE: x, PRODUCT: x * other, ABSOLUTE: abs(x)}
        return x.clip(-2.5, 2.5) if form == CLIPPED else forms[form]

    return np.array([column(*one) for one in COLUMNS]) * samples.is_row


def test_combine(samples, rng):
    weights, rows = rng.standard_normal(len(COLUMNS)), samples.is_row > 0
    out, expected = np.full(len(rows), np.nan), weights @ written_out(samples)
    expected[rows] -= expected[rows].mean()
    kernels.combine(samples, COLUMNS, weights, out)
    assert_allclose(out, expected, atol=1e-11)


def test_fill(samples):
    out = np.full((len(COLUMNS), 25), np.nan)
    kernels.fill(samples, COLUMNS, 10, np.ones(1), out)
    assert_allclose(out, written_out(samples)[:, 10:35], atol=1e-12)


def test_dots(samples, rng):
    series = rng.standard_normal((2, len(samples.is_row))) * samples.is_row
    out = np.ones((2, len(COLUMNS)))
    kernels.dots(samples, COLUMNS, series, np.empty(PIECE + 1), out)
    assert_allclose(out, 1 + series @ written_out(samples).T, atol=1e-9)


def test_rough_sums(samples, rng):
    r = rng.standard_normal(len(samples.is_row)) * samples.is_row
    weights = rng.standard_normal(len(COLUMNS))
    bounds, out = np.array([0, 3, 9, 17, len(COLUMNS)]), np.zeros((5, 4))
    kernels.rough_sums(samples, COLUMNS, weights, bounds, r, np.empty(PIECE), out)
    c = np.add.reduceat(weights[:, None] * written_out(samples), bounds[:-1])
    assert_allclose(out, np.sum([c, c**2, c * r, c * r**2, (c * r) ** 2], axis=2))


def test_whiten_passes_over_dependent_columns(rng):
    x = rng.standard_normal((50, 5))
    x[:, 2], kept = x[:, 0] - x[:, 1], [0, 1, 3, 4]
    out = np.zeros((5, 5))
    kernels.whiten(x.T @ x, np.full(5, 1e-7), out)
    expected = np.linalg.inv(np.linalg.cholesky(x[:, kept].T @ x[:, kept]))
    assert_allclose(out[np.ix_(kept, kept)], expected, atol=1e-12)
    assert not out[2].any()
    assert not out[:, 2].any()


def test_take_out(rng):
    rows, blocks = rng.standard_normal((2, 4, 9)), rng.standard_normal((4, 4, 9))
    expected, lower = blocks - np.einsum("kic,kjc->ijc", rows, rows), np.tri(4) > 0
    kernels.take_out(rows, blocks)
    assert_allclose(blocks[lower], expected[lower])


def test_block_gains(rng):
    x, y = rng.standard_normal((50, 4, 3)), rng.standard_normal(50)
    x[:, 2, 1], x[..., 2] = x[:, 0, 1] + x[:, 1, 1], 0
    blocks, fits = np.einsum("tic,tjc->ijc", x, x), np.einsum("tic,t->ic", x, y)
    out, least = np.zeros((3, 3)), np.full((4, 3), 1e-7)
    kernels.block_gains(blocks.copy(), fits.copy(), least, np.empty((5, 4, 3)), out)
    fitted = [a @ np.linalg.lstsq(a, y, rcond=None)[0] for a in x.transpose(2, 0, 1)]
    assert_allclose(out[0], np.sum(np.square(fitted), axis=1))
    assert_array_equal(out[1], [4, 3, 0])


def test_recent_sizes_begin_anew_at_a_border(rng):
    is_row, memories = np.ones(60), np.array([1.0, 3.0, 30.0])
    is_row[:5] = is_row[30:35] = 0
    size, out = rng.standard_normal(60) * is_row, np.empty((3, 60))
    kernels.recent_sizes(size, is_row, memories, out)
    for found, rate in zip(out, 1 / memories, strict=True):
        for run in slice(5, 30), slice(35, 60):
            assert_allclose(found[run], lfilter([0, rate], [1, rate - 1], size[run]))
