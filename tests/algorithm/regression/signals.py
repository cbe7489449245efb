"""Seeded recordings for the regression search."""

import warnings

import numpy as np
from scipy.signal import lfilter

import mne_nue

EFFECTS = {
    "linear": lambda x, y, noise: 0.4 * x,
    "abs": lambda x, y, noise: 0.8 * np.abs(x),
    "sine": lambda x, y, noise: 0.7 * np.sin(3 * x),
    "square": lambda x, y, noise: 0.4 * x**2,
    "product": lambda x, y, noise: 0.5 * x * y,
    "gain": lambda x, y, noise: noise * (np.exp(0.5 * x) - 1),
    "swell": lambda x, y, noise: noise * 1.5 * np.abs(x),
}


def network(links, n_channels=4, n_times=600, seed=0, memory=0.5):
    """Simulate (source, target, lag, effect) in turn, and colour each channel.

    A product's other factor is the last channel, one sample ago.
    """
    x = np.random.default_rng(seed).standard_normal((n_channels, n_times))
    for source, target, lag, effect in links:
        past = np.roll(x[source] / x[source].std(), lag)
        x[target] += EFFECTS[effect](past, np.roll(x[-1], 1), x[target])
    return lfilter([1], [1, -memory], x)


def quietly(function, data, **keywords):
    """Analyse data that are odd on purpose."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        warnings.filterwarnings("error", ".*encountered in")  # NumPy's own
        return function(data, verbose=False, **keywords)


def infer(data, **keywords):

    return quietly(mne_nue.infer_network, data, mixing=False, **keywords)


def links_of(con):
    """Map (source, target) to the lag and kind of each significant link."""
    place = {str(name): k for k, name in enumerate(con.names)}
    return {
        (place[link.source], place[link.target]): (link.lag, link.kind)
        for link in mne_nue.get_links(con).itertuples()
    }
