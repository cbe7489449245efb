"""Sums of lagged products, against lagged copies of the data."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mne_nue
from mne_nue._algorithm.regression import correlation, sliding
from mne_nue._algorithm.regression.moments import lagged_gram
from mne_nue._kernels.regression import Samples
from tests.algorithm.regression.signals import network, quietly


@pytest.mark.parametrize("step", [1, 3])
@pytest.mark.parametrize("n_lags", [1, 4, 15])
@pytest.mark.parametrize("lengths", [[60], [5000], [30, 2, 13, 14, 2100]], ids=str)
def test_lagged_gram(lengths, n_lags, step):
    x = 1 + np.random.default_rng(0).standard_normal((3, sum(lengths)))
    is_row = np.concatenate([np.arange(n) for n in lengths]) >= n_lags * step
    rows = np.flatnonzero(is_row)
    lagged = np.vstack([x[:, rows - step * k] for k in range(n_lags + 1)])
    found, means = lagged_gram(x, is_row.astype(float), n_lags, step)
    assert_allclose(found, np.cov(lagged, bias=True) * len(rows), atol=1e-9)
    assert_allclose(means, lagged.mean(axis=1))


@pytest.mark.parametrize(("dtype", "error"), [("f8", 1e-10), ("f4", 1e-3)])
@pytest.mark.parametrize(
    "lags", [[0, 1, 2], [2, 4, 6], [1], range(1, 16), range(0, 42, 2)], ids=str
)
@pytest.mark.parametrize("n", [50, 5000])
@pytest.mark.parametrize("keeps", [True, False])
def test_correlator(monkeypatch, keeps, n, lags, dtype, error):
    for name, value in dict(_BLOCKS=7, _CHANNELS=2, _KEPT_VALUES=10**6 * keeps).items():
        monkeypatch.setattr(correlation, name, value)
    a, x = np.split(np.random.default_rng(0).standard_normal((12, n)), [9])
    a[:, : lags[-1]], b = 0, np.array([x, abs(x)])
    expected = [np.einsum("it,pct->ipc", a[:, k:], b[..., : n - k]) for k in lags]
    correlate = correlation.Correlator(
        Samples(x, x, x, x, 0),
        lambda x, u: np.vstack([x, abs(u)]).astype(dtype),
        np.array(lags),
    )
    for _ in range(2):
        found = correlate(lambda start, stop: a[:, start:stop].astype(dtype), len(a))
        assert_allclose(found, np.stack(expected, axis=2), atol=error)


@pytest.mark.parametrize("method", ["linear", "regression"])
@pytest.mark.parametrize("lag_step", [1, 2])
def test_windows_that_share_moments_equal_separate_segments(
    monkeypatch, method, lag_step
):
    data = network([(0, 1, 2, "linear"), (1, 2, 2, "abs")], 3, 1500)
    data[2] += 300 * np.linspace(0, 1, 1500) ** 30  # so that the series begins anew
    options = dict(sfreq=100, method=method, n_lags=3, lag_step=lag_step)
    summed, plain = [], sliding.present_products

    def counting(values, is_row, products):
        summed.append(is_row.sum())
        return plain(values, is_row, products)

    monkeypatch.setattr(sliding, "present_products", counting)
    con = quietly(
        mne_nue.conditional_transfer_entropy_time, data, window=5, step=0.7, **options
    )
    assert 1400 < sum(summed) < 3000  # of 7,500 in all windows
    for time, found in zip(con.times, con.get_data("dense").T, strict=True):
        stop = round(100 * time + 250)
        alone = data[:, max(stop - 500 - 3 * lag_step, 0) : stop]
        con = quietly(
            mne_nue.conditional_transfer_entropy, alone, duration=None, **options
        )
        assert found.any()
        assert_allclose(found.T, con.get_data("dense"), rtol=1e-6)
