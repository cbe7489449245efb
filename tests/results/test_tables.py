"""Results as tables."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_nue import get_embedding, get_links, information_flow

from ..common import (
    NAMES,
    allow_short,
    as_raw,
    chain,
    estimate,
    estimate_time,
    every_rule,
)


@every_rule
def test_embedding_names_the_terms_behind_the_links(rule):
    con = estimate(as_raw(chain(250), 50), **rule)
    terms = get_embedding(con)
    competed = terms.dropna(subset="score") if "group" in terms else terms
    first = competed.drop_duplicates("target").set_index("target")
    assert first.loc["B", ["source", "lag", "lag_s"]].tolist() == ["A", 1, 0.02]
    assert first.loc["C", ["source", "lag", "lag_s"]].tolist() == ["B", 2, 0.04]
    assert_array_equal(terms["step"], terms.groupby("target").cumcount() + 1)
    assert np.isfinite(competed[["score", "msr"]]).all(axis=None)
    assert not (terms["evidence"] <= terms["threshold"]).any()
    links = {(NAMES[s], NAMES[t]) for s, t in np.argwhere(con.get_data("dense"))}
    others = terms.query("source != target")
    assert set(zip(others["source"], others["target"], strict=True)) == links


def test_delay_in_seconds_is_nan_without_a_rate():
    con = estimate(chain(200))
    assert get_embedding(con)["lag_s"].isna().all()
    assert get_links(con)["lag_s"].isna().all()


@pytest.mark.parametrize("combine", ["mean", None])
def test_links_have_their_commonest_delay_and_their_frequency(combine):
    data = np.random.default_rng(0).standard_normal((4, 2, 200))
    for epoch, lag in zip(data, (1, 2, 2), strict=False):
        epoch[1, lag:] += 2 * epoch[0, :-lag]
    data[3, :, 1:] += 2 * data[3, :, :-1]
    con = estimate(data, sfreq=100, combine=combine, gamma=0.2, indices=([0], [1]))
    (link,) = get_links(con).itertuples(index=False)
    assert link == ("0", "1", pytest.approx(con.get_data().mean()), 2, 0.02, 0.75)


def test_links_come_strongest_first():
    con = estimate(chain(2, 200), gamma=0)
    network = con.get_data("dense")
    assert_array_equal(get_links(con)["cte"], np.sort(network[network != 0])[::-1])


def test_flow_sums_rows_and_columns():
    con = estimate(as_raw(chain(200)))
    flow, network = information_flow(con), con.get_data("dense")
    assert list(flow.index) == NAMES
    assert_allclose(flow["outflow"], network.sum(axis=1))
    assert_allclose(flow["inflow"], network.sum(axis=0))
    assert_allclose(flow["net"], flow["outflow"] - flow["inflow"])


def test_flow_counts_each_requested_link_once():
    con = estimate(chain(200), indices=([0, 0, 0], [1, 1, 2]))
    cte = con.get_data()
    assert_allclose(information_flow(con)["outflow"], [cte[0] + cte[2], 0, 0])
    assert set(get_links(con)["source"]) == {"0"}


def test_tables_follow_renamed_channels():
    con = estimate(as_raw(chain(200)))
    con.rename_nodes(str.lower)
    assert set(get_embedding(con)["target"]) == {"a", "b", "c"}
    assert list(information_flow(con).index) == ["a", "b", "c"]


@allow_short
def test_embedding_of_windows_gives_epoch_and_time():
    con = estimate_time(chain(2, 200), sfreq=100, window=1, step=1, combine=None)
    places = get_embedding(con)[["epoch", "time"]].drop_duplicates()
    assert places.to_numpy().tolist() == [[0, 0.5], [0, 1.5], [1, 0.5], [1, 1.5]]


def test_network_without_any_term_gives_empty_tables():
    noise = np.random.default_rng(0).standard_normal((2, 100))
    con = estimate(noise, method="bootstrap", n_surrogates=500, alpha=1e-4, rng=0)
    full = estimate(chain(200))
    for table in get_embedding, get_links:
        assert table(con).empty
        assert list(table(con)) == list(table(full))
    assert not information_flow(con).any(axis=None)
