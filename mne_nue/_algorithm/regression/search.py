"""The greedy search for the groups that predict one series."""

from collections.abc import Iterator
from functools import lru_cache
from math import log

import numpy as np
from scipy.special import chdtrc, chdtri

from ..._kernels.moments import score_offers
from ..._kernels.regression import Singles
from ..._kernels.tree import Floats
from ..segment import Mask
from ..settings import Settings, Term
from .fit import MOST_LASTING, Fit
from .groups import FORMS, SHARES, Group, columns_of
from .offers import Offers

_STALE = 0.8  # the screen is renewed once the RSS has fallen to this share
_MULTIPLIERS = 4  # the target's last sample, and leads of other channels
_CLOSE = 5.0  # times the level: an offer within it is a lead
_STRONG = 0.02  # of the RSS
# Large terms that are still missing make the residual uneven, so growth discounts that.
_LENIENCY, _SIZEABLE = 2.0, 0.01
_WATCHED = 6  # channels
_ROWS_PER_COLUMN = 4


class Search:
    """One regression's terms, as it grows.

    `allowed` marks the channels that may offer terms, and `given` those that are in
    already and so need a lower level. `room` is the most terms that may be added.
    """

    def __init__(
        self,
        fit: Fit,
        offers: Offers,
        settings: Settings,
        target: int,
        allowed: Mask,
        given: Mask,
        room: float,
    ) -> None:
        self.fit, self.offers, self.target, self.room = fit, offers, target, room
        self.allowed, self.given, self.known = allowed, given.copy(), given.copy()
        self.start: list[Term] = []  # the terms that the fit came with
        self.terms: list[Term] = []
        self.curved: list[Term] = []  # those beyond the linear groups, but for bends
        #: For a new channel, and for one that is in.
        self.levels = (
            settings.alpha / max(int(allowed[: fit.basis.n_nodes].sum()) - 1, 1),
            settings.alpha,
        )
        self._hints: list[tuple[int, int]] = []
        self._watched: list[int] = []
        offers.multipliers = [(target, fit.basis.step)]
        self._multiplied = set(offers.multipliers)  # so that leads cannot take turns
        self._set_levels()

    @property
    def sources(self) -> set[int]:
        """The other nodes that have a term."""
        n_nodes = self.fit.basis.n_nodes
        return {t.source for t in self.terms if t.source < n_nodes} - {self.target}

    def grow(self) -> Iterator[None]:
        """Add groups until none passes. Yield whenever the screen is to be renewed."""
        changed, leapt = True, False
        while changed and not self.fit.is_exact:
            yield
            self._set_levels()
            self._check_leaders(leapt)
            changed, stale = False, _STALE * self.fit.rss
            while self.fit.rss > stale and not self.fit.is_exact and self._admit_best():
                changed = True
            leapt = self.fit.rss <= stale
            changed = self._choose_multipliers() or changed

    def p_values(self, below: float = np.inf) -> Floats:
        """Give the offers' p-values, with the factors that are known so far.

        Some that are not `below` a level are given as infinite, which is quicker.
        """
        statistics = self.fit.statistic(self.offers.gains) / self.offers.factors
        some = statistics >= (chdtri(1, below) if below < 1 else -np.inf)
        tails = np.full(some.shape, np.inf)
        tails[some] = chdtrc(self.offers.ranks[some], statistics[some].clip(0))
        return tails * self.penalties[:, None]

    def leads(self) -> list[tuple[int, int]]:
        """List the selected terms, and then the offers that came close to passing."""
        p_values = self.p_values(_CLOSE * self.levels[0])
        lags = self.fit.basis.lags[self.offers.lags]
        least = np.where(self.allowed, p_values.min(axis=0), np.inf)
        close = np.argsort(least, kind="stable")[:_MULTIPLIERS].tolist()
        return [term[:2] for term in self.terms] + [
            (source, int(lags[p_values[:, source].argmin(), source]))
            for source in close
            if least[source] < _CLOSE * self.levels[0]
        ]

    def take_hints(self, hints: list[tuple[int, int]]) -> bool:
        """Offer products with the leads of the gain too. Tell whether any is new.

        A product that the fit lacks makes each of its factors look like a gain.
        """
        self._hints = hints
        return self._choose_multipliers()

    def drop(self, source: int) -> None:
        """Take out every column that reads a source."""
        self.fit = self.fit.without(self.fit.involves(source), for_good=True)
        kept = []
        for term in self.terms:
            if term.partner_lag and term.partner == source:
                term = term._replace(group=int(Group.LAG), partner=0, partner_lag=0)
            kept += [term] * (term.source != source)
        self.terms, self.known[source] = kept, self.given[source]
        self.curved = [term for term in kept if Group.LAGS < term.group < Group.BEND]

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

    def _set_levels(self) -> None:
        offers, groups = self.offers, self.offers.groups
        whole = sum(SHARES[g] for g in groups) if max(groups) == Group.LAGS else 1.0
        penalties = tuple(offers.count(g) * whole / SHARES[g] for g in groups)
        #: What a group's p-value is multiplied by, for the others of its channel.
        self.penalties = np.array(penalties)
        most = max(len(self.fit.basis.lags), len(FORMS[Group.BEND]))
        self._critical = _critical_values(self.levels, penalties, most)

    def _check_leaders(self, leapt: bool) -> None:
        """Find the first factor of the offers that pass without it.

        Where a nonlinear link is strong, other terms come to stand in for it, and a
        screen then sees little of what it would add. So the channels concerned are
        worked out exactly, for as long as the RSS falls by leaps.
        """
        offers, fit = self.offers, self.fit
        offers.factors[:] = 1.0
        single = np.array(offers.groups)[:, None] != Group.LAGS
        offers.check(fit, (self._scores() > -np.inf) & single)
        passing = self._scores() > -np.inf
        shares = (offers.screened / offers.factors * passing).max(axis=0)
        large = (offers.gains > _SIZEABLE * fit.rss) | (not fit.linear)
        offers.factors[large] = np.maximum(offers.factors[large] / _LENIENCY, 1.0)
        if Group.PRODUCT not in offers.groups:
            return
        order = np.argsort(-shares, kind="stable")
        strong = order[shares[order] > _STRONG * fit.rss].tolist()
        if strong or (leapt and self._watched):
            selected = [term.source for term in self.terms] * leapt
            ranked = dict.fromkeys([*strong, *self._watched * leapt, self.target])
            self._watched = list(ranked | dict.fromkeys(selected))[:_WATCHED]
            offers.look_closely(fit, self._watched)

    def _scores(self) -> Singles:
        """Give the BIC of the offers that would pass.

        It is in single precision, so that rounding does not choose between equal ones.
        """
        offers, fit = self.offers, self.fit
        scores = np.empty(offers.gains.shape, np.float32)
        tests = (
            fit.statistic(offers.gains),
            offers.factors,
            offers.ranks,
            self._critical,
        )
        score_offers(*tests, self.known, self.allowed, log(fit.basis.n_free), scores)
        return scores

    def _admit_best(self) -> bool:
        """Try the offers that would pass, in the order of their BIC, until one does."""
        offers, fit, scores = self.offers, self.fit, self._scores()
        while scores.flat[at := int(scores.argmax())] > -np.inf:
            (row, source), before = divmod(at, scores.shape[1]), fit.rss
            term = offers.term(row, source)
            offers.screened[row, source] = 0.0  # until the next screen
            if self._try(term, row):
                bends = term.group in (Group.CURVE, Group.SQUARE)
                if bends and before - fit.rss > _STRONG * before:
                    self._try(term._replace(group=int(Group.BEND)), row)
                return True
            offers.factors[row, source], scores[row, source] = np.inf, -np.inf
        return False

    def _try(self, term: Term, row: int) -> bool:
        """Admit a group if it passes with its exact statistic."""
        fit, terms, source = self.fit, [term], term.source
        basis, together = fit.basis, term.group == Group.LAGS
        if term.partner_lag and not self.known[term.partner]:
            terms.append(Term(term.partner, term.partner_lag, group=int(Group.LAG)))
        group = (
            basis.lag_columns[source]
            if together
            else np.array([column for one in terms for column in columns_of(one)])
        )
        full = len(self.terms) + len(group if together else terms) > self.room
        most = basis.n_free // _ROWS_PER_COLUMN
        if full or fit.is_exact or fit.n_columns + len(group) > most:
            return False
        trial, known = fit.trial(group), len(terms) == 1 and self.known[source]
        critical = float(self._critical[int(known), row, trial.rank])
        evidence = trial.statistic / float(self.offers.factors[row, source])
        if together and not known and critical < evidence < MOST_LASTING * critical:
            evidence = min(evidence, trial.statistic / trial.factor())
        if not evidence > critical:
            return False
        fit.add(trial)
        self.offers.update(fit, trial.rank)
        score = trial.statistic - trial.rank * log(basis.n_free)
        scores = score, fit.rss / fit.total, evidence, critical
        if together:  # the strongest first, since that is the delay
            lags = sorted(basis.lags[trial.kept].tolist(), key=term.lag.__ne__)
            self.terms += [Term(source, lag, *scores, term.group) for lag in lags]
        else:
            self.terms += [Term(*one[:2], *scores, *one[6:]) for one in terms]
            self.curved += [term] * (Group.LAGS < term.group < Group.BEND)
        for one in terms:
            self.known[one.source] = True
        return True


@lru_cache(maxsize=64)
def _critical_values(
    levels: tuple[float, float], penalties: tuple[float, ...], most: int
) -> Floats:
    """Tabulate them by level, group and rank. A rank of 0 never passes."""
    tails, ranks = np.divide.outer(levels, penalties)[..., None], np.arange(most + 1)
    return np.where(ranks, chdtri(ranks.clip(1), tails), np.inf)
