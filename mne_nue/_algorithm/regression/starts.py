"""The columns that each regression starts from, which never have to compete."""

import numpy as np

from ..._kernels.regression import EXTRA, recent_sizes
from ..._kernels.tree import Floats
from ..settings import Term
from .basis import Basis
from .fit import Fit
from .groups import Group, value

_MEMORIES = np.array([1.0, 3.0, 10.0, 30.0, 100.0])  # of the error's size, in samples


def confounded_fit(basis: Basis, target: int) -> Fit:
    """Regress a target on the present and the past of the confounds, if any."""
    fit, lags = Fit(basis, value(target, 0)), range(basis.reach + 1)
    confounds = range(basis.n_nodes, basis.n_channels)
    if group := [value(c, lag * basis.step) for c in confounds for lag in lags]:
        fit.add(fit.trial(group))
    return fit


def own_fit(basis: Basis, target: int) -> tuple[Fit, list[Term]]:
    """Regress a target on its own past, which never has to compete."""
    fit, lags = confounded_fit(basis, target), basis.own_lags
    before = fit.rss
    trial = fit.trial([value(target, lag) for lag in lags.tolist()])
    fit.add(trial)
    errors = np.maximum((before - np.cumsum(trial.scores**2)) / fit.total, 0).tolist()
    return fit, [
        Term(target, lag, msr=error, group=int(Group.LAG))
        for lag, error in zip(lags[trial.kept].tolist(), errors, strict=True)
    ]


def size_fit(mean: Fit) -> Fit:
    """Regress the root of a fit's absolute error on what its own size says of it.

    That is its recent size, and in epochs their size and the size at that time.
    """
    basis, segment, is_row = mean.basis, mean.basis.segment, mean.basis.is_row
    size = np.sqrt(np.abs(mean.residual) * (basis.n_rows / mean.rss) ** 0.5)
    size -= size.sum() / basis.n_rows * is_row
    labels = [] if segment.slots is None else [segment.slots]
    if len(segment.lengths) > 1:
        labels.append(np.repeat(np.arange(len(segment.lengths)), segment.lengths))
    extra = np.empty((1 + len(labels) + len(_MEMORIES), basis.n_samples), "f4")
    extra[0] = size
    for label, out in zip(labels, extra[1:], strict=False):
        out[:] = _mean_of_others(size, is_row, label)
    recent_sizes(size, is_row, _MEMORIES, extra[1 + len(labels) :])
    columns = [(EXTRA, row, 0, row, 0) for row in range(len(extra))]
    fit = Fit(basis, columns[0], extra)
    fit.add(fit.trial(columns[1:]))
    return fit


def _mean_of_others(size: Floats, is_row: Floats, label: np.ndarray) -> Floats:
    """Average the other rows that have each row's label."""
    sums, counts = np.bincount(label, size), np.bincount(label, is_row)
    return (sums[label] - size) / np.maximum(counts[label] - 1, 1)
