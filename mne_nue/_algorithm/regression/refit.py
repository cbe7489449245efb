"""What follows from fitting a stored embedding to its data again."""

from collections.abc import Sequence

import numpy as np

from ..._kernels.tree import Floats
from ..settings import Term
from .basis import Basis
from .fit import Fit
from .groups import GAINS, columns_of, value
from .starts import confounded_fit, size_fit


def refit(basis: Basis, target: int, terms: Sequence[Term]) -> Fit:
    """Regress a target on its terms, but for those of gain."""
    return _with(confounded_fit(basis, target), terms, gain=False)


def storage(basis: Basis, target: int, terms: Sequence[Term]) -> float:
    """Give what the target's own terms tell about it."""
    own = [
        term
        for term in terms
        if term.source == target and (not term.partner_lag or term.partner == target)
    ]
    fit = _with(Fit(basis, value(target, 0)), own, gain=False)
    return float(np.log(fit.total / max(fit.rss, fit.floor)) / 2)


def local_cte(basis: Basis, target: int, terms: Sequence[Term], source: int) -> Floats:
    """Give the log ratio of each row's likelihood, with and without a source."""
    fits = [refit(basis, target, terms)]
    if any(term.group in GAINS and term.source == source for term in terms):
        fits.append(_with(size_fit(fits[0]), terms, gain=True))
    local = np.zeros(basis.n_samples)
    for fit in (fit for fit in fits if fit.involves(source).any()):
        local += local_ratio(fit, fit.without(fit.involves(source)))
    return local[basis.is_row > 0] / 2


def local_ratio(fit: Fit, less: Fit) -> Floats:
    """Give twice the log ratio of each sample's likelihood, in a fit and a smaller."""
    before, after = (f.residual**2 / (f.rss + 1e-300) for f in (less, fit))
    return less.log_ratio(less.rss - fit.rss) + fit.basis.n_rows * (before - after)


def _with(fit: Fit, terms: Sequence[Term], *, gain: bool) -> Fit:
    chosen = [term for term in terms if (term.group in GAINS) == gain]
    if columns := list(dict.fromkeys(c for term in chosen for c in columns_of(term))):
        fit.add(fit.trial(columns))
    return fit
