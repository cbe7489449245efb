"""The batches around one row, listed from near to far, as far as they are needed.

Within a step all candidates share the selected space, and a candidate's own
coordinate can only add to a distance in it. So one list per row serves them all,
and a scan can stop where the list's distances pass the k-th best.

The list grows in shells, each roughly ordered by a counting sort on the leading
bits of its distances. The invariant: no row from entry i on, listed yet or not, is
nearer than ``floors[i]``.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .jit import helper, inline
from .lanes import (
    aligned,
    gap,
    lane_count,
    least_of,
    load,
    maximum,
    minimum,
    splat,
    spread,
    store,
    where,
)
from .tree import BATCH, MAX_DEPTH, Floats, Ints, Tree

_LANES = lane_count(np.float64)
_ALL_AT_ONCE = 1200  # up to this many rows, one shell beats walking the tree
_OPENED_WHOLE = 128  # rows in a node that is measured rather than descended
_GROWTH = 5.0  # the rows within a shell's radius, against the one before
_FAR = 1e3

# Four buckets to an octave of squared distance, from 2**-16 to 2**6.
_N_BUCKETS = 88
_SHIFT = 50
_FIRST = int(np.float64(2.0**-16).view(np.int64)) >> _SHIFT


class Shells(NamedTuple):
    """The list of one row at a time, with the scratch space to extend it."""

    euclidean: bool  # distances are squared Euclidean, or else maximum norm
    distances: Floats  # per place; infinite for rows that may not be neighbours
    rounded: NDArray[np.float32]  # the same, in single precision
    batches: NDArray[np.uint32]  # the list: each batch's first place
    floors: Floats
    pool: NDArray[np.uint32]  # batches measured but not yet listed
    pool_distances: Floats
    pool_size: Ints
    buckets: NDArray[np.uint32]
    cursors: NDArray[np.uint32]
    stack: Ints


def new_shells(tree: Tree, *, euclidean: bool) -> Shells:
    """Allocate a list long enough for every batch."""
    n_places = len(tree.order)
    size = n_places // BATCH + 1
    return Shells(
        euclidean,
        aligned((n_places,), np.float64),
        aligned((n_places,), np.float32),
        np.empty(size, np.uint32),
        np.empty(size),
        np.empty(size, np.uint32),
        np.empty(size),
        np.zeros(1, np.int64),
        np.empty(size, np.uint32),
        np.empty(_N_BUCKETS + 1, np.uint32),
        np.empty(MAX_DEPTH, np.int64),
    )


@inline
def begin(shells: Shells) -> int:
    """Start an empty list, and return its length."""
    shells.floors[0], shells.pool_size[0] = 0.0, 0
    return 0


@inline
def _open(tree: Tree, shells: Shells, row: int, node: int) -> None:
    """Measure a node's distances from a row, and put its batches in the pool."""
    points, distances = tree.points, shells.distances
    first, stop = tree.spans[node, 0], tree.spans[node, 1]
    now, window = spread(tree.clock, row), splat(tree.window)
    for place in range(first, stop, _LANES):
        apart = gap(load(tree.clock, place), now) > window
        store(distances, place, where(apart, splat(0.0), splat(np.inf)))
    for place in range(tree.n_rows, stop):
        distances[place] = np.inf
    for dim in range(len(points)):
        offset = dim * points.shape[1]
        own = spread(points, offset + row)
        for place in range(first, stop, _LANES):
            step, total = gap(load(points, offset + place), own), load(distances, place)
            total = total + step * step if shells.euclidean else maximum(total, step)
            store(distances, place, total)
    if shells.euclidean:
        for place in range(np.uint64(first), np.uint64(stop)):
            shells.rounded[place] = distances[place]
    size = np.uint64(shells.pool_size[0])
    for place in range(first, stop, BATCH):
        least = minimum(load(distances, place), load(distances, place + BATCH - _LANES))
        shells.pool[size], shells.pool_distances[size] = place, least_of(least)
        size += np.uint64(1)
    shells.pool_size[0] = size


