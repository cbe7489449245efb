"""P-values from rearranged observations, for any statistic of many units."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._algorithm.correction import corrected
from .._input.checks import number, whole

_Floats = NDArray[np.float64]

_VALUES = 2**21  # statistics in one batch
_TIE = 1e-9  # statistics this close differ by the order of their sums alone


def check_level(n_permutations: Any, alpha: Any) -> tuple[int, float]:
    """Check that so many permutations can reach a level."""
    alpha = number("alpha", alpha, "above 0 and below 1", 1e-9, 1 - 1e-9)
    n_permutations = whole("n_permutations", n_permutations, 2)
    if 1 / n_permutations > alpha:
        raise ValueError(
            f"n_permutations={n_permutations} cannot give a p-value as small as "
            f"alpha={alpha:g}. Raise it well above {1 / alpha:.0f}."
        )
    return n_permutations, alpha


def draw_orders(n: int, n_permutations: int, rng: np.random.Generator) -> NDArray[Any]:
    """Give ``(n_permutations, n)`` orders of observations; the first is their own."""
    orders = np.tile(np.arange(n), (n_permutations, 1))
    orders[1:] = rng.permuted(orders[1:], axis=1)
    return orders


def permuted_p(
    statistic: Callable[[NDArray[Any]], _Floats],
    orders: NDArray[Any],
    correction: str | None,
) -> _Floats:
    """Give each unit's two-sided p-value.

    `statistic` takes some rows of `orders`, of which the first is the observed one,
    and gives finite ``(n_rows, n_units)`` on a scale that the units share. "fwe" is
    Westfall and Young's step-down test against the largest of each permutation.
    """
    observed = np.abs(statistic(orders[:1])[0]) * (1 - _TIE)
    rising, reached = np.argsort(observed, kind="stable"), np.ones(len(observed))
    size = max(_VALUES // max(len(observed), 1), 1)
    for first in range(1, len(orders), size):
        null = np.abs(statistic(orders[first : first + size]))[:, rising]
        if correction == "fwe":
            null = np.maximum.accumulate(null, axis=1)
        reached += (null >= observed[rising]).sum(axis=0)
    if correction == "fwe":
        reached = np.maximum.accumulate(reached[::-1])[::-1]
    p_values = np.empty(len(observed))
    p_values[rising] = reached / len(orders)
    return p_values if correction == "fwe" else corrected(p_values, correction)


def as_normal(t: _Floats, dof: Any) -> _Floats:
    """Turn Student's t into about the z of the same p-value.

    Otherwise the units with the fewest observations would give the largest t of most
    permutations. The test's level does not rest on the approximation.
    """
    dof = np.maximum(dof, 1)
    return np.sign(t) * np.sqrt((dof - 0.5) * np.log1p(t**2 / dof))
