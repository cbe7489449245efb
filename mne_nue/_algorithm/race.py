"""Find the candidate that predicts best, without finishing the hopeless ones.

A sum of squared errors only grows. So a candidate can be dropped as soon as its
partial sum passes the best total so far, or the total that the stopping rule asks
for. Rows with large errors go first, to make that happen early. The result is exact.
"""

import numpy as np

from .._kernels.columns import Columns, columns_per_pass
from .._kernels.prediction import LANES, Predictor
from .._kernels.tree import Exclusion, Floats, Ints

_HEAT = 1024  # candidates that run together
_FEW = 32  # candidates that are finished sooner than a second heat is set up
_CLASSES = 32  # rows of like error keep their order in the tree, which caches like


class Race:
    """Prediction errors of candidates that would extend one selected space."""

    def __init__(
        self, target: Floats, selected: Floats, exclusion: Exclusion, k: int
    ) -> None:
        self._predictor = Predictor(target, selected, exclusion, k)
        self._n_rows = len(target)
        self._places = np.arange(self._n_rows)
        self.heat_size = columns_per_pass(self._n_rows, np.float32, _HEAT)

    def msr(self, columns: Columns) -> Floats:
        """Give the MSR of a few columns, and learn from them which rows are hard."""
        n_rows = self._n_rows
        totals, row_errors = self._predictor.errors(
            columns, np.arange(n_rows), np.full(len(columns.starts), np.inf)
        )
        classes = np.empty(n_rows, np.uint8)
        classes[np.argsort(-row_errors)] = np.arange(n_rows) * _CLASSES // n_rows
        self._places = np.argsort(classes, kind="stable")
        return totals / n_rows

    def msr_within(self, columns: Columns, ceilings: Floats | float) -> Floats:
        """Give each column's MSR, or infinity if that is above its ceiling."""
        result = np.empty(len(columns.starts))
        limits = np.full(len(result), ceilings) * self._n_rows
        for first in range(0, len(result), self.heat_size):
            heat = slice(first, first + self.heat_size)
            result[heat], _ = self._predictor.errors(
                columns.take(heat), self._places, limits[heat]
            )
        return result / self._n_rows

    def best(
        self, columns: Columns, handicaps: Floats, ceiling: float, favourites: Ints
    ) -> tuple[int, float]:
        """Find the column with the least MSR plus handicap: its index and its MSR.

        If no column stays within the ceiling, any may be returned. `favourites` orders
        the columns by their chance to win, which affects only the speed.
        """
        msr = np.full(len(handicaps), np.inf)
        n_first = len(msr) if len(msr) <= min(_FEW, self.heat_size) else LANES
        first = np.sort(favourites[:n_first])
        msr[first] = self.msr(columns.take(first))
        rest = np.sort(favourites[n_first:])  # neighbouring lanes should be alike
        while len(rest):
            ceiling = min(ceiling, (msr + handicaps).min())
            rest = rest[handicaps[rest] <= ceiling]
            heat, rest = rest[: self.heat_size], rest[self.heat_size :]
            msr[heat] = self.msr_within(columns.take(heat), ceiling - handicaps[heat])
        winner = int(np.argmin(msr + handicaps))
        return winner, float(msr[winner])
