"""From a segment to each target's terms, and a verdict on each of its sources."""

from collections.abc import Sequence

import numpy as np

from ..._kernels.regression import EXTRA, recent_sizes
from ..._kernels.tree import Floats
from ..settings import Embedding, Pair, Settings, Term
from .basis import Basis
from .fit import Fit
from .groups import Group, value
from .offers import GainOffers, LinearOffers, NonlinearOffers
from .search import Search

_MEMORIES = np.array([1.0, 3.0, 10.0, 30.0, 100.0])  # of the error's size, in samples


def embed_together(
    basis: Basis, settings: Settings, targets: Sequence[int], nonlinear: bool
) -> list[Embedding]:
    """Search several targets in step, so that they share each screen."""
    room = np.inf if settings.max_terms is None else settings.max_terms
    starts, means = {}, {}
    gains: dict[int, Search] = {}
    for target in (t for t in targets if basis.segment.usable[t]):
        fit, starts[target] = own_fit(basis, target)
        offers = (NonlinearOffers if nonlinear else LinearOffers)(basis, target)
        offers.update(fit)
        known = np.arange(basis.n_channels) == target
        allowed = basis.segment.sources_of(target)
        means[target] = Search(fit, offers, settings, target, allowed, known, room)
    _in_step(list(means.values()))
    waiting = means if nonlinear else {}
    while waiting:
        for target, mean in waiting.items():
            gains.pop(target, None)
            if not mean.fit.is_exact:
                fit, left = size_fit(mean.fit), room - len(mean.terms)
                masks = mean.allowed, mean.known.copy()
                gains[target] = Search(fit, GainOffers(basis), settings, target, *masks, left)
        _in_step([gains[target] for target in waiting if target in gains])
        if waiting is not means:
            break
        hinted = {t: means[t].fit.rss for t in gains if means[t].take_hints(gains[t].leads())}
        _in_step([means[target] for target in hinted])
        waiting = {t: means[t] for t, rss in hinted.items() if means[t].fit.rss != rss}
    return [
        _embedding(starts[t], means[t], gains.get(t))
        if t in means
        else Embedding((), {})
        for t in targets
    ]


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


def _in_step(searches: list[Search]) -> None:
    waiting = [(search, search.grow()) for search in searches]
    while waiting := [entry for entry in waiting if next(entry[1], True) is None]:
        offers = [search.offers for search, _ in waiting]
        offers[0].screen(offers, [search.fit for search, _ in waiting])
    for search in searches:
        search.prune()


def _embedding(start: list[Term], mean: Search, gain: Search | None) -> Embedding:
    searches = [mean, gain] if gain else [mean]
    sources = np.flatnonzero(mean.allowed)
    sources = sources[sources != mean.target]
    # Only a source's most promising offer, in either regression, is worked out.
    plain = np.array([search.plain_p_values().min(axis=0) for search in searches])
    judged = np.isin(sources, [s for search in searches for s in search.verdicts])
    for at, search in enumerate(searches):
        search.judge_rest(sources[~judged & (plain[:, sources].argmin(axis=0) == at)])
    pairs, cte = [], {}
    for source in sources.tolist():
        verdicts = [s.verdicts[source] for s in searches if source in s.sources]
        if verdicts:
            cte[source] = sum(verdict.cte for verdict in verdicts)
        best = min(
            verdicts or [s.verdicts[source] for s in searches if source in s.verdicts]
        )
        pairs.append(
            Pair(source, cte.get(source, best.cte), min(best.p_value, 1.0), *best[2:])
        )
    error = mean.fit.rss / mean.fit.total
    terms = [*start, *mean.terms]
    terms[-1:] = [term._replace(msr=error) for term in terms[-1:]]  # after pruning
    terms += [term._replace(msr=error) for term in gain.terms] if gain else []
    return Embedding(tuple(terms), cte, tuple(pairs))
