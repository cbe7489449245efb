"""Recordings that each step of the preparation acts on, and what is measured of them.

They come from a stream that NumPy promises never to change.
"""

import numpy as np
from scipy import signal

import mne_nue

from ..head import late

REGIONS = {"front": [0, 3], "back": [1, 2]}


def _linked(*shape):
    """Give five channels with a link of each kind, as ``(..., 5, n_times)``."""
    x = np.random.RandomState(1).standard_normal((5, *shape))
    x[1] += 0.7 * np.roll(x[0], 1, axis=-1)
    x[2] += 0.9 * np.abs(np.roll(x[1], 2, axis=-1)) + 0.5 * x[4]
    x[3] *= np.exp(0.5 * np.roll(x[1], 3, axis=-1).clip(-3, 3))
    return np.moveaxis(signal.lfilter([1], [1, -0.4], x), 0, -2)


def _epochs():
    levels = 8 * np.random.RandomState(2).standard_normal((30, 5, 1))
    return _linked(30, 60) + np.sin(np.arange(60) / 5) + levels * np.c_[[0, 1, 0, 0, 1]]


def _mixed():
    return (np.eye(5) + 0.25) @ _linked(3000)


def _skewed():
    sources = np.random.RandomState(3).standard_normal((8, 4000))
    sources[1] += 0.8 * np.roll(sources[0], 3)
    mixed = (np.eye(8) + 0.4) @ signal.lfilter([1], [1, -0.7], sources)
    return late(mixed, np.linspace(0, 0.6, 8))


def _humming():
    hum = np.sin(2 * np.pi * 50 * np.arange(5000) / 250 + np.c_[:5])
    return _linked(5000) + 2 * hum


#: The data, and the keywords of infer_network.
CASES = {
    "epochs": (_epochs, dict(sfreq=100, n_lags=4, confounds=[4])),
    "mixed": (_mixed, dict(sfreq=100, n_lags=4, mixing=True)),
    "regions": (lambda: _linked(2000), dict(sfreq=100, n_lags=4, regions=REGIONS)),
    "skewed": (_skewed, dict(sfreq=100, n_lags=4, align=True)),
    "humming": (_humming, dict(sfreq=250, resample=None, n_lags=4)),
}


def measure(data, con):
    """Give what going back to the data tells of a network, as plain lists."""
    ends = mne_nue.get_links(con)[["source", "target"]].to_numpy()
    local = [mne_nue.local_transfer_entropy(data, con, *link)["cte"] for link in ends]
    spectrum = mne_nue.spectral_transfer_entropy(data, con, n_freqs=6, verbose="error")
    return dict(
        own=mne_nue.self_prediction(data, con).to_numpy().tolist(),
        n_rows=len(local[0]),
        local=[values[:8].tolist() for values in local],
        model_cte=mne_nue.get_links(spectrum)["model_cte"].tolist(),
    )
