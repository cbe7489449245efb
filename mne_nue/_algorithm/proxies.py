"""Tell a source from a proxy, which only sharpens what the other terms already hold.

A mean over neighbours blurs the relation that it predicts by. Any channel that
follows the selected terms can lessen the blur, and so lower the MSR without adding
information. A local linear fit has little of that blur, and a proxy does not help it.
"""

import numpy as np
from scipy.spatial import KDTree

from .._kernels.jit import chunks
from .._kernels.tree import Exclusion, Floats
from .race import prediction_error
from .segment import Mask

_BEYOND_DOUBT = 1.3  # the MSR without a source, against the MSR with it
_SPARE_NEIGHBORS = 30  # beyond the number of coefficients
_RIDGE = 1e-3
_MARGIN = 0.75  # over the root of the number of rows


def is_proxy(
    target: Floats, points: Floats, own: Mask, exclusion: Exclusion, k: int, msr: float
) -> bool:
    """Tell whether a source's rows of `points`, whose MSR is given, can be spared."""
    others, n_neighbors = points[~own], _SPARE_NEIGHBORS + len(points)
    if not len(others) or len(target) < 3 * n_neighbors + 2 * exclusion.window:
        return False
    if prediction_error(target, others, exclusion, k) > _BEYOND_DOUBT * msr:
        return False
    with_it, without = (
        local_linear_error(target, space, exclusion, n_neighbors)
        * (n_neighbors - len(space))  # takes off what its coefficients' noise adds
        for space in (points, others)
    )
    return bool(without < with_it * (1 + _MARGIN / len(target) ** 0.5))


def local_linear_error(
    target: Floats, points: Floats, exclusion: Exclusion, k: int
) -> float:
    """Give the mean squared error of a plane through each row's k neighbours."""
    rows, total = np.ascontiguousarray(points.T), 0.0
    tree, n_wanted = KDTree(rows), k + 2 * exclusion.window + 1
    for start, stop in chunks(len(rows), 2**18 // n_wanted):
        near = tree.query(rows[start:stop], n_wanted)[1]
        apart = np.abs(exclusion.clock[near] - exclusion.clock[start:stop, None])
        allowed = np.argsort(apart <= exclusion.window, axis=1, kind="stable")
        near = np.take_along_axis(near, allowed[:, :k], axis=1)
        design = np.ones((*near.shape, len(points) + 1))
        design[..., 1:] = rows[near] - rows[start:stop, None]
        gram = design.mT @ design + np.diag([0, *[_RIDGE] * len(points)])
        planes = np.linalg.solve(gram, design.mT @ target[near, None])
        total += ((target[start:stop] - planes[:, 0, 0]) ** 2).sum()
    return total / len(rows)
