"""Take off what channels share without driving each other: levels and responses."""

import numpy as np

from ..._kernels.tree import Floats, Ints
from ..segment import Mask, Segment

_APART = 0.5  # of a channel's variance, in the levels of the pieces
_MANY_EPOCHS = 10  # from which taking off their mean costs next to nothing
_EVIDENCE = 3.0  # standard errors


def without_baselines(segment: Segment, is_row: Mask) -> tuple[Floats, int]:
    """Give what is left of the data, and the degrees of freedom that they have lost."""
    data, n_lost, lengths = segment.data, 0, np.array(segment.lengths)
    if len(lengths) > 1:
        levels = np.add.reduceat(data, lengths.cumsum() - lengths, axis=1) / lengths
        apart = levels**2 @ lengths / lengths.sum() > _APART
        if apart.any():
            data = data.copy()
            for channel in np.flatnonzero(apart):
                data[channel] -= np.repeat(levels[channel], lengths)
    if segment.slots is not None:
        counts = np.bincount(segment.slots)
        if _shares_response(data, segment.slots, counts):
            means = np.array([np.bincount(segment.slots, channel) for channel in data])
            means = means * (counts > 1) / np.maximum(counts, 1)
            data = data.copy() if data is segment.data else data
            for channel, mean in zip(data, means, strict=True):
                channel -= mean[segment.slots]
            sizes = counts[segment.slots[is_row]]
            n_lost = round(np.sum((sizes > 1) / sizes))
    elif segment.evoked is not None:
        data = data - segment.evoked
    return data, n_lost


def _shares_response(data: Floats, slots: Ints, counts: Ints) -> bool:
    """Tell whether to take off the mean of the epochs.

    The mean of a few epochs is mostly their own signal, and taking it off would blur
    nonlinear links. So then they have to agree beyond chance, in some channel.
    """
    if np.median(counts[slots]) >= _MANY_EPOCHS:
        return True
    for channel in data:
        for series in (channel, np.diff(channel, prepend=channel[0])):
            sums, squares = np.bincount(slots, series), np.bincount(slots, series**2)
            agreement = (sums**2 - squares) / 2  # over all pairs of epochs
            chance = (squares**2 - np.bincount(slots, series**4)).sum() / 2
            power = np.abs(np.fft.fft(series)) ** 2
            memory = max(np.mean(power**2) / (2 * power.mean() ** 2 + 1e-300), 1)
            if agreement.sum() > _EVIDENCE * np.sqrt(max(chance, 0) * memory) + 1e-6:
                return True
    return False
