"""The test of each source given the others, and the pruning that follows from it."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from ..._kernels.tree import Ints
from .fit import DEPENDENT, MOST_LASTING, Fit, Trial
from .groups import Column, Group, columns_of, value
from .search import Search

_BEYOND_DOUBT = 1e-15  # below this, no better group is looked for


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
    """Gives a search's `verdicts`. A group's factors are kept while the fit stands."""

    def __init__(self, search: Search) -> None:
        self.search = search
        self.verdicts: dict[int, Verdict] = {}
        self._factors: dict[tuple[int, bytes], float] = {}

    def prune(self) -> None:
        """Drop, one at a time, each source that fails its test given all others."""
        search, before = self.search, self.search.fit
        self._factors.clear()
        while failing := self._failing(search.sources):
            while failing:
                worst = max(failing, key=lambda source: self.verdicts[source].p_value)
                search.drop(worst)
                self._factors.clear()
                failing = self._failing(set(failing) - {worst})
        if search.fit is not before:
            search.offers.update(search.fit)

    def judge_rest(self, sources: Ints) -> None:
        """Give a verdict on the best offer of sources that were never in."""
        search = self.search
        offers, fit, spectra = search.offers, search.fit, search.fit.basis.spectra
        rows = search.p_values()[:, sources].argmin(axis=0)
        offers.check(fit, rows, sources)
        lasting = spectra[sources] @ fit.spectrum / spectra.shape[1]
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
        key = source, tested.trial.new.columns.tobytes()
        if key not in self._factors:
            self._factors[key] = tested.trial.factor()
        return self._p_value(tested.trial, tested.group, self._factors[key])

    def groups(self, source: int) -> tuple[Fit, list[Tested]]:
        """Try a source's best lag, its lags together, and its other groups."""
        whole = self.search.fit
        fit, lags = whole.without(whole.involves(source)), whole.basis.lags.tolist()
        groups: list[tuple[int, int, list[Column]]] = []
        for term in self.search.terms:
            if term.source == source and Group.LAGS < term.group < Group.BEND:
                groups.append((term.group, term.lag, columns_of(term)))
            elif term.partner_lag and term.partner == source:
                columns = [value(source, term.partner_lag), columns_of(term)[1]]
                groups.append((term.group, term.partner_lag, columns))
        linear = [value(source, lag) for lag in lags] * fit.linear
        columns = list(dict.fromkeys(linear + [c for *_, some in groups for c in some]))
        new = fit.project(columns)
        if linear:
            left, sizes = new.moments.diagonal()[: len(lags)], new.sizes[: len(lags)]
            left = np.where(left > DEPENDENT * sizes, left, np.inf)
            best = int(np.argmax(new.fits[: len(lags)] ** 2 / left))
            groups.append((Group.LAG, lags[best], [linear[best]]))
            groups.append((Group.LAGS, lags[best], linear))
        tested, cost = [], np.log(fit.basis.n_free)
        for group, lag, some in groups:
            places = [columns.index(column) for column in some]
            trial = Trial(fit, new if some == columns else new.take(places))
            plain, order = (
                self._p_value(trial, group),
                cost * trial.rank - trial.statistic,
            )
            tested.append(Tested(plain, order, int(group), lag, trial))
        return fit, sorted(tested, key=lambda entry: entry[:2])

    def _failing(self, sources: Iterable[int]) -> list[int]:
        search, failing = self.search, []
        for source in sorted(sources):
            self.verdicts[source] = self._judge(source)
            if self.verdicts[source].p_value > search.levels[int(search.given[source])]:
                failing.append(source)
        return failing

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
        penalty = self.search.penalties[self.search.offers.groups.index(Group(group))]
        return float(chdtrc(max(trial.rank, 1), trial.statistic / factor) * penalty)
