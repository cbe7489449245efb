"""Comparing conditions, mostly on made-up networks that are as sparse as real ones."""

from itertools import combinations, product

import joblib
import mne_connectivity as mc
import numpy as np
import pandas as pd
import pytest
import scipy.stats
from numpy.testing import assert_allclose, assert_array_equal

import mne_nue
from mne_nue.stats import compare_conditions

NAMES = list("ABCD")
OFF_DIAGONAL = ~np.eye(4, dtype=bool)
TIMES = np.arange(8) / 10


def sparse(n_observations, *n_windows, rng=0):
    rng = np.random.default_rng(rng)
    shape = (n_observations, 4, 4, *n_windows)
    values = rng.exponential(0.05, shape) * (rng.random(shape) < 0.3)
    values[:, ~OFF_DIAGONAL] = 0
    return values


def with_link(values, *windows):
    """Add a link from A to C."""
    link = values[:, 0, 2, *windows]
    link += np.random.default_rng(9).uniform(0.3, 0.4, link.shape)
    return values


def per_epoch(values, names=NAMES, indices="all", times=TIMES):
    flat = values.reshape(len(values), 16, *values.shape[3:])
    flat = flat if indices == "all" else values[:, *indices]
    options = dict(n_nodes=4, names=list(names), indices=indices)
    if values.ndim == 3:
        return mc.EpochConnectivity(flat, **options)
    return mc.EpochTemporalConnectivity(flat, times=times, **options)


def compare(a, b, **options):
    a, b = (per_epoch(x) if isinstance(x, np.ndarray) else x for x in (a, b))
    return compare_conditions(a, b, **(dict(paired=True, rng=0) | options))


def found(table, *columns):
    return table.loc[table["significant"], list(columns)].to_numpy().tolist()


