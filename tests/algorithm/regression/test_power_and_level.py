"""Quick seeded cases of finding what is there, and nothing else."""

import mne
import numpy as np
import pytest
from scipy.signal import butter, lfilter, sosfiltfilt
from scipy.stats import binom

import mne_nue
from tests.algorithm.regression.signals import EFFECTS, infer, links_of, network

KINDS = dict(linear="linear", gain="gain", swell="gain")


@pytest.mark.parametrize("effect", EFFECTS)
def test_each_shape_is_found_with_its_lag_and_kind(effect):
    expected, n_right = (3, KINDS.get(effect, "nonlinear")), 0
    for seed in range(10):
        data = network([(0, 1, 3, effect)], n_times=1500, seed=seed, memory=0)
        n_right += links_of(infer(data, n_lags=5)).get((0, 1)) == expected
    assert n_right >= 9


@pytest.mark.parametrize("effect", ["abs", "square", "swell"])
def test_linear_search_is_blind_to_even_shapes(effect):
    data = network([(0, 1, 3, effect)], n_times=1500, memory=0)
    assert not links_of(infer(data, n_lags=5, nonlinear=False))


def test_order_unit_and_sign_of_channels_do_not_matter():
    links = [(0, 1, 2, "product"), (1, 2, 1, "abs"), (0, 3, 3, "gain")]
    data, order = network(links, 5, 1500, memory=0), [3, 4, 2, 0, 1]
    expected = infer(data, n_lags=4).get_data("dense")[np.ix_(order, order)]
    changed = data[order] * np.c_[[1e-6, -1, 1e3, -1e-12, 5]]
    assert np.count_nonzero(expected) >= 4
    found = infer(changed, n_lags=4).get_data("dense")
    np.testing.assert_allclose(found, expected, rtol=1e-5)


def coloured(rng):
    return lfilter([1], [1, -1.5, 0.7], rng.standard_normal((4, 600)))


def bursts(rng):
    sizes = np.exp(rng.standard_normal((4, 12)).repeat(50, axis=1))
    return sizes * rng.standard_normal((4, 600))


NULLS = {
    "coloured": coloured,
    "heavy tails": lambda rng: rng.standard_t(3, (4, 600)),
    "bursts": bursts,
    "band-passed": lambda rng: sosfiltfilt(
        butter(4, (1, 30), "bandpass", fs=100, output="sos"), coloured(rng)
    ),
    "evoked": lambda rng: (
        rng.standard_normal((20, 4, 40))
        + 3 * np.exp(-((np.arange(40) - np.c_[[18, 20, 22, 24]]) ** 2) / 8)
    ),
}


@pytest.mark.parametrize("make", NULLS.values(), ids=NULLS)
def test_independent_channels_keep_the_level(make):
    rng, n_runs = np.random.default_rng(0), 30
    runs = [infer(make(rng), n_lags=4, correction=None) for _ in range(n_runs)]
    tables = [mne_nue.get_links(con, all_pairs=True) for con in runs]
    p_values = np.concatenate([table["p_value"] for table in tables])
    for level in 0.01, 0.05, 0.2:
        assert np.sum(p_values < level) <= binom.isf(0.005, len(p_values), level)
    n_false = sum(table.query("significant")["target"].nunique() for table in tables)
    assert n_false <= binom.isf(0.005, 4 * n_runs, 0.05)


@pytest.mark.parametrize("band", [(8, 13), (4, 8)], ids=str)
def test_a_steep_filter_makes_no_network(band):
    rng, n_runs, n_false = np.random.default_rng(0), 8, 0
    for _ in range(n_runs):
        data = lfilter([1], [1, -0.9], rng.standard_normal((48, 500)))
        data = mne.filter.filter_data(data, 100, *band, verbose="error")
        n_false += len(mne_nue.get_links(infer(data, n_lags=15))) > 0
    assert n_false <= 1
