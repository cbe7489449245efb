"""Nearest-neighbour prediction errors of many candidates that extend one space.

Candidates sit in float32 lanes, and yet every neighbour is the one that float64
finds. A scan takes all rows within a limit that exceeds the k-th distance by more
than rounding can explain. If those are k rows, they are the neighbours. If they are
more, float64 decides among them. Only the target is rounded, to a fixed point, and
`Predictor.slack` bounds what that does to a sum.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import smallest
from .columns import Columns, pack
from .jit import chunks, helper, inline, kernel
from .lanes import (
    aligned,
    any_lane,
    lane_count,
    least_of,
    load,
    multiply_add,
    splat,
    spread,
    store,
    where,
)
from .shells import Shells, begin, extend, new_shells
from .smallest import SLOTS
from .tree import BATCH, Exclusion, Floats, Ints, Tree, build_tree

LANES = lane_count(np.float32)

# With w rounded to float32, a distance r is off by under 2**-23 |w| + 2**-22 r.
# Twice that, squared out, stays below _RELATIVE * r**2 + _ABSOLUTE * w**2 + _TINY.
_RELATIVE = np.float32(1 + 4e-5)
_ABSOLUTE = np.float32(2e-9)
_TINY = np.float32(1e-30)

_ROWS_PER_CHECK = 8


class _Target(NamedTuple):
    values: Floats  # in tree order
    fixed: NDArray[np.int32]  # values / unit, rounded
    unit: float
    k: int


class _Scratch(NamedTuple):
    shells: Shells
    keys: NDArray[np.float32]  # (n_listed, LANES): distances with the candidate
    spill: NDArray[np.float32]
    limits: NDArray[np.float32]
    sums: NDArray[np.int32]
    counts: NDArray[np.int32]
    nearest: Floats  # (2, k + 1): distances and targets of one lane's neighbours


class _Field(NamedTuple):
    """The candidates of one pass. Those still running fill the first lanes."""

    columns: Columns
    tiles: NDArray[np.float32]
    entrants: Ints  # the column in each lane
    totals: Floats  # per column
    limits: Floats  # per column
    row_errors: Floats  # per row, summed over the running columns
    exact: bool


class Predictor:
    """Predict a target from a selected space plus one candidate at a time.

    Parameters
    ----------
    target : array, shape (n_rows,)
    selected : array, shape (n_dims, n_rows)
        At least one dimension.
    exclusion : Exclusion
    k : int
        The number of neighbours.
    """

    def __init__(
        self, target: Floats, selected: Floats, exclusion: Exclusion, k: int
    ) -> None:
        n_rows = len(target)
        self._tree = build_tree(selected, exclusion)
        self.order = self._tree.order
        values = target[self.order]
        unit = float(np.abs(values).max() + 1e-30) * k / 2.0**30
        self._target = _Target(values, np.rint(values / unit).astype(np.int32), unit, k)
        #: Rounding moves the root of a sum of squared errors by less than this.
        self.slack = unit * n_rows**0.5

        size = len(self.order)
        self._scratch = _Scratch(
            new_shells(self._tree, euclidean=True),
            aligned((size, LANES), np.float32),
            smallest.new_spill(k, np.float32),
            np.empty(LANES, np.float32),
            np.empty(LANES, np.int32),
            np.empty(LANES, np.int32),
            np.empty((2, k + 1)),
        )

    def errors(
        self, columns: Columns, places: Ints, limits: Floats, *, exact: bool = False
    ) -> tuple[Floats, Floats]:
        """Sum each column's squared errors, until they pass its limit.

        The rows are visited in the order of `places`, which index `order`. Also
        returns the error in each row, summed over the columns that got there. With
        `exact`, the target is not rounded.
        """
        columns = columns.in_order(self.order)
        n_running = len(limits)
        totals = np.zeros(n_running)
        field = _Field(
            columns,
            pack(columns, np.float32),
            np.arange(n_running),
            totals,
            limits,
            np.zeros(self._tree.n_rows),
            exact,
        )
        shared = self._tree, self._target, self._scratch, field
        for start, stop in chunks(
            len(places), 2**31 // (len(self.order) * len(field.tiles))
        ):
            n_running = _race(*shared, places[start:stop], n_running)
        return totals, field.row_errors


@inline
def _scan(
    tree: Tree,
    scratch: _Scratch,
    tiles: NDArray[np.float32],
    tile: int,
    row: int,
    n_listed: int,
) -> tuple[int, int]:
    """Find each lane's limit. Return the list's length and how much was scanned."""
    shells, keys = scratch.shells, scratch.keys
    base = tile * tiles.shape[1]
    own = load(tiles, (base + row) * LANES)
    margin = multiply_add(own * own, splat(_ABSOLUTE), splat(_TINY))
    top = smallest.start(scratch.spill)
    limit = top[SLOTS - 1]
    entry = 0
    while any_lane(splat(np.float32(shells.floors[np.uint64(entry)])) < limit):
        if entry == n_listed:
            needed = -least_of(splat(np.float32(0)) - limit)
            n_listed = extend(tree, shells, row, n_listed, np.float64(needed))
            continue
        first = np.int64(shells.batches[np.uint64(entry)])
        for item in range(BATCH):
            step = load(tiles, (base + first + item) * LANES) - own
            key = multiply_add(step, step, spread(shells.rounded, first + item))
            store(keys, (entry * BATCH + item) * LANES, key)
        top = smallest.push(top, scratch.spill, keys, entry * BATCH * LANES)
        limit = multiply_add(top[SLOTS - 1], splat(_RELATIVE), margin)
        entry += 1
    store(scratch.limits, 0, limit)
    return n_listed, entry


@inline
def _sum_neighbors(target: _Target, scratch: _Scratch, n_scanned: int) -> None:
    """Count the rows within each lane's limit, and add up their targets."""
    limit = load(scratch.limits, 0)
    total = count = splat(np.int32(0))
    for batch in range(n_scanned):
        first = np.int64(scratch.shells.batches[batch])
        for item in range(BATCH):
            near = load(scratch.keys, (batch * BATCH + item) * LANES) < limit
            value = spread(target.fixed, first + item)
            total = where(near, total + value, total)
            count = where(near, count + splat(np.int32(1)), count)
    store(scratch.sums, 0, total)
    store(scratch.counts, 0, count)


