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
    ring = aligned((1 << (k + 1).bit_length(), targets.shape[1]), np.float64)
    scratch = np.empty(k, np.int64), np.empty(n_rows), ring
    for start, stop in chunks(len(sums), 2**16 // n_rows):
        lines = columns.take(slice(start, stop)).dense()
        order = lines.argsort(axis=1)
        _sum_errors(targets, lines, order, exclusion, *scratch, sums[start:stop])
    return sums


@inline
def _walk_outwards(
    values: Floats, order: Ints, at: int, exclusion: Exclusion, neighbors: Ints
) -> None:
    """Take the nearest rows on either side that the Theiler window allows."""
    left, right, n_found = at - 1, at + 1, 0
    while n_found < len(neighbors):
        if right == len(values) or (
            left >= 0 and values[at] - values[left] <= values[right] - values[at]
        ):
            other = order[left]
            left -= 1
        else:
            other = order[right]
            right += 1
        if abs(exclusion.clock[other] - exclusion.clock[order[at]]) > exclusion.window:
            neighbors[n_found] = other
            n_found += 1


@inline
def _sum_walking(
    targets: Floats,
    values: Floats,
    order: Ints,
    exclusion: Exclusion,
    neighbors: Ints,
    sums: Floats,
) -> None:
    width, share = len(sums), splat(1.0 / len(neighbors))
    for at in range(len(values)):
        _walk_outwards(values, order, at, exclusion, neighbors)
        for first in range(0, width, _LANES):
            total = splat(0.0)
            for neighbor in neighbors:
                total = total + load(targets, neighbor * width + first)
            error = load(targets, order[at] * width + first) - total * share
            store(sums, first, load(sums, first) + error * error)


@inline
def _sum_sliding(
    targets: Floats, values: Floats, order: Ints, k: int, totals: Floats, sums: Floats
) -> None:
    # Without a Theiler window, a row and its neighbours are a run of k + 1 sorted
    # values. Their sum is the difference of two running totals, kept in a ring.
    (n_rows, width), ring, share = targets.shape, len(totals) - 1, splat(1.0 / k)
    for first in range(width):
        totals[0, first] = 0.0
    low = n_added = 0
    for at in range(n_rows):
        low = max(low, at - k)
        while low + k + 1 < n_rows:
            own = values[np.uint64(at)]
            if values[np.uint64(low + k + 1)] - own >= own - values[np.uint64(low)]:
                break
            low += 1
        while n_added <= low + k:
            old, new = (n_added & ring) * width, ((n_added + 1) & ring) * width
            row = order[np.uint64(n_added)] * width
            for first in range(0, width, _LANES):
                total = load(totals, old + first) + load(targets, row + first)
                store(totals, new + first, total)
            n_added += 1
        old, new = (low & ring) * width, (n_added & ring) * width
        row = order[at] * width
        for first in range(0, width, _LANES):
            run = load(totals, new + first) - load(totals, old + first)
            present = load(targets, row + first)
            error = present - (run - present) * share
            store(sums, first, load(sums, first) + error * error)


@kernel
def _sum_errors(
    targets: Floats,
    lines: Floats,
    orders: Ints,
    exclusion: Exclusion,
    neighbors: Ints,
    values: Floats,
    totals: Floats,
    sums: Floats,
) -> None:
    for line in range(len(lines)):
        order = orders[line]
        for at in range(len(values)):
            values[at] = lines[line, np.uint64(order[at])]
        if exclusion.window:
            _sum_walking(targets, values, order, exclusion, neighbors, sums[line])
        else:
            _sum_sliding(targets, values, order, len(neighbors), totals, sums[line])
