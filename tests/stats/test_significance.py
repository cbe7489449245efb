import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from scipy.stats import binomtest

import mne_nue
from mne_nue._algorithm.evidence import source_scores
from mne_nue._algorithm.problem import Problem
from mne_nue._algorithm.segment import Piece, make_segment
from mne_nue._algorithm.settings import Term
from mne_nue._api.transfer_entropy import settings_with
from mne_nue.simulation import make_henon, make_nonlinear_ar

from .. import nulls, plain

OFF_DIAGONAL = ~np.eye(5, dtype=bool)


def significance(data, **arguments):
    return mne_nue.stats.link_significance(data, verbose=False, **arguments)


def epochs_of(make, n_epochs, n_times):
    return np.array([make(n_times, rng=seed)[0] for seed in range(n_epochs)])


@pytest.mark.parametrize("correction", ["fwe", "fdr", None])
@pytest.mark.parametrize("make", [make_henon, make_nonlinear_ar])
def test_the_true_links_of_one_segment_are_significant(make, correction):
    data, truth = make(512, rng=0)
    table = significance(data, correction=correction)
    assert list(table) == ["source", "target", "cte", "p_value", "significant"]
    assert_array_equal(table["significant"], truth[OFF_DIAGONAL])
    con = mne_nue.conditional_transfer_entropy(data, verbose=False)
    assert_array_equal(table["cte"], con.get_data("dense")[OFF_DIAGONAL])
    assert (table["p_value"][table["cte"] == 0] == 1).all()


def test_rare_false_links_do_not_add_up_over_segments():
    table = significance(epochs_of(make_nonlinear_ar, 30, 256), gamma=0.0)
    truth = make_nonlinear_ar(1)[1][OFF_DIAGONAL]
    assert (table["cte"][~truth] != 0).sum() >= 3
    assert_array_equal(table["significant"], truth)


def test_pooled_epochs_show_links_that_no_epoch_would():
    table = significance(epochs_of(make_henon, 25, 25), combine="pool")
    assert_array_equal(table["significant"], make_henon(1)[1][OFF_DIAGONAL])


@pytest.mark.filterwarnings("ignore:.*zero-lag")
@pytest.mark.parametrize("shape", [(1, 200), (6, 200)])
def test_the_level_holds_even_for_a_search_that_invents_links(shape):
    rng, options = np.random.default_rng(0), dict(gamma=0.0, n_lags=2, n_surrogates=39)
    hits = []
    for _ in range(40):
        data = nulls.with_evoked_response(shape[0], 3, shape[1], rng)
        data = data if shape[0] > 1 else nulls.autoregressive(3, shape[1], rng)
        hits.append(significance(data, **options)["significant"].any())
    assert binomtest(sum(hits), len(hits), 0.05, "greater").pvalue > 0.01


def test_correcting_never_lowers_a_p_value():
    data = make_henon(256, 0.3, rng=0)[0]
    none, fdr = (significance(data, correction=c)["p_value"] for c in (None, "fdr"))
    assert (none <= fdr).all() and (none < fdr).any()


def test_indices_choose_the_rows_and_the_family():
    data, names = make_henon(300, rng=0)[0], list("abcde")
    indices = list("cabda"), list("bbbab")
    table = significance(data, names=names, indices=indices)
    assert (table["source"] + table["target"]).tolist() == ["cb", "ab", "da", "ab"]
    assert table["significant"].tolist() == [True, True, False, True]


def test_the_table_repeats_for_any_number_of_jobs_and_from_a_cache(tmp_path):
    data = epochs_of(make_nonlinear_ar, 3, 900)
    first = significance(data, cache_dir=tmp_path)
    assert_frame_equal(significance(data, n_jobs=2), first, check_exact=True)
    assert_frame_equal(significance(data, cache_dir=tmp_path), first, check_exact=True)


@pytest.mark.parametrize("method", ["bootstrap", "la", "aic"])
def test_every_method_can_be_tested(method):
    data = make_henon(256, rng=0)[0][:2]
    table = significance(data, method=method, n_lags=2, n_surrogates=40, rng=0)
    assert table["significant"][0]


def test_the_proxies_that_a_baseline_selects_are_not_significant():
    data, truth = make_henon(512, rng=0)
    table, false = (
        significance(data, method="la", n_lags=2, rng=0),
        ~truth[OFF_DIAGONAL],
    )
    assert (table["cte"][false] != 0).sum() > table["significant"][false].sum() + 1


def test_a_flat_channel_has_no_significant_link():
    data = np.vstack([make_henon(256, rng=0)[0][:2], np.ones(256)])
    with pytest.warns(RuntimeWarning, match="Flat"):
        table = significance(data)
    assert table.query("significant")[["source", "target"]].values.tolist() == [
        ["0", "1"]
    ]


def test_bad_arguments_are_named():
    data = make_henon(256, rng=0)[0]
    with pytest.raises(
        ValueError, match="correction must be one of 'fwe', 'fdr', None"
    ):
        significance(data, correction="bonferroni")
    with pytest.raises(ValueError, match="combine must be one of 'mean', 'pool'"):
        significance(data, combine=None)
    with pytest.warns(RuntimeWarning, match="n_surrogates=10 is too few.*at least 20"):
        assert not significance(data, n_surrogates=10)["significant"].any()


def test_scores_are_the_plain_ones():
    data, settings = make_nonlinear_ar(200, rng=0)[0], settings_with(n_lags=2)
    segment = make_segment([Piece(data, np.empty((0, 2), int))], settings)
    terms, twin = [Term(1, 1), Term(2, 1)], plain.Embedder(data, n_lags=2)

    def wanted(source, given):
        spaces = [
            [
                np.c_[twin.columns(given), twin.column(source, lag, shift)]
                for lag in (1, 2)
            ]
            for shift in range(0, 200, 20)
        ]
        gains = [-np.log(min(plain.msr(twin.column(2), u) for u in s)) for s in spaces]
        return (gains - np.mean(gains)) / np.std(gains)

    problem = Problem(segment, settings, (2,))
    scores, claims = source_scores(problem, 2, terms, np.array([0, 1]), 9)
    unselected, on_entry = wanted(0, [(1, 1), (2, 1)]), wanted(1, [])
    assert_allclose(scores.T, [unselected, on_entry], atol=1e-8)
    at_the_end = wanted(1, [(2, 1)])[0]
    assert_allclose(claims, [min(unselected[0], 0), min(on_entry[0], at_the_end)])
