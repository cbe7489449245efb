"""Regions that are strongly coupled inside, and links between them."""

import numpy as np
from scipy import signal

SIZES = 2, 5, 12


def regions_of(sizes=SIZES):
    ends = np.cumsum([0, *sizes]).tolist()
    return {"ABCDEFGH"[at]: list(range(*ends[at : at + 2])) for at in range(len(sizes))}


def coupled_inside(noise, rng):
    """Run noise through a dense autoregression, with a shared part at lag 0."""
    n = len(noise)
    axes = np.linalg.qr(rng.standard_normal((n, n)))[0]
    own = axes.T @ (noise + noise.sum(axis=0) / np.sqrt(n) * (n > 1))
    for series, pole in zip(own, rng.uniform(-0.3, 0.9, n), strict=True):
        series[:] = signal.lfilter([1], [1, -pole], series)
    return axes @ own


def make_regions(seed, n_times=1500, sizes=SIZES, link=None, strength=0.0):
    """Give independent regions, but for a link from the last but one to the last.

    It reads the sum of the source's channels at a lag of 3, and reaches each channel
    of the target with a random sign. `link` is a function, or "gain".
    """
    rng = np.random.default_rng(seed)
    data = []
    for at, size in enumerate(sizes):
        noise = rng.standard_normal((size, n_times))
        if link and at == len(sizes) - 1:
            drive = np.roll(data[-1].sum(axis=0), 3)
            drive /= drive.std()
            if link == "gain":
                noise *= np.exp(strength * drive.clip(-3, 3))
            else:
                drive = link(drive) / link(drive).std()
                noise += strength * rng.choice([-1, 1], (size, 1)) * drive
        data.append(coupled_inside(noise, rng))
    return np.vstack(data)


def linear(x):
    return x
