"""What gamma="auto" and unmix=True promise. The benchmarks measure it more finely."""

import numpy as np
import pytest
from scipy.stats import binomtest

import mne_nue
from mne_nue._algorithm.methods import calibrated
from mne_nue._algorithm.surrogates import surrogate_order
from mne_nue.simulation import make_henon, make_nonlinear_ar, score_network

from ..comparison import plain_twin, terms_of
from ..nulls import SYNTHETIC, targets_with_a_source, with_evoked_response
from ..plain import msr


def estimate(data, **arguments):
    return mne_nue.conditional_transfer_entropy(data, verbose=False, **arguments)


def mean_score(make, n, *system, **arguments):
    runs = (make(512, *system, rng=seed) for seed in range(n))
    scores = [score_network(estimate(data, **arguments), truth) for data, truth in runs]
    return {key: np.mean([score[key] for score in scores]) for key in scores[0]}


def assert_at_most(alpha, hits):
    assert binomtest(hits.sum(), hits.size, alpha, "greater").pvalue > 0.01


@pytest.mark.filterwarnings("ignore:.*(oversampled|zero-lag)")
@pytest.mark.parametrize("null", SYNTHETIC)
def test_independent_channels_rarely_get_a_source(null):
    rng = np.random.default_rng(0)
    cons = [estimate(SYNTHETIC[null](5, 256, rng)) for _ in range(40)]
    assert_at_most(0.05, np.array([targets_with_a_source(con) for con in cons]))


@pytest.mark.filterwarnings("ignore:.*zero-lag")
@pytest.mark.parametrize("combine", [None, "pool"])
@pytest.mark.parametrize("n_epochs", [4, 24])
def test_a_shared_evoked_response_makes_no_links(combine, n_epochs):
    rng, n_times = np.random.default_rng(0), 40 if combine else 200
    runs = range(20 if combine else 48 // n_epochs)
    data = [with_evoked_response(n_epochs, 5, n_times, rng) for _ in runs]
    hits = [targets_with_a_source(estimate(x, combine=combine)) for x in data]
    assert_at_most(0.05, np.array(hits))


def test_alpha_sets_the_rate_of_false_sources():
    data = np.random.default_rng(0).standard_normal((30, 5, 200))
    rates = [
        targets_with_a_source(estimate(data, combine=None, **rule)).mean()
        for rule in (dict(alpha=0.02), dict(alpha=0.25), dict(gamma=0.0))
    ]
    assert rates[0] < 0.05 < rates[1] < 0.3
    assert rates[2] > 0.7


def test_true_links_are_found():
    assert mean_score(make_henon, 10)["accuracy"] >= 99
    assert mean_score(make_nonlinear_ar, 20)["accuracy"] >= 98


def test_weak_links_get_a_second_chance():
    ours, papers = (mean_score(make_henon, 15, 0.2, gamma=g) for g in ("auto", 0.0))
    assert ours["tpr"] >= papers["tpr"] + 5
    assert ours["tnr"] >= 98


def test_a_dropped_proxy_leaves_the_errors_of_the_terms_that_remain():
    n_dropped = 0
    for seed in range(20):
        data, truth = make_nonlinear_ar(512, rng=seed)
        con, twin = estimate(data), plain_twin(data)
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(calibrated, "is_proxy", lambda *_: False)
            dropped = (estimate(data).get_data("dense") != 0) & (
                con.get_data("dense") == 0
            )
        assert not (dropped & truth).any()
        for target in np.flatnonzero(dropped.any(axis=0)):
            n_dropped += 1
            stored = mne_nue.get_embedding(con).query(f"target == '{target}'")["msr"]
            wanted = msr(twin.column(target), twin.columns(terms_of(con, target)))
            assert stored.iloc[-1] == pytest.approx(wanted)
    assert n_dropped


@pytest.mark.parametrize("mixing", [0.0, 0.1, 0.3])
def test_unmixing_restores_the_network(mixing):
    assert mean_score(make_nonlinear_ar, 10, mixing, unmix=True)["accuracy"] >= 96


@pytest.mark.parametrize(
    "lengths", [(500,), (30,), (40,) * 3, (12,) * 25, (50, 20, 31)]
)
def test_surrogates_are_distinct_rearrangements_of_the_samples(lengths):
    orders = [surrogate_order(lengths, index, 19, 5) for index in range(1, 20)]
    samples = np.arange(sum(lengths))
    assert all((np.sort(order) == samples).all() for order in orders)
    assert len({order.tobytes() for order in [samples, *orders]}) == 20
