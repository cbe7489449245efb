"""Graded values of results that rest on unequal amounts of data."""

from functools import cache

import mne_connectivity as mc
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import mne_nue
from mne_nue.stats import compare_conditions, correlate
from mne_nue.stats._compare_permutations import t_statistic
from mne_nue.stats._lengths import Lengths, weakest
from mne_nue.stats._observations import MEASURES, observe, versions
from tests.subjects import by_pair, graded, subject

SHORT, LONG = 300, 1500
QUICK = dict(n_permutations=200, rng=0)


def group(strength, n_times, n=16, **options):
    seeds = range(n_times, n_times + n)
    return [subject(seed, strength, n_times=n_times, **options) for seed in seeds]


def test_chance_is_rescaled_and_a_strong_link_moves_by_at_most_its_cap():
    rows = np.array([100.0, 400.0]).reshape(2, 1, 1, 1)
    values = np.array([[0.02, 0.5, 0.5], [0.5 / 400, 2 / 400, 0.5]]).reshape(2, 1, 1, 3)
    under, over = Lengths(rows, 1.0, 1.0).corrected(values, flow=False)
    assert_allclose([under[0], over[0]], [values[0]] * 2)
    assert_allclose(under[1].ravel(), [0.5 / 100, 1 / 100, 0.5])
    assert_allclose(over[1].ravel(), [0.5 / 100, 2 / 100, 0.5 + 3 / 100 - 3 / 400])


def test_a_finding_needs_both_versions_and_one_sign():
    t, p = weakest([[3, -3, 3, 0], [2, -4, -3, 0]], [[0.01] * 4, [0.02] * 4])
    assert t.tolist() == [2, -3, 0, 0]
    assert p.tolist() == [0.02, 0.02, 1, 0.02]


def test_welchs_t_is_scipys():
    a, b = np.split(np.random.default_rng(0).exponential(1, (20, 5)), [6])
    a[0, 0] = np.nan
    expected = stats.ttest_ind(3 * a, b, equal_var=False, nan_policy="omit")[0]
    assert_allclose(t_statistic(3 * a, b, welch=True), expected, atol=1e-5)


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize("strength", [0.0, 0.1, 0.5])
def test_length_alone_is_no_finding(strength, measure):
    a, b = group(strength, SHORT), group(strength, LONG)
    options = dict(measure=measure, n_permutations=200, alpha=0.01, rng=0)
    for table in (
        compare_conditions(a, b, paired=True, **options),
        compare_conditions(b, a[:6], paired=False, **options),
        correlate(a + b, [SHORT] * 16 + [LONG] * 16, **options),
        correlate(a + b, [SHORT] * 16 + [LONG] * 16, correction=None, **options)[:1],
    ):
        assert not table["significant"].any()


@pytest.mark.parametrize("lengths", [(SHORT, LONG), (LONG, SHORT)])
def test_a_change_is_found_in_either_length_and_the_means_are_as_measured(lengths):
    a, b = group(0.5, lengths[0]), group(0.1, lengths[1])
    table = by_pair(compare_conditions(a, b, paired=True, **QUICK))
    assert table.query("significant and t > 0").index.tolist() == [("A", "B")]
    assert_allclose(table["mean_b"], [graded(b)[pair].mean() for pair in table.index])
    table = by_pair(correlate(a + b, [1] * 16 + [0] * 16, correction="fdr", rng=0))
    assert table.query("significant and r > 0").index.tolist() == [("A", "B")]
    table = compare_conditions(a, b, paired=False, measure="net", **QUICK)
    assert np.sign(table.query("significant")["t"]).tolist() == [1, -1]


def test_net_flow_lies_between_the_extremes_of_outflow_and_inflow():
    observed = observe(dict(enumerate(group(0.5, SHORT) + group(0.5, LONG))))
    out, into = versions(observed, "outflow"), versions(observed, "inflow")
    expected = [out[0] - into[1], out[1] - into[0]]
    assert_allclose(versions(observed, "net"), expected, atol=1e-12)


def test_lengths_that_agree_within_pairs_need_no_correction():
    a, b = (group(s, SHORT)[:4] + group(s, LONG)[:4] for s in (0.1, 0.0))
    table = by_pair(compare_conditions(a, b, paired=True, **QUICK))
    expected = stats.ttest_rel(graded(a)["A", "B"], graded(b)["A", "B"])[0]
    assert table["t"]["A", "B"] == pytest.approx(expected, abs=1e-5)


def test_a_lone_link_leaves_no_pair_to_measure_chance_by():
    a, b = (group(0.5, n, 8, indices=(("A",), ("B",))) for n in (SHORT, LONG))
    assert not compare_conditions(a, b, paired=True, **QUICK)["significant"].item()


@cache
def of_regions(seed, n_times):
    data = np.random.default_rng(seed).standard_normal((8, n_times))
    regions = dict(A=[0], B=[1, 2], C=[3, 4, 5, 6, 7])
    options = dict(n_lags=5, nonlinear=False, verbose="error")
    return mne_nue.infer_network(data, regions=regions, **options)


def test_large_regions_have_more_chance_to_rescale():
    a, b = ([of_regions(n + seed, n) for seed in range(12)] for n in (SHORT, LONG))
    assert not compare_conditions(a, b, paired=True, **QUICK)["significant"].any()


def test_without_graded_values_a_length_that_goes_with_the_score_gives_a_warning():
    rng, lengths = np.random.default_rng(0), np.linspace(200, 800, 12).round()
    cons = [
        mc.Connectivity(rng.random(9), 3, list("ABC"), n_samples=n) for n in lengths
    ]
    scores = lengths + rng.normal(0, 50, 12)
    with pytest.warns(RuntimeWarning, match="200 to 800 samples"):
        correlate(cons, scores, rng=0)
    correlate(cons, scores, covariates=1 / lengths, rng=0)
