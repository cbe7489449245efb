"""MNE's permutation tests, made safe for data that are mostly exact zeros."""

import inspect
from functools import partial
from math import comb
from typing import Any

import mne.stats
import numpy as np
from numpy.typing import NDArray

from .._log import quietly
from ._permutations import as_normal

_Floats = NDArray[np.float64]

_VARIANCE_FLOOR = 1e-8  # of the mean square; keeps t finite when all values agree
_GRID = 2.0**-20


def t_statistic(*groups: _Floats, welch: bool = False) -> _Floats:
    """Give Student's t of one group's mean, or of the difference of two groups' means.

    Sparse data make many permutations tie with the observed labels, and a tie lost to
    rounding would lower the p-value. So t is put on a binary grid, where it does not
    depend on the order of the observations and sums of it are exact.
    With `welch`, each group has its own variance.
    """
    if welch or any(np.isnan(group).any() for group in groups):
        return _on_grid(_t_with_gaps(groups, welch)[0])
    means = [group.mean(axis=0) for group in groups]
    squares = sum(
        ((group - mean) ** 2).sum(axis=0) + _VARIANCE_FLOOR * len(group) * mean**2
        for group, mean in zip(groups, means, strict=True)
    )
    variance = squares / sum(len(group) - 1 for group in groups)
    error = np.sqrt(variance * sum(1 / len(group) for group in groups))
    t = (means[0] - sum(means[1:])) / np.where(error > 0, error, np.inf)
    return _on_grid(t)


def _on_grid(t: _Floats) -> _Floats:
    return np.round(t / _GRID) * _GRID


def _t_with_gaps(groups: tuple[_Floats, ...], welch: bool) -> tuple[_Floats, Any]:
    """Give t over what is not NaN, or 0 if that is too little, and its freedom."""
    counts = np.array([(~np.isnan(group)).sum(axis=0) for group in groups])
    enough, counts = counts.min(axis=0) >= 2, counts.clip(2)
    means = np.array([np.nansum(group, axis=0) for group in groups]) / counts
    squares = _VARIANCE_FLOOR * counts * means**2
    squares += [np.nansum((g - m) ** 2, 0) for g, m in zip(groups, means, strict=True)]
    free = (counts - 1).sum(axis=0)
    error = np.sqrt(squares.sum(axis=0) / free * (1 / counts).sum(axis=0))
    if welch:
        shares = squares / (counts * (counts - 1))
        error = np.sqrt(shares.sum(axis=0))
        shares = (shares + 1e-300) / (shares + 1e-300).sum(axis=0)
        free = 1 / (shares**2 / (counts - 1)).sum(axis=0)  # Satterthwaite's
    error = np.where(enough & (error > 0), error, np.inf)
    return (means[0] - means[1:].sum(axis=0)) / error, free


def _z_statistic(*groups: _Floats, welch: bool) -> _Floats:
    return _on_grid(as_normal(*_t_with_gaps(groups, welch)))


def smallest_p(n_a: int, n_b: int, *, paired: bool) -> float:
    """Give the smallest two-sided p-value that so many observations allow."""
    if paired:
        return 2 / 2**n_a
    return (2 if n_a == n_b else 1) / comb(n_a + n_b, n_a)


def permutation_p(
    groups: list[_Floats],
    threshold: float,
    n_permutations: int,
    rng: np.random.Generator,
    n_jobs: int | None,
    welch: bool = False,
) -> _Floats:
    """Give two-sided p-values, corrected by the largest cluster of each permutation.

    There is one group of paired differences, or there are two groups, of shape
    ``(n_observations, n_units, n_windows)``. A cluster is a run of one unit's windows
    with t beyond `threshold` on one side. With one window, that is the max-t test.
    What an observation lacks is NaN, and moves with it.
    """
    statistic: Any = t_statistic
    if welch or any(np.isnan(group).any() for group in groups):
        free = sum(len(group) - 1 for group in groups)
        statistic = partial(_z_statistic, welch=welch)
        threshold = float(as_normal(np.array(threshold), free))
    t = statistic(*groups)
    p_values = np.ones(t.shape)
    if not (np.abs(t) > threshold).any():
        return p_values
    live = np.any([group.any(axis=(0, 2)) for group in groups], axis=0)
    rows = [_in_a_row(group[:, live]) for group in groups]
    size = rows[0].shape[1]
    if len(groups) == 1:
        test, data, tail = mne.stats.permutation_cluster_1samp_test, rows[0], 0
        data.flags.writeable = False  # or MNE flips it in place, under all threads
    else:
        # MNE's null distribution for two groups holds positive clusters alone. A
        # mirror image of the data turns the negative ones into such.
        data = [np.hstack([row, -row]) for row in rows]
        test, tail = mne.stats.permutation_cluster_test, 1
    seed = "rng" if "rng" in inspect.signature(test).parameters else "seed"  # old MNE
    options: dict[str, Any] = {seed: rng, "buffer_size": None, "n_jobs": n_jobs}
    with quietly():  # its messages would count the padding and the mirror image
        _, clusters, cluster_p, _ = test(
            data, threshold, n_permutations, tail, statistic, **options
        )
    flat = np.ones(size)
    for (members,), p_value in zip(clusters, cluster_p, strict=True):
        flat[members % size] = p_value
    p_values[live] = flat.reshape(live.sum(), -1)[:, :-1]
    return p_values


def _in_a_row(group: _Floats) -> Any:
    """Lay the units end to end, each followed by a 0 that no cluster can cross."""
    return np.pad(group, [(0, 0), (0, 0), (0, 1)]).reshape(len(group), -1)
