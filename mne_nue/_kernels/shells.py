"""The rows around one row, listed from near to far, as far as they are needed.

Within a step all candidates share the selected space, and a candidate's own
coordinate can only add to a distance in it. So one list per row serves them all,
and a scan can stop where the list's distances pass the k-th best.

The list grows in shells, each roughly ordered by a counting sort on the leading
bits of its distances. It is read in batches. The invariant: no row from batch i on,
listed yet or not, is nearer than ``floors[i]``. Short segments have one shell, and
keep each row's list for later passes. One dimension needs no sort at all.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .jit import helper, inline
from .lanes import (
    aligned,
    gap,
    lane_count,
    load,
    maximum,
    splat,
    spread,
    store,
    where,
)
from .smallest import new_batch, shift_in
from .tree import BATCH, MAX_DEPTH, Floats, Ints, Tree

Places = NDArray[np.uint32]

_LANES = lane_count(np.float64)
_ALL_AT_ONCE = 1200  # up to this many rows, one shell beats walking the tree
_OPENED_WHOLE = 64  # rows in a node that is measured rather than descended
_GROWTH = 3.0  # the rows within a shell's radius, against the one before
_LINE_ROWS = 128  # the least that a list in one dimension grows by
_LAST_SHELL = 1e3
_NEVER = 1e30  # the distance of a row that may not be a neighbour
_TINY = 1e-30  # keeps single precision clear of subnormal numbers
_N_BUCKETS = 128  # eight to an octave of squared distance


class Shells(NamedTuple):
    """The list of one row at a time, with the scratch space to extend it."""

    euclidean: bool  # distances are squared Euclidean, or else maximum norm
    distances: Floats  # per place
    rounded: NDArray[np.float32]  # the same, in single precision
    places: Places  # (n_lists, n_places)
    floors: Floats  # (n_lists, n_batches + 1)
    kept: NDArray[np.bool_]  # per list: complete, from an earlier pass
    extent: Floats  # the rows listed, and their radius or (on a line) first place
    pool: Places  # the rows of the next shell, unsorted
    buckets: Places
    ranks: Places
    cursors: Places
    stack: Ints


def new_shells(tree: Tree, *, euclidean: bool) -> Shells:
    """Allocate a list long enough for every row."""
    size = len(tree.order)
    n_lists = size if size <= _ALL_AT_ONCE and len(tree.points) > 1 else 1
    return Shells(
        euclidean,
        aligned((size,), np.float64),
        aligned((size,), np.float32),
        np.empty((n_lists, size + BATCH), np.uint32),
        np.empty((n_lists, size // BATCH + 1)),
        np.zeros(n_lists, bool),
        np.empty(2),
        np.arange(size + BATCH, dtype=np.uint32),
        np.empty(size + BATCH, np.uint32),
        np.empty(size + BATCH, np.uint32),
        np.empty(_N_BUCKETS + 1, np.uint32),
        np.empty(MAX_DEPTH, np.int64),
    )


@inline
def begin(shells: Shells, row: int) -> tuple[Places, Floats]:
    """Start a row's list, with no batch in it yet. Return its places and floors."""
    slot = min(row, len(shells.kept) - 1)
    shells.floors[slot, 0] = shells.extent[0] = shells.extent[1] = 0.0
    return shells.places[slot], shells.floors[slot]


@helper
def _measure(tree: Tree, shells: Shells, row: int, first: int, stop: int) -> None:
    points, distances = tree.points, shells.distances
    for dim in range(len(points)):
        offset = dim * points.shape[1]
        own = spread(points, offset + row)
        for place in range(first, stop, _LANES):
            step = gap(load(points, offset + place), own)
            total = load(distances, place) if dim else splat(0.0)
            total = total + step * step if shells.euclidean else maximum(total, step)
            store(distances, place, total)
    if tree.window:
        now, window = spread(tree.clock, row), splat(tree.window)
        for place in range(first, stop, _LANES):
            apart = gap(load(tree.clock, place), now) > window
            store(distances, place, where(apart, load(distances, place), splat(_NEVER)))
    distances[row] = _NEVER
    for place in range(tree.n_rows, stop):
        distances[place] = _NEVER
    for at in range(np.uint64(first), np.uint64(stop)):
        shells.rounded[at] = distances[at] + _TINY


@inline
def _box_distance(tree: Tree, euclidean: bool, row: int, node: int) -> float:
    total = 0.0
    for dim in range(len(tree.points)):
        value, box = tree.points[dim, np.uint64(row)], np.uint64(node)
        below, above = tree.boxes[box, dim, 0] - value, value - tree.boxes[box, dim, 1]
        step = max(max(below, above), 0.0)
        total = total + step * step if euclidean else max(total, step)
    return total


@inline
def _outer_radius(tree: Tree, euclidean: bool, row: int, inner: float) -> float:
    """Choose where the next shell ends. The first reaches across the row's node."""
    n_dims = len(tree.points)
    if inner > 0:
        return inner * _GROWTH ** ((2.0 if euclidean else 1.0) / n_dims)
    node = 1
    while tree.spans[node, 1] - tree.spans[node, 0] > 2 * _OPENED_WHOLE:
        node = 2 * node + (row >= tree.spans[2 * node, 1])
    width = 1e-6
    for dim in range(n_dims):
        width = max(width, (tree.boxes[node, dim, 1] - tree.boxes[node, dim, 0]) / 2)
    return width * width if euclidean else width


