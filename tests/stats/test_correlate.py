import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from mne_nue.stats import correlate
from mne_nue.stats._permutations import draw_orders, permuted_p
from tests.subjects import by_pair, graded, made_up, subject, with_gaps

OFF_DIAGONAL = ~np.eye(4, dtype=bool)


def less(y, covariates):
    design = np.c_[np.ones(len(y)), covariates]
    return y - design @ np.linalg.lstsq(design, y)[0]


def plain_r(link, scores, covariates):
    has = np.isfinite(link)
    return stats.pearsonr(*(less(y[has], covariates[has]) for y in (link, scores)))[0]


def study(seed=0, n=16):
    rng = np.random.default_rng(seed)
    return with_gaps(n, rng), rng.standard_normal(n), rng.standard_normal((n, 2))


def test_r_and_p_values_equal_a_plain_freedman_lane_test(monkeypatch):
    values, scores, covariates = study()
    values[:, 0, 1] += 0.01 * scores
    orders = draw_orders(16, 40, np.random.default_rng(1))
    monkeypatch.setattr("mne_nue.stats._correlate.draw_orders", lambda *_: orders)
    left, links = less(scores, covariates), values[:, OFF_DIAGONAL].T
    r = np.array(
        [
            [plain_r(x, scores - left + left[o], covariates) for x in links]
            for o in orders
        ]
    )
    table = correlate(made_up(values), scores, covariates=covariates, correction=None)
    assert_allclose(table["r"], r[0])
    assert_allclose(table["p_value"], (np.abs(r) >= np.abs(r[0])).mean(axis=0))
    assert_allclose(table["n_subjects"], np.isfinite(links).sum(axis=1))


def test_the_step_down_test_equals_its_definition(monkeypatch):
    monkeypatch.setattr("mne_nue.stats._permutations._VALUES", 50)  # several batches
    null = np.random.default_rng(0).integers(-9, 10, (60, 7)).astype(float)
    sizes, expected, so_far = np.abs(null), np.empty(7), 0
    left = list(np.argsort(-sizes[0]))
    while left:
        so_far = max(so_far, np.mean(sizes[:, left].max(axis=1) >= sizes[0, left[0]]))
        expected[left.pop(0)] = so_far
    assert_allclose(permuted_p(null.__getitem__, np.arange(60), "fwe"), expected)


@pytest.mark.parametrize("through_covariate", [False, True])
def test_the_level_holds_with_gaps_and_skewed_values(through_covariate):
    hits = []
    for seed in range(60):
        values, scores, covariates = study(seed)
        if through_covariate:
            values[:, 0, 1] += np.exp(covariates[:, 0])
            scores += 3 * covariates[:, 0]
        options = dict(alpha=0.2, n_permutations=50, rng=seed)
        covariates = covariates if through_covariate else None
        table = correlate(made_up(values), scores, covariates=covariates, **options)
        hits.append(table["significant"].any())
    assert 0 < sum(hits) <= stats.binom.ppf(0.99, 60, 0.2)


def test_a_planted_link_follows_its_score_until_the_cause_is_given():
    strengths = np.linspace(0, 0.5, 16)
    cons = [subject(seed, strength) for seed, strength in enumerate(strengths)]
    scores = -strengths + np.random.default_rng(0).normal(0, 0.03, 16)
    table = by_pair(correlate(cons, scores, rng=0))
    assert table.query("significant").index.tolist() == [("A", "B")]
    for pair, values in graded(cons).items():
        assert table["r"][pair] == pytest.approx(stats.pearsonr(values, scores)[0])
    flow = correlate(cons, scores, measure="inflow", rng=0)
    assert flow.query("significant")["channel"].tolist() == ["B"]
    assert not correlate(cons, scores, covariates=strengths, rng=0)["significant"].any()


def test_the_amount_of_data_does_not_pass_for_an_effect():
    lengths = [300, 1200] * 8
    cons = [subject(seed, n_times=n) for seed, n in enumerate(lengths)]
    assert not correlate(cons, lengths, measure="outflow", rng=0)["significant"].any()


def test_constant_and_rare_links_are_not_findings():
    values, scores, _ = study()
    values[:, 0, 1], values[:, 1, 0] = 0.1, 0
    values[3:, 3] = values[3:, :, 3] = np.nan
    table = by_pair(correlate(made_up(values), scores, rng=0))[["r", "p_value"]]
    assert table.loc[[("A", "B"), ("B", "A")]].to_numpy().tolist() == [[0, 1]] * 2
    assert table.loc["D"].isna().all(axis=None)


def test_tables_are_matched_by_key_and_may_have_gaps_and_factors():
    values, scores, covariates = study()
    cons, site = made_up(values), np.arange(16) % 3
    people = pd.DataFrame(
        dict(score=scores, age=1e9 * covariates[:, 0], site=np.array([*"xyz"])[site]),
        index=[f"s{i}" for i in range(16)],
    )
    people.loc["s0", "score"], people.loc["s1", "site"] = np.nan, None
    named, people = dict(zip(people.index, cons, strict=True)), people[::-1]
    with pytest.warns(RuntimeWarning, match="missing value or covariate: s0, s1"):
        table = correlate(
            named, people["score"], covariates=people[["age", "site"]], rng=0
        )
    plain = np.c_[covariates[:, 0], site == 1, site == 2][2:]
    expected = correlate(cons[2:], scores[2:], covariates=plain, rng=0)
    pd.testing.assert_frame_equal(table, expected)
    with pytest.raises(ValueError, match="none or several for s15"):
        correlate(named, people["score"][1:])


def test_too_few_permutations_for_the_false_discovery_rate_give_a_warning():
    values, scores, _ = study()
    with pytest.warns(RuntimeWarning, match="above 240"):
        correlate(made_up(values), scores, correction="fdr", n_permutations=100)


@pytest.mark.parametrize(
    ("scores", "covariates", "error", "message"),
    [
        (range(15), None, ValueError, "15 rows, and cons 16"),
        ([0.1] * 16, None, ValueError, "all the same"),
        (range(16), np.arange(16) / 3, ValueError, "wholly from the covariates"),
        (range(16), np.eye(16)[:, :13], ValueError, "at least 17 subjects"),
        ([np.nan] * 16, None, ValueError, "got 0"),
        ([np.inf, *range(15)], None, ValueError, "infinity"),
        (["a", "b"] * 8, None, ValueError, "one number for each"),
        (3.0, None, TypeError, "one row for each"),
        ({"s0": 1}, None, TypeError, "cons must be one"),
    ],
)
def test_errors_name_the_cause(scores, covariates, error, message):
    with pytest.raises(error, match=message):
        correlate(made_up(study()[0]), scores, covariates=covariates)