@pytest.mark.parametrize("paired", [True, False])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_link_that_differs_is_found_in_either_direction(paired, sign):
    a, b = (with_link(sparse(10)), sparse(10, rng=1))[::sign]
    table = compare(a, b, paired=paired, n_permutations=200)
    assert found(table, "source", "target") == [["A", "C"]]
    assert_allclose(table["difference"], (a - b).mean(axis=0)[OFF_DIAGONAL], atol=1e-15)
    test = scipy.stats.ttest_rel if paired else scipy.stats.ttest_ind
    expected = test(a[:, OFF_DIAGONAL], b[:, OFF_DIAGONAL]).statistic
    assert_allclose(table["t"], expected, rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize(
    ("measure", "channels"), [("outflow", "A"), ("inflow", "C"), ("net", "AC")]
)
def test_flow_is_tested_by_channel(measure, channels):
    a = with_link(sparse(10))
    table = compare(a, sparse(10, rng=2), measure=measure, n_permutations=200)
    assert found(table, "channel") == [[name] for name in channels]
    assert_allclose(table["mean_a"], mne_nue.information_flow(per_epoch(a))[measure])


def test_paired_p_values_equal_a_full_enumeration():
    a, b = with_link(sparse(7)), sparse(7, rng=1)
    signs = np.array(list(product([1, -1], repeat=7)))[..., None]
    t = np.abs(scipy.stats.ttest_1samp(signs * (a - b)[:, OFF_DIAGONAL], 0, 1)[0])
    expected = (t.max(axis=1)[:, None] >= t[0] - 1e-9).mean(axis=0)
    assert_allclose(compare(a, b)["p_value"], expected)


def test_unpaired_p_values_count_both_signs_and_all_ties():
    values = sparse(8)
    with_link(values[3:])
    links = values[:, OFF_DIAGONAL]
    live = links.any(axis=0)
    t = np.abs(
        [
            scipy.stats.ttest_ind(links[a, :], np.delete(links, a, 0)).statistic[live]
            for a in combinations(range(8), 3)
        ]
    )
    expected = (t.max(axis=1)[:, None] >= t[0] - 1e-9).mean(axis=0)
    p_values = compare(values[:3], values[3:], paired=False, n_permutations=4000)
    error = np.sqrt(expected * (1 - expected) / 4000)
    assert np.all(np.abs(p_values["p_value"][live] - expected) <= 4 * error)


@pytest.mark.parametrize("n_windows", [(), (8,)])
def test_paired_level_holds_over_all_permuted_labels(n_windows):
    a, b = with_link(sparse(6, *n_windows)), sparse(6, *n_windows, rng=1)
    hits = []
    for swaps in product([False, True], repeat=5):
        swap = np.reshape([False, *swaps], (6,) + (1,) * (a.ndim - 1))
        table = compare(np.where(swap, b, a), np.where(swap, a, b), alpha=0.1)
        hits.append(table["significant"].any())
    assert hits[0]
    assert np.mean(hits) <= 0.1


@pytest.mark.parametrize("n_windows", [(), (8,)])
def test_unpaired_level_holds_under_permuted_labels(n_windows):
    values, rng = sparse(16, *n_windows), np.random.default_rng(0)
    with_link(values[:8])
    options = dict(paired=False, alpha=0.2, n_permutations=20, rng=rng)
    hits = [
        compare(*np.split(rng.permutation(values), [11]), **options)["significant"]
        for _ in range(60)
    ]
    assert 0 < np.any(hits, axis=1).sum() <= scipy.stats.binom.ppf(0.99, 60, 0.2)


@pytest.mark.parametrize("paired", [True, False])
def test_a_cluster_covers_the_windows_of_the_effect(paired):
    a, b = with_link(sparse(10, 8), slice(3, 6)), sparse(10, 8, rng=1)
    table = compare(a, b, paired=paired, n_permutations=200, threshold=4)
    assert len(table) == 12 * 8
    assert found(table, "source", "target", "time") == [
        ["A", "C", time] for time in TIMES[3:6]
    ]


@pytest.mark.parametrize("paired", [True, False])
def test_clusters_join_neither_links_nor_opposite_signs(paired):
    a, b = np.zeros((2, 8, 4, 4, 8))
    with_link(a, slice(4, 8))
    weak = np.array([1, 1, 1, 1, 1, 0, 0, 0]) / 10
    a[:, 0, 3, 0] = b[:, 0, 2, 3] = weak  # the next link, and the window before
    a[:, 2, 1, 5] = weak  # alone
    table = compare(a, b, paired=paired, n_permutations=200)
    p = table.set_index(["source", "target", "time"])["p_value"]
    assert p["A", "D", 0.0] == p["A", "C", 0.3] == p["C", "B", 0.5] > p["A", "C", 0.4]


@pytest.mark.parametrize("paired", [True, False])
@pytest.mark.parametrize("n_windows", [(), (8,)])
def test_networks_without_links_do_not_differ(paired, n_windows):
    table = compare(*np.zeros((2, 8, 4, 4, *n_windows)), paired=paired)
    assert (table["p_value"] == 1).all()
    assert (table["t"] == 0).all()


@pytest.mark.parametrize("paired", [True, False])
def test_a_difference_without_variance_is_found(paired):
    a, b = np.zeros((2, 8, 4, 4))
    a[:, 0, 2] = a[:, 1, 3] = b[:, 1, 3] = 0.1
    table = compare(a, b, paired=paired, n_permutations=200)
    assert found(table, "source", "target") == [["A", "C"]]
    assert np.isfinite(table["t"]).all()


def test_only_requested_links_are_tested():
    indices = np.array([0, 0, 1, 1]), np.array([2, 3, 2, 1])
    a = per_epoch(with_link(sparse(8)), indices=indices)
    b = per_epoch(sparse(8, rng=1), indices=indices)
    table = compare(a, b)
    assert (table["source"] + table["target"]).tolist() == ["AC", "AD", "BC"]
    assert found(table, "source", "target") == [["A", "C"]]
    assert compare(a, b, measure="outflow")["channel"].tolist() == ["A", "B"]


def test_channels_are_matched_by_name_and_results_stay_unchanged():
    a, b, order = with_link(sparse(8)), sparse(8, rng=1), [2, 0, 3, 1]
    moved = per_epoch(b[:, order][:, :, order], [NAMES[i] for i in order])
    before = moved.get_data().copy()
    pd.testing.assert_frame_equal(compare(a, moved), compare(a, b))
    assert_array_equal(moved.get_data(), before)


def test_each_result_of_a_list_is_one_observation():
    a, b = with_link(sparse(24, 8)), sparse(24, 8, rng=1)
    a[0, ..., 2] = np.nan  # the subject's other epochs have this window
    subjects = ([per_epoch(part) for part in np.split(x, 8)] for x in (a, b))
    means = (np.nanmean(np.split(x, 8), axis=1) for x in (a, b))
    pd.testing.assert_frame_equal(compare(*subjects), compare(*means))


def test_a_window_that_an_observation_lacks_is_not_tested():
    a, b = with_link(sparse(8, 8)), sparse(8, 8, rng=1)
    b[3, ..., 2] = np.nan
    with pytest.warns(RuntimeWarning, match="windows at 0.2 s"):
        table = compare(a, b, measure="outflow")
    assert_array_equal(table["p_value"].isna(), table["time"] == 0.2)
    assert found(table, "channel", "time") == [["A", t] for t in np.delete(TIMES, 2)]


@pytest.mark.parametrize(("paired", "n", "needed"), [(True, 5, 6), (False, 3, 4)])
def test_too_few_observations_give_a_warning_and_nothing_significant(paired, n, needed):
    a, b = with_link(sparse(needed)), sparse(needed, rng=1)
    with pytest.warns(RuntimeWarning, match=f"at least {needed} of each"):
        assert not compare(a[:n], b[:n], paired=paired)["significant"].any()
    assert compare(a, b, paired=paired)["significant"].any()


@pytest.mark.parametrize("paired", [True, False])
def test_a_seed_fixes_the_table_for_any_n_jobs(paired):
    a, b = sparse(14), sparse(14, rng=1)
    options = dict(paired=paired, n_permutations=200)
    with joblib.parallel_config(backend="threading"):
        threaded = compare(a, b, n_jobs=2, **options)
    assert threaded.equals(compare(a, b, **options))
    assert not threaded.equals(compare(a, b, rng=1, **options))


def henon(coupling, n_times=200, **options):
    data = [
        mne_nue.simulation.make_henon(n_times, coupling, rng=seed)[0]
        for seed in range(6)
    ]
    return mne_nue.conditional_transfer_entropy(
        data, combine=None, verbose=False, **(dict(n_lags=2) | options)
    )


def test_estimated_networks_differ_where_the_coupling_does_after_saving(tmp_path):
    henon(0.6).save(tmp_path / "coupled.nc")
    coupled = mc.read_connectivity(tmp_path / "coupled.nc")
    table = compare(coupled, henon(0.0), paired=False, measure="inflow")
    assert found(table, "channel") == [["1"], ["2"], ["3"]]


@pytest.mark.parametrize(
    ("options", "message"),
    [(dict(n_lags=3), "different n_lags"), (dict(n_times=400), "200 samples in a")],
)
def test_unlike_analyses_give_a_warning(options, message):
    a, b = henon(0.6), henon(0.6, **options)
    with pytest.warns(RuntimeWarning, match=message):
        compare(a, b)


@pytest.mark.parametrize(
    ("b", "options", "error", "message"),
    [
        (sparse(8), dict(paired="yes"), TypeError, "True or False"),
        (sparse(8), dict(measure="degree"), ValueError, "'links', 'outflow'"),
        (sparse(8), dict(alpha=0), ValueError, "alpha must be"),
        (sparse(8), dict(n_permutations=10), ValueError, "well above 20"),
        (sparse(8), dict(threshold=2), ValueError, "Leave it out"),
        (sparse(8), dict(rng="seed"), TypeError, "rng must be"),
        (sparse(8), dict(n_jobs=0), ValueError, "n_jobs must be"),
        (sparse(7), {}, ValueError, "got 8 and 7"),
        (sparse(1), dict(paired=False), ValueError, "at least two"),
        (sparse(8, 8), {}, ValueError, "same time windows"),
        (np.concatenate([sparse(7), np.nan * sparse(1)]), {}, ValueError, "NaN"),
        (per_epoch(sparse(8), "ABCX"), {}, ValueError, "only one has 'D', 'X'"),
        (per_epoch(sparse(8), indices=([0], [1])), {}, ValueError, '"A" to "C"'),
        (per_epoch(sparse(8)).combine(), {}, ValueError, "combine=None"),
        ([per_epoch(sparse(8))] * 8, {}, ValueError, "two of a kind"),
        ([], {}, ValueError, "b is empty"),
        ("b.nc", {}, TypeError, "read_connectivity"),
    ],
)
def test_errors_name_the_cause(b, options, error, message):
    with pytest.raises(error, match=message):
        compare(sparse(8), b, **options)


def test_windows_at_other_times_are_an_error():
    with pytest.raises(ValueError, match="a and b do not have the same time windows"):
        compare(sparse(8, 8), per_epoch(sparse(8, 8), times=TIMES + 0.05))
