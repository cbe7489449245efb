"""Products of some series with every lag of functions of all channels.

With enough lags, that is cheaper frequency by frequency, in overlapping blocks. The
blocks' spectra of the channels then serve every call, if there is room for them.
"""

import threading
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ..._kernels.jit import chunks
from ..._kernels.regression import Samples, Singles
from ..._kernels.tree import Floats, Ints

Reals = NDArray[np.floating[Any]]
Series = Callable[[int, int], Reals]  # gives samples ``start:stop`` of each
Planes = Callable[[Floats, Singles], Reals]  # functions of values and their ranks

_FEWEST_LAGS, _LONGEST_LAG = 8, 64  # for which blocks pay
_FEWEST_SERIES = 8  # and if their spectra cannot be kept
_KEPT_VALUES = 10**7  # channels x samples; all spectra then take up to 550 MB
_CHUNK = 2048  # samples in one direct matrix product
_BLOCKS = 256  # and blocks
_CHANNELS = 64  # whose functions are transformed at a time


class Correlator:
    """Sums ``present[i, t] * planes(channel)[t - lag]``, in the planes' precision."""

    def __init__(self, samples: Samples, planes: Planes, lags: Ints) -> None:
        self._samples, self._planes, self._lags = samples, planes, lags
        self._first = int(lags[-1])
        self._size = 4 * max(self._first + 1, 16)
        self._hop = self._size - self._first
        self._keeps = samples.values.size <= _KEPT_VALUES
        self._kept: dict[tuple[int, int], Reals] = {}
        self._lock = threading.Lock()

    def __call__(self, present: Series, n_series: int) -> Floats:
        """Give ``(n_series, n_planes, n_lags, n_channels)``.

        The present must be 0 before the largest lag.
        """
        pays = len(self._lags) >= _FEWEST_LAGS and self._first <= _LONGEST_LAG
        if pays and (self._keeps or n_series >= _FEWEST_SERIES):
            return self._by_blocks(present).transpose(1, 2, 0, 3)
        return self._directly(present).swapaxes(1, 2)

    def _past(self, channels: slice, start: int, stop: int) -> Reals:
        x, u = self._samples[:2]
        return self._planes(x[channels, start:stop], u[channels, start:stop])

    def _directly(self, present: Series) -> Floats:
        (n_channels, n_samples), first = self._samples.values.shape, self._first
        lags, total = self._lags.tolist(), 0.0
        for start, stop in chunks(n_samples - first, _CHUNK):
            a, width = present(first + start, first + stop), stop - start
            b = self._past(slice(None), start, first + stop)
            moved = np.zeros((len(a), len(lags), width + first), a.dtype)
            for at, lag in enumerate(lags):
                moved[:, at, first - lag : first - lag + width] = a
            total = total + (moved.reshape(-1, width + first) @ b.T).astype(float)
        return np.reshape(total, (len(a), len(lags), -1, n_channels))

    def _by_blocks(self, present: Series) -> Floats:
        (n_channels, n_samples), first = self._samples.values.shape, self._first
        hop, total = self._hop, np.empty(0)
        for start, stop in chunks(n_samples - first, _BLOCKS * hop):
            a = _padded(present(first + start, first + stop), 0, hop)
            forward, back = _transforms(self._size, tuple(self._lags), a.dtype)
            n, n_blocks = len(a), a.shape[1] // hop
            a = (forward[:, first:] @ a.reshape(-1, hop).T).reshape(-1, 2 * n, n_blocks)
            for low, high in chunks(n_channels, _CHANNELS):
                b = self._spectra(slice(low, high), start, first + stop, forward)
                # By frequency, part of the present, series, and part of the past.
                both = (a @ b).reshape(len(a), 2, n, 2, -1)
                parts = np.empty((2, len(a), n, both.shape[-1]), a.dtype)
                np.add(both[:, 0, :, 0], both[:, 1, :, 1], out=parts[0])
                np.subtract(both[:, 1, :, 0], both[:, 0, :, 1], out=parts[1])
                sums = back @ parts.reshape(2 * len(a), -1)
                sums = sums.reshape(len(back), n, -1, high - low)
                if not total.size:
                    total = np.zeros((*sums.shape[:3], n_channels))
                total[..., low:high] += sums
        return total

    def _spectra(self, channels: slice, start: int, stop: int, forward: Reals) -> Reals:
        def transform() -> Reals:
            series = _padded(self._past(channels, start, stop), self._first, self._hop)
            blocks = sliding_window_view(series, self._size, axis=1)[:, :: self._hop]
            spectra = forward @ blocks.reshape(-1, self._size).T
            return spectra.reshape(-1, 2 * len(series), blocks.shape[1]).swapaxes(1, 2)

        if not self._keeps:
            return transform()
        with self._lock:
            if (key := (channels.start, start)) not in self._kept:
                self._kept[key] = (
                    transform().copy()
                )  # in the order that BLAS reads fastest
            return self._kept[key]


@cache
def _transforms(size: int, lags: tuple[int, ...], dtype: Any) -> tuple[Reals, Reals]:
    """Give the Fourier transform of a block, and the one back to some lags."""
    counts = np.arange(size // 2 + 1)[:, None]
    angles = 2 * np.pi / size * (counts * np.arange(size) % size)
    forward = np.stack([np.cos(angles), -np.sin(angles)], axis=1)
    folds = np.r_[1, [2] * (size // 2 - 1), 1][:, None, None] / size
    back = (folds * forward)[..., lags].transpose(2, 1, 0).reshape(len(lags), -1)
    return forward.reshape(-1, size).astype(dtype), back.astype(dtype)


def _padded(series: Reals, first: int, hop: int) -> Reals:
    """Add zeros, so that whole hops follow the first samples."""
    if not (missing := (first - series.shape[1]) % hop):
        return series
    return np.hstack([series, np.zeros((len(series), missing), series.dtype)])
