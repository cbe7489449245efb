import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import mne_nue
from mne_nue.stats import group_links
from mne_nue.stats._group_links import prevalence_test
from tests.subjects import by_pair, group, subject


def every_count(n, chance=0.01):
    counts = pd.DataFrame(dict(cte=0.0, n_subjects=n, n_found=np.arange(n + 1)))
    return prevalence_test(counts, chance, None, 0.05).sort_values("n_found")


def test_the_shared_link_is_found_among_those_who_have_both_ends():
    table = group_links(cons := group())
    assert table["significant"].tolist() == [True] + [False] * 29
    assert table.iloc[0][["source", "target", "n_subjects"]].tolist() == ["A", "B", 6]
    counts = pd.concat(map(mne_nue.get_links, cons.values()))[["source", "target"]]
    found = by_pair(table).query("n_found > 0")["n_found"]
    assert found.to_dict() == counts.value_counts().to_dict()
    chance = 0.05 / 3  # of the subject with four channels
    assert table.attrs["chance"] == chance
    assert table["p_value"][0] == pytest.approx(30 * stats.binom.sf(3, 6, chance))
    assert table["prevalence"][0] == pytest.approx((4 / 6 - chance) / (1 - chance))


@pytest.mark.parametrize("n", [1, 7, 20])
def test_p_values_and_intervals_are_the_exact_ones(n):
    for row in every_count(n).itertuples():
        test = stats.binomtest(row.n_found, n, 0.01, alternative="greater")
        low, high = stats.binomtest(row.n_found, n).proportion_ci()
        expected = test.pvalue, max((low - 0.01) / 0.99, 0), high
        got = row.p_value, row.prevalence_low, row.prevalence_high
        assert_allclose(got, expected, rtol=1e-7)


@pytest.mark.parametrize("true_chance", [0, 0.05])
def test_the_interval_covers_any_prevalence_at_any_lower_chance_rate(true_chance):
    table = every_count(20, 0.05)
    for share in np.linspace(0, 1, 101):
        odds = stats.binom.pmf(range(21), 20, share + (1 - share) * true_chance)
        covers = (table["prevalence_low"] <= share) & (
            share <= table["prevalence_high"]
        )
        assert odds[covers].sum() >= 0.95


def test_subjects_without_a_correction_keep_to_the_chance_rate():
    table = group_links([subject(seed, correction=None) for seed in range(40)])
    assert table.attrs["chance"] == 0.01 and not table["significant"].any()
    assert 0 < table["n_found"].sum() <= stats.binom.ppf(0.99, 40 * 30, 0.01)


def test_guarded_results_count_their_significant_links():
    table = group_links([subject(seed, 0.8, mixing=True) for seed in range(3)])
    assert by_pair(table).query("significant")["n_found"].to_dict() == {("A", "B"): 3}


def test_tables_of_link_significance_stand_in_for_untested_results():
    def test(seed):
        data = np.random.default_rng(seed).standard_normal((3, 300))
        data[1, 1:] += data[0, :-1]
        return mne_nue.stats.link_significance(
            data, ["A", "B", "CD"[seed % 2]], n_lags=1, rng=0
        )

    table = group_links(tables := [test(seed) for seed in range(4)])
    assert table.attrs["chance"] == 0.05 and len(table) == 10
    assert table["p_value"][0] == pytest.approx(10 * 0.05**4)
    assert by_pair(table)["n_subjects"][[("A", "B"), ("A", "D")]].tolist() == [4, 2]
    with pytest.raises(ValueError, match="cannot be mixed"):
        group_links([*tables, subject(0)])
    tables[1].attrs.clear()
    with pytest.raises(ValueError, match=r"cons\[1\] does not say at which level"):
        group_links(tables)


def test_too_few_subjects_are_named_as_the_cause():
    with pytest.raises(ValueError, match="at least two subjects"):
        group_links([subject(0)])
    with pytest.warns(RuntimeWarning, match="at least 3 subjects"):
        group_links([subject(0, 0.5), subject(1, 0.5)], alpha=0.001)
