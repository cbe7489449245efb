"""Recordings at 100 Hz with planted links, kept on disk between runs."""

import zlib
from itertools import cycle
from pathlib import Path

import mne
import numpy as np
from scipy import signal

from mne_nue.simulation import add_link

from ..trust import systems

SFREQ, N_LAGS = 100, 15
SHAPES = ("linear", 0.15), ("abs", 0.2), ("linear", 0.15), ("sine", 0.2)


def _planted(data, n_links, rng):
    """Add links without loops. Number each in the truth: 1 if linear, and 2 if not."""
    truth = np.zeros((len(data), len(data)), int)
    sources, targets = np.triu_indices(len(data), 1)
    chosen = rng.choice(len(sources), n_links, replace=False)
    # A source is complete before it is used, since pairs come in their sources' order.
    for at, (shape, strength) in zip(np.sort(chosen), cycle(SHAPES)):
        pair, lag = [sources[at], targets[at]], int(rng.integers(N_LAGS)) + 1
        data[pair] = add_link(data[pair], 0, 1, lag=lag, strength=strength, shape=shape)
        truth[*pair] = 1 if shape == "linear" else 2
    order = rng.permutation(len(data))
    return data[order], truth[np.ix_(order, order)]


def rhythms(n_channels, n_times, n_links):
    """Give channels with a slow background and a rhythm of their own."""
    rng = np.random.default_rng(0)
    data = np.empty((n_channels, n_times))
    for channel in data:
        pole = rng.uniform(0.6, 0.9) * np.exp(2j * np.pi * rng.uniform(6, 25) / SFREQ)
        poles = np.poly([pole, pole.conjugate(), rng.uniform(0.5, 0.9)]).real
        channel[:] = signal.lfilter([1], poles, rng.normal(size=n_times + 200))[200:]
    return _planted(data, n_links, rng)


def of_low_rank(n_channels, n_times, n_links, rank):
    """Project them onto a random subspace. That leaves no true network."""
    basis = np.linalg.qr(np.random.default_rng(1).normal(size=(n_channels, rank)))[0]
    return basis @ (basis.T @ rhythms(n_channels, n_times, n_links)[0]), None


def real(n_channels, n_times, n_links, seed):
    """Give channels of the scalp EEG, each shifted in a circle to another time."""
    rng = np.random.default_rng(seed)
    data = systems.independent("scalp EEG", n_channels, n_times, rng)[0]
    return _planted(data, n_links, rng)


def stored(folder, make, *arguments, sfreq=None):
    """Give the path of the data, and the truth. With a rate, the file is a FIF."""
    version = zlib.crc32(Path(__file__).read_bytes())
    stem = "_".join(map(str, [make.__name__, *arguments, sfreq, version]))
    path = folder / (stem + ("_raw.fif" if sfreq else ".npy"))
    marker = folder / f"{stem}_truth.npy"
    if not marker.exists():
        folder.mkdir(parents=True, exist_ok=True)
        data, truth = make(*arguments)
        if sfreq:
            data = signal.resample(data, data.shape[1] * sfreq // SFREQ, axis=1)
            info = mne.create_info(len(data), sfreq, "eeg")
            raw = mne.io.RawArray(1e-6 * data, info, verbose="error")
            raw.save(path, overwrite=True, verbose="error")
        else:
            np.save(path, data)
        np.save(marker, [] if truth is None else truth)
    truth = np.load(marker)
    return path, truth if truth.size else None
