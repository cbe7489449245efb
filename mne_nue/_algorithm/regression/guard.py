"""The tests that tell a link from what zero-lag mixing makes of independent sources.

However such sources are mixed, their cross-covariances are symmetric in the lag. So a
linear gain that mixing made is as large in reversed time (Haufe et al. 2013). That
says nothing of nonlinear columns. But a source's own nonlinearity, when it leaks into
a target, shows at least as clearly in the source itself.
"""

import numpy as np
from scipy.special import chdtrc, stdtr

from ..._kernels.regression import VALUE, block_dots
from ..._kernels.tree import Floats, Ints
from .basis import Basis
from .fit import Fit
from .groups import Column, Group, value
from .starts import own_fit, size_fit
from .verdicts import Judge, Verdict

_BLOCKS = 20, 100  # the fewest and the most, for the standard error
_BLOCK_SPANS = 5  # a block's length, in spans of the lags
ECHO_MARGIN = 1.25  # standard errors, by which an echo may have been underrated


def time_blocks(basis: Basis) -> Ints:
    """Give the bounds of the jackknife's blocks, which have equal numbers of rows."""
    span = _BLOCK_SPANS * basis.reach * basis.step
    count = min(int(np.clip(basis.n_rows // span, *_BLOCKS)), basis.n_rows // 2)
    starts = np.flatnonzero(basis.is_row)[np.arange(count) * basis.n_rows // count]
    return np.append(starts, basis.n_samples)


class Reversal:
    """A fit's linear columns, forwards and in reversed time."""

    def __init__(self, fit: Fit) -> None:
        basis, target = fit.basis, int(fit.columns[0, 1])
        longest = basis.reach * basis.step
        forwards = fit.columns[fit.is_in & (fit.columns[:, 0] == VALUE)]
        backwards = forwards.copy()
        backwards[:, 2::2] = longest - forwards[:, 2::2]
        self._bounds, self._fits = time_blocks(basis), []
        for origin, columns in (0, forwards), (longest, backwards):
            one = Fit(basis, value(target, origin))
            one.add(one.trial(columns))
            self._fits.append((one, self._by_block(one)))

    def p_value(self, source: int) -> float:
        """Test that the root of a source's gain is larger forwards, at any lag."""
        roots, influences = [], []
        for fit, sums in self._fits:
            if not (gone := fit.involves(source)).any():
                return 1.0
            less = fit.without(gone)
            gain = less.rss - fit.rss
            roots.append(np.sqrt(less.log_ratio(gain)))
            # A jackknife to first order: how far each block moves the coefficients.
            size = np.sqrt(gain * max(fit.rss, fit.floor)) + 1e-300
            influences.append((fit.scores - less.scores) @ sums / size)
        basis, spread = less.basis, influences[0] - influences[1]
        n = len(spread)
        variance = spread @ spread * n / (n - 1) * basis.n_rows / basis.n_free
        t = (roots[0] - roots[1]) / np.sqrt(variance + 1e-300)
        return float(stdtr(n - 1, -t)) * len(basis.lags)

    def _by_block(self, fit: Fit) -> Floats:
        """Sum the product of the residual with each of a fit's directions."""
        basis, columns = fit.basis, fit.columns[1:]
        sums = np.empty((len(columns), len(self._bounds) - 1))
        block_dots(fit.samples, columns, fit.residual, self._bounds, sums)
        means = basis.means[basis.entries(columns[:, 1], columns[:, 2])]
        sums -= np.outer(means, np.add.reduceat(fit.residual, self._bounds[:-1]))
        return fit.directions @ sums


def guard(judge: Judge) -> None:
    """Raise each selected source's p-value to that of the tests against mixing."""
    search, reversal = judge.search, None
    basis = search.fit.basis
    for source in sorted(search.sources):
        verdict, options = judge.verdicts[source], []
        if not judge.curved(source):  # so its verdict is that of its linear groups
            reversal = reversal or Reversal(search.fit)
            p_value = max(reversal.p_value(source), verdict.p_value)
            judge.verdicts[source] = verdict._replace(p_value=p_value)
            continue
        groups = judge.groups(source)[1]
        if linear := [t for t in groups if t.group <= Group.LAGS]:
            reversal = reversal or Reversal(search.fit)
            if (p_value := reversal.p_value(source)) < 1:
                p_value = max(p_value, min(judge.p_value(source, t) for t in linear))
            options.append(Verdict(p_value, verdict.cte, *linear[0][2:4]))
        for tested in (t for t in groups if t.group > Group.LAGS):
            columns = [tuple(c) for c in tested.trial.columns.tolist()]
            p_value = _echo_test(search.fit, columns, source, basis)
            penalty = search.penalties[search.offers.groups.index(Group(tested.group))]
            p_value = max(p_value * penalty, judge.p_value(source, tested))
            options.append(Verdict(p_value, verdict.cte, tested.group, tested.lag))
        named = [
            o for o in options if o[2:] == verdict[2:] and o[0] <= search.levels[0]
        ]
        judge.verdicts[source] = min(named or options)._replace(p_value=min(options)[0])


def _echo_test(fit: Fit, group: list[Column], source: int, basis: Basis) -> float:
    """Test that nonlinear columns predict the target far better than their source."""
    curved, target = [c for c in group if c[0] != VALUE], int(fit.columns[0, 1])
    forms, first, _, second, _ = fit.columns.T
    less = fit.without(fit.involves(source) & (forms != VALUE))
    trial, factors = less.trial(curved), {curved[0][1], curved[0][3]}
    change, echo = trial.change(), 0.0
    for channel in factors - {target} if fit.linear else {source}:
        own = own_fit(basis, channel)[0]
        own = own if fit.linear or own.is_exact else size_fit(own)
        size = np.sqrt((change @ change) * own.rss) + 1e-300
        echo = max(echo, abs(float(change @ own.residual / size)))
    # The square of a source that several channels see is made of their products. So
    # a product can also be an echo of the target's own nonlinearity.
    own_curves = fit.is_in & (forms != VALUE) & (first == target) & (second == target)
    if len(factors) > 1 and own_curves.any():
        echo = max(echo, (1 - fit.rss / fit.without(own_curves).rss) ** 0.5)
    correlation = np.sqrt(trial.gain / max(less.rss, less.floor))
    excess = max(correlation - echo - ECHO_MARGIN / basis.n_free**0.5, 0)
    statistic = less.statistic(excess**2 * less.rss) / trial.factor()
    return float(chdtrc(max(trial.rank, 1), statistic))
