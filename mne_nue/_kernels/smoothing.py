"""Gaussian kernel regression, for the Akaike information criterion."""

import math
from typing import Any

import numpy as np

from .jit import chunks, inline, kernel
from .lanes import (
    gap,
    lane_count,
    load,
    minimum,
    multiply_add,
    splat,
    spread,
    store,
    where,
)
from .tree import Exclusion, Floats

_LANES = lane_count(np.float64)
_FARTHEST = 50.0  # exp(-50) vanishes beside a row's own weight of 1
_HALVINGS = 6
_TAYLOR = np.array([(-1) ** n / math.factorial(n) for n in range(15, -1, -1)])


def smooth(
    target: Floats, points: Floats, exclusion: Exclusion
) -> tuple[Floats, float]:
    """Predict a target with weights exp(-squared distance), each row's own included.

    The other rows of the Theiler window get no weight. Returns the prediction and
    the trace of the smoother.
    """
    n_rows = len(target)
    table = np.vstack([target, exclusion.clock, points])
    table = np.pad(table, [(0, 0), (0, -n_rows % _LANES)])
    sums = np.empty((2, table.shape[1]))
    for start, stop in chunks(table.shape[1] // _LANES, 2**24 // n_rows):
        _weigh(
            table, n_rows, float(exclusion.window), start * _LANES, stop * _LANES, sums
        )
    weights = 1 + sums[0, :n_rows]
    return (target + sums[1, :n_rows]) / weights, float((1 / weights).sum())


@inline
def _decay(value: Any) -> Any:
    """Compute exp(-value) to 1e-13, by a series for value / 64, squared six times."""
    small = minimum(value, splat(_FARTHEST)) * splat(0.5**_HALVINGS)
    result = splat(0.0)
    for term in range(len(_TAYLOR)):
        result = multiply_add(result, small, splat(_TAYLOR[term]))
    for _ in range(_HALVINGS):
        result = result * result
    return result


@kernel
def _weigh(
    table: Floats, n_rows: int, window: float, start: int, stop: int, sums: Floats
) -> None:
    stride = table.shape[1]
    for row in range(start, stop, _LANES):
        weights = weighted = splat(0.0)
        for other in range(n_rows):
            distance = splat(0.0)
            for dim in range(2, len(table)):
                step = load(table, dim * stride + row) - spread(
                    table, dim * stride + other
                )
                distance = multiply_add(step, step, distance)
            apart = gap(
                load(table, stride + row), spread(table, stride + other)
            ) > splat(window)
            weight = where(apart, _decay(distance), splat(0.0))
            weights = weights + weight
            weighted = multiply_add(weight, spread(table, other), weighted)
        store(sums, row, weights)
        store(sums, stride + row, weighted)
