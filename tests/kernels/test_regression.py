"""The loops of the least-squares search, against plain NumPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter
from scipy.special import eval_legendre

from mne_nue._kernels import moments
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
    return kernels.Samples(values, ranks, extra.astype("f4"), is_row, FIRST)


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


def test_add_roughly(samples, rng):
    columns, weights = COLUMNS[:6].repeat(4, axis=0), rng.standard_normal(24, "f4")
    out, singles = np.ones(len(samples.is_row)), samples.values.astype("f4")
    where = samples.is_row, FIRST, np.empty(PIECE, "f4")
    kernels.add_roughly(singles, columns, weights, *where, out)
    expected = 1 + weights @ written_out(samples)[:6].repeat(4, axis=0)
    assert_allclose(out, expected, atol=1e-4)


def test_add_set_moments(rng):
    x, out = rng.standard_normal((2, 3, 40)), np.ones((2, 3, 4))
    kernels.add_set_moments(x.reshape(6, 40), out)
    assert_allclose(out - 1, np.dstack([x @ x.swapaxes(1, 2), x.sum(axis=2)]))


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
    weights, out = rng.standard_normal((3, 7)), np.zeros((5, 3))
    columns = COLUMNS.reshape(3, 7, 5)
    kernels.rough_sums(samples, columns, weights, r, np.empty(PIECE), out)
    c = np.einsum("gj,gjt->gt", weights, written_out(samples).reshape(3, 7, -1))
    assert_allclose(out, np.sum([c, c**2, c * r, c * r**2, (c * r) ** 2], axis=2))


def test_product_sums(samples, rng):
    is_row, n = samples.is_row, int(samples.is_row.sum())
    c, r = rng.standard_normal((2, len(is_row))) * is_row
    centred = c * r - c @ r / n * is_row
    runs = [np.sum(lfilter(np.ones(k), 1, centred) ** 2) / k for k in (2, 4)]
    found = kernels.product_sums(c, r, is_row, n, np.full(len(c) + 3, np.nan))
    assert_allclose(found, [c @ c, c @ r, np.sum((c * r) ** 2), *runs])


def test_block_dots(samples, rng):
    series = rng.standard_normal(len(samples.is_row)) * samples.is_row
    bounds, out = np.array([FIRST, 10, 33, len(series)]), np.empty((6, 3))
    kernels.block_dots(samples, COLUMNS[:6], series, bounds, out)
    products = written_out(samples)[:6] * series
    assert_allclose(out, np.add.reduceat(products, bounds[:-1], axis=1))


def test_whiten_passes_over_dependent_columns(rng):
    x, y = rng.standard_normal((50, 6)), rng.standard_normal(50)
    x[:, 2], kept = x[:, 0] - x[:, 1], [0, 1, 3, 4]
    out, projected = np.zeros((6, 5)), np.vstack([x.T @ x, np.full(6, 50), y @ x])
    rank, gain = moments.whiten(projected, np.arange(5), out)
    expected = np.linalg.inv(np.linalg.cholesky(x[:, kept].T @ x[:, kept]))
    assert_allclose(out[np.ix_(kept, kept)], expected, atol=1e-12)
    assert not out[2].any()
    assert not out[:, 2].any()
    assert rank == 4
    assert_allclose(gain, y @ y - np.linalg.lstsq(x[:, kept], y, rcond=None)[1])


def test_lose(rng):
    directions, scores = rng.standard_normal((7, 7)), rng.standard_normal(7)
    q, left, lost = (
        np.linalg.qr(directions[:, [1, 4]])[0],
        scores.copy(),
        np.empty((2, 7)),
    )
    added = moments.lose(directions, np.array([2, 5]), left, lost)
    assert_allclose(lost.T @ lost, q @ q.T)
    assert_allclose(left, scores - q @ q.T @ scores)
    assert_allclose(added, np.sum((scores @ q) ** 2))


def test_take_out(rng):
    rows, blocks = rng.standard_normal((2, 5, 9)), rng.standard_normal((5, 4, 9))
    rows[:, 4] = scores = rng.standard_normal((2, 1))
    expected = blocks - np.einsum("kic,kjc->ijc", rows, rows[:, :4])
    moments.take_out(rows[:, :4].copy(), scores.ravel(), blocks)
    assert_allclose(blocks[np.tri(5, 4) > 0], expected[np.tri(5, 4) > 0])


def test_block_gains(rng):
    x, y = rng.standard_normal((50, 4, 3)), rng.standard_normal(50)
    x[:, 2, 1], x[..., 2] = x[:, 0, 1] + x[:, 1, 1], 0
    blocks, fits = np.einsum("tic,tjc->ijc", x, x), np.einsum("tic,t->ic", x, y)
    out, least = np.empty((10, 3)), np.full((4, 3), 1e-7)
    both = np.concatenate([blocks, fits[None]])
    moments.block_gains(both, least, np.empty((5, 4, 3)), out)
    fitted = [a @ np.linalg.lstsq(a, y, rcond=None)[0] for a in x.transpose(2, 0, 1)]
    assert_allclose(out[:4], fits**2 / ((x**2).sum(axis=0) + 1e-300))
    assert_allclose(np.einsum("tic,ic->ct", x, out[4:8]), fitted, atol=1e-12)
    assert_allclose(out[8], np.sum(np.square(fitted), axis=1))
    assert_array_equal(out[9], [4, 3, 0])


def test_recent_sizes_begin_anew_at_a_border(rng):
    is_row, memories = np.ones(60), np.array([1.0, 3.0, 30.0])
    is_row[:5] = is_row[30:35] = 0
    size, out = rng.standard_normal(60) * is_row, np.empty((3, 60), "f4")
    kernels.recent_sizes(size, is_row, memories, out)
    for found, rate in zip(out, 1 / memories, strict=True):
        for run in slice(5, 30), slice(35, 60):
            assert_allclose(
                found[run], lfilter([0, rate], [1, rate - 1], size[run]), 1e-6
            )
