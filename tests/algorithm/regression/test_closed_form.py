"""On long Gaussian autoregressions, the CTE is its closed form given the terms."""

import numpy as np
import pytest
from scipy.linalg import solve_discrete_lyapunov

import mne_nue
from tests.algorithm.regression.signals import infer, links_of

N_CHANNELS, DEPTH = 3, 13
#: The weight of each (source, target, lag), beside each channel's own 0.5 at lag 1.
SYSTEMS = {
    "chain": {(0, 1, 1): 0.6, (1, 2, 2): 0.5},
    "common driver": {(0, 1, 1): 0.7, (0, 2, 3): -0.4},
    "two sources": {(0, 1, 2): 0.5, (0, 2, 1): 0.3, (1, 2, 1): 0.4, (1, 2, 3): -0.3},
    "loop": {(0, 1, 1): 0.4, (1, 2, 1): 0.4, (2, 0, 2): -0.4},
}


def simulate(weights, n_times):
    """Filter noise through the system, circularly, which keeps it stationary."""
    noise = np.random.default_rng(0).standard_normal((n_times, N_CHANNELS, 1))
    delay = np.exp(-2j * np.pi * np.fft.rfftfreq(n_times))
    system = np.eye(N_CHANNELS) * (1 - 0.5 * delay[:, None, None])
    for (source, target, lag), weight in weights.items():
        system[:, target, source] -= weight * delay**lag
    spectra = np.linalg.solve(system, np.fft.rfft(noise, axis=0))
    return np.fft.irfft(spectra[..., 0], axis=0).T


def closed_form(weights, source, target, terms):
    step = np.eye(N_CHANNELS * DEPTH, k=-N_CHANNELS)
    step[:N_CHANNELS, :N_CHANNELS] = 0.5 * np.eye(N_CHANNELS)
    for (a, b, lag), weight in weights.items():
        step[b, (lag - 1) * N_CHANNELS + a] = weight
    noise = np.diag(1.0 * (np.arange(len(step)) < N_CHANNELS))
    moments = solve_discrete_lyapunov(step, noise)

    def error(some):
        at = [lag * N_CHANNELS + channel for channel, lag in some]
        cross = moments[target, at]
        explained = cross @ np.linalg.solve(moments[np.ix_(at, at)], cross)
        return moments[target, target] - explained

    return np.log(error([t for t in terms if t[0] != source]) / error(terms)) / 2


@pytest.mark.parametrize("nonlinear", [False, True], ids=["linear", "nonlinear"])
@pytest.mark.parametrize("weights", SYSTEMS.values(), ids=SYSTEMS)
@pytest.mark.parametrize("n_times", [2**12, 2**17])
def test_cte_converges(weights, nonlinear, n_times):
    data = simulate(weights, n_times)
    con = infer(data, n_lags=4, nonlinear=nonlinear, alpha=0.001)
    assert set(links_of(con)) == {link[:2] for link in weights}
    table = mne_nue.get_embedding(con).astype(dict(source=int, target=int))
    for source, target in links_of(con):
        terms = table.loc[table["target"] == target, ["source", "lag"]].to_numpy()
        expected = closed_form(weights, source, target, set(map(tuple, terms)))
        standard_error = np.sqrt((1 - np.exp(-2 * expected)) / n_times)
        found = con.get_data("dense")[source, target]
        assert abs(found - expected) < 4 * standard_error
