"""Comparing subjects who lack different channels, and results with graded values."""

from itertools import product

import mne_connectivity as mc
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from mne_nue.stats import compare_conditions
from tests.subjects import by_pair, graded, made_up, subject, with_gaps

OFF_DIAGONAL = ~np.eye(4, dtype=bool)


def compare(a, b, **options):
    a, b = (made_up(x) if isinstance(x, np.ndarray) else x for x in (a, b))
    return compare_conditions(a, b, **dict(rng=0, n_permutations=200) | options)


@pytest.mark.parametrize("paired", [True, False])
def test_each_link_is_tested_in_those_who_have_it(paired):
    a, b = np.split(with_gaps(32, np.random.default_rng(0)), 2)
    b[:, 0, 2] += 0.05
    table = compare(a, b, paired=paired)
    assert by_pair(table).query("significant").index.tolist() == [("A", "C")]
    x, y = a[:, OFF_DIAGONAL], b[:, OFF_DIAGONAL]
    if paired:
        x, y = x + 0 * y, y + 0 * x
    test = stats.ttest_rel if paired else stats.ttest_ind
    assert_allclose(table["t"], test(x, y, nan_policy="omit")[0], rtol=1e-5, atol=1e-6)
    assert_allclose(table["difference"], np.nanmean(x, 0) - np.nanmean(y, 0))
    assert_allclose(table["n_b"], np.isfinite(y).sum(axis=0))


def test_the_paired_level_holds_over_all_swaps_of_labels():
    a, b = np.split(with_gaps(12, np.random.default_rng(1)), 2)
    a[:, 0, 1] += 0.2
    hits = []
    for swaps in product([False, True], repeat=5):
        swap = np.reshape([False, *swaps], (6, 1, 1))
        x, y = np.where(swap, b, a), np.where(swap, a, b)
        hits.append(compare(x, y, paired=True, alpha=0.1)["significant"].any())
    assert hits[0] and np.mean(hits) <= 0.1


def test_fewer_channels_do_not_pass_for_less_flow():
    a, b = np.random.default_rng(0).normal(1, 0.01, (2, 12, 6, 6))
    for at, matrix in enumerate(b):
        matrix[2 + at % 4] = matrix[:, 2 + at % 4] = np.nan
    table = compare(a, b, paired=False, measure="outflow")
    assert not table["significant"].any()
    assert_allclose(table["mean_b"], 5, atol=0.05)


def test_a_channel_of_one_condition_gives_a_warning_and_is_not_tested():
    a, b = np.random.default_rng(0).random((2, 6, 4, 4))
    with pytest.warns(RuntimeWarning, match="mostly lacks 'D'"):
        table = compare(a, b[:, :3, :3], paired=False)
    touches = (table["source"] == "D") | (table["target"] == "D")
    assert table["p_value"].isna().tolist() == touches.tolist()


def test_clusters_of_windows_are_found_where_channels_differ():
    values = np.random.default_rng(0).random((20, 3, 3, 6))
    values[:10, 0, 1, 2:5] += 3
    names = [["A", "B", "CD"[at % 2]] for at in range(20)]
    cons = [
        mc.TemporalConnectivity(own.reshape(9, 6), range(6), 3, some)
        for own, some in zip(values, names, strict=True)
    ]
    table = compare(cons[:10], cons[10:], paired=False, threshold=4).query(
        "significant"
    )
    assert table[["target", "time", "n_a"]].values.tolist() == [
        ["B", time, 10] for time in (2, 3, 4)
    ]


def test_links_too_weak_for_most_subjects_differ_in_their_graded_values():
    a = [subject(seed, 0.13, alpha=1e-4) for seed in range(20)]
    b = [subject(seed, alpha=1e-4) for seed in range(20, 40)]
    assert sum(con.get_data().any() for con in a) <= 2
    table = by_pair(compare(a, b, paired=False))
    assert table.query("significant").index.tolist() == [("A", "B")]
    assert table["mean_a"]["A", "B"] == pytest.approx(graded(a)["A", "B"].mean())


def test_more_data_does_not_pass_for_less_flow():
    cons = [subject(seed, n_times=n) for seed, n in enumerate([300, 1200] * 8)]
    table = compare(cons[::2], cons[1::2], paired=True, measure="outflow")
    assert not table["significant"].any()


def test_dicts_are_paired_by_key():
    cons = made_up(np.random.default_rng(0).random((12, 3, 3)))
    a, b = dict(enumerate(cons[:6])), dict(reversed(list(enumerate(cons[6:]))))
    expected = compare(cons[:6], cons[6:], paired=True)
    pd.testing.assert_frame_equal(compare(a, b, paired=True), expected)
    with pytest.raises(ValueError, match="only one has 'x'"):
        compare(a, b | {"x": cons[0]}, paired=True)
