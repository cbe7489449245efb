"""The greedy search for the regions that predict one region, and their tests."""

from collections.abc import Sequence
from math import log10, nan

import numpy as np

from ..._kernels.tree import Ints
from ..regression.basis import Basis
from ..regression.groups import SHARES, Group, columns_of
from ..regression.verdicts import Verdict
from ..settings import Term
from .fit import BEYOND_DOUBT, RegionFit
from .offers import Offer, curved_offer, has_room, linear_offers, screened_terms

CURVED = Group.CURVE, Group.SQUARE, Group.PRODUCT


class RegionSearch:
    """One region's terms. A term's source is a channel, and a verdict's a region.

    `proposals` are the nonlinear terms that the search of single channels selected
    for the region's channels, or None for a linear search.
    """

    def __init__(
        self,
        basis: Basis,
        regions: list[Ints],
        target: int,
        alpha: float,
        proposals: Sequence[Term] | None,
    ) -> None:
        self.regions, self.target, self.alpha = regions, target, alpha
        #: The regions that may be sources.
        self.others = [r for r, c in enumerate(regions) if len(c) and r != target]
        self.level = alpha / max(len(self.others), 1)
        self.verdicts: dict[int, Verdict] = {}
        self.terms: list[Term] = []
        self._last: dict[int, list[Offer]] = {}  # each region's offers
        self._nonlinear, self._proposals = proposals is not None, [*(proposals or ())]
        self._whole = 1.0 if self._nonlinear else SHARES[Group.LAG] + SHARES[Group.LAGS]
        self._region = np.full(basis.n_channels, target)  # confounds count as its own
        for region, channels in enumerate(regions):
            self._region[channels] = region
        self.fit = RegionFit.start(basis, own := regions[target])
        lags, group = self.fit.own_lags, int(Group.LAG)
        self._add([Term(c, lag, group=group) for lag in lags for c in own.tolist()])
        inner = [term for term in self._proposals if not self.reads(term)]
        while inner and not has_room(
            self.fit, 2 * sum(len(columns_of(t)) for t in inner)
        ):
            inner.pop()
        self._add(inner)

    @property
    def sources(self) -> list[int]:
        """The other regions that have a term."""
        channels = [term.source for term in self.terms]
        return sorted(set(self._region[channels].tolist()) - {self.target})

    def reads(self, term: Term) -> set[int]:
        """Give the other regions that a term reads."""
        channels = [term.source, *[term.partner] * bool(term.partner_lag)]
        return set(self._region[channels].tolist()) - {self.target}

    def grow(self) -> None:
        """In each round, give each region its turn to add its best group."""
        changed = True
        while changed and self.fit.rank:
            changed, screened, fit = False, self._screen(), self.fit
            offers = {
                region: self._offers(fit, region, screened[region])
                for region in (self.target, *self.others)
            }
            self._last = offers
            known = {self.target, *self.sources}
            for region in sorted(offers, key=lambda r: offers[r][0].order):
                level = self.alpha if region in known else self.level
                if offers[region][0].plain > level or not self.fit.rank:
                    continue
                if self.fit is not fit:
                    offers[region] = self._offers(self.fit, region, screened[region])
                changed = any(map(self._admit, offers[region])) or changed

    def prune(self) -> None:
        """Drop, one at a time, each source that fails its test given all others."""
        while failing := [source for source in self.sources if self._fails(source)]:
            failing.sort(key=lambda source: -self.verdicts[source].p_value)
            for source in failing:
                if source == failing[0] or self._fails(source):
                    self._drop(source)

    def judge_rest(self) -> None:
        """Judge each region that is not in. Its CTE is that of its best lag."""
        rest = sorted(set(self.others) - set(self.sources))
        if not self.fit.rank:
            nothing = Verdict(1.0, 0.0, int(Group.LAG), int(self.fit.basis.lags[0]))
            self.verdicts.update(dict.fromkeys(rest, nothing))
            return
        screened = None
        for region in rest:
            if (offers := self._last[region])[0].trial.fit is not self.fit:
                screened = screened or self._screen()
                offers = self._offers(self.fit, region, screened[region])
            one = next(offer for offer in offers if offer.group == Group.LAG)
            p_value = min(self.p_value(offers[0]), 1.0)
            self.verdicts[region] = Verdict(p_value, one.trial.ratio / 2, *one[1:3])

    def groups(self, source: int) -> tuple[RegionFit, list[Offer]]:
        """Try a source's groups in the fit without it, the best by BIC first."""
        channels = self.regions[source]
        less = self.fit.without(self.fit.involves(channels))
        offers = linear_offers(less, channels, self._whole) + [
            curved_offer(less, channels, term)
            for term in self.terms
            if term.group in CURVED and source in self.reads(term)
        ]
        return less, sorted(offers, key=lambda offer: -offer.trial.score)

    @staticmethod
    def p_value(offer: Offer, enough: float = BEYOND_DOUBT) -> float:
        """Give a group's p-value with its factors, unless it is 1 without them."""
        if offer.plain >= 1:
            return offer.plain
        return offer.trial.p_value(enough / offer.penalty) * offer.penalty

    def _screen(self) -> list[list[Term]]:
        if self._nonlinear:
            return screened_terms(self.fit, self.regions)
        return [[] for _ in self.regions]

    def _offers(self, fit: RegionFit, region: int, screened: list[Term]) -> list[Offer]:
        channels, taken = self.regions[region], {_key(term) for term in self.terms}
        proposed = [t for t in self._proposals if region in self.reads(t)]
        curved = {_key(t): t for t in screened + proposed if t.group in CURVED}
        offers = linear_offers(fit, channels, self._whole) + [
            curved_offer(fit, channels, curved[key])
            for key in curved
            if key not in taken
        ]
        return sorted(offers, key=lambda offer: offer.order)

    def _admit(self, offer: Offer) -> bool:
        first = offer.terms[0]
        level = self.level if self.reads(first) - set(self.sources) else self.alpha
        if offer.plain > level or not has_room(self.fit, len(offer.trial.some)):
            return False
        if (p_value := self.p_value(offer, level)) > level:
            return False
        bends = [
            term
            for term in self._proposals
            if term.group == Group.BEND and term[:2] == first[:2]
        ]
        terms = offer.terms + bends[: offer.group in (Group.CURVE, Group.SQUARE)]
        evidence, threshold = -log10(p_value + 1e-300), -log10(level)
        scores = offer.trial.score, nan, evidence, threshold
        return self._add([Term(*term[:2], *scores, *term[6:]) for term in terms])

    def _add(self, terms: list[Term]) -> bool:
        """Take in the terms that are new, and tell whether they add any column."""
        taken, before = {_key(term) for term in self.terms}, self.fit.design.n_columns
        new = {_key(term): term for term in terms if _key(term) not in taken}
        columns = (column for term in new.values() for column in columns_of(term))
        self.fit = self.fit.plus(list(dict.fromkeys(columns)))
        error = self.fit.error
        self.terms += [term._replace(msr=error) for term in new.values()]
        return self.fit.design.n_columns > before

    def _fails(self, source: int) -> bool:
        """Kind and delay are those of the best fit among the groups that pass."""
        less, offers = self.groups(source)
        least, named = np.inf, offers[0]
        for offer in offers:
            if least > max(offer.plain, BEYOND_DOUBT):
                found = self.p_value(offer)
                if found < least and least > self.level:
                    named = offer
                least = min(least, found)
        self.verdicts[source] = Verdict(least, self.fit.cte(less), *named[1:3])
        return least > self.level

    def _drop(self, source: int) -> None:
        """Fit anew, since a column that was passed over may now add something."""
        channels, kept = self.regions[source], []
        for term in self.terms:
            if term.partner_lag and term.partner in channels:
                term = term._replace(group=int(Group.LAG), partner=0, partner_lag=0)
            kept += [term] * (term.source not in channels)
        self.terms = list({_key(term): term for term in kept}.values())
        self.fit = RegionFit.of(self.fit.basis, self.fit.channels, self.terms)


def _key(term: Term) -> tuple[int, ...]:
    """Tell terms apart by their columns."""
    return *term[:2], max(term.group, Group.LAGS), term.partner, term.partner_lag
