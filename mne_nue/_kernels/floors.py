"""A floor under one candidate's prediction error, for long segments.

A list that all candidates share grows with the segment. Here each candidate gets an
index of its own: the selected space is cut into strips, and each strip is sorted by
the candidate. Rows next to each other in a strip have nearly the same neighbours, so
they search together, one in each lane, and read only a few batches.

All is in single precision, and yet the floor is never above the true sum of squared
errors: a row adds nothing if rounding could change its neighbours, and otherwise its
error less the most that rounding can have added.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import smallest
from .columns import Columns
from .jit import chunks, inline, kernel
from .lanes import (
    aligned,
    any_lane,
    gap,
    lane_count,
    load,
    loader,
    maximum,
    multiply_add,
    splat,
    spread,
    store,
    where,
)
from .tree import BATCH, Floats, Ints, Tree

Singles = NDArray[np.float32]

_LANES = lane_count(np.float32)
_SLOTS = 11
_load_top = loader(_SLOTS)

# With a point x rounded to float32, a distance r is off by under 2**-23 |x| + 2**-21 r.
# Twice that, squared out, stays below _RELATIVE * r**2 + _ABSOLUTE * |x|**2.
_RELATIVE = np.float32(1 + 4e-5)
_ABSOLUTE = np.float32(2e-9)
_FAR = np.float32(1e15)  # the candidate's value in a slot that holds no row
_NEVER = np.float32(1e30)  # the distance of a row that may not be a neighbour
_MOST_STRIPS = 1024
_WELL_ABOVE = 1.005  # a floor lies about a thousandth under its sum
_FEWEST_ROWS = 2500, 5000, 20_000, 80_000  # with 1, 2, 3 and 4 dimensions selected


class _Strips(NamedTuple):
    """What all candidates share. A strip has `width` slots, and its rows come first."""

    width: int
    sizes: Ints
    boxes: Singles  # (n_strips, n_dims, 2)
    nearest: NDArray[np.int32]  # (n_strips, n_strips): the strips, from near to far
    apart: Singles  # the same shape: their squared distances
    fixed: Singles  # (2 + n_dims, n_slots): clock, target, and the selected space
    window: np.float32
    share: np.float32  # 1 / k
    slack: np.float32  # the most that rounding adds to an error


class _Scratch(NamedTuple):
    table: Singles  # `fixed` and then the candidate, each strip in the latter's order
    own: Singles  # (len(table), _LANES): the rows that search
    keys: Singles  # (n_slots, _LANES): their squared distances to the rows read
    read: Ints  # the first slot of each batch that was read
    cursors: Ints  # per strip: the batch that is level with the rows that search
    stream: smallest.Stream


class Floors:
    """Bound the errors of predicting a target from a tree's space plus a candidate."""

    def __init__(self, tree: Tree, target: Floats, k: int) -> None:
        n_dims = len(tree.points)
        # So many strips that a batch reaches about as far in every dimension.
        level = np.log2(tree.n_rows / BATCH) * n_dims / (n_dims + 1)
        n_strips = min(2 ** round(level), tree.n_rows // (2 * BATCH), _MOST_STRIPS)
        n_strips = 1 << (n_strips.bit_length() - 1)
        nodes = slice(n_strips, 2 * n_strips)
        firsts, stops = np.minimum(tree.spans[nodes], tree.n_rows).T
        width = -(-int((stops - firsts).max()) // _LANES) * _LANES
        places = firsts[:, None] + np.arange(width)
        self._ranked = np.empty_like(places)
        places = np.minimum(places, stops[:, None] - 1).ravel()
        self._rows = tree.order[places]
        boxes = tree.boxes[nodes].astype(np.float32)
        steps = np.maximum(boxes[:, None, :, 0] - boxes[None, :, :, 1], 0)
        apart = ((steps + steps.transpose(1, 0, 2)) ** 2).sum(axis=2)
        centres = boxes.sum(axis=2)
        between = ((centres[:, None] - centres) ** 2).sum(axis=2)
        nearest = np.lexsort((between, apart))
        fixed = np.vstack([tree.clock, target[tree.order], tree.points])[:, places]
        self._strips = _Strips(
            width,
            stops - firsts,
            boxes,
            nearest.astype(np.int32),
            np.take_along_axis(apart, nearest, axis=1),
            np.ascontiguousarray(fixed, np.float32),
            np.float32(tree.window),
            np.float32(1 / k),
            np.float32(2.0**-24 * (k + 8) * np.abs(target).max()),
        )
        self._scratch = _Scratch(
            aligned((3 + n_dims, len(places)), np.float32),
            aligned((3 + n_dims, _LANES), np.float32),
            aligned((len(places), _LANES), np.float32),
            np.empty(len(places) // BATCH, np.int64),
            np.empty(n_strips, np.int64),
            smallest.new_stream(k + 1, _SLOTS, np.float32),
        )

    def under(self, columns: Columns, handicaps: Floats, ceiling: float) -> Floats:
        """Bound each column's sum of squared errors from below.

        A column is left once its floor plus handicap passes the ceiling, or is well
        above that of an earlier column.
        """
        floors, ranked = np.zeros(len(handicaps)), self._ranked
        values, starts, rows = columns.in_order(self._rows)
        for at, _ in chunks(len(floors), 1):
            if (limit := float(ceiling - handicaps[at])) >= 0:
                _label(values, starts[at], rows, self._strips.sizes, ranked)
                ranked.sort(axis=1)
                floors[at] = _sum_floors(self._strips, self._scratch, ranked, limit)
                ceiling = min(ceiling, _WELL_ABOVE * floors[at] + handicaps[at])
        return floors


def floors_pay(tree: Tree) -> bool:
    """Tell whether floors cost less than the errors themselves, and can be had."""
    n_dims = len(tree.points)
    return (
        n_dims <= len(_FEWEST_ROWS)
        and tree.n_rows >= _FEWEST_ROWS[n_dims - 1]
        and tree.clock[: tree.n_rows].max() < 2**24  # whole numbers in float32
    )


@inline
def _in_order(bits: int) -> int:
    """Turn a float's bits into an integer that sorts like it, or back."""
    return bits ^ ((bits >> 31) & 0x7FFFFFFF)


@kernel
def _label(values: Floats, start: int, rows: Ints, sizes: Ints, ranked: Ints) -> None:
    """Put each value above its slot's number: a sort is thrice as fast as argsort."""
    for strip in range(len(ranked)):
        for at in range(ranked.shape[1]):
            slot = strip * ranked.shape[1] + at
            value = np.float32(values[np.uint64(start + rows[np.uint64(slot)])])
            bits = np.float32(value if at < sizes[strip] else _FAR).view(np.int32)
            ranked[strip, at] = _in_order(np.int64(bits)) << 32 | slot


@inline
def _arrange(fixed: Singles, ranked: Ints, table: Singles) -> None:
    for strip in range(len(ranked)):
        first = strip * ranked.shape[1]
        for line in range(len(fixed)):
            for at in range(ranked.shape[1]):
                slot = np.uint32(ranked[strip, at])
                table[line, np.uint64(first + at)] = fixed[line, slot]
        for at in range(ranked.shape[1]):
            bits = np.int32(_in_order(ranked[strip, at] >> 32))
            table[len(fixed), np.uint64(first + at)] = bits.view(np.float32)


@inline
def _box_distances(strips: _Strips, own: Singles, strip: int) -> Any:
    total = zero = splat(np.float32(0))
    n_dims = strips.boxes.shape[1]
    for dim in range(n_dims):
        value, box = load(own, (2 + dim) * _LANES), 2 * (strip * n_dims + dim)
        below = spread(strips.boxes, box) - value
        step = maximum(maximum(below, value - spread(strips.boxes, box + 1)), zero)
        total = multiply_add(step, step, total)
    return total


@inline
def _measure(strips: _Strips, scratch: _Scratch, first: int, is_own: bool) -> Any:
    """Give the squared distances to a batch."""
    table, zero = scratch.table, splat(np.float32(0))
    keys = smallest.new_batch(zero)
    if is_own or strips.window:
        now, window = load(scratch.own, 0), splat(strips.window)
        for item in range(BATCH):
            allowed = gap(spread(table, first + item), now) > window
            keys = smallest.shift_in(keys, where(allowed, zero, splat(_NEVER)))
    for line in range(2, len(table)):
        value, at = load(scratch.own, line * _LANES), line * table.shape[1] + first
        for item in range(BATCH):
            step = value - spread(table, at + item)
            keys = smallest.shift_in(keys, multiply_add(step, step, keys[0]))
    return keys


@inline
def _search(strips: _Strips, scratch: _Scratch, home: int, middle: int) -> Any:
    """Read the batches that could hold neighbours of the rows that search.

    Return their number, each lane's k-th distance, and whether the next is clear of it.
    """
    table, own, stream = scratch.table, scratch.own, scratch.stream
    along = table[len(table) - 1]
    margin = zero = splat(np.float32(0))
    for line in range(2, len(table)):
        value = load(own, line * _LANES)
        margin = multiply_add(value * value, splat(_ABSOLUTE), margin)
    value, level = load(own, (len(table) - 1) * _LANES), along[middle]
    top = _load_top(stream.first, 0)
    smallest.clear(stream.spill)
    limit, n_read = splat(np.float32(np.inf)), 0
    for rank in range(len(strips.sizes)):
        if not any_lane(spread(strips.apart[home], rank) < limit):
            break
        strip = np.int64(strips.nearest[home, rank])
        away = _box_distances(strips, own, strip)
        if not any_lane(away < limit):
            continue
        low, start = strip * strips.width, scratch.cursors[np.uint64(strip)]
        high = low + strips.sizes[np.uint64(strip)]
        while start + BATCH < high and along[np.uint64(start + BATCH)] <= level:
            start += BATCH
        scratch.cursors[np.uint64(strip)] = start
        if strip == home:  # with a batch from either side, the limit is soon tight
            start = max(start - BATCH, low)
        first, stride = start, BATCH
        while True:
            near = False
            if stride > 0 and first < high:
                step = maximum(spread(along, first) - value, zero)
                near = any_lane(multiply_add(step, step, away) < limit)
            if not near:
                if stride > 0:
                    first, stride = start - BATCH, -BATCH
                if first < low:
                    break
                step = maximum(value - spread(along, first + BATCH - 1), zero)
                if not any_lane(multiply_add(step, step, away) < limit):
                    break
            keys = _measure(strips, scratch, first, strip == home)
            at = n_read * BATCH * _LANES
            for key in keys:
                store(scratch.keys, at, key)
                at += _LANES
            scratch.read[np.uint64(n_read)] = first
            n_read += 1
            top = smallest.push(top, stream.spill, keys)
            limit = multiply_add(top[_SLOTS - 2], splat(_RELATIVE), margin)
            first += stride
    return n_read, top[_SLOTS - 2], top[_SLOTS - 1] > limit


@inline
def _sum_within(scratch: _Scratch, n_read: int, reach: Any) -> Any:
    """Add up the targets of the rows read that are within each lane's reach."""
    even = odd = zero = splat(np.float32(0))
    for batch in range(n_read):
        first = scratch.table.shape[1] + scratch.read[batch]
        for item in range(BATCH):
            key = load(scratch.keys, (batch * BATCH + item) * _LANES)
            target = spread(scratch.table, first + item)
            even, odd = odd, even + where(key <= reach, target, zero)
    return even + odd


@kernel
def _sum_floors(
    strips: _Strips, scratch: _Scratch, ranked: Ints, limit: float
) -> float:
    table, own = scratch.table, scratch.own
    n_slots, zero, total = table.shape[1], splat(np.float32(0)), 0.0
    _arrange(strips.fixed, ranked, table)
    for home in range(len(strips.sizes)):
        for strip in range(len(strips.sizes)):
            scratch.cursors[strip] = strip * strips.width
        stop = home * strips.width + strips.sizes[home]
        for first in range(home * strips.width, stop, _LANES):
            filled = load(table, (len(table) - 1) * n_slots + first) < splat(_FAR)
            for line in range(len(table)):  # spare lanes repeat the first
                at = line * n_slots + first
                value = where(filled, load(table, at), spread(table, at))
                store(own, line * _LANES, value)
            middle = min(first + _LANES // 2, stop - 1)
            n_read, reach, is_clear = _search(strips, scratch, home, middle)
            mean = _sum_within(scratch, n_read, reach) * splat(strips.share)
            error = gap(load(own, _LANES), mean)
            error = maximum(error - splat(strips.slack), zero)
            store(own, 0, where(filled, where(is_clear, error * error, zero), zero))
            for lane in range(_LANES):
                total += own[0, lane]
        if total * (1 - 1e-6) > limit:
            break
    return total * (1 - 1e-6)
