"""Drift: slow changes that are large, and more than a signal's own memory explains.

A short piece of any signal with a long memory has a slope, so size alone is no sign.
But such a signal's spectrum levels off at low frequencies, and that of drift does not.
"""

from collections.abc import Sequence

import numpy as np
from scipy import fft

from .._input.caution import Caution
from .._kernels.tree import Floats
from .traces import block_means

_SLOW = 0.5  # Hz
_CORNER = 0.8  # Hz, below which a signal may level off, as AR(0.95) does at 100 Hz
_BEYOND = 2.5  # Hz, up to which the spectrum above the drift is measured
_FEWEST_BEYOND = 10  # cosines
_SHARE = 0.2  # of a channel's variance
_EXCESS = 4.0  # times the power that the spectrum above it explains
_LUCK = 8.0  # more, for a single cosine
_SHORTEST = 32  # samples


def _measure(
    parts: Sequence[Floats], rate: float, levels: Floats | None = None
) -> tuple[Floats, Floats]:
    """Give each channel's slow share of variance, and its power over the most expected.

    The parts have mean 0. Their `levels`, as (n_parts, n_channels), count if given.
    """
    slow, total, weighed, expected = np.zeros((4, len(parts[0])))
    n_cosines = 0
    for at, part in enumerate(parts):
        length = part.shape[1]
        size = max(min(int(rate / (8 * _BEYOND)), length // 64), 1)
        means = block_means(part, size).astype(float)
        power = size * fft.dct(means, norm="ortho") ** 2
        power[:, 0] = 0 if levels is None else length * levels[at] ** 2
        hertz = np.arange(power.shape[1]) * rate / (2 * size * power.shape[1])
        end = max(int(np.searchsorted(hertz, _SLOW, "right")), 2)
        last = max(int(np.searchsorted(hertz, _BEYOND)), end + _FEWEST_BEYOND)
        flattened = power * (_CORNER**2 + hertz**2)
        count = end - (levels is None)
        slow += power[:, :end].sum(axis=1)
        total += length * part.var(axis=1) + power[:, 0]
        weighed += flattened[:, :end].sum(axis=1)
        expected += count * flattened[:, end:last].mean(axis=1)
        n_cosines += count
    limit = _EXCESS + _LUCK / np.sqrt(n_cosines)
    return slow / (total + 1e-300), weighed / (limit * expected + 1e-300)


def of_drift(
    parts: Sequence[Floats], rate: float | None, levels: Floats | None = None
) -> list[Caution]:
    """Tell whether most channels drift. A low or unknown rate counts as 100 Hz."""
    long = [at for at, part in enumerate(parts) if part.shape[1] >= _SHORTEST]
    if not long:
        return []
    share, excess = _measure(
        [parts[at] for at in long],
        max(rate or 0, 100.0),
        None if levels is None else levels[long] - levels[long].mean(axis=0),
    )
    drifting = (share > _SHARE) & (excess > 1)
    if 2 * drifting.sum() <= len(drifting):
        return []
    cause = (
        f"The data drift: slow changes of level make up {np.median(share):.0%} of a "
        "typical channel's variance, and channels that drift together can seem linked."
    )
    cure = "Detrend or high-pass filter the data first."
    return [Caution("drift", cause, cure)]
