"""Nearest-neighbour prediction errors of many candidates that extend one space.

Candidates sit in float32 lanes, and yet every neighbour is the one that float64
finds. A key is a distance whose lowest bits name its row, and a scan keeps the k + 1
smallest keys. If the last two differ by more than rounding can explain, the first k
are the neighbours. If not, float64 decides among the rows that are close enough.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import smallest
from .columns import Columns, pack
from .jit import chunks, helper, inline, kernel
from .lanes import (
    any_lane,
    gather,
    lane_count,
    least_of,
    load,
    loader,
    low_bits,
    minimum,
    multiply_add,
    splat,
    spread,
    store,
    with_low_bits,
)
from .shells import Places, Shells, begin, extend, new_shells
from .tree import BATCH, Exclusion, Floats, Ints, Tree, build_tree

LANES = lane_count(np.float32)

# With w rounded to float32, a distance r is off by under 2**-23 |w| + 2**-22 r.
# Twice that, squared out, stays below _RELATIVE * r**2 + _ABSOLUTE * w**2.
_RELATIVE = 1 + 4e-5
_ABSOLUTE = np.float32(2e-9)

_MOST_TAG_BITS = 14
_SCAN_LENGTH = 10  # times the root of rows x neighbours
_ROWS_PER_CHECK = 8
_SLOTS = 11
_load_top = loader(_SLOTS)
_DOUBLES = lane_count(np.float64)


class _Target(NamedTuple):
    values: Floats  # in tree order
    k: int
    # A key's tag is its row's place. Where places take too many bits, it is the
    # row's position in the list, and a lane that needs rows past `mask` is redone.
    positions: Places
    mask: np.uint32
    leeway: np.float32


class _Scratch(NamedTuple):
    shells: Shells
    stream: smallest.Stream
    tags: Places  # (n_slots, LANES), ending in the k smallest keys' and one more
    limits: NDArray[np.float32]  # (2, LANES): no neighbour's key reaches the first,
    sums: Floats  # and the second is the smallest key left over
    nearest: Floats  # (2, k + 1): distances and targets of one lane's neighbours


class _Field(NamedTuple):
    """The candidates of one pass. Those still running fill the first lanes."""

    columns: Columns
    tiles: NDArray[np.float32]
    entrants: Ints  # the column in each lane
    totals: Floats  # per lane
    limits: Floats  # per lane
    row_errors: Floats  # (n_rows, _DOUBLES): summed over the lanes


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
        self.tree = build_tree(selected, exclusion)
        size = len(self.tree.order)
        # Tags must number the rows of nearly every scan, and each bit blurs the keys.
        longest = min(size, int(_SCAN_LENGTH * (size * k) ** 0.5), 2**_MOST_TAG_BITS)
        bits = (longest - 1).bit_length()
        mask = np.uint32(2**bits - 1)
        self._target = _Target(
            target[self.tree.order],
            k,
            np.arange(size if size > 2**bits else 0, dtype=np.uint32) & mask,
            mask,
            np.float32(_RELATIVE * (1 + 2.0 ** (bits - 23)) ** 2),
        )
        self._scratch = _Scratch(
            new_shells(self.tree, euclidean=True),
            smallest.new_stream(k + 1, _SLOTS, np.float32),
            np.empty((max(k + 1, _SLOTS), LANES), np.uint32),
            np.empty((2, LANES), np.float32),
            np.empty(LANES),
            np.empty((2, k + 1)),
        )

    def errors(
        self, columns: Columns, places: Ints, limits: Floats, paces: Floats
    ) -> tuple[Floats, Floats]:
        """Sum each column's squared errors. A sum above its limit becomes infinite.

        The rows are visited in the order of `places`, their numbers in the tree. Before
        visit i, a column is dropped if it has passed ``paces[i]`` times its limit. Also
        returns the error at each place, summed over the columns that got there.
        """
        tree, n_running = self.tree, len(limits)
        columns = columns.in_order(tree.order)
        tiles = pack(columns, np.float32)
        field = _Field(
            columns,
            tiles,
            np.arange(n_running),
            np.zeros(len(tiles) * LANES),
            limits.copy(),
            np.zeros((tree.n_rows, _DOUBLES)),
        )
        shared = tree, self._target, self._scratch, field
        for start, stop in chunks(len(places), 2**30 // tiles[..., 0].size):
            n_running = _race(*shared, places[start:stop], paces[start:stop], n_running)
        totals = np.full(len(limits), np.inf)
        totals[field.entrants[:n_running]] = field.totals[:n_running]
        return np.where(totals > limits, np.inf, totals), field.row_errors.sum(axis=1)


@inline
def _scan(
    tree: Tree,
    target: _Target,
    scratch: _Scratch,
    listed: tuple[Places, Floats],
    tile: NDArray[np.float32],
    row: int,
    n_listed: int,
) -> tuple[int, int]:
    """Find each lane's smallest keys. Return the batches listed, and those scanned."""
    (places, floors), shells, mask = listed, scratch.shells, splat(target.mask)
    tags = target.positions if len(target.positions) else places
    own = load(tile, row * LANES)
    margin = own * own * splat(_ABSOLUTE)
    top = _load_top(scratch.stream.first, 0)
    smallest.clear(scratch.stream.spill)
    limit = top[_SLOTS - 2]
    batch = 0
    while any_lane(splat(np.float32(floors[np.uint64(batch)])) < limit):
        if batch == n_listed:
            needed = -least_of(splat(np.float32(0)) - limit)
            n_listed = extend(tree, shells, row, np.float64(needed))
            continue
        keys = smallest.new_batch(own)
        for item in range(BATCH):
            at = batch * BATCH + item
            place = np.int64(places[np.uint64(at)])
            step = own - load(tile, place * LANES)
            key = multiply_add(step, step, spread(shells.rounded, place))
            keys = smallest.shift_in(keys, with_low_bits(key, mask, spread(tags, at)))
        top = smallest.push(top, scratch.stream.spill, keys)
        limit = multiply_add(top[_SLOTS - 2], splat(target.leeway), margin)
        batch += 1
    _keep_tags(top, scratch.stream.spill, mask, scratch.tags)
    store(scratch.limits, 0, limit)
    store(scratch.limits, LANES, top[_SLOTS - 1])
    return n_listed, batch


