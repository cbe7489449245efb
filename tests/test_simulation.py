"""The simulated systems against the paper's equations, and scoring."""

import numpy as np
import pytest
from mne_connectivity import Connectivity, EpochConnectivity
from numpy.testing import assert_allclose, assert_array_equal

from mne_nue.simulation import make_henon, make_nonlinear_ar, score_network

from .common import estimate


@pytest.mark.parametrize("coupling", [0, 0.2, 0.6, 0.8, 1])
def test_henon_maps_obey_their_equations(coupling):
    y, truth = make_henon(300, coupling, rng=1)
    inner = y[:, 1:-1].copy()
    inner[1:4] = 0.5 * coupling * (inner[:3] + inner[2:]) + (1 - coupling) * inner[1:4]
    assert_allclose(y[:, 2:], 1.4 - inner**2 + 0.3 * y[:, :-2], atol=1e-12)
    links = [[0, 1], [1, 2], [2, 1], [2, 3], [3, 2], [4, 3]] if coupling else []
    assert np.argwhere(truth).tolist() == links


def test_henon_maps_never_diverge():
    assert max(np.abs(make_henon(50, rng=seed)[0]).max() for seed in range(30)) < 3


def test_autoregression_leaves_independent_unit_noise():
    y, truth = make_nonlinear_ar(200, rng=0)
    y1, y2, y3, root = y[:, 2:-1], y[:, 1:-2], y[:, :-3], np.sqrt(2)
    noise = y[:, 3:] - [
        0.95 * root * y1[0] - 0.9125 * y2[0],
        0.5 * y2[0] ** 2,
        -0.4 * y3[0] + 0.4 * y1[1],
        -0.5 * y1[0] ** 2 + 0.25 * root * y1[3],
        -0.25 * root * y1[3] + 0.25 * root * y2[4],
    ]
    drawn = np.random.default_rng(0).standard_normal((1200, 5))
    assert_allclose(noise, drawn[1003:].T, atol=1e-9)
    assert np.argwhere(truth).tolist() == [[0, 1], [0, 2], [0, 3], [1, 2], [3, 4]]


def test_mixing_applies_the_matrix_of_the_paper():
    matrix = np.where(np.eye(5), 0.7, 0.3)
    expected = matrix @ make_nonlinear_ar(100, rng=0)[0]
    assert_allclose(make_nonlinear_ar(100, 0.3, rng=0)[0], expected, atol=1e-12)


@pytest.mark.parametrize("make", [make_henon, make_nonlinear_ar])
def test_seed_repeats_a_simulation(make):
    data = make(np.int64(40), rng=3)[0]
    assert data.shape == (5, 40)
    assert_array_equal(make(40, rng=np.random.default_rng(3))[0], data)
    assert not np.allclose(make(40, rng=4)[0], data)


@pytest.mark.parametrize("make", [make_henon, make_nonlinear_ar])
@pytest.mark.parametrize("arguments", [(0,), (2.5,), (9, -0.1), (9, np.nan), (9, "a")])
def test_wrong_arguments_are_refused(make, arguments):
    with pytest.raises(ValueError, match="must be a .*number from"):
        make(*arguments)


TRUTH = [[0, 1, 1], [0, 0, 0], [0, 0, 0]]
FOUND = np.array([9, 0.3, 0, -0.01, 9, 0, 0, 0, 9])


def test_score_counts_negative_links_and_leaves_out_the_diagonal():
    expected = dict(accuracy=400 / 6, tpr=50, tnr=75)
    assert score_network(Connectivity(FOUND, 3), TRUTH) == pytest.approx(expected)
    epochs = EpochConnectivity(np.array([FOUND, np.ravel(TRUTH)]), 3)
    assert score_network(epochs, TRUTH)["tpr"] == 75


def test_score_counts_the_requested_links_alone():
    data, truth = make_henon(300, rng=0)
    scores = score_network(estimate(data, indices=([0, 2], [1, 1]), gamma=0), truth)
    assert scores["accuracy"] == scores["tpr"] == 100
    assert np.isnan(scores["tnr"])


def test_truth_of_another_size_is_refused():
    with pytest.raises(ValueError, match=r"shape \(3, 3\)"):
        score_network(Connectivity(FOUND, 3), np.eye(5))
