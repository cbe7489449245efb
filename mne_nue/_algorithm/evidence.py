"""How much better each source predicts a target than its own surrogates do."""

from collections.abc import Sequence

import numpy as np

from .._kernels.columns import Columns
from .._kernels.first_step import pack_targets, single_errors
from .._kernels.tree import Floats, Ints
from .methods import Calibrated, method_for
from .problem import Problem
from .proxies import is_proxy
from .race import Race
from .settings import Term

_VALUES_AT_ONCE = 2**22


def source_scores(
    problem: Problem, target: int, terms: Sequence[Term], sources: Ints, count: int
) -> tuple[Floats, Floats]:
    """Score sources, each at its best lag, in the data and in `count` surrogates.

    Returns ``(1 + count, n_sources)`` scores, the data's first, of which any is as
    likely as another to be the largest if a source tells nothing. Also returns what
    is claimed for each source. That is at most its score, because the search chose
    the other terms to suit it, and at most 0 unless it was selected and is no proxy.
    """
    scores = np.zeros((1 + count, len(sources)))
    selected = np.isin(sources, [term.source for term in terms])
    rest = problem.segment.sources_of(target)[sources] & ~selected
    if rest.any():
        scores[:, rest] = _scores(problem, target, terms, sources[rest], count)
    claims = np.minimum(scores[0], 0)
    for at in np.flatnonzero(selected):
        source = sources[at : at + 1]
        others = [term for term in terms if term.source != source[0]]
        entry = [term.source for term in terms].index(source[0])
        scores[:, at] = _scores(problem, target, terms[:entry], source, count)[:, 0]
        claims[at] = scores[0, at]
        if entry < len(others):
            final = _scores(problem, target, others, source, count)[0, 0]
            claims[at] = min(claims[at], final)
        if _is_proxy(problem, target, terms, source[0]):
            claims[at] = min(claims[at], 0)
    return scores, claims


def _is_proxy(
    problem: Problem, target: int, terms: Sequence[Term], source: int
) -> bool:
    """Tell whether a source only repeats the other terms, and so beats surrogates."""
    segment, settings = problem.segment, problem.settings
    own = np.array([term.source == source for term in terms])
    return method_for(settings) is not Calibrated and is_proxy(  # that has dropped them
        segment.present(target),
        segment.past(terms),
        own,
        segment.exclusion,
        settings.n_neighbors,
        terms[-1].msr,
    )


def _scores(
    problem: Problem, target: int, given: Sequence[Term], sources: Ints, count: int
) -> Floats:
    """Standardise each source's least log error over the data and its surrogates."""
    segment, k = problem.segment, problem.settings.n_neighbors
    present, n_samples = segment.present(target), segment.data.shape[1]
    race = Race(present, segment.past(given), segment.exclusion, k) if given else None
    lags = problem.lags[: problem.settings.n_lags]
    together = max(_VALUES_AT_ONCE // (len(sources) * n_samples), 1)
    errors = []
    for first in range(0, 1 + count, together):
        indices = range(first, min(first + together, 1 + count))
        data = np.concatenate([problem.surrogate(i, count, sources) for i in indices])
        starts = (np.arange(len(data))[:, None] * n_samples - lags).ravel()
        columns = Columns(data.ravel(), starts, segment.rows)
        if race is None:
            packed = pack_targets(present[None])
            errors.append(single_errors(packed, columns, segment.exclusion, k)[:, 0])
        else:
            errors.append(race.msr_within(columns, np.inf))
    least = np.concatenate(errors).reshape(1 + count, len(sources), -1).min(axis=2)
    gains = -np.log(least + 1e-300)
    # The floor keeps rounding from counting where all surrogates equal the data.
    return (gains - gains.mean(axis=0)) / np.maximum(gains.std(axis=0), 1e-6)
