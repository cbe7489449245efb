"""A k-d tree whose leaves are batches of `BATCH` rows, as kernels consume them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .jit import inline, kernel
from .lanes import aligned

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

BATCH = 8
MAX_DEPTH = 64


class Exclusion(NamedTuple):
    """The Theiler window: rows whose clocks differ by at most `window` never meet."""

    clock: Ints  # (n_rows,), strictly rising
    window: int


class Tree(NamedTuple):
    """Rows in tree order. Node i has children 2i and 2i + 1, and the root is 1.

    A position in that order is a *place*. The last batch is filled up with copies
    of a row. Their clock is infinite, and kernels must not count them. In one
    dimension the places are fully sorted.
    """

    n_rows: int
    points: Floats  # (n_dims, n_places)
    order: Ints  # (n_places,): the caller's row at each place
    clock: Floats  # (n_places,)
    window: float
    spans: Ints  # (n_nodes, 2): first place, and one past the last
    boxes: Floats  # (n_nodes, n_dims, 2): lowest and highest coordinate


def build_tree(points: Floats, exclusion: Exclusion) -> Tree:
    """Index ``(n_dims, n_rows)`` points."""
    n_dims, n_rows = points.shape
    n_batches = -(-n_rows // BATCH)
    n_nodes = 2 << (n_batches - 1).bit_length()
    tree = Tree(
        n_rows,
        aligned((n_dims, n_batches * BATCH), np.float64),
        np.arange(n_batches * BATCH),
        aligned((n_batches * BATCH,), np.float64),
        float(exclusion.window),
        np.zeros((n_nodes, 2), np.int64),
        np.empty((n_nodes, n_dims, 2)),
    )
    if n_dims == 1:
        tree.order[:n_rows] = points[0].argsort()
    _grow(tree, np.ascontiguousarray(points), exclusion.clock)
    return tree


@inline
def _partition(order: Ints, keys: Floats, low: int, high: int, middle: int) -> None:
    """Put the smallest of ``keys[low:high + 1]`` before `middle` (quickselect)."""
    while low < high:
        pivot, left, right = keys[middle], low, high
        while left <= right:
            while keys[left] < pivot:
                left += 1
            while keys[right] > pivot:
                right -= 1
            if left <= right:
                keys[left], keys[right] = keys[right], keys[left]
                order[left], order[right] = order[right], order[left]
                left += 1
                right -= 1
        if right < middle:
            low = left
        if middle < left:
            high = right


@kernel
def _grow(tree: Tree, points: Floats, clock: Ints) -> None:
    n_dims, n_rows = points.shape
    spans, order, keys = tree.spans, tree.order, tree.clock  # the clock is set last
    spans[1, 1] = len(order)
    for node in range(1, len(spans)):
        first, stop = spans[node, 0], min(spans[node, 1], n_rows)
        widest, width = 0, 0.0
        for dim in range(n_dims):
            low, high = np.inf, -np.inf
            for place in range(first, stop):
                value = points[dim, np.uint64(order[place])]
                low, high = min(low, value), max(high, value)
            tree.boxes[node, dim, 0], tree.boxes[node, dim, 1] = low, high
            if high - low > width:
                widest, width = dim, high - low
        n_batches = (spans[node, 1] - first) // BATCH
        if n_batches > 1:
            middle = first + n_batches // 2 * BATCH
            if n_dims > 1:
                for place in range(first, stop):
                    keys[place] = points[widest, np.uint64(order[place])]
                _partition(order, keys, first, stop - 1, middle)
            spans[2 * node, 0], spans[2 * node, 1] = first, middle
            spans[2 * node + 1, 0], spans[2 * node + 1, 1] = middle, spans[node, 1]
    for place in range(len(order)):
        order[place] = order[min(place, n_rows - 1)]
        tree.clock[place] = clock[order[place]] if place < n_rows else np.inf
        for dim in range(n_dims):
            tree.points[dim, place] = points[dim, order[place]]
