"""Every method selects what the plain implementation selects."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mne_nue
from mne_nue.simulation import make_henon, make_nonlinear_ar

from ..comparison import plain_twin, terms_of

METHODS = [
    dict(gamma=0.0),
    dict(gamma=0.02, msr_weight=0.5),
    dict(gamma=0.0, msr_weight=0.0),
    dict(method="aic"),
    dict(method="bootstrap", n_surrogates=40, rng=1),
    dict(method="la", n_surrogates=34, alpha=0.1, rng=2),
]


def compare(data, targets, **arguments):
    con = mne_nue.conditional_transfer_entropy(data, verbose=False, **arguments)
    twin = plain_twin(data, **arguments)
    for target in targets:
        terms = twin.terms(target)
        assert terms_of(con, target) == terms
        wanted = np.zeros(con.n_nodes)
        for source, cte in twin.cte(target, terms).items():
            wanted[source] = cte
        assert_allclose(con.get_data("dense")[:, target], wanted, atol=1e-9)
    return con, twin


@pytest.mark.parametrize("method", METHODS, ids=str)
@pytest.mark.parametrize("make", [make_henon, make_nonlinear_ar])
def test_selection_is_the_plain_one(make, method):
    compare(make(160, rng=3)[0], [1, 2, 4], n_lags=2, **method)


@pytest.mark.parametrize("method", METHODS, ids=str)
def test_selection_is_the_plain_one_for_pooled_epochs_with_every_option(method):
    epochs = np.stack(np.split(make_nonlinear_ar(150, rng=4)[0], 3, axis=1))
    options = dict(n_lags=2, lag_step=2, n_neighbors=4, theiler=3, combine="pool")
    compare(epochs, [1, 2], **options, **method)


def test_selection_is_the_plain_one_among_many_candidates():
    noise = np.random.default_rng(0).standard_normal((20, 200))
    data = np.vstack([noise, make_nonlinear_ar(200, rng=5)[0]])
    for weight in (1.0, 0.75):
        compare(data, [0, 22], n_lags=3, gamma=0.0, msr_weight=weight)


@pytest.mark.parametrize("method", ["bootstrap", "la"])
def test_thresholds_are_the_plain_quantiles(method):
    data = make_henon(120, rng=0)[0]
    con, twin = compare(data, [], method=method, n_lags=2, n_surrogates=50, rng=0)
    terms, stored = terms_of(con, 1), mne_nue.get_embedding(con).query("target == '1'")
    wanted = [
        twin.threshold(twin.column(1), twin.column(*term), twin.columns(terms[:step]))
        for step, term in enumerate(terms)
    ]
    assert len(wanted) > 1
    assert_allclose(stored["threshold"], wanted, atol=1e-12)


@pytest.mark.parametrize(
    "data",
    [
        make_henon(400, 0.2, rng=0)[0],
        make_henon(400, 0.2, rng=1)[0],
        make_nonlinear_ar(300, rng=0)[0],
        make_nonlinear_ar(300, rng=1)[0],
        np.random.default_rng(0).standard_normal((5, 300)),
    ],
    ids=["weak", "weak again", "ar", "ar again", "noise"],
)
def test_the_calibrated_rule_selects_what_the_plain_one_does(data):
    compare(data, range(5), n_lags=3, gamma="auto")
