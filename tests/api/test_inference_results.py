"""Everything that takes a result, on those of the regression search."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import mne_nue
from mne_nue.simulation import add_link, score_network

from ..common import (
    RULES,
    as_epochs,
    as_raw,
    assert_same_bits,
    chain,
    estimate,
    estimate_time,
    every_rule,
    infer,
    saved,
)

LINKS = [("A", "B", 2, "linear"), ("B", "C", 3, "abs"), ("A", "D", 1, "gain")]
TRUTH = np.zeros((4, 4), bool)
TRUTH[[0, 1, 0], [1, 2, 3]] = True


def planted(*shape):
    data = np.random.default_rng(0).standard_normal((*shape[:-1], 4, shape[-1]))
    data = (as_raw if len(shape) == 1 else as_epochs)(data)
    for source, target, lag, kind in LINKS:
        data = add_link(data, source, target, lag=lag, strength=0.6, shape=kind)
    return data


CASES = {
    "raw": ((1500,), infer, {}),
    "epochs": ((20, 100), infer, {}),
    "segments": ((2000,), estimate, dict(method="regression", n_lags=4)),
    "two epochs": ((2, 900), estimate, dict(method="regression", n_lags=4)),
    "windows": (
        (20, 200),
        estimate_time,
        dict(method="regression", n_lags=4, window=1, step=0.5),
    ),
}


@pytest.mark.parametrize(("shape", "function", "keywords"), CASES.values(), ids=CASES)
def test_tables_of_each_kind_of_link(shape, function, keywords, tmp_path):
    data = planted(*shape)
    con = saved(function(data, **keywords), tmp_path)
    links = mne_nue.get_links(con).query("frequency == 1")
    found = sorted(links[["source", "target", "lag", "kind"]].to_numpy().tolist())
    assert found == [
        ["A", "B", 2, "linear"],
        ["A", "D", 1, "gain"],
        ["B", "C", 3, "nonlinear"],
    ]
    for source, target in np.argwhere(TRUTH):
        local = mne_nue.local_transfer_entropy(data, con, source, target)
        means = local.groupby("window" if "window" in local else "epoch")["cte"].mean()
        mean = means if "window" in local else local["cte"].mean()
        assert_allclose(mean, con.get_data("dense")[source, target], rtol=1e-6)
    terms = mne_nue.get_embedding(con).query("source == 'A' and target == 'D'")
    assert "gain" in set(terms["group"])
    assert (terms["evidence"] > terms["threshold"]).all()
    assert mne_nue.information_flow(con)["net"].idxmax() == "A"
    assert score_network(con, TRUTH)["tpr"] == 100
    r2 = mne_nue.self_prediction(data, con)["r2"]
    assert r2["B"] == pytest.approx(0.36 / 1.36, abs=0.06) and r2["A"] < 0.05


def test_storage_of_an_autoregression_has_its_closed_form():
    data = np.random.default_rng(0).standard_normal((2, 5000))
    for t in range(1, 5000):
        data[0, t] += 0.8 * data[0, t - 1]
    table = mne_nue.self_prediction(data, con := infer(data))
    assert_allclose(table, [[-np.log(1 - 0.64) / 2, 0.64], [0, 0]], atol=0.03)
    with pytest.raises(ValueError, match="same data"):
        mne_nue.self_prediction(data[::-1], con)


def test_link_that_was_selected_but_is_not_significant_is_0_everywhere():
    data = np.random.default_rng(0).standard_normal((20, 400))
    con = infer(data, alpha=0.6)
    terms = mne_nue.get_embedding(con).query("source != target")
    links = mne_nue.get_links(con).set_index(["source", "target"])
    ends = zip(terms["source"], terms["target"], strict=True)
    source, target = next(pair for pair in ends if pair not in links.index)
    assert con.get_data("dense")[int(source), int(target)] == 0
    assert not mne_nue.local_transfer_entropy(data, con, source, target)["cte"].any()
    assert score_network(con, con.get_data("dense"))["accuracy"] == 100


RESULTS = {
    "odd names": lambda: infer(chain(300), names=["=1+1 <b>$x$</b>", "é 脳", "n/a"]),
    "uncorrected": lambda: infer(chain(300), correction=None, nonlinear=False),
    "one pair": lambda: infer(chain(300), indices=([0], [1]), correction="fdr"),
    "no pair": lambda: infer(chain(300), indices=([1], [1])),
    "no link": lambda: infer(np.random.default_rng(0).standard_normal((3, 300))),
}


@pytest.mark.parametrize("name", RESULTS)
def test_tested_result_survives_being_saved(name, tmp_path):
    con = RESULTS[name]()
    read = saved(saved(con, tmp_path), tmp_path)
    assert_same_bits(read, con)
    assert read.attrs["correction"] == con.attrs["correction"]
    assert mne_nue.get_links(read).empty == name.startswith("no ")
    for table in (
        mne_nue.get_embedding,
        mne_nue.get_links,
        mne_nue.information_flow,
        lambda con: mne_nue.get_links(con, all_pairs=True),
    ):
        assert_frame_equal(table(read), table(con))


@pytest.mark.parametrize("combine", ["mean", "pool"])
@pytest.mark.parametrize("method", ["regression", "linear"])
def test_link_significance(method, combine):
    table = mne_nue.stats.link_significance(
        planted(3000), method=method, combine=combine, verbose=False
    ).query("significant")
    expected = ["AB"] if method == "linear" else ["AB", "AD", "BC"]
    assert (table["source"] + table["target"]).tolist() == expected


def test_flat_channel_does_not_count_in_the_correction():
    data = chain(200) + 2 * chain(200, seed=1)[[2, 0, 1]]
    keywords = dict(method="linear", verbose=False)
    expected = mne_nue.stats.link_significance(data, **keywords)["p_value"]
    with pytest.warns(RuntimeWarning, match="Flat"):
        table = mne_nue.stats.link_significance(np.r_[data, 0 * data[:1]], **keywords)
    flat = (table["source"] == "3") | (table["target"] == "3")
    assert expected.min() < 0.05 and (table["p_value"][flat] == 1).all()
    assert_allclose(table["p_value"][~flat], expected)


@every_rule
def test_max_terms_bounds_the_search(rule, tmp_path):
    data = chain(300)
    data[2, 1:] += 2 * data[0, :-1] ** 2 + 2 * data[1, :-1]

    def most(con):
        terms = mne_nue.get_embedding(con)
        if "group" in terms:  # the target's own first lags do not count
            terms = terms.dropna(subset="threshold")
        return terms.groupby("target").size().max()

    free, bound = estimate(data, **rule), estimate(data, max_terms=1, **rule)
    assert most(free) > 1 and most(bound) == 1
    assert "max_terms" not in free.attrs
    assert saved(bound, tmp_path).attrs["max_terms"] == 1
    for wrong in 0, 1.5:
        with pytest.raises(ValueError, match="max_terms.*whole number"):
            estimate(data, max_terms=wrong, **rule)


def test_max_terms_ends_the_low_dimensional_search():
    data = mne_nue.simulation.make_henon(300, rng=0)[0]
    sizes = [
        len(mne_nue.get_embedding(estimate(data, indices=(1, 2), **keywords)))
        for keywords in (RULES["la"], RULES["la"] | dict(max_terms=2))
    ]
    assert sizes[0] > sizes[1] == 2
