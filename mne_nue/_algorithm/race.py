"""Find the candidate that predicts best, without finishing the hopeless ones.

A sum of squared errors only grows. So a candidate can be dropped as soon as its
partial sum passes the best total so far, or the total that the stopping rule asks
for. Rows with large errors go first, to make that happen early. The result is exact.

In a long segment, a cheap floor under each candidate's error first rules most out.
"""

import numpy as np

from .._kernels.columns import Columns, columns_per_pass
from .._kernels.first_step import pack_targets, single_errors
from .._kernels.floors import Floors, floors_pay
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
        self._target, self._k, self._n_rows = target, k, len(target)
        self._places = np.arange(self._n_rows)
        self._to_come = np.zeros(self._n_rows)  # the share of the error, by visit
        self.heat_size = columns_per_pass(self._n_rows, np.float32, _HEAT)

    def msr(self, columns: Columns) -> Floats:
        """Give the MSR of a few columns, and learn from them which rows are hard."""
        n_rows = self._n_rows
        totals, row_errors = self._predictor.errors(
            columns,
            np.arange(n_rows),
            np.full(len(columns.starts), np.inf),
            np.ones(n_rows),
        )
        classes = np.empty(n_rows, np.uint8)
        classes[np.argsort(-row_errors)] = np.arange(n_rows) * _CLASSES // n_rows
        self._places = np.argsort(classes, kind="stable")
        to_come = np.cumsum(row_errors[self._places[::-1]])[::-1]
        self._to_come = to_come / (to_come[0] + 1e-300)
        return totals / n_rows

    def msr_within(
        self, columns: Columns, ceilings: Floats | float, expected: float = 0.0
    ) -> Floats:
        """Give each column's MSR, or infinity if that is above its ceiling.

        With `expected`, a column is also given up if it would pass its ceiling by
        making that part of the usual errors in the rows to come. That is a forecast,
        and so not exact.
        """
        result = np.empty(len(columns.starts))
        limits = np.full(len(result), ceilings) * self._n_rows
        for first in range(0, len(result), self.heat_size):
            heat = slice(first, first + self.heat_size)
            result[heat], _ = self._predictor.errors(
                columns.take(heat),
                self._places,
                limits[heat],
                1 - expected * self._to_come,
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
        floors = self._floors(columns, handicaps, ceiling, favourites)
        if floors.min() > ceiling:
            return 0, np.inf
        n_first = len(msr) if len(msr) <= min(_FEW, self.heat_size) else LANES
        first = np.sort(favourites[:n_first])
        msr[first] = self.msr(columns.take(first))
        rest = np.sort(favourites[n_first:])  # neighbouring lanes should be alike
        if floors_pay(self._predictor.tree) and (leader := floors.argmin()) in rest:
            # Its error rules out the columns whose floors were left at its own.
            limit = min(ceiling, (msr + handicaps).min()) - handicaps[leader]
            msr[leader] = self.msr_within(columns.take([leader]), limit)[0]
            rest = rest[rest != leader]
        while len(rest):
            ceiling = min(ceiling, (msr + handicaps).min())
            rest = rest[floors[rest] <= ceiling]
            heat, rest = rest[: self.heat_size], rest[self.heat_size :]
            msr[heat] = self.msr_within(columns.take(heat), ceiling - handicaps[heat])
        winner = int(np.argmin(msr + handicaps))
        return winner, float(msr[winner])

    def _floors(
        self, columns: Columns, handicaps: Floats, ceiling: float, order: Ints
    ) -> Floats:
        """Bound each column's MSR plus handicap from below."""
        floors, n_rows = handicaps.copy(), self._n_rows
        if floors_pay(tree := self._predictor.tree):
            sums = Floors(tree, self._target, self._k).under(
                columns.take(order), handicaps[order] * n_rows, ceiling * n_rows
            )
            floors[order] += sums / n_rows
        return floors


def prediction_error(
    target: Floats, points: Floats, exclusion: Exclusion, k: int
) -> float:
    """Give the MSR of a target from ``(n_dims, n_rows)`` points."""
    last = Columns.of(points[-1:])
    if len(points) > 1:
        return float(Race(target, points[:-1], exclusion, k).msr(last)[0])
    errors = single_errors(pack_targets(target[None]), last, exclusion, k)
    return float(errors[0, 0] / len(target))
