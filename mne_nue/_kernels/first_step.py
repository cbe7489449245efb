"""Prediction errors from one candidate alone.

A single candidate's neighbours do not depend on the target. They are found once,
on the sorted column, and serve every target, with the targets in the lanes.
"""

import numpy as np

from .columns import Columns
from .jit import chunks, inline, kernel
from .lanes import aligned, lane_count, load, splat, store
from .tree import Exclusion, Floats, Ints

_LANES = lane_count(np.float64)


def pack_targets(targets: Floats) -> Floats:
    """Lay ``(n_targets, n_rows)`` out as `single_errors` wants it."""
    n_targets, n_rows = targets.shape
    packed = aligned((n_rows, -(-n_targets // _LANES) * _LANES), np.float64)
    packed[:, :n_targets], packed[:, n_targets:] = targets.T, 0
    return packed


def single_errors(
    targets: Floats, columns: Columns, exclusion: Exclusion, k: int
) -> Floats:
    """Sum the squared errors, as ``(n_columns, n_packed_targets)``."""
    n_rows = len(columns.rows)
    sums = np.zeros((len(columns.starts), targets.shape[1]))
    neighbors = np.empty(k, np.int64)
    for start, stop in chunks(len(sums), 2**16 // n_rows):
        lines = columns.take(slice(start, stop)).dense()
        order = lines.argsort(axis=1)
        _sum_errors(
            targets,
            lines,
            order,
            exclusion,
            neighbors,
            np.empty(n_rows),
            sums[start:stop],
        )
    return sums


@inline
def _walk_outwards(
    values: Floats,
    order: Ints,
    line: int,
    at: int,
    exclusion: Exclusion,
    neighbors: Ints,
) -> None:
    """Take the nearest rows on either side that the Theiler window allows."""
    left, right, n_found = at - 1, at + 1, 0
    while n_found < len(neighbors):
        if right == len(values) or (
            left >= 0 and values[at] - values[left] <= values[right] - values[at]
        ):
            other = order[line, left]
            left -= 1
        else:
            other = order[line, right]
            right += 1
        if (
            abs(exclusion.clock[other] - exclusion.clock[order[line, at]])
            > exclusion.window
        ):
            neighbors[n_found] = other
            n_found += 1


@kernel
def _sum_errors(
    targets: Floats,
    lines: Floats,
    order: Ints,
    exclusion: Exclusion,
    neighbors: Ints,
    values: Floats,
    sums: Floats,
) -> None:
    (n_rows, width), k = targets.shape, len(neighbors)
    scale = splat(1.0 / k)
    for line in range(len(lines)):
        for at in range(n_rows):
            values[at] = lines[line, np.uint64(order[line, at])]
        low = 0
        for at in range(n_rows):
            if exclusion.window:
                _walk_outwards(values, order, line, at, exclusion, neighbors)
            else:  # the row and its neighbours are a run that only ever moves right
                low = max(low, at - k)
                while (
                    low + k + 1 < n_rows
                    and values[low + k + 1] - values[at] < values[at] - values[low]
                ):
                    low += 1
                for slot in range(k):
                    neighbors[slot] = order[
                        line, np.uint64(low + slot + (low + slot >= at))
                    ]
            for first in range(0, width, _LANES):
                total = splat(0.0)
                for slot in range(k):
                    total = total + load(targets, neighbors[slot] * width + first)
                error = load(targets, order[line, at] * width + first) - total * scale
                store(
                    sums,
                    line * width + first,
                    load(sums, line * width + first) + error * error,
                )
