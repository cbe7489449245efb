"""How large canonical correlations are by chance.

Both tests are of `n_columns` regressors against `n_responses` series, which have
`n_free` degrees of freedom left after them. A *ratio* is ``-log(1 - correlation**2)``.
"""

from functools import lru_cache
from math import exp, expm1, log, sqrt

import numpy as np
from scipy.special import betainc, gammaln, roots_laguerre

from ..._kernels.tree import Floats

_NODES, _WEIGHTS = roots_laguerre(48)


def sum_tail(ratio: float, n_columns: int, n_responses: int, n_free: int) -> float:
    """Give the p-value of the sum of all ratios: Wilks's test, by Rao's F."""
    size, squares = n_columns * n_responses, n_columns**2 + n_responses**2
    power = sqrt((size**2 - 4) / (squares - 5)) if squares > 5 else 1.0
    left = (n_free - (n_responses - n_columns + 1) / 2) * power - size / 2 + 1
    return float(betainc(left / 2, size / 2, exp(-ratio / power)))


def largest_tail(ratio: float, n_columns: int, n_responses: int, n_free: int) -> float:
    """Give the p-value of the largest ratio: Roy's test.

    The largest root has the density of one root, times the mean product of its
    distances to the others where they all lie below it. In the upper tail they
    nearly always do. The mean product is then a Jacobi polynomial (Aomoto 1987).
    """
    if (n_roots := min(n_columns, n_responses)) == 1:
        return sum_tail(ratio, n_columns, n_responses, n_free)
    a, b = (abs(n_columns - n_responses) + 1) / 2, (n_free - n_responses + 1) / 2
    zeros, scale = _other_roots(n_roots, a, b)
    if -expm1(-ratio) <= zeros[-1]:
        return 1.0
    roots = -np.expm1(-ratio - _NODES / b)
    logs = (a - 1) * np.log(roots) + np.log(roots[:, None] - zeros).sum(axis=1)
    return min(float(_WEIGHTS @ np.exp(logs + scale - b * ratio)) / b, 1.0)


@lru_cache(maxsize=1024)
def _other_roots(n_roots: int, a: float, b: float) -> tuple[Floats, float]:
    """Give that polynomial's zeros, and the log of the density's constant."""
    k, total = np.arange(n_roots - 1), 2 * (a + b - 1)
    at = total + 2 * k
    # The chain sequence of the polynomials, as a bidiagonal matrix.
    main = (k + 2 * a) * (k + total + 1) / ((at + 1) * (at + 2))
    side = (k * (k + 2 * b - 1) / (at * (at + 1)))[1:]
    chain = np.diag(np.sqrt(main)) + np.diag(np.sqrt(side), 1)
    zeros = np.linalg.svd(chain, compute_uv=False)[::-1] ** 2
    return zeros, log(n_roots) + _selberg(n_roots - 1, a, b) - _selberg(n_roots, a, b)


def _selberg(n: int, a: float, b: float) -> float:
    """Give the log of the integral of the density of n roots."""
    j = np.arange(n) / 2
    above = gammaln(a + j) + gammaln(b + j) + gammaln(1.5 + j)
    return float(np.sum(above - gammaln(a + b + (n - 1) / 2 + j) - gammaln(1.5)))
