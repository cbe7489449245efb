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
_CLASSES = 32  # rows of like error keep their order in the tree, which caches like


class Race:
    """Prediction errors of candidates that would extend one selected space."""

    def __init__(
        self,
        target: Floats,
        selected: Floats,
        exclusion: Exclusion,
        k: int,
        row_errors: Floats,
    ) -> None:
        self._predictor = Predictor(target, selected, exclusion, k)
        self._n_rows = len(target)
        self.heat_size = columns_per_pass(self._n_rows, np.float32, _HEAT)
        self._visit_by(row_errors)

    def _visit_by(self, row_errors: Floats) -> None:
        errors = row_errors[self._predictor.order[: self._n_rows]]
        classes = np.empty(self._n_rows, np.uint8)
        classes[np.argsort(-errors)] = (
            np.arange(self._n_rows) * _CLASSES // self._n_rows
        )
        self._places = np.argsort(classes, kind="stable")

    def msr(self, columns: Columns) -> tuple[Floats, Floats]:
        """Give each column's exact MSR, and the sum of their errors in each row."""
        totals, row_errors = self._predictor.errors(
            columns,
            np.arange(self._n_rows),
            np.full(len(columns.starts), np.inf),
            exact=True,
        )
        return totals / self._n_rows, row_errors

    def screen(
        self, columns: Columns, ceilings: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """Bound each column's MSR from below and above, unless it passes its ceiling."""
        slack = self._predictor.slack
        limits = (np.sqrt(np.maximum(ceilings, 0) * self._n_rows) + slack) ** 2
        limits[ceilings < 0] = -1
        totals, row_errors = self._predictor.errors(columns, self._places, limits)
        roots = np.sqrt(totals)
        lower = np.maximum(roots - slack, 0) ** 2 / self._n_rows
        upper = np.where(totals > limits, np.inf, (roots + slack) ** 2 / self._n_rows)
        return np.where(totals > limits, np.inf, lower), upper, row_errors

    def best(
        self, columns: Columns, handicaps: Floats, ceiling: float, favourites: Ints
    ) -> tuple[int, float, Floats] | None:
        """Find the column with the least MSR plus handicap, if that is below a ceiling.

        Returns its index, its MSR and its errors row by row. `favourites` orders the
        columns by their chance to win, which affects only the speed.
        """
        lower = np.empty(len(handicaps))
        rest = np.sort(favourites[LANES:])  # neighbouring lanes should be alike
        heats = [favourites[:LANES]]
        heats += [
            rest[i : i + self.heat_size] for i in range(0, len(rest), self.heat_size)
        ]
        for heat in heats:
            low, high, row_errors = self.screen(
                columns.take(heat), ceiling - handicaps[heat]
            )
            lower[heat] = low + handicaps[heat]
            ceiling = min(ceiling, (high + handicaps[heat]).min())
            if heat is heats[0] and len(heats) > 1 and np.isfinite(high).any():
                pass
        winner = None
        for column in np.flatnonzero(lower <= ceiling):
            (msr,), row_errors = self.msr(columns.take([column]))
            if (
                winner is None
                or msr + handicaps[column] < winner[1] + handicaps[winner[0]]
            ):
                winner = int(column), float(msr), row_errors
        return winner

    def any_within(self, columns: Columns, ceiling: float) -> bool:
        """Tell whether some column's MSR is at most a ceiling."""
        for first in range(0, len(columns.starts), self.heat_size):
            heat = columns.take(slice(first, first + self.heat_size))
            lower, upper, _ = self.screen(heat, np.full(len(heat.starts), ceiling))
            if (upper <= ceiling).any():
                return True
            close = heat.take(lower <= ceiling)
            if len(close.starts) and (self.msr(close)[0] <= ceiling).any():
                return True
        return False
