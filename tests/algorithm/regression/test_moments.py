"""Sums of lagged products, against lagged copies of the data."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_nue._algorithm.regression.moments import correlate, lagged_gram


@pytest.mark.parametrize("step", [1, 3])
@pytest.mark.parametrize("n_lags", [1, 4])
@pytest.mark.parametrize("lengths", [[50], [5000], [30, 2, 13, 14, 2100]], ids=str)
def test_lagged_gram(lengths, n_lags, step):
    x = 1 + np.random.default_rng(0).standard_normal((3, sum(lengths)))
    is_row = np.concatenate([np.arange(n) for n in lengths]) >= n_lags * step
    rows = np.flatnonzero(is_row)
    lagged = np.vstack([x[:, rows - step * k] for k in range(n_lags + 1)])
    found = lagged_gram(x, is_row.astype(float), n_lags, step)
    assert_allclose(found, np.cov(lagged, bias=True) * len(rows), atol=1e-9)


@pytest.mark.parametrize(("dtype", "error"), [("f8", 1e-10), ("f4", 1e-3)])
@pytest.mark.parametrize("lags", [[0, 1, 2], [2, 4, 6], [1]], ids=str)
@pytest.mark.parametrize("n", [20, 5000])
def test_correlate(n, lags, dtype, error):
    a, b = np.split(np.random.default_rng(0).standard_normal((5, n)), [2])
    a[:, : lags[-1]] = 0
    expected = np.stack([a[:, lag:] @ b[:, : n - lag].T for lag in lags], axis=1)
    found = correlate(
        lambda start, stop: a[:, start:stop].astype(dtype),
        lambda start, stop: b[:, start:stop].astype(dtype),
        np.array(lags),
        n,
    )
    assert_allclose(found, expected, atol=error)
