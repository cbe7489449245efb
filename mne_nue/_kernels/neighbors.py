"""Radii and counts in one space, for one estimate at a time. Maximum norm.

The rows of a vector walk the tree together, one in each lane.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import smallest
from .jit import chunks, inline, kernel
from .lanes import (
    aligned,
    any_lane,
    gap,
    lane_count,
    load,
    loader,
    maximum,
    splat,
    spread,
    store,
    where,
)
from .tree import BATCH, MAX_DEPTH, Exclusion, Floats, Ints, Tree, build_tree

_LANES = lane_count(np.float64)
_ROWS_PER_CALL = 4096
_SLOTS = 10
_load_top, _load_batch = loader(_SLOTS), loader(BATCH)


def kth_distances(points: Floats, exclusion: Exclusion, k: int) -> Floats:
    """Measure each row's distance to its k-th nearest neighbour."""
    tree = build_tree(points, exclusion)
    found = np.empty(len(tree.order))
    scratch = *_new_scratch(), smallest.new_stream(k, _SLOTS, np.float64)
    for start, stop in chunks(len(found), _ROWS_PER_CALL):
        _kth_distances(tree, start, stop, found, *scratch)
    return _in_row_order(tree, found)


def count_within(points: Floats, radii: Floats, exclusion: Exclusion) -> Ints:
    """Count the other rows that lie strictly within each row's radius."""
    if len(points) == 1:
        return count_on_lines(points, radii[None], exclusion)[0]
    tree = build_tree(points, exclusion)
    found, radii, scratch = (
        np.empty(len(tree.order), np.int64),
        radii[tree.order],
        _new_scratch(),
    )
    for start, stop in chunks(len(found), _ROWS_PER_CALL):
        _count_within(tree, start, stop, radii, found, *scratch)
    return _in_row_order(tree, found)


def count_on_lines(lines: Floats, radii: Floats, exclusion: Exclusion) -> Ints:
    """Do `count_within` for several one-dimensional spaces, one in each line."""
    counts = np.empty(lines.shape, np.int64)
    _count_on_lines(
        np.ascontiguousarray(lines),
        np.sort(lines, axis=1),
        np.ascontiguousarray(radii),
        exclusion,
        counts,
        np.empty((2, lines.shape[1]), np.uint64),
    )
    return counts


def _new_scratch() -> tuple[Floats, Ints]:
    return aligned((BATCH, _LANES), np.float64), np.empty(2 * MAX_DEPTH, np.int64)


def _in_row_order(tree: Tree, values: NDArray[Any]) -> NDArray[Any]:
    result = np.empty(tree.n_rows, values.dtype)
    result[tree.order[: tree.n_rows]] = values[: tree.n_rows]
    return result


@inline
def _box_distances(tree: Tree, place: int, node: int) -> Any:
    distance = splat(0.0)
    for dim in range(len(tree.points)):
        own = load(tree.points, dim * len(tree.order) + place)
        box = 2 * (node * len(tree.points) + dim)
        below, above = spread(tree.boxes, box) - own, own - spread(tree.boxes, box + 1)
        distance = maximum(distance, maximum(below, above))
    return distance


@inline
def _measure_batch(tree: Tree, place: int, first: int, distances: Floats) -> None:
    now, window = load(tree.clock, place), splat(tree.window)
    for item in range(BATCH):
        apart = gap(spread(tree.clock, first + item), now) > window
        start = 0.0 if first + item < tree.n_rows else np.inf
        store(distances, item * _LANES, where(apart, splat(start), splat(np.inf)))
    for dim in range(len(tree.points)):
        offset = dim * len(tree.order)
        own = load(tree.points, offset + place)
        for item in range(BATCH):
            step = gap(spread(tree.points, offset + first + item), own)
            store(
                distances, item * _LANES, maximum(load(distances, item * _LANES), step)
            )


@kernel
def _kth_distances(
    tree: Tree,
    start: int,
    stop: int,
    found: Floats,
    distances: Floats,
    stack: Ints,
    stream: smallest.Stream,
) -> None:
    for place in range(start, stop, _LANES):
        top = _load_top(stream.first, 0)
        smallest.clear(stream.spill)
        depth, stack[0] = 1, 1
        while depth:
            depth -= 1
            node = stack[depth]
            if not any_lane(_box_distances(tree, place, node) < top[_SLOTS - 1]):
                continue
            first = tree.spans[node, 0]
            if tree.spans[node, 1] - first > BATCH:
                nearer = place >= tree.spans[2 * node, 1]
                stack[depth], stack[depth + 1] = (
                    2 * node + 1 - nearer,
                    2 * node + nearer,
                )
                depth += 2
            else:
                _measure_batch(tree, place, first, distances)
                top = smallest.push(top, stream.spill, _load_batch(distances, 0))
        store(found, place, top[_SLOTS - 1])


@kernel
def _count_within(
    tree: Tree,
    start: int,
    stop: int,
    radii: Floats,
    found: Ints,
    distances: Floats,
    stack: Ints,
) -> None:
    for place in range(start, stop, _LANES):
        radius, count = load(radii, place), splat(0)
        depth, stack[0] = 1, 1
        while depth:
            depth -= 1
            node = stack[depth]
            if not any_lane(_box_distances(tree, place, node) < radius):
                continue
            if tree.spans[node, 1] - tree.spans[node, 0] > 4 * BATCH:
                stack[depth], stack[depth + 1] = 2 * node + 1, 2 * node
                depth += 2
                continue
            for first in range(tree.spans[node, 0], tree.spans[node, 1], BATCH):
                _measure_batch(tree, place, first, distances)
                for item in range(BATCH):
                    inside = load(distances, item * _LANES) < radius
                    count = where(inside, count + splat(1), count)
        store(found, place, count)


@kernel
def _count_on_lines(
    lines: Floats,
    ordered: Floats,
    radii: Floats,
    exclusion: Exclusion,
    counts: Ints,
    bounds: NDArray[np.uint64],
) -> None:
    # Bisection compares differences, not values with value + radius, so that the
    # k-th neighbour itself falls exactly on the radius. All rows bisect in step.
    n_lines, n_rows = lines.shape
    clock = exclusion.clock
    for line in range(n_lines):
        for row in range(n_rows):
            bounds[0, row] = bounds[1, row] = 0
        size = n_rows
        while size:
            step = np.uint64(max(size // 2, 1))
            size -= np.int64(step)
            last = step - np.uint64(1)
            for row in range(n_rows):
                own, radius = lines[line, row], radii[line, row]
                low, high = bounds[0, row], bounds[1, row]
                bounds[0, row] = low + step * np.uint64(
                    own - ordered[line, low + last] >= radius
                )
                bounds[1, row] = high + step * np.uint64(
                    ordered[line, high + last] - own < radius
                )
        for row in range(n_rows):
            own, radius = lines[line, row], radii[line, row]
            count = int(np.int64(bounds[1, row]) - np.int64(bounds[0, row]))
            reach = exclusion.window
            for other in range(max(row - reach, 0), min(row + reach + 1, n_rows)):
                if abs(clock[other] - clock[row]) <= reach:
                    count -= abs(lines[line, other] - own) < radius
            counts[line, row] = max(count, 0)
