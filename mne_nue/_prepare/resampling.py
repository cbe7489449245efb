"""Anti-alias filtering and downsampling by any ratio, without a shift in time.

Each new sample is the filter evaluated at that sample's exact position. So a piece
of a long recording can be computed alone, and equals that piece of the whole.
"""

from collections.abc import Callable, Iterator
from functools import cache, lru_cache
from math import ceil, floor

import mne
import numpy as np
from scipy import sparse, special

from .._kernels.tree import Floats
from .._log import quietly

PASS_BAND = 0.4  # of the new rate; the stop band starts at 0.5
_DENSITY = 512  # points of the filter to one new sample
_BLOCK = 4096  # old samples filtered at a time
_LONGEST_SINC = 32  # samples to either side; accurate up to 0.46 of the rate
_KAISER = 8.0


@cache
def _prototype() -> tuple[Floats, Floats]:
    """Give the low-pass filter as a function of the offset, in new samples."""
    with quietly():
        taps = mne.filter.create_filter(
            None, _DENSITY, None, PASS_BAND, h_trans_bandwidth=0.5 - PASS_BAND
        )
    taps = np.pad(taps, 1)  # ends at 0, so that rounding a position changes little
    return (np.arange(len(taps)) - len(taps) // 2) / _DENSITY, taps


def filter_reach(ratio: float) -> int:
    """Tell how many old samples the filter sees to either side."""
    return ceil(_prototype()[0][-1] * ratio) if ratio > 1 else 0


@lru_cache(maxsize=4)
def _weights(phase: float, ratio: float, count: int) -> sparse.csr_array:
    """Map old samples to new ones, the first of which lies `phase` past the reach."""
    reach = filter_reach(ratio)
    positions = reach + phase + ratio * np.arange(count)[:, None]
    columns = np.floor(positions).astype(np.int64) + np.arange(-reach, reach + 2)
    weights = np.interp((columns - positions) / ratio, *_prototype())
    weights /= weights.sum(axis=1, keepdims=True)  # a constant stays a constant
    starts = np.arange(count + 1) * columns.shape[1]
    return sparse.csr_array((weights.ravel(), columns.ravel(), starts))


def resample(
    read: Callable[[int, int], Floats],
    bounds: tuple[int, int],
    position: float,
    ratio: float,
    count: int,
) -> Floats:
    """Give `count` samples, `ratio` old samples apart, starting at `position`.

    Nothing outside `bounds` is read: the signal is mirrored through its end points.
    """
    for done, block in _blocks(read, bounds, position, ratio, count):
        if not done:
            result = np.empty((len(block), count))
        result[:, done : done + block.shape[1]] = block
    return result


def _blocks(
    read: Callable[[int, int], Floats],
    bounds: tuple[int, int],
    position: float,
    ratio: float,
    count: int,
) -> Iterator[tuple[int, Floats]]:
    if ratio == 1:
        first = round(position)
        for done in range(0, max(count, 1), 4 * _BLOCK):
            yield done, read(first + done, first + min(done + 4 * _BLOCK, count))
        return
    size = max(int(_BLOCK / ratio), 16)
    for done in range(0, count, size):
        at = round(position + done * ratio, 6)
        weights = _weights(round(at - floor(at), 6), ratio, min(size, count - done))
        start = floor(at) - filter_reach(ratio)
        stop = start + weights.shape[1]
        data = read(max(start, bounds[0]), min(stop, bounds[1])).T
        level = data[len(data) // 2]  # taken off, so that offsets cost no precision
        padding = max(bounds[0] - start, 0), max(stop - bounds[1], 0)
        padded = np.pad(data - level, (padding, (0, 0)), "reflect", reflect_type="odd")
        yield done, (weights @ padded + level).T


class Delayer:
    """Delay each channel by its own number of samples, whole or not.

    If the result is downsampled by `ratio`, less of the band must be accurate, and a
    few taps are enough.
    """

    def __init__(self, delays: Floats, ratio: float = 1.0) -> None:
        free = max(1 - 1 / ratio, 1e-9)  # of the rate, between the band and its image
        self._half = half = min(ceil(2.5 / free) + 1, _LONGEST_SINC)
        self._wholes = np.round(delays).astype(int)
        self._moved = np.flatnonzero(delays)
        self._reach = half + int(np.abs(self._wholes).max())
        offsets = np.arange(-half, half + 1) - (delays - self._wholes)[:, None]
        window = special.i0(_KAISER * np.sqrt(1 - (offsets / (half + 0.5)) ** 2))
        self._taps = np.sinc(offsets) * window
        self._taps /= self._taps.sum(axis=1, keepdims=True)

    def read(
        self,
        read: Callable[[int, int], Floats],
        bounds: tuple[int, int],
        start: int,
        stop: int,
    ) -> Floats:
        """Give samples ``start:stop``. Like `resample`, it stays within `bounds`."""
        first, last = start - self._reach, stop + self._reach
        padding = max(bounds[0] - first, 0), max(last - bounds[1], 0)
        data = read(first + padding[0], last - padding[1])
        if any(padding):
            data = np.pad(data, ((0, 0), padding), "reflect", reflect_type="odd")
        result = data[:, self._reach : -self._reach].copy()
        for channel in self._moved:
            at = self._reach - self._half - self._wholes[channel]
            signal = data[channel, at : at + stop - start + 2 * self._half]
            level = signal[len(signal) // 2]  # so that a constant stays exactly so
            taps = self._taps[channel]
            result[channel] = np.convolve(signal - level, taps, "valid") + level
        return result
