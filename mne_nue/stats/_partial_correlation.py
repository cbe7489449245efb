"""Partial correlations of many units, each over its own subjects, under permutation."""

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import orth

from ._permutations import as_normal

_Floats = NDArray[np.float64]

FEWEST_FREE = 2  # degrees of freedom
_NOTHING = 1e-12  # of a sum of squares; less is rounding


def span(columns: _Floats) -> _Floats:
    """Give an orthonormal basis of a constant and some columns, in any units."""
    centred = columns - columns[0]  # exactly 0 for a constant
    centred = centred - centred.mean(axis=0)
    sizes = np.abs(centred).max(axis=0)
    scaled = centred / np.where(sizes > 0, sizes, 1)
    return orth(np.c_[np.ones(len(columns)), scaled], rcond=1e-8)


class PartialCorrelation:
    """Correlates the columns of `x` that can be `tested` with rearranged scores.

    What the covariates leave of the scores is rearranged over all subjects, so that
    units keep their dependence. Each unit then takes its own subjects, and fits the
    covariates anew.
    """

    def __init__(self, x: _Floats, scores: _Floats, design: _Floats) -> None:
        basis, scores = span(design), scores - scores.mean()
        self._scores = scores - basis @ (basis.T @ scores)
        self._scores /= np.linalg.norm(self._scores)
        masks, which = np.unique(np.isfinite(x).T, axis=0, return_inverse=True)
        which, left = which.ravel(), np.zeros(x.shape)
        bases, free = np.zeros((len(masks), *basis.shape)), np.zeros(len(masks), int)
        members = np.split(np.argsort(which), np.cumsum(np.bincount(which))[:-1])
        for at, mask in enumerate(masks):
            if mask.any():
                own, cells = span(design[mask]), np.ix_(mask, members[at])
                bases[at, mask, : own.shape[1]] = own[:, : basis.shape[1]]
                left[cells] = x[cells] - own @ (own.T @ x[cells])
                free[at] = mask.sum() - own.shape[1] - 1
        squares = (left**2).sum(axis=0)
        varies = squares > _NOTHING**2 * (np.where(np.isfinite(x), x, 0) ** 2).sum(0)
        self.tested = free[which] >= FEWEST_FREE
        self._x = (left / np.sqrt(np.where(varies, squares, np.inf)))[:, self.tested]
        self._masks, self._bases = masks.astype(float), bases
        self._which, self._free = which[self.tested], free[which[self.tested]]

    def r(self, orders: NDArray[np.int64]) -> _Floats:
        """Give ``(n_orders, n_tested)``; 0 where either side does not vary."""
        scores = self._scores[orders]
        fitted = np.tensordot(scores, self._bases, (1, 1))
        squares = scores**2 @ self._masks.T - (fitted**2).sum(axis=-1)
        sizes = np.sqrt(np.where(squares > _NOTHING, squares, np.inf))
        return (scores @ self._x / sizes[:, self._which]).clip(-1, 1)

    def z(self, orders: NDArray[np.int64]) -> _Floats:
        """Put `r` on one scale for any number of subjects."""
        r = self.r(orders)
        return as_normal(r * np.sqrt(self._free / (1 - r**2).clip(1e-6)), self._free)
