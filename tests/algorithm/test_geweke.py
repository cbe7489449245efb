"""The Kalman filter's spectra equal those of a long Yule-Walker regression."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import trapezoid

from mne_nue._algorithm.spectra.geweke import Geweke
from mne_nue._algorithm.spectra.model import unstable

from ..plain_spectra import five_channels, geweke, resonance

CYCLES = np.linspace(0, 0.5, 1001)


def radius(weights):
    n_lags, n, _ = weights.shape
    companion = np.eye(n * n_lags, k=-n)
    companion[:n] = np.hstack(list(weights))
    return np.abs(np.linalg.eigvals(companion)).max()


def random_model(rng, wanted):
    weights = rng.standard_normal((3, 6, 6)) * ((rng.random((6, 6)) < 0.3) + np.eye(6))
    weights *= ((wanted / radius(weights)) ** np.arange(1, 4))[:, None, None]
    roots = rng.standard_normal((6, 12)) * rng.uniform(0.5, 2, (6, 1))
    return weights, roots @ roots.T


def measure(weights, noise, source, target):
    return Geweke(weights, noise).spectra(np.array(source), [np.array(target)], CYCLES)[
        0
    ]


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.integers(1, 3), st.integers(1, 3))
def test_sets_of_channels_equal_the_plain_route(seed, n_sources, n_targets):
    rng = np.random.default_rng(seed)
    weights, noise = random_model(rng, 0.6)
    source, target, _ = np.split(rng.permutation(6), [n_sources, n_sources + n_targets])
    values, in_time = geweke(weights, noise, source, target, CYCLES)
    found = measure(weights, noise, source, target)
    np.testing.assert_allclose(found.values, values, atol=1e-6)
    assert found.in_time == pytest.approx(in_time, abs=1e-7)


def test_one_way_flow_has_its_textbook_spectrum():
    weights = np.array([[[0.8, 0], [0.5, 0.3]]])
    power = 1 / np.abs(1 - 0.8 * np.exp(-2j * np.pi * CYCLES)) ** 2
    found = measure(weights, np.eye(2), [0], [1])
    np.testing.assert_allclose(found.values, np.log1p(0.25 * power) / 2, atol=1e-9)
    np.testing.assert_allclose(
        measure(weights, np.eye(2), [1], [0]).values, 0, atol=1e-9
    )


def test_the_mean_is_lower_only_where_gewekes_condition_fails():
    found = measure(five_channels(), 0.3 + 0.7 * np.eye(5), [0, 2], [3, 4])
    assert 2 * trapezoid(found.values, CYCLES) == pytest.approx(found.in_time, abs=1e-9)
    # The target's own innovation comes back through the source 1.6 times as large.
    found = measure(np.array([[[0, 0], [2.0, 0]]]), 0.8 + 0.2 * np.eye(2), [0], [1])
    lost = found.in_time - 2 * trapezoid(found.values, CYCLES)
    assert lost == pytest.approx(np.log(1.6))


@pytest.mark.parametrize("size", [1.0, 1.2])
def test_an_unstable_source_gives_finite_values(size):
    weights = np.zeros((2, 2, 2))
    weights[:, 0, 0], weights[0, 1, 0] = resonance(0.1, size), 0.3
    assert np.isfinite(measure(weights, np.eye(2), [0], [1]).values).all()
    assert unstable(weights).tolist() == [True, False]


@pytest.mark.parametrize("wanted", [0.5, 0.999, 1.001, 3.0])
def test_instability_is_what_the_eigenvalues_say(wanted):
    for seed in range(5):
        weights, _ = random_model(np.random.default_rng(seed), wanted)
        assert unstable(weights).any() == (wanted > 1)