@helper
def _exact_error(
    tree: Tree,
    target: _Target,
    scratch: _Scratch,
    columns: Columns,
    column: int,
    lane: int,
    row: int,
    n_scanned: int,
) -> float:
    """Choose one lane's neighbours in float64, from the rows within its limit."""
    k, nearest, start = target.k, scratch.nearest, columns.starts[column]
    own = columns.values[start + columns.rows[row]]
    n_found = 0
    for at in range(n_scanned * BATCH):
        if scratch.keys[at, lane] < scratch.limits[lane]:
            other = scratch.shells.batches[at // BATCH] + at % BATCH
            distance = 0.0
            if scratch.counts[lane] > k:
                for dim in range(len(tree.points)):
                    step = tree.points[dim, other] - tree.points[dim, row]
                    distance += step * step
                step = columns.values[start + columns.rows[other]] - own
                distance += step * step
            slot = n_found
            while slot and nearest[0, slot - 1] > distance:
                nearest[0, slot] = nearest[0, slot - 1]
                nearest[1, slot] = nearest[1, slot - 1]
                slot -= 1
            nearest[0, slot], nearest[1, slot] = distance, target.values[other]
            n_found = min(n_found + 1, k)
    total = 0.0
    for slot in range(k):
        total += nearest[1, slot]
    return target.values[row] - total / k


@helper
def _drop_losers(field: _Field, n_running: int) -> int:
    """Hand the lanes of columns beyond their limits to the last running ones."""
    entrants, tiles = field.entrants, field.tiles
    for lane in range(n_running - 1, -1, -1):
        if field.totals[entrants[lane]] > field.limits[entrants[lane]]:
            n_running -= 1
            entrants[lane] = entrants[n_running]
            if lane < n_running:
                to_tile, to_lane = lane // LANES, lane % LANES
                tile, last = n_running // LANES, n_running % LANES
                for row in range(tiles.shape[1]):
                    tiles[to_tile, row, to_lane] = tiles[tile, row, last]
    return n_running


@kernel
def _race(
    tree: Tree,
    target: _Target,
    scratch: _Scratch,
    field: _Field,
    rows: Ints,
    n_running: int,
) -> Any:
    scale = target.unit / target.k
    interval = _ROWS_PER_CHECK + len(tree.order) // 256
    for visit in range(len(rows)):
        if visit % interval == 0:
            n_running = _drop_losers(field, n_running)
            if n_running == 0:
                break
        row = rows[visit]
        n_listed = begin(scratch.shells)
        row_error = 0.0
        for tile in range((n_running + LANES - 1) // LANES):
            n_listed, n_scanned = _scan(tree, scratch, field.tiles, tile, row, n_listed)
            _sum_neighbors(target, scratch, n_scanned)
            for lane in range(min(LANES, n_running - tile * LANES)):
                column = np.uint64(field.entrants[np.uint64(tile * LANES + lane)])
                error = target.values[row] - scratch.sums[lane] * scale
                if field.exact or scratch.counts[lane] != target.k:
                    error = _exact_error(
                        tree,
                        target,
                        scratch,
                        field.columns,
                        column,
                        lane,
                        row,
                        n_scanned,
                    )
                field.totals[column] += error * error
                row_error += error * error
        field.row_errors[tree.order[row]] = row_error
    return n_running
