"""Conditional mutual information by Kraskov's first estimator (KSG)."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import digamma

from . import smallest
from .columns import Columns, columns_per_pass, pack
from .jit import chunks, inline, kernel
from .lanes import (
    aligned,
    any_lane,
    gap,
    lane_count,
    least_of,
    load,
    loader,
    maximum,
    minimum,
    splat,
    spread,
    store,
    where,
)
from .neighbors import count_on_lines, count_within, kth_distances
from .shells import Places, Shells, begin, extend, new_shells
from .tree import BATCH, Exclusion, Floats, Ints, Tree, build_tree

LANES = lane_count(np.float64)
_PER_PASS = 96  # columns; more fall out of the cache
_SLOTS = 10
_load_top = loader(_SLOTS)


@lru_cache(maxsize=4)
def psi_of_counts(n_rows: int) -> Floats:
    """Tabulate psi(count + 1)."""
    return digamma(np.arange(1.0, n_rows + 2))


def local_cmi(
    target: Floats, source: Floats, given: Floats, exclusion: Exclusion, k: int
) -> Floats:
    """Estimate I(target; source | given) row by row. Their mean is the estimate.

    `source` and `given` are ``(n_dims, n_rows)``, and `given` may be empty.
    """
    psi = psi_of_counts(len(target))
    joint = np.vstack([target, given, source])
    radii = kth_distances(joint, exclusion, k)
    n_given = count_within(given, radii, exclusion) if len(given) else len(target) - 1
    n_target = count_within(joint[: 1 + len(given)], radii, exclusion)
    n_source = count_within(joint[1:], radii, exclusion)
    return psi[k - 1] + psi[n_given] - psi[n_target] - psi[n_source]


class _Scratch(NamedTuple):
    shells: Shells
    with_source: Floats  # (n_places, LANES): distances, in the order of the scan
    with_target: Floats
    stream: smallest.Stream
    counts: Ints  # (3, LANES)
    radii: Floats
    psi: Floats


class Informer:
    """Estimate I(target; source | given) for many pairs of columns.

    Parameters
    ----------
    given : array, shape (n_dims, n_rows)
        At least one dimension.
    exclusion : Exclusion
    k : int
        The number of neighbours.
    """

    def __init__(self, given: Floats, exclusion: Exclusion, k: int) -> None:
        self._exclusion, self._k = exclusion, k
        self.tree = build_tree(given, exclusion)
        shape = len(self.tree.order), LANES
        self._scratch = _Scratch(
            new_shells(self.tree, euclidean=False),
            aligned(shape, np.float64),
            aligned(shape, np.float64),
            smallest.new_stream(k, _SLOTS, np.float64),
            np.empty((3, LANES), np.int64),
            np.empty(LANES),
            psi_of_counts(self.tree.n_rows),
        )

    def cmi(self, targets: Columns, sources: Columns) -> Floats:
        """Pair each source with its own target, or all with a single one."""
        result = np.empty(len(sources.starts))
        for part in self._parts(len(result)):
            paired = targets.take(part) if len(targets.starts) > 1 else targets
            means = self._run(paired, sources.take(part), np.empty((0, 0)))
            result[part] = means[0] - means[1] - means[2]
        return result + self._scratch.psi[self._k - 1]

    def mi(self, sources: Columns) -> Floats:
        """Estimate I(given; source) for each source, for a `given` of one dimension."""
        n_rows, psi = self.tree.n_rows, self._scratch.psi
        result = np.empty(len(sources.starts))
        for part in self._parts(len(result)):
            lines = sources.take(part)
            radii = np.empty((len(lines.starts), n_rows))
            means = self._run(None, lines, radii)
            counts = count_on_lines(lines.dense(), radii, self._exclusion)
            result[part] = -means[0] - psi[counts].mean(axis=1)
        return result + psi[self._k - 1] + psi[n_rows - 1]

    def _parts(self, n_columns: int) -> list[slice]:
        size = columns_per_pass(self.tree.n_rows, np.float64, _PER_PASS)
        return [slice(start, start + size) for start in range(0, n_columns, size)]

    def _run(self, targets: Columns | None, sources: Columns, radii: Floats) -> Floats:
        """Average psi(count + 1) in the given space, with source, and with target.

        Without targets, only the first is given, and `radii` is filled.
        """
        tree = self.tree
        paired = targets and pack(targets.in_order(tree.order), np.float64)
        tiles = pack(sources.in_order(tree.order), np.float64)
        sums = np.zeros((3 if targets else 1, len(sources.starts)))
        for start, stop in chunks(tree.n_rows, 2**29 // tiles[..., 0].size):
            _sum_psi(tree, self._scratch, paired, tiles, start, stop, sums, radii)
        return sums / tree.n_rows


@inline
def _find_radii(
    tree: Tree,
    scratch: _Scratch,
    listed: tuple[Places, Floats],
    targets: Floats | None,
    sources: Floats,
    tile: int,
    row: int,
    n_listed: int,
) -> tuple[int, int]:
    """Find each lane's radius. Return the batches listed, and those scanned."""
    (places, floors), shells, lines = listed, scratch.shells, sources[tile]
    source = load(lines, row * LANES)
    if targets is not None:
        paired = targets[min(tile, len(targets) - 1)]
        target = load(paired, row * LANES)
    top = _load_top(scratch.stream.first, 0)
    smallest.clear(scratch.stream.spill)
    batch = 0
    while any_lane(spread(floors, batch) < top[_SLOTS - 1]):
        if batch == n_listed:
            needed = -least_of(splat(0.0) - top[_SLOTS - 1])
            n_listed = extend(tree, shells, row, needed)
            continue
        least = top[_SLOTS - 1]
        joint = smallest.new_batch(least)
        for item in range(BATCH):
            at = batch * BATCH + item
            place = np.int64(places[np.uint64(at)])
            given = spread(shells.distances, place)
            distance = maximum(gap(source, load(lines, place * LANES)), given)
            if targets is not None:
                with_target = maximum(gap(target, load(paired, place * LANES)), given)
                store(scratch.with_source, at * LANES, distance)
                store(scratch.with_target, at * LANES, with_target)
                distance = maximum(distance, with_target)
            joint = smallest.shift_in(joint, distance)
            least = minimum(least, distance)
        if any_lane(least < top[_SLOTS - 1]):
            top = smallest.push(top, scratch.stream.spill, joint)
        batch += 1
    store(scratch.radii, 0, top[_SLOTS - 1])
    return n_listed, batch


