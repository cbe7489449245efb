"""The test of each source given the others, and the pruning that follows from it."""

from math import log
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from ..._kernels.moments import DEPENDENT
from ..._kernels.tree import Ints
from ..segment import Mask
from .fit import MOST_LASTING, Fit, Trial
from .groups import Column, Group, columns_of
from .search import Search

_BEYOND_DOUBT = 1e-15  # below this, no better group is looked for
_SETTLED = 0.2  # a factor stands while the log of its statistic moves by less


class Verdict(NamedTuple):
    """The test of a source's best group, given the other sources' terms."""

    p_value: float  # corrected for the source's own groups
    cte: float
    group: int
    lag: int


class Tested(NamedTuple):
    """A group of a source that is in, on trial in the fit without that source."""

    plain: float  # the p-value without factors
    order: float  # among groups whose p-values are too small to tell apart
    group: int
    lag: int
    trial: Trial


class Judge:
    """Gives a search's `verdicts`."""

    def __init__(self, search: Search) -> None:
        self.search = search
        self.verdicts: dict[int, Verdict] = {}
        self._factors: dict[tuple[int, bytes], tuple[float, float]] = {}

    def prune(self) -> None:
        """Drop, one at a time, each source that fails its test given all others."""
        search, before = self.search, self.search.fit
        while failing := [s for s in sorted(search.sources) if self._fails(s)]:
            failing.sort(key=lambda source: -self.verdicts[source].p_value)
            for source in failing:
                if source == failing[0] or self._fails(source):
                    search.drop(source)
        if search.fit is not before:
            search.offers.update(search.fit)

    def judge_rest(self, sources: Ints, rows: Ints, checked: Mask) -> None:
        """Give a verdict on an offer of each of some sources that were never in."""
        search = self.search
        offers, fit = search.offers, search.fit
        chosen = np.zeros(offers.gains.shape, bool)
        chosen[rows, sources] = checked
        offers.check(fit, chosen)
        lasting = fit.basis.spectra[sources] @ fit.spectrum
        factors = offers.factors[rows, sources] * lasting.clip(1, MOST_LASTING)
        gains = offers.gains[rows, sources].clip(0)
        p_values = chdtrc(offers.ranks[rows, sources], fit.statistic(gains) / factors)
        verdicts = map(
            Verdict,
            (p_values * search.penalties[rows]).tolist(),
            (fit.log_ratio(gains) / 2).tolist(),
            np.array(offers.groups)[rows].tolist(),
            fit.basis.lags[offers.lags[rows, sources]].tolist(),
        )
        self.verdicts.update(zip(sources.tolist(), verdicts, strict=True))

    def p_value(self, source: int, tested: Tested) -> float:
        """Give a group's p-value with its factors."""
        trial, whole = tested.trial, self.search.fit
        key = source, trial.columns.tobytes()
        factor, then = self._factors.get(key, (1.0, 0.0))
        if not (
            then and trial.statistic and abs(log(trial.statistic / then)) < _SETTLED
        ):
            # The group is often all that the source has in the fit.
            lacking = trial.fit.lacking(whole)
            gone = whole.columns[whole.is_in & ~trial.fit.is_in]
            factor = trial.factor(lacking if gone.tobytes() == key[1] else None)
            self._factors[key] = factor, trial.statistic
        return self._p_value(trial, tested.group, factor)

    def groups(self, source: int) -> tuple[Fit, list[Tested]]:
        """Try a source's best lag, its lags together, and its other groups."""
        whole = self.search.fit
        fit, lags = whole.without(whole.involves(source)), whole.basis.lags
        columns = whole.basis.lag_columns[source, : len(lags) * fit.linear]
        groups: list[tuple[int, int, Ints]] = []
        if curved := self.curved(source):
            listed = [*map(tuple, columns.tolist())]
            listed = list(
                dict.fromkeys(listed + [c for *_, some in curved for c in some])
            )
            for group, lag, some in curved:
                groups.append((group, lag, np.array([listed.index(c) for c in some])))
            columns = np.array(listed)
        new = fit.project(columns)
        if fit.linear:
            n, left = len(lags), new.left.diagonal()
            left = np.where(left > DEPENDENT * new.sizes, left, np.inf)
            best = int((new.fits**2 / left)[:n].argmax())
            groups.append((Group.LAG, lags[best], np.array([best])))
            groups.append((Group.LAGS, lags[best], np.arange(n)))
        tested, cost = [], log(fit.basis.n_free)
        for group, lag, places in groups:
            trial = Trial(fit, new, places)
            order = cost * trial.rank - trial.statistic
            plain = self._p_value(trial, group)
            tested.append(Tested(plain, order, int(group), int(lag), trial))
        return fit, sorted(tested, key=lambda entry: entry[:2])

    def curved(self, source: int) -> list[tuple[int, int, list[Column]]]:
        """List the groups beyond the linear ones that a source is part of."""
        groups = []
        for term in self.search.curved:
            # A product stands alone, since the plain value has its own tests.
            columns = columns_of(term)[term.group in (Group.SQUARE, Group.PRODUCT) :]
            if term.source == source:
                groups.append((term.group, term.lag, columns))
            elif term.partner_lag and term.partner == source:
                groups.append((term.group, term.partner_lag, columns))
        return groups

    def _fails(self, source: int) -> bool:
        search, self.verdicts[source] = self.search, self._judge(source)
        return self.verdicts[source].p_value > search.levels[int(search.given[source])]

    def _judge(self, source: int) -> Verdict:
        """Kind and delay are those of the best fit among the groups that pass."""
        fit, groups = self.groups(source)
        least, named = np.inf, groups[0]
        for tested in groups:
            if least <= max(tested.plain, _BEYOND_DOUBT):
                break
            found = self.p_value(source, tested)
            if found < least and least > self.search.levels[0]:
                named = tested
            least = min(least, found)
        cte = float(fit.log_ratio(fit.rss - self.search.fit.rss)) / 2
        return Verdict(least, cte, named.group, named.lag)

    def _p_value(self, trial: Trial, group: int, factor: float = 1.0) -> float:
        penalty = self.search.penalties[self.search.offers.groups.index(group)]
        return float(chdtrc(max(trial.rank, 1), trial.statistic / factor) * penalty)
