"""The good stretches of a recording: what lies between bad spans, joins and padding."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from .._log import info
from .recording import Recording

SCAN_VALUES = 2**19
_PADDING_SAMPLES = 10
_END_PADDING_SAMPLES = 3
_PADDING_CHANCE = 1e-6


class Stretch(NamedTuple):
    """Samples ``start:stop`` of an item, at the recording's own rate."""

    item: int
    start: int
    stop: int


def between(
    start: int, stop: int, gaps: Iterable[tuple[int, int]]
) -> list[tuple[int, int]]:
    """List what some gaps leave of ``start:stop``."""
    spans = []
    for first, last in [*sorted(gaps), (stop, stop)]:
        if min(first, stop) > start:
            spans.append((start, min(first, stop)))
        start = max(start, last)
    return spans


def unmarked(recording: Recording, start: int, stop: int) -> list[list[Stretch]]:
    """Split samples ``start:stop`` of each item at its marks, without reading them."""
    return [
        [Stretch(item, *span) for span in between(start, stop, recording.gaps_of(item))]
        for item in range(recording.n_items)
    ]


def find_stretches(recording: Recording, start: int, stop: int) -> list[list[Stretch]]:
    """Split samples ``start:stop`` of each item, and check that they are finite."""
    spans = unmarked(recording, start, stop)
    if not any(spans):
        raise ValueError(
            "Everything in the chosen time range is marked BAD, so no good data are "
            "left. Check the annotations, tmin and tmax."
        )
    stretches, n_padded = [], 0
    for item, some in enumerate(spans):
        found = []
        for span in some:
            padding = find_padding(recording, span)
            n_padded += sum(last - first for first, last in padding)
            found += [Stretch(item, *part) for part in between(*span[1:], padding)]
        stretches.append(found)
    if n_padded:
        info(f"Leaving out {n_padded} samples of padding, where no channel moves")
    return stretches


def find_padding(recording: Recording, stretch: Stretch) -> list[tuple[int, int]]:
    """Find the runs in which every channel stands still.

    Such padding would look like a driver common to all channels.
    """
    item, start, stop = stretch
    size = max(SCAN_VALUES // len(recording.names), 2)
    repeats, n_changes = [], np.zeros(len(recording.names))
    for first in range(start, max(stop - 1, start + 1), size):
        data = recording.read(item, first, min(first + size + 1, stop))
        if not np.isfinite(data).all():
            sample, channel = np.argwhere(~np.isfinite(data.T))[0]
            raise _not_finite(
                recording, item, channel, first + sample, data[channel, sample]
            )
        changes = data[:, 1:] != data[:, :-1]
        repeats.append(first + np.flatnonzero(~changes.any(axis=0)))
        n_changes += changes.sum(axis=1)
    still = np.concatenate(repeats)  # the samples that the next one repeats
    firsts = still[np.diff(still, prepend=-2) > 1]
    stops = still[np.diff(still, append=stop + 1) > 1] + 2
    lengths, n_times = stops - firsts, stop - start
    long = lengths >= _PADDING_SAMPLES
    if np.count_nonzero(~long) > (n_times - len(still)) / 10:
        # Very coarse signals stand still by chance, and then for short runs as well.
        long &= n_times * (len(still) / n_times) ** (lengths - 1) < _PADDING_CHANCE
    else:
        at_end = (firsts == start) | (stops == stop)
        long |= at_end & (lengths >= _END_PADDING_SAMPLES)
    if 0 < n_changes.max() <= 2 * long.sum():  # triggers alone, which move in steps
        return []
    return list(zip(firsts[long].tolist(), stops[long].tolist(), strict=True))


def _not_finite(
    recording: Recording, item: int, channel: int, sample: int, value: float
) -> ValueError:
    place = (
        f"{recording.time_of(sample):.3f} s" if recording.sfreq else f"sample {sample}"
    )
    cure = "Mark that span as BAD"
    if not recording.continuous:
        place += f" of epoch {item}"
        cure = "Drop or crop that epoch"
    kind = "NaN" if np.isnan(value) else "infinity"
    return ValueError(
        f'Channel "{recording.names[channel]}" has {kind} at {place}. {cure}, or leave '
        "the channel out with picks."
    )