@inline
def _fill_pool(tree: Tree, shells: Shells, row: int, inner: float, outer: float) -> int:
    """Collect the rows at inner <= distance < outer, and return their number."""
    whole = len(tree.order) <= _ALL_AT_ONCE
    stack, size = shells.stack, np.uint64(0)
    depth, stack[0] = 1, 1
    while depth:
        depth -= 1
        node = stack[depth]
        first, stop = tree.spans[node, 0], tree.spans[node, 1]
        if _box_distance(tree, shells.euclidean, row, node) >= outer:
            continue
        if stop - first > _OPENED_WHOLE and not whole:
            stack[depth], stack[depth + 1] = 2 * node + 1, 2 * node
            depth += 2
            continue
        _measure(tree, shells, row, first, stop)
        if whole:  # the pool holds every place from the start
            return stop
        for place in range(np.uint64(first), np.uint64(stop)):
            distance = shells.distances[place]
            shells.pool[size] = place
            size += np.uint64((inner <= distance) & (distance < outer))
    return int(np.int64(size))


@inline
def _leading_bits(distance: np.float32, shift: np.int32) -> np.int32:
    return np.int32(np.float32(distance).view(np.int32) >> shift)


@inline
def _eight(values: Places, at: int) -> Any:
    # Some processors hold loads back until the addresses of all earlier stores are
    # known. Reading a batch of addresses before storing to them is thrice as fast.
    eight = new_batch(np.uint32(0))
    for item in range(BATCH):
        eight = shift_in(eight, values[np.uint64(at + item)])
    return eight


@inline
def _sort_pool(shells: Shells, size: int, places: Places, first: int) -> None:
    """Write the pool to ``places[first:]``, in order of its buckets."""
    buckets, ranks, cursors = shells.buckets, shells.ranks, shells.cursors
    n_batches = (size + BATCH - 1) // BATCH
    for spare in range(size, n_batches * BATCH):
        buckets[spare] = _N_BUCKETS
    for index in range(_N_BUCKETS + 1):
        cursors[index] = 0
    for batch in range(n_batches):
        at = np.uint64(batch * BATCH)
        for bucket in _eight(buckets, batch * BATCH):
            ranks[at] = cursors[bucket]
            cursors[bucket] += np.uint32(1)
            at += np.uint64(1)
    for index in range(_N_BUCKETS + 1):
        first, cursors[index] = first + cursors[index], first
    for index in range(n_batches * BATCH):
        ranks[index] += cursors[buckets[index]]
    for batch in range(n_batches):
        at = np.uint64(batch * BATCH)
        for rank in _eight(ranks, batch * BATCH):
            places[rank] = shells.pool[at]
            at += np.uint64(1)


@inline
def _extend_line(tree: Tree, shells: Shells, row: int) -> int:
    """Take further batches from either side of a row, where they lie in order."""
    places, floors, size = shells.places[0], shells.floors[0], len(tree.order)
    n_listed, line, own = int(shells.extent[0]), tree.points[0], tree.points[0, row]
    low = int(shells.extent[1]) if n_listed else row - row % BATCH
    high = low + n_listed
    old_low, old_high = low, high
    stop = min(n_listed + max(n_listed // 2, _LINE_ROWS) // BATCH * BATCH, size)
    while True:
        left = own - line[np.uint64(low - 1)] if low else np.inf
        right = line[np.uint64(high)] - own if high < size else np.inf
        step = max(min(left, right), 0.0)
        floors[np.uint64(n_listed // BATCH)] = step * step if shells.euclidean else step
        if n_listed == stop:
            break
        first = low - BATCH if left < right else high
        low, high = min(low, first), max(high, first + BATCH)
        for item in range(BATCH):
            places[np.uint64(n_listed + item)] = first + item
        n_listed += BATCH
    _measure(tree, shells, row, low, old_low)
    _measure(tree, shells, row, old_high, high)
    shells.extent[0], shells.extent[1] = n_listed, low
    return n_listed // BATCH


@helper
def extend(tree: Tree, shells: Shells, row: int, needed: float) -> int:
    """Append a shell to a row's list, and return the list's length in whole batches.

    The shell may be empty. It stops just beyond `needed` if it would go farther.
    """
    if len(tree.points) == 1:
        return _extend_line(tree, shells, row)
    whole, slot = len(tree.order) <= _ALL_AT_ONCE, min(row, len(shells.kept) - 1)
    n_before, inner, outer = np.int64(shells.extent[0]), shells.extent[1], np.inf
    if not whole and inner < _LAST_SHELL:
        outer = _outer_radius(tree, shells.euclidean, row, inner)
        outer = min(outer, max(needed, inner) * 1.15 + 1e-12)
    size = _fill_pool(tree, shells, row, inner, outer)
    end = n_before + size
    shells.extent[0], shells.extent[1] = end, outer
    if shells.kept[slot]:
        return end // BATCH
    shells.kept[slot] = whole

    places, floors = shells.places[slot], shells.floors[slot]
    shift = np.int32(20 if shells.euclidean else 19)
    farthest = min(outer, 64.0 if shells.euclidean else 8.0)
    lowest = np.int32(_leading_bits(np.float32(farthest), shift) - _N_BUCKETS + 1)
    for at in range(size):
        distance = shells.rounded[np.uint64(at) if whole else shells.pool[at]]
        bucket = np.int32(_leading_bits(distance, shift) - lowest)
        shells.buckets[at] = min(max(bucket, np.int32(0)), np.int32(_N_BUCKETS - 1))
    _sort_pool(shells, size, places, n_before)
    for batch in range((n_before + BATCH - 1) // BATCH, (end + BATCH - 1) // BATCH):
        distance = shells.rounded[places[np.uint64(batch * BATCH)]]
        bits = min(_leading_bits(distance, shift), lowest + _N_BUCKETS - 1)
        edge = np.int32(bits << shift).view(np.float32) * (1 - 1e-6) - _TINY
        floors[np.uint64(batch)] = edge if bits > lowest else inner
    if end % BATCH == 0:
        floors[end // BATCH] = outer
    return end // BATCH
