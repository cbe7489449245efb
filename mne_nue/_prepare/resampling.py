"""Anti-alias filtering and downsampling by any ratio, without a shift in time.

Each new sample is the filter evaluated at that sample's exact position. So a piece
of a long recording can be computed alone, and equals that piece of the whole.
"""

from collections.abc import Callable
from functools import cache, lru_cache
from math import ceil, floor

import mne
import numpy as np
from scipy import sparse

from .._kernels.tree import Floats
from .._log import quietly

PASS_BAND = 0.4  # of the new rate; the stop band starts at 0.5
_DENSITY = 512  # points of the filter to one new sample
_BLOCK = 4096  # old samples filtered at a time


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
    if ratio == 1:
        return read(round(position), round(position) + count)
    blocks, size = [], max(int(_BLOCK / ratio), 16)
    for done in range(0, count, size):
        at = round(position + done * ratio, 6)
        weights = _weights(round(at - floor(at), 6), ratio, min(size, count - done))
        start = floor(at) - filter_reach(ratio)
        stop = start + weights.shape[1]
        data = read(max(start, bounds[0]), min(stop, bounds[1])).T
        level = data[len(data) // 2]  # taken off, so that offsets cost no precision
        padding = max(bounds[0] - start, 0), max(stop - bounds[1], 0)
        padded = np.pad(data - level, (padding, (0, 0)), "reflect", reflect_type="odd")
        blocks.append((weights @ padded + level).T)
    return np.ascontiguousarray(np.concatenate(blocks, axis=1))