@inline
def _count(
    scratch: _Scratch, targets: Floats | None, places: Places, n_scanned: int
) -> None:
    """Count the rows within the radius: given, with source, and with target."""
    radius, one = load(scratch.radii, 0), splat(1)
    n_given = n_source = n_target = splat(0)
    for batch in range(n_scanned):
        for item in range(BATCH):
            at = batch * BATCH + item
            given = spread(scratch.shells.distances, np.int64(places[np.uint64(at)]))
            n_given = where(given < radius, n_given + one, n_given)
            if targets is not None:
                near = load(scratch.with_source, at * LANES) < radius
                n_source = where(near, n_source + one, n_source)
                near = load(scratch.with_target, at * LANES) < radius
                n_target = where(near, n_target + one, n_target)
    store(scratch.counts, 0, n_given)
    store(scratch.counts, LANES, n_source)
    store(scratch.counts, 2 * LANES, n_target)


@kernel
def _sum_psi(
    tree: Tree,
    scratch: _Scratch,
    targets: Floats | None,
    sources: Floats,
    start: int,
    stop: int,
    sums: Floats,
    radii: Floats,
) -> None:
    # Whatever lies within the radius in any of the spaces does so in the given one.
    # So the rows that were scanned for the radius are all that must be counted.
    for row in range(start, stop):
        listed, n_listed = begin(scratch.shells, row), 0
        for tile in range(len(sources)):
            n_listed, n_scanned = _find_radii(
                tree, scratch, listed, targets, sources, tile, row, n_listed
            )
            _count(scratch, targets, listed[0], n_scanned)
            for lane in range(min(LANES, sums.shape[1] - tile * LANES)):
                column = np.uint64(tile * LANES + lane)
                for space in range(len(sums)):
                    count = np.uint64(scratch.counts[space, lane])
                    sums[space, column] += scratch.psi[count]
                if targets is None:
                    radii[column, np.uint64(tree.order[row])] = scratch.radii[lane]