@inline
def _box_distance(tree: Tree, euclidean: bool, row: int, node: int) -> float:
    total = 0.0
    for dim in range(len(tree.points)):
        value, box = tree.points[dim, np.uint64(row)], np.uint64(node)
        step = max(
            max(tree.boxes[box, dim, 0] - value, value - tree.boxes[box, dim, 1]), 0.0
        )
        total = total + step * step if euclidean else max(total, step)
    return total


@inline
def _outer_radius(tree: Tree, euclidean: bool, row: int, inner: float) -> float:
    """Choose where the next shell ends. The first reaches across the row's node."""
    n_dims = len(tree.points)
    if inner > 0:
        return inner * _GROWTH ** ((2.0 if euclidean else 1.0) / n_dims)
    node = 1
    while tree.spans[node, 1] - tree.spans[node, 0] > _OPENED_WHOLE:
        node = 2 * node + (row >= tree.spans[2 * node, 1])
    width = 1e-6
    for dim in range(n_dims):
        width = max(width, (tree.boxes[node, dim, 1] - tree.boxes[node, dim, 0]) / 2)
    return width * width if euclidean else width


@inline
def _open_between(
    tree: Tree, shells: Shells, row: int, inner: float, outer: float
) -> None:
    """Open the nodes whose boxes lie at inner <= distance < outer."""
    largest = _ALL_AT_ONCE if len(tree.order) <= _ALL_AT_ONCE else _OPENED_WHOLE
    stack = shells.stack
    depth, stack[0] = 1, 1
    while depth:
        depth -= 1
        node = stack[depth]
        distance = _box_distance(tree, shells.euclidean, row, node)
        if distance >= outer:
            continue
        if tree.spans[node, 1] - tree.spans[node, 0] > largest:
            stack[depth], stack[depth + 1] = 2 * node + 1, 2 * node
            depth += 2
        elif distance >= inner:
            _open(tree, shells, row, node)


@helper
def extend(tree: Tree, shells: Shells, row: int, n_listed: int, needed: float) -> int:
    """Append a shell to a row's list, and return the list's new length.

    The shell may be empty. It stops just beyond `needed` if it would go farther.
    """
    inner, outer = shells.floors[n_listed], np.inf
    if len(tree.order) > _ALL_AT_ONCE and inner < _FAR:
        outer = _outer_radius(tree, shells.euclidean, row, inner)
        outer = min(outer, max(needed, inner) * 1.1 + 1e-12)
    _open_between(tree, shells, row, inner, outer)

    # The last bucket takes the batches beyond this shell, which stay in the pool.
    pool, distances, size = shells.pool, shells.pool_distances, shells.pool_size[0]
    cursors, buckets = shells.cursors, shells.buckets
    for at in range(size):
        square = distances[at] if shells.euclidean else distances[at] * distances[at]
        bucket = (np.float64(square).view(np.int64) >> _SHIFT) - _FIRST
        bucket = min(max(bucket, 0), _N_BUCKETS - 1)
        buckets[at] = bucket if distances[at] < outer else _N_BUCKETS
    for bucket in range(_N_BUCKETS + 1):
        cursors[bucket] = 0
    for at in range(size):
        cursors[buckets[at]] += np.uint32(1)
    end = n_listed
    for bucket in range(_N_BUCKETS):
        end, cursors[bucket] = end + cursors[bucket], end
    cursors[_N_BUCKETS] = end
    for at in range(size):
        to = cursors[buckets[at]]
        cursors[buckets[at]] = to + np.uint32(1)
        shells.batches[to], shells.floors[to] = pool[at], distances[at]
    shells.pool_size[0] = n_listed + size - end
    for at in range(shells.pool_size[0]):
        pool[at], distances[at] = shells.batches[end + at], shells.floors[end + at]

    floor = shells.floors[end] = outer
    for at in range(end - 1, n_listed - 1, -1):
        floor = shells.floors[np.uint64(at)] = min(floor, shells.floors[np.uint64(at)])
    return end
