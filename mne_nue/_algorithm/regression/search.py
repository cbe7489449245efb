"""The greedy search for the groups that predict one series."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, chdtri

from ..._kernels.tree import Floats, Ints
from ..segment import Mask
from ..settings import Settings, Term
from .fit import MOST_LASTING, Fit, Trial
from .groups import FORMS, SHARES, Column, Group, columns_of, value
from .offers import Offers

_STALE = 0.8  # the screen is renewed once the RSS has fallen to this share
_MULTIPLIERS = 4  # the target's last sample, and the first terms of other channels
_ROWS_PER_COLUMN = 4
_STRONG = 0.02  # of the RSS
_CLOSE = 5.0  # times the level
_WATCHED = 6  # channels
_BEYOND_DOUBT = 1e-15  # below this, no better group is looked for


class Verdict(NamedTuple):
    """The test of a source's best group, given the other sources' terms."""

    p_value: float  # corrected for the source's own groups
    cte: float
    group: int
    lag: int


class Search:
    """One regression's terms, as it grows and is then pruned.

    `allowed` marks the channels that may offer terms, and `known` those that are in
    already and so need a lower level. `room` is the most terms that may be added.
    """

    def __init__(
        self,
        fit: Fit,
        offers: Offers,
        settings: Settings,
        target: int,
        allowed: Mask,
        known: Mask,
        room: float,
    ) -> None:
        self.fit, self.offers, self.target = fit, offers, target
        self.allowed, self.known, self.room = allowed, known.copy(), room
        self.terms: list[Term] = []
        self._hints: list[tuple[int, int]] = []
        self._watched: list[int] = []
        self.verdicts: dict[int, Verdict] = {}
        n_sources = max(int(allowed.sum()) - 1, 1)
        self._levels = settings.alpha / n_sources, settings.alpha
        self._given, self._groups = known, np.array(offers.groups)
        linear = max(offers.groups) == Group.LAGS
        self._whole = sum(SHARES[g] for g in offers.groups) if linear else 1.0
        offers.multipliers = [(target, fit.basis.step)]
        self._multiplied = set(offers.multipliers)  # so that leads cannot take turns
        self._renew()

    def grow(self) -> Iterator[None]:
        """Add groups until none passes. Yield whenever the screen is to be renewed."""
        changed = True
        while changed and not self.fit.is_exact:
            yield
            self._renew()
            changed, stale = False, _STALE * self.fit.rss
            while self.fit.rss > stale and not self.fit.is_exact and self._admit_best():
                changed = True
            if self.fit.rss <= stale:
                self.offers.factors[:] = 1.0
            changed = self._choose_multipliers() or changed

    def leads(self) -> list[tuple[int, int]]:
        """List the selected terms, and then the offers that came close to passing."""
        p_values, lags = self.plain_p_values(), self.fit.basis.lags[self.offers.lags]
        least = np.where(self.allowed, p_values.min(axis=0), np.inf)
        close = np.argsort(least, kind="stable")[:_MULTIPLIERS].tolist()
        return [term[:2] for term in self.terms] + [
            (source, int(lags[p_values[:, source].argmin(), source]))
            for source in close
            if least[source] < _CLOSE * self._levels[0]
        ]

    def take_hints(self, hints: list[tuple[int, int]]) -> bool:
        """Offer products with the leads of the gain too. Tell whether any is new.

        A product that the fit lacks makes each of its factors look like a gain.
        """
        self._hints = hints
        return self._choose_multipliers()

    def _choose_multipliers(self) -> bool:
        """Take the target's last sample, and the first lead of other channels."""
        offers, lags = self.offers, {self.target: self.fit.basis.step}
        if Group.PRODUCT not in offers.groups or self.fit.is_exact:
            return False
        for source, lag in self.leads() + self._hints:
            lags.setdefault(source, lag)
        chosen = list(lags.items())[:_MULTIPLIERS]
        if set(chosen) <= self._multiplied:
            return False
        self._multiplied.update(chosen)
        offers.multipliers = chosen
        return True

    def prune(self) -> None:
        """Drop, one at a time, each source that fails its test given all others."""
        dropped = False
        while failing := self._failing(self.sources):
            while failing:
                worst = max(failing, key=lambda source: self.verdicts[source].p_value)
                self._drop(worst)
                failing, dropped = self._failing(failing - {worst}), True
        if dropped:
            self.offers.update(self.fit)

    @property
    def sources(self) -> set[int]:
        """The other channels that have a term."""
        return {term.source for term in self.terms} - {self.target}

    def plain_p_values(self) -> Floats:
        """Give the offers' p-values, with the factors that are known so far."""
        offers = self.offers
        statistics = self.fit.statistic(offers.gains) / offers.factors
        return chdtrc(offers.ranks, statistics) * self._penalties[:, None]

    def judge_rest(self, sources: Ints) -> None:
        """Give a verdict on the best offer of sources that were never in."""
        offers, fit, spectra = self.offers, self.fit, self.fit.basis.spectra
        rows = self.plain_p_values()[:, sources].argmin(axis=0)
        offers.check(fit, rows, sources)
        known = offers.factors[rows, sources]
        lasting = np.clip(spectra[sources] @ fit.spectrum / spectra.shape[1], 1, MOST_LASTING)
        factors = np.where(self._tested[rows, sources], known, known * lasting)
        gains = offers.gains[rows, sources]
        p_values = chdtrc(offers.ranks[rows, sources], fit.statistic(gains) / factors)
        for source, *verdict in zip(
            sources.tolist(),
            (p_values * self._penalties[rows]).tolist(),
            (fit.log_ratio(gains) / 2).tolist(),
            self._groups[rows].tolist(),
            fit.basis.lags[offers.lags[rows, sources]].tolist(),
            strict=True,
        ):
            self.verdicts[source] = Verdict(*verdict)

    def _renew(self) -> None:
        """Set the levels for a new screen, and check its leaders."""
        offers = self.offers
        penalties = [offers.count(g) * self._whole / SHARES[g] for g in offers.groups]
        self._penalties = np.array(penalties)
        most = max(len(self.fit.basis.lags), len(FORMS[Group.BEND]))
        self._critical = _critical_values(self._levels, tuple(penalties), most)
        self._tested = np.zeros(offers.gains.shape, bool)
        leaders = self._passing()[0] & (self._groups > Group.LAGS)[:, None]
        offers.check(self.fit, *np.nonzero(leaders))
        if self.fit.linear:
            self._watch((offers.screened * self._passing()[0]).max(axis=0))

    def _watch(self, screened: Floats) -> None:
        """Work out the nonlinear groups of some channels exactly, from now on.

        Where a nonlinear link is strong, other terms come to stand in for it, and a
        screen then sees little of what it would add.
        """
        strong = np.flatnonzero(screened > _STRONG * self.fit.rss)
        found = strong[np.argsort(-screened[strong], kind="stable")].tolist()
        if self._watched or found:
            selected = [term.source for term in self.terms]
            order = dict.fromkeys([self.target, *self._watched, *found, *selected])
            self._watched = list(order)[:_WATCHED]
        for channel in self._watched:
            self.offers.look_closely(self.fit, channel)

    def _passing(self) -> tuple[Mask, Floats]:
        offers, rows = self.offers, np.arange(len(self._groups))[:, None]
        statistics = self.fit.statistic(offers.gains)
        critical = self._critical[self.known.astype(int), rows, offers.ranks]
        return (statistics > critical * offers.factors) & self.allowed, statistics

    def _admit_best(self) -> bool:
        """Try the offers that would pass, in the order of their BIC, until one does."""
        offers, fit = self.offers, self.fit
        passing, statistics = self._passing()
        scores = statistics - offers.ranks * np.log(fit.basis.n_free)
        rows, sources = np.nonzero(passing)
        for at in np.argsort(-scores[passing], kind="stable").tolist():
            row, source = int(rows[at]), int(sources[at])
            terms = offers.terms(row, source)
            admitted, factor = self._try(terms, row, int(self.known[source]))
            offers.screened[row, source] = (
                0.0 if admitted else offers.screened[row, source]
            )
            if admitted:
                if terms[0].group in (Group.CURVE, Group.SQUARE):
                    self._try([terms[0]._replace(group=int(Group.BEND))], row, 1)
                offers.update(fit, 0)
                return True
            if factor:
                offers.factors[row, source] = factor
                self._tested[row, source] = True
        return False

    def _try(self, terms: list[Term], row: int, known: int) -> tuple[bool, float]:
        """Admit a group if it passes. Otherwise tell by what factor it is overrated."""
        fit, source = self.fit, terms[0].source
        if terms[0].partner_lag and not self.known[terms[0].partner]:
            other = Term(terms[0].partner, terms[0].partner_lag, group=int(Group.LAG))
            terms, known = [*terms, other], 0
        group = [column for term in terms for column in columns_of(term)]
        most = fit.basis.n_free // _ROWS_PER_COLUMN
        full = len(self.terms) + len(terms) > self.room
        if full or fit.is_exact or len(fit.columns) + len(group) > most:
            return False, 0.0
        trial = fit.trial(group)
        critical = self._critical[known, row, trial.rank]
        statistic, factor = float(fit.statistic(trial.gain)), 1.0
        if statistic > critical:
            statistic, factor = trial.test()
        if not statistic > critical * factor:
            if terms[0].group in (Group.LAG, Group.LAGS, Group.BEND):
                return False, factor
            claimed = float(fit.statistic(self.offers.gains[row, source]))
            return False, factor * max(claimed / max(statistic, 1e-9), 1.0)
        if terms[0].group == Group.LAGS:  # the strongest lag first, since that is taken as the delay
            best = fit.basis.lags[self.offers.lags[row, source]]
            terms = [term for term, kept in zip(terms, trial.kept, strict=True) if kept]
            terms.sort(key=lambda term: term.lag != best)
        fit.add(trial)
        self.offers.update(fit, trial.rank)
        scores = dict(
            score=float(statistic - trial.rank * np.log(fit.basis.n_free)),
            msr=fit.rss / fit.total,
            evidence=statistic / factor,
            threshold=float(critical),
        )
        self.terms += [term._replace(**scores) for term in terms]  # type: ignore[arg-type]
        self.known[[term.source for term in terms]] = True
        return True, factor

    def _failing(self, sources: set[int]) -> set[int]:
        for source in sources:
            self.verdicts[source] = self._judge(source)
        return {
            source
            for source in sources
            if self.verdicts[source].p_value > self._levels[int(self._given[source])]
        }

    def _drop(self, source: int) -> None:
        self.fit = self.fit.without(self.fit.involves(source))
        kept = []
        for term in self.terms:
            if term.group == Group.PRODUCT and term.partner == source:
                term = term._replace(group=int(Group.LAG), partner=0, partner_lag=0)
            kept += [term] * (term.source != source)
        self.terms, self.known[source] = kept, self._given[source]

    def _judge(self, source: int) -> Verdict:
        """Test a source's best lag, its lags together, and its other groups."""
        fit, lags = self.fit.without(self.fit.involves(source)), self.fit.basis.lags
        groups: list[tuple[int, int, list[Column]]] = []
        for term in self.terms:
            if term.source == source and Group.LAGS < term.group < Group.BEND:
                groups.append((term.group, term.lag, columns_of(term)))
            elif term.group == Group.PRODUCT and term.partner == source:
                columns = [value(source, term.partner_lag), columns_of(term)[1]]
                groups.append((term.group, term.partner_lag, columns))
        linear = [value(source, lag) for lag in lags.tolist()] * fit.linear
        columns = list(dict.fromkeys(linear + [c for *_, some in groups for c in some]))
        new = fit.project(columns)
        if linear:
            left = new.moments.diagonal()[: len(lags)]
            left = np.where(left > 1e-9 * new.sizes[: len(lags)], left, np.inf)
            best = int(np.argmax(new.fits[: len(lags)] ** 2 / left))
            groups.append((Group.LAG, int(lags[best]), [linear[best]]))
            groups.append((Group.LAGS, int(lags[best]), linear))

        def p_value(trial: Trial, group: int, statistic: float) -> float:
            penalty = self._penalties[self.offers.groups.index(Group(group))]
            return float(chdtrc(max(trial.rank, 1), statistic) * penalty)

        trials = []
        for group, lag, some in groups:
            trial = Trial(fit, new.take([columns.index(column) for column in some]))
            statistic = float(fit.statistic(trial.gain))
            bic = statistic - trial.rank * np.log(fit.basis.n_free)
            trials.append((p_value(trial, group, statistic), -bic, group, lag, trial))
        cte = float(fit.log_ratio(max(fit.rss - self.fit.rss, 0.0))) / 2
        least, leaders = np.inf, []
        for plain, _, group, lag, trial in sorted(trials, key=lambda t: t[:2]):
            if least <= max(plain, _BEYOND_DOUBT):
                break
            statistic, factor = trial.test()
            least = min(least, found := p_value(trial, group, statistic / factor))
            leaders.append((found > self._levels[0], found > least, group, lag))
        # Kind and delay are those of the best fit among the groups that pass.
        passing = [leader for leader in leaders if not leader[0]]
        _, _, group, lag = passing[0] if passing else [x for x in leaders if not x[1]][-1]
        return Verdict(least, cte, int(group), lag)


@lru_cache(maxsize=64)
def _critical_values(
    levels: tuple[float, float], penalties: tuple[float, ...], most: int
) -> Floats:
    """Tabulate them by level, group and rank. A rank of 0 never passes."""
    tails = np.divide.outer(levels, penalties)[..., None]
    return np.where(
        np.arange(most + 1), chdtri(np.arange(most + 1).clip(1), tails), np.inf
    )
