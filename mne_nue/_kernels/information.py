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
    maximum,
    minimum,
    splat,
    spread,
    store,
    where,
)
from .neighbors import count_on_lines, count_within, kth_distances
from .shells import Shells, begin, extend, new_shells
from .smallest import SLOTS
from .tree import BATCH, Exclusion, Floats, Ints, Tree, build_tree

LANES = lane_count(np.float64)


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
    source_gaps: Floats  # (n_places, LANES), in the order of the scan
    target_gaps: Floats
    joint: Floats  # (BATCH, LANES)
    spill: Floats
    counts: Ints  # (3, LANES)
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
        self._given, self._exclusion, self._k = given, exclusion, k
        self.tree = build_tree(given, exclusion)
        shape = len(self.tree.order), LANES
        self._scratch = _Scratch(
            new_shells(self.tree, euclidean=False),
            aligned(shape, np.float64),
            aligned(shape, np.float64),
            aligned((BATCH, LANES), np.float64),
            smallest.new_spill(k, np.float64),
            np.empty((3, LANES), np.int64),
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
            means = self._run(Columns.of(self._given), lines, radii)
            counts = count_on_lines(lines.dense(), radii, self._exclusion)
            result[part] = -means[0] - psi[counts].mean(axis=1)
        return result + psi[self._k - 1] + psi[n_rows - 1]

    def _parts(self, n_columns: int) -> list[slice]:
        size = columns_per_pass(self.tree.n_rows, np.float64, 128)
        return [slice(start, start + size) for start in range(0, n_columns, size)]

    def _run(self, targets: Columns, sources: Columns, radii: Floats) -> Floats:
        """Average psi(count + 1) in the given space, with source, and with target."""
        tree = self.tree
        target_tiles = pack(targets.in_order(tree.order), np.float64)
        source_tiles = pack(sources.in_order(tree.order), np.float64)
        sums = np.zeros((3, len(sources.starts)))
        for start, stop in chunks(tree.n_rows, 2**30 // source_tiles[..., 0].size):
            _sum_psi(
                tree,
                self._scratch,
                target_tiles,
                source_tiles,
                start,
                stop,
                sums,
                radii,
            )
        return sums / tree.n_rows


@inline
def _count(scratch: _Scratch, n_scanned: int, radius: object) -> None:
    shells, one = scratch.shells, splat(1)
    n_given = n_source = n_target = splat(0)
    for entry in range(n_scanned):
        first = np.int64(shells.batches[entry])
        for item in range(BATCH):
            at = (entry * BATCH + item) * LANES
            inside = spread(shells.distances, first + item) < radius
            n_given = where(inside, n_given + one, n_given)
            n_source = where(
                inside & (load(scratch.source_gaps, at) < radius),
                n_source + one,
                n_source,
            )
            n_target = where(
                inside & (load(scratch.target_gaps, at) < radius),
                n_target + one,
                n_target,
            )
    store(scratch.counts, 0, n_given)
    store(scratch.counts, LANES, n_source)
    store(scratch.counts, 2 * LANES, n_target)


@kernel
def _sum_psi(
    tree: Tree,
    scratch: _Scratch,
    targets: Floats,
    sources: Floats,
    start: int,
    stop: int,
    sums: Floats,
    radii: Floats,
) -> None:
    # Whatever lies within the radius in any of the spaces does so in the given one.
    # So the batches that were scanned for the radius hold all that must be counted.
    shells, n_places = scratch.shells, len(tree.order)
    for row in range(start, stop):
        n_listed = begin(shells)
        for tile in range(len(sources)):
            source_base = tile * n_places
            target_base = min(tile, len(targets) - 1) * n_places
            source = load(sources, (source_base + row) * LANES)
            target = load(targets, (target_base + row) * LANES)
            top = smallest.start(scratch.spill)
            entry = 0
            while any_lane(spread(shells.floors, entry) < top[SLOTS - 1]):
                if entry == n_listed:
                    needed = -least_of(splat(0.0) - top[SLOTS - 1])
                    n_listed = extend(tree, shells, row, n_listed, needed)
                    continue
                first = np.int64(shells.batches[np.uint64(entry)])
                least = top[SLOTS - 1]
                for item in range(BATCH):
                    at, place = (entry * BATCH + item) * LANES, first + item
                    source_gap = gap(
                        load(sources, (source_base + place) * LANES), source
                    )
                    target_gap = gap(
                        load(targets, (target_base + place) * LANES), target
                    )
                    store(scratch.source_gaps, at, source_gap)
                    store(scratch.target_gaps, at, target_gap)
                    joint = maximum(
                        maximum(source_gap, target_gap), spread(shells.distances, place)
                    )
                    store(scratch.joint, item * LANES, joint)
                    least = minimum(least, joint)
                if any_lane(least < top[SLOTS - 1]):
                    top = smallest.push(top, scratch.spill, scratch.joint, 0)
                entry += 1
            _count(scratch, entry, top[SLOTS - 1])
            store(scratch.joint, 0, top[SLOTS - 1])
            for lane in range(min(LANES, sums.shape[1] - tile * LANES)):
                column = np.uint64(tile * LANES + lane)
                for space in range(3):
                    sums[space, column] += scratch.psi[
                        np.uint64(scratch.counts[space, lane])
                    ]
                if len(radii):
                    radii[column, tree.order[row]] = scratch.joint[0, lane]
