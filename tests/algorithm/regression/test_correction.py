"""Corrections for the number of pairs, against values worked out on paper."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mne_nue
from mne_nue._algorithm.correction import corrected
from tests.algorithm.regression.signals import infer, network


@pytest.mark.parametrize(
    ("p_values", "correction", "expected"),
    [
        ([0.04, 0.01, 0.03, 0.005], None, [0.04, 0.01, 0.03, 0.005]),
        ([0.04, 0.01, 0.03, 0.005], "fwe", [0.06, 0.03, 0.06, 0.02]),
        ([0.04, 0.01, 0.035, 0.004], "fdr", [0.04, 0.02, 0.04, 0.016]),
        ([0.02, 0.6, 0.02, 0.7], "fwe", [0.08, 1.0, 0.08, 1.0]),
        ([0.02, 0.6, 0.02, 0.7], "fdr", [0.04, 0.7, 0.04, 0.7]),
        ([], "fwe", []),
        ([], "fdr", []),
    ],
)
def test_values(p_values, correction, expected):
    assert_allclose(corrected(np.array(p_values), correction), expected)


@pytest.mark.parametrize("correction", ["fwe", "fdr"])
def test_a_network_is_corrected_over_all_its_pairs(correction):
    data = network([(0, 1, 2, "linear"), (1, 2, 1, "abs")], n_times=200)
    own, found = (
        mne_nue.get_links(infer(data, n_lags=3, correction=c), all_pairs=True)
        for c in (None, correction)
    )
    expected = corrected(own["p_value"].to_numpy(), correction)
    assert_allclose(found["p_value"], expected)
    assert found["significant"].any()
    assert (found["significant"] == own["significant"] & (expected <= 0.05)).all()
