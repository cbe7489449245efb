"""Candidate columns, and their packing into vector lanes."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .jit import kernel
from .lanes import aligned, lane_count
from .tree import Floats, Ints

_TILE_BYTES = 64 << 20


class Columns(NamedTuple):
    """Columns that are never copied out: ``values[starts[column] + rows[row]]``."""

    values: Floats
    starts: Ints
    rows: Ints

    @classmethod
    def of(cls, matrix: Floats) -> "Columns":
        """View a ``(n_columns, n_rows)`` array."""
        n_columns, n_rows = matrix.shape
        return cls(matrix.ravel(), np.arange(n_columns) * n_rows, np.arange(n_rows))

    def take(self, which: Any) -> "Columns":
        """Keep some of the columns."""
        return Columns(self.values, self.starts[which], self.rows)

    def in_order(self, order: Ints) -> "Columns":
        """Reorder the rows."""
        return Columns(self.values, self.starts, self.rows[order])

    def dense(self) -> Floats:
        """Copy the columns into a ``(n_columns, n_rows)`` array."""
        return self.values[self.starts[:, None] + self.rows]


def columns_per_pass(n_rows: int, dtype: Any, most: int) -> int:
    """Tell how many columns to pack at once, so that memory stays bounded."""
    lanes = lane_count(dtype)
    fitting = _TILE_BYTES // (n_rows * np.dtype(dtype).itemsize)
    return max(min(fitting, most) // lanes, 1) * lanes


def pack(columns: Columns, dtype: Any) -> NDArray[Any]:
    """Copy columns into ``(n_tiles, n_rows, n_lanes)``: a vector per tile and row.

    Spare lanes repeat the last column.
    """
    lanes = lane_count(dtype)
    tiles = aligned((-(-len(columns.starts) // lanes), len(columns.rows), lanes), dtype)
    _pack(columns, tiles)
    return tiles


@kernel
def _pack(columns: Columns, tiles: NDArray[Any]) -> None:
    n_tiles, n_rows, n_lanes = tiles.shape
    values, starts, last = columns.values, columns.starts, len(columns.starts) - 1
    for tile in range(n_tiles):
        for lane in range(0, n_lanes, 4):
            first = tile * n_lanes + lane
            a, b = starts[min(first, last)], starts[min(first + 1, last)]
            c, d = starts[min(first + 2, last)], starts[min(first + 3, last)]
            for row in range(n_rows):
                at = columns.rows[row]
                for item, start in enumerate((a, b, c, d)):
                    value = values[np.uint64(start + at)]
                    tiles[tile, row, np.uint64(lane + item)] = value
