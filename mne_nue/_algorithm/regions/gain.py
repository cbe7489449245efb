"""Regions that set the size of another's error: of all of it, or in one channel."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple, cast

import numpy as np

from ..._kernels.tree import Floats, Ints
from ..regression.basis import Basis
from ..regression.fit import Fit
from ..regression.groups import GAINS, columns_of
from ..regression.guard import guard
from ..regression.offers import GainOffers
from ..regression.search import Search
from ..regression.starts import size_fit
from ..regression.verdicts import Judge, Verdict
from ..settings import Settings, Term
from .fit import RegionFit
from .search import RegionSearch

WHOLE = -1  # in place of a channel, as the partner of a gain term


class _Error(NamedTuple):
    """What `size_fit` reads of a fit."""

    basis: Basis
    residual: Floats
    rss: float


def error_fit(fit: RegionFit, channel: int) -> Fit:
    """Start the regression of the size of one channel's error, or of the whole."""
    if channel == WHOLE:
        error = np.linalg.norm(fit.residuals, axis=0)
    else:
        own = fit.covariance[fit.channels.tolist().index(channel)]
        error = own @ fit.whitener.T @ fit.residuals
    return size_fit(cast(Fit, _Error(fit.basis, error, error @ error + 1e-300)))


def strongest_gain(
    fit: RegionFit, terms: Sequence[Term], source: Ints
) -> tuple[Fit, Fit] | None:
    """Give the regression of a size to which a source adds most, and that less it."""
    gains, pairs = [term for term in terms if term.group in GAINS], []
    for channel in sorted({term.partner for term in gains if term.source in source}):
        whole = error_fit(fit, channel)
        columns = [c for t in gains if t.partner == channel for c in columns_of(t)]
        whole.add(whole.trial(columns))
        gone = np.any([whole.involves(c) for c in source.tolist()], axis=0)
        pairs += [(whole, whole.without(gone))] if gone.any() else []
    return min(pairs, key=lambda pair: pair[0].rss / pair[1].rss, default=None)


def search_gains(
    mean: RegionSearch, settings: Settings, channels: Iterable[int]
) -> tuple[list[Term], dict[int, Verdict]]:
    """Search the whole error's size, and that of some channels. Judge the sources."""
    fit, terms = mean.fit, []
    verdicts: dict[int, Verdict] = {}
    noisy = fit.channels[fit.covariance.diagonal() > fit.floor]
    series = {WHOLE: 2.0 if fit.rank > 1 else 1.0}  # with the penalty of each
    if fit.rank > 1:
        series |= {c: 2.0 * len(noisy) for c in channels if c in noisy}
    for channel, penalty in series.items() if fit.rank else ():
        judge = _grown(mean, channel, settings)
        while failing := [
            region
            for region, verdict in _verdicts(mean, judge, penalty).items()
            if verdict.p_value > (mean.alpha if region in mean.sources else mean.level)
        ]:
            for source in sorted(judge.search.sources & {*mean.regions[failing[0]]}):
                judge.search.drop(int(source))
            judge.prune()
        if settings.guard and _verdicts(mean, judge, penalty):
            guard(judge)
        if found := _verdicts(mean, judge, penalty):
            terms += [term._replace(partner=channel) for term in judge.search.terms]
        verdicts |= {r: min(v, verdicts.get(r, v)) for r, v in found.items()}
    for region, verdict in verdicts.items():
        pair = strongest_gain(fit, terms, mean.regions[region])
        cte = pair[1].log_ratio(pair[1].rss - pair[0].rss) / 2 if pair else 0.0
        verdicts[region] = verdict._replace(cte=float(cte))
    return terms, verdicts


def _grown(mean: RegionSearch, channel: int, settings: Settings) -> Judge:
    fit = mean.fit
    basis, target = fit.basis, int(max(channel, fit.channels[0]))
    given = np.arange(basis.n_channels) >= basis.n_nodes
    given[target] = True
    allowed = given & basis.segment.usable
    allowed[np.concatenate(mean.regions)] = True
    limits = allowed, given, np.inf
    search = Search(
        error_fit(fit, channel), GainOffers(basis), settings, target, *limits
    )
    for _ in search.grow():
        search.offers.screen([search.offers], [search.fit])
    (judge := Judge(search)).prune()
    return judge


def _verdicts(mean: RegionSearch, judge: Judge, penalty: float) -> dict[int, Verdict]:
    """Give each region the verdict on its best channel, corrected for the others."""
    verdicts, sources = {}, judge.search.sources
    for region in mean.others:
        channels = mean.regions[region].tolist()
        if found := [judge.verdicts[c] for c in channels if c in sources]:
            best = min(found)
            verdicts[region] = best._replace(p_value=best[0] * penalty * len(channels))
    return verdicts
