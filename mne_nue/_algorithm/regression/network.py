"""From a segment to each target's terms, and a verdict on each of its sources."""

from collections.abc import Iterable, Sequence

import numpy as np

from ..._kernels.tree import Ints
from ..settings import Embedding, Pair, Settings
from .basis import Basis
from .groups import Group
from .guard import guard
from .offers import GainOffers, LinearOffers, NonlinearOffers
from .search import Search
from .starts import own_fit, size_fit
from .verdicts import Judge, Verdict


def embed_together(
    basis: Basis, settings: Settings, targets: Sequence[int], nonlinear: bool
) -> list[Embedding]:
    """Search several targets in step, so that they share each screen."""
    means = search_means(basis, settings, targets, nonlinear)
    gains = _gains(means, settings) if nonlinear else {}
    before = {
        target: means[target].search.fit.rss
        for target, gain in gains.items()
        if means[target].search.take_hints(gain.search.leads())
    }
    _in_step(means[target] for target in before)
    changed = {t: means[t] for t in before if means[t].search.fit.rss != before[t]}
    gains = {t: gains[t] for t in gains if t not in changed} | _gains(changed, settings)
    return [
        _embedding(means[t], gains.get(t), settings)
        if t in means
        else Embedding((), {})
        for t in targets
    ]


def search_means(
    basis: Basis, settings: Settings, targets: Sequence[int], nonlinear: bool
) -> dict[int, Judge]:
    """Search for what predicts each target that is not flat."""
    room, means = np.inf if settings.max_terms is None else settings.max_terms, {}
    channels = np.arange(basis.n_channels)
    for target in (t for t in targets if basis.segment.usable[t]):
        fit, start = own_fit(basis, target)
        offers = (NonlinearOffers if nonlinear else LinearOffers)(basis, target)
        offers.update(fit)
        given = (channels == target) | (channels >= basis.n_nodes)
        limits = basis.segment.sources_of(target), given, room
        means[target] = Judge(Search(fit, offers, settings, target, *limits))
        means[target].search.start = start
    _in_step(means.values())
    return means


def _gains(means: dict[int, Judge], settings: Settings) -> dict[int, Judge]:
    """Search for what sets the size of each target's error."""
    gains = {}
    for target, judge in means.items():
        if not (mean := judge.search).fit.is_exact:
            fit, offers = size_fit(mean.fit), GainOffers(mean.fit.basis)
            limits = mean.allowed, mean.known, mean.room - len(mean.terms)
            gains[target] = Judge(Search(fit, offers, settings, target, *limits))
    _in_step(gains.values())
    return gains


def _in_step(judges: Iterable[Judge]) -> None:
    judges = list(judges)
    waiting = [(judge.search, judge.search.grow()) for judge in judges]
    while waiting := [entry for entry in waiting if next(entry[1], True) is None]:
        offers = [search.offers for search, _ in waiting]
        offers[0].screen(offers, [search.fit for search, _ in waiting])
    for judge in judges:
        judge.prune()


def _judge_rest(judges: list[Judge], sources: Ints, guarded: bool) -> None:
    """Work out the most promising offer of each other source, in either regression."""
    p_values = [judge.search.p_values()[:, sources] for judge in judges]
    best = np.argmin([p.min(axis=0) for p in p_values], axis=0)
    judged = np.isin(sources, [s for judge in judges for s in judge.verdicts])
    for at, judge in enumerate(judges):
        rest = ~judged & (best == at)
        rows = p_values[at].argmin(axis=0)[rest]
        # A check could only raise a p-value that is to be given as 1 anyway.
        checked = p_values[at].min(axis=0)[rest] < 1
        if guarded:
            checked &= np.array(judge.search.offers.groups)[rows] > Group.LAGS
        judge.judge_rest(sources[rest], rows, checked)


def _embedding(mean: Judge, gain: Judge | None, settings: Settings) -> Embedding:
    judges, search = [mean, gain] if gain else [mean], mean.search
    sources = np.flatnonzero(search.allowed[: search.fit.basis.n_nodes])
    sources = sources[sources != search.target]
    if settings.selected_only:
        sources = np.array(sorted({s for j in judges for s in j.search.sources}), int)
    else:
        _judge_rest(judges, sources, settings.guard)
    guarded = settings.guard
    selected: dict[int, list[Verdict]] = {}
    for judge in judges:
        if guarded:
            guard(judge)
        for source in judge.search.sources:
            selected.setdefault(source, []).append(judge.verdicts[source])
    cte = {s: sum(v.cte for v in selected[s]) for s in sorted(selected)}
    pairs = []
    for s in sources.tolist():
        verdict = min(
            selected.get(s) or [j.verdicts[s] for j in judges if s in j.verdicts]
        )
        # Under mixing, a p-value without the guard's tests would mean nothing.
        p_value = 1.0 if guarded and s not in cte else min(verdict.p_value, 1.0)
        pairs.append(Pair(s, cte.get(s, verdict.cte), p_value, *verdict[2:]))
    if guarded:
        passed = {pair.source for pair in pairs if pair.p_value <= search.levels[0]}
        cte = {source: cte[source] for source in cte if source in passed}
    error, terms = search.fit.rss / search.fit.total, [*search.start, *search.terms]
    terms[-1:] = [term._replace(msr=error) for term in terms[-1:]]  # after pruning
    terms += [term._replace(msr=error) for term in gain.search.terms] if gain else []
    return Embedding(tuple(terms), cte, tuple(pairs))
