"""The tests against zero-lag mixing, between whole regions.

The reasoning is that of the tests for single channels, in ``regression/guard.py``.
"""

from math import expm1, log1p, sqrt

import numpy as np
from scipy.special import stdtr

from ..._kernels.regression import VALUE
from ..._kernels.tree import Ints
from ..regression.fit import FLOOR, Fit
from ..regression.groups import Group, value
from ..regression.guard import ECHO_MARGIN, time_blocks
from ..regression.verdicts import Verdict
from .fit import RegionFit
from .offers import Offer
from .search import RegionSearch


class Reversal:
    """A region's linear columns, forwards and in reversed time."""

    def __init__(self, fit: RegionFit) -> None:
        basis, design = fit.basis, fit.design
        longest = basis.reach * basis.step
        forwards = design.columns[design.is_in & (design.columns[:, 0] == VALUE)]
        backwards = forwards.copy()
        backwards[:, 2::2] = longest - forwards[:, 2::2]
        self._starts, self._fits = time_blocks(basis)[:-1], []
        for origin, columns in (0, forwards), (longest, backwards):
            empty = Fit(basis, value(int(fit.channels[0]), origin))
            self._fits.append(RegionFit(empty, fit.channels, origin).plus(columns))

    def p_value(self, source: Ints) -> float:
        """Test that the root of a source's gain is larger forwards, at any lag."""
        roots, influences = [], []
        for fit in self._fits:
            less = fit.without(fit.involves(source))
            roots.append(sqrt(2 * fit.cte(less)))
            # A jackknife to first order: how far each block moves that root.
            moves = np.add.reduceat(less.surprise() - fit.surprise(), self._starts)
            influences.append(moves / (2 * roots[-1] * fit.basis.n_rows + 1e-100))
        if not roots[0]:
            return 1.0
        spread, n = influences[0] - influences[1], len(self._starts)
        variance = spread @ spread * n / (n - 1) * fit.basis.n_rows / fit.design.n_free
        t = (roots[0] - roots[1]) / sqrt(variance + 1e-300)
        return float(stdtr(n - 1, -t)) * len(fit.basis.lags)


def guard(search: RegionSearch) -> None:
    """Raise each selected source's p-value to that of the tests against mixing."""
    if not search.sources:
        return
    reversal = Reversal(search.fit)
    for source in search.sources:
        verdict, offers = search.verdicts[source], search.groups(source)[1]
        linear = [offer for offer in offers if offer.group <= Group.LAGS]
        if (p_value := reversal.p_value(search.regions[source])) < 1:
            p_value = max(p_value, min(map(search.p_value, linear)))
        options = [Verdict(p_value, verdict.cte, *linear[0][1:3])]
        for offer in offers:
            if offer.group > Group.LAGS and offer.plain < 1:
                p_value = _echo_test(search, offer) * offer.penalty
                options.append(Verdict(p_value, verdict.cte, *offer[1:3]))
        named = [o for o in options if o[2:] == verdict[2:] and o[0] <= search.level]
        search.verdicts[source] = min(named or options)._replace(
            p_value=min(options)[0]
        )


def _echo_test(search: RegionSearch, offer: Offer) -> float:
    """Test that nonlinear columns predict the target far better than their source."""
    fit, trial, term = search.fit, offer.trial, offer.terms[0]
    basis, pasts, least_echo = fit.basis, [], 0.0
    for region in search.reads(term):
        own = RegionFit.start(basis, channels := search.regions[region])
        own = own.plus(
            [value(c, lag) for lag in own.own_lags for c in channels.tolist()]
        )
        pasts.append(own.residuals)
    if term.group == Group.PRODUCT:  # which may echo the target's own nonlinearity
        columns = fit.design.columns
        inner = np.isin(columns[:, 1::2], fit.channels).all(axis=1)
        less = fit.without(fit.design.is_in & inner & (columns[:, 0] != VALUE))
        left = np.linalg.eigvalsh(less.whitener @ fit.covariance @ less.whitener.T)
        least_echo = sqrt(1 - left.min(initial=1))
    p_values = []
    for view in trial.views:
        change = trial.changes(view)[0]
        change /= np.linalg.norm(change) + 1e-300
        echo = max(least_echo, *(float(np.linalg.norm(r @ change)) for r in pasts))
        excess = sqrt(-expm1(-view.ratio)) - echo - ECHO_MARGIN / sqrt(basis.n_free)
        ratio = -log1p(-min(max(excess, 0) ** 2, 1 - FLOOR))
        p_values.append(view.tail(ratio / trial.factor(view)))
    return min(p_values)