@inline
def _keep_tags(top: Any, spill: NDArray[Any] | None, mask: Any, tags: Places) -> None:
    offset = 0
    if spill is not None:
        for _ in range(len(spill)):
            store(tags, offset, low_bits(load(spill, offset), mask))
            offset += LANES
    for key in top:
        store(tags, offset, low_bits(key, mask))
        offset += LANES


@inline
def _sum_tagged(target: _Target, scratch: _Scratch, places: Places) -> None:
    """Add up the targets of the rows that each lane's first k keys name."""
    tags = scratch.tags
    slots = range(len(tags) - 1 - target.k, len(tags) - 1)
    if len(target.positions):
        for slot in slots:
            for lane in range(LANES):
                tags[slot, lane] = places[tags[slot, lane]]
    low = high = splat(0.0)
    for slot in slots:
        low = low + gather(target.values, tags, slot * LANES)
        high = high + gather(target.values, tags, slot * LANES + _DOUBLES)
    store(scratch.sums, 0, low)
    store(scratch.sums, _DOUBLES, high)


@helper
def _sum_exactly(
    target: _Target,
    scratch: _Scratch,
    field: _Field,
    entrant: int,
    row: int,
    scanned: Places,
) -> float:
    """Choose one lane's neighbours in float64, and add up their targets."""
    shells, nearest, columns = scratch.shells, scratch.nearest, field.columns
    tile, lane = np.uint64(entrant // LANES), np.uint64(entrant % LANES)
    start = columns.starts[field.entrants[entrant]]
    own, limit = field.tiles[tile, row, lane], scratch.limits[0, lane]
    n_found = 0
    for place in scanned:
        step = field.tiles[tile, place, lane] - own
        if shells.rounded[place] + step * step < limit:
            exact = columns.values[start + columns.rows[place]]
            exact -= columns.values[start + columns.rows[row]]
            distance, slot = shells.distances[place] + exact * exact, n_found
            while slot and nearest[0, slot - 1] > distance:
                nearest[0, slot] = nearest[0, slot - 1]
                nearest[1, slot] = nearest[1, slot - 1]
                slot -= 1
            nearest[0, slot], nearest[1, slot] = distance, target.values[place]
            n_found = min(n_found + 1, target.k)
    total = 0.0
    for slot in range(target.k):
        total += nearest[1, slot]
    return total


@inline
def _drop_losers(field: _Field, pace: float, n_running: int) -> int:
    """Hand the lanes of columns beyond their limits to the last running ones."""
    entrants, tiles = field.entrants, field.tiles
    totals, limits = field.totals, field.limits
    for lane in range(n_running - 1, -1, -1):
        if totals[np.uint64(lane)] > pace * limits[np.uint64(lane)]:
            n_running -= 1
            entrants[lane] = entrants[n_running]
            totals[lane], limits[lane] = totals[n_running], limits[n_running]
            if lane < n_running:
                to_tile, to_lane = np.uint64(lane // LANES), np.uint64(lane % LANES)
                tile, last = np.uint64(n_running // LANES), np.uint64(n_running % LANES)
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
    paces: Floats,
    n_running: int,
) -> Any:
    interval = _ROWS_PER_CHECK + len(tree.order) // 256
    share, n_tagged = splat(1.0 / target.k), (target.mask + 1) // BATCH
    for visit in range(len(rows)):
        if visit % interval == 0:
            n_running = _drop_losers(field, paces[visit], n_running)
            if n_running == 0:
                break
        row = rows[visit]
        listed, n_listed = begin(scratch.shells, row), 0
        own, row_error = spread(target.values, row), splat(0.0)
        for tile in range((n_running + LANES - 1) // LANES):
            n_listed, n_scanned = _scan(
                tree, target, scratch, listed, field.tiles[tile], row, n_listed
            )
            _sum_tagged(target, scratch, listed[0])
            limits, untagged = scratch.limits, np.float32(np.inf)
            if n_scanned > n_tagged:
                untagged = np.float32(listed[1][n_tagged])
            unsure = minimum(load(limits, LANES), splat(untagged))
            if any_lane(unsure < load(limits, 0)):
                scanned = listed[0][: n_scanned * BATCH]
                for lane in range(min(LANES, n_running - tile * LANES)):
                    if min(limits[1, lane], untagged) < limits[0, lane]:
                        scratch.sums[lane] = _sum_exactly(
                            target, scratch, field, tile * LANES + lane, row, scanned
                        )
            for first in range(0, LANES, _DOUBLES):
                error = own - load(scratch.sums, first) * share
                at = tile * LANES + first
                store(field.totals, at, load(field.totals, at) + error * error)
                row_error = row_error + error * error
        store(field.row_errors, row * _DOUBLES, row_error)
    return n_running
