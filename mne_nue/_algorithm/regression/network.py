"""From a segment to each target's terms, and a verdict on each of its sources."""

from collections.abc import Iterable, Sequence

import numpy as np

from ..._kernels.regression import EXTRA, recent_sizes
from ..._kernels.tree import Floats
from ..settings import Embedding, Pair, Settings, Term
from .basis import Basis
from .fit import Fit
from .groups import Group, value
from .offers import GainOffers, LinearOffers, NonlinearOffers
from .search import Search
from .verdicts import Judge, Verdict

_MEMORIES = np.array([1.0, 3.0, 10.0, 30.0, 100.0])  # of the error's size, in samples


def embed_together(
    basis: Basis, settings: Settings, targets: Sequence[int], nonlinear: bool
) -> list[Embedding]:
    """Search several targets in step, so that they share each screen."""
    room = np.inf if settings.max_terms is None else settings.max_terms
    starts, means = {}, {}
    for target in (t for t in targets if basis.segment.usable[t]):
        fit, starts[target] = own_fit(basis, target)
        offers = (NonlinearOffers if nonlinear else LinearOffers)(basis, target)
        offers.update(fit)
        masks = basis.segment.sources_of(target), np.arange(basis.n_channels) == target
        means[target] = Judge(Search(fit, offers, settings, target, *masks, room))
    _in_step(means.values())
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
        _embedding(starts[t], means[t], gains.get(t))
        if t in means
        else Embedding((), {})
        for t in targets
    ]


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


def own_fit(basis: Basis, target: int) -> tuple[Fit, list[Term]]:
    """Regress a target on its own past, which never has to compete."""
    fit, lags = Fit(basis, value(target, 0)), basis.own_lags
    trial = fit.trial([value(target, lag) for lag in lags.tolist()])
    fit.add(trial)
    errors = np.maximum(1 - np.cumsum(trial.scores**2) / fit.total, 0).tolist()
    return fit, [
        Term(target, lag, msr=error, group=int(Group.LAG))
        for lag, error in zip(lags[trial.kept].tolist(), errors, strict=True)
    ]


def size_fit(mean: Fit) -> Fit:
    """Regress the root of a fit's absolute error on what its own size says of it.

    That is its recent size, and in epochs their size and the size at that time.
    """
    basis, segment, is_row = mean.basis, mean.basis.segment, mean.basis.is_row
    size = np.sqrt(np.abs(mean.residual) * (basis.n_rows / mean.rss) ** 0.5)
    size -= size.sum() / basis.n_rows * is_row
    labels = [] if segment.slots is None else [segment.slots]
    if len(segment.lengths) > 1:
        labels.append(np.repeat(np.arange(len(segment.lengths)), segment.lengths))
    extra = np.empty((1 + len(labels) + len(_MEMORIES), basis.n_samples))
    extra[0] = size
    for label, out in zip(labels, extra[1:], strict=False):
        out[:] = _mean_of_others(size, is_row, label)
    recent_sizes(size, is_row, _MEMORIES, extra[1 + len(labels) :])
    columns = [(EXTRA, row, 0, row, 0) for row in range(len(extra))]
    fit = Fit(basis, columns[0], extra)
    fit.add(fit.trial(columns[1:]))
    return fit


def _mean_of_others(size: Floats, is_row: Floats, label: np.ndarray) -> Floats:
    """Average the other rows that have each row's label."""
    sums, counts = np.bincount(label, size), np.bincount(label, is_row)
    return (sums[label] - size) / np.maximum(counts[label] - 1, 1)


def _in_step(judges: Iterable[Judge]) -> None:
    judges = list(judges)
    waiting = [(judge.search, judge.search.grow()) for judge in judges]
    while waiting := [entry for entry in waiting if next(entry[1], True) is None]:
        offers = [search.offers for search, _ in waiting]
        offers[0].screen(offers, [search.fit for search, _ in waiting])
    for judge in judges:
        judge.prune()


def _embedding(start: list[Term], mean: Judge, gain: Judge | None) -> Embedding:
    judges, search = [mean, gain] if gain else [mean], mean.search
    sources = np.flatnonzero(search.allowed)
    sources = sources[sources != search.target]
    # Only a source's most promising offer, in either regression, is worked out.
    best = np.argmin([j.search.p_values().min(axis=0) for j in judges], axis=0)[sources]
    judged = np.isin(sources, [s for judge in judges for s in judge.verdicts])
    for at, judge in enumerate(judges):
        judge.judge_rest(sources[~judged & (best == at)])
    selected: dict[int, list[Verdict]] = {}
    for judge in judges:
        for source in judge.search.sources:
            selected.setdefault(source, []).append(judge.verdicts[source])
    cte = {s: sum(v.cte for v in selected[s]) for s in sorted(selected)}
    pairs = []
    for s in sources.tolist():
        verdict = min(
            selected.get(s) or [j.verdicts[s] for j in judges if s in j.verdicts]
        )
        p_value = min(verdict.p_value, 1.0)
        pairs.append(Pair(s, cte.get(s, verdict.cte), p_value, *verdict[2:]))
    error, terms = search.fit.rss / search.fit.total, [*start, *search.terms]
    terms[-1:] = [term._replace(msr=error) for term in terms[-1:]]  # after pruning
    terms += [term._replace(msr=error) for term in gain.search.terms] if gain else []
    return Embedding(tuple(terms), cte, tuple(pairs))
