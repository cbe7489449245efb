"""Rank by CMI, and stop by a shuffle test (Montalto et al. 2014)."""

from collections.abc import Iterator

import numpy as np

from ..._kernels.columns import Columns
from ..._kernels.tree import Floats, Ints
from ..search import CMI, Method, Search
from ..settings import Settings, Term

_TOGETHER = 32  # shuffles


def draw_shuffles(
    seed: int | None, step: int, count: int, n_rows: int
) -> Iterator[Ints]:
    """Draw `count` pairs of permutations, in arrays of ``(n_pairs, 2, n_rows)``.

    They depend on the seed and the step alone, not on threads or channel order.
    """
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(step,)))
    for first in range(0, count, _TOGETHER):
        shape = min(_TOGETHER, count - first), 2, 1
        yield rng.permuted(np.tile(np.arange(n_rows), shape), axis=2)


def undo(values: Floats, shuffles: Ints) -> Columns:
    """Reorder rows of `values` by the inverse of each shuffle.

    An estimate does not depend on the order of its rows. So the variable that was
    shuffled can be put back, and shared by all surrogates, if the others follow it.
    """
    result = np.empty(shuffles.shape)
    lines = np.broadcast_to(values, result.shape)
    for line, shuffle, shuffled in zip(result, shuffles, lines, strict=True):
        line[shuffle] = shuffled
    return Columns.of(result)


class Bootstrap(Method):
    """Maximise CMI, while it exceeds what shuffles of target and candidate give."""

    summary = f"the highest {CMI} with the target, under a shuffle test"
    weakness = (
        "The shuffle test does not allow for its candidate being the best of many, or "
        "for autocorrelation."
    )
    options = ("n_surrogates", "alpha", "rng")

    @classmethod
    def describe(cls, settings: Settings, n_channels: int) -> str:
        """Write the rule for a paper's methods section."""
        return (
            f"Terms were chosen by {cls.summary}: the score had to exceed the "
            f"{1 - settings.alpha:g} quantile of {settings.n_surrogates} surrogates in "
            "which target and candidate were shuffled."
        )

    def best_candidate(self, search: Search) -> Term | None:
        """Rank the candidates, and find the threshold for the best."""
        scores = self._scores(search)
        best = int(np.argmax(scores))
        column = search.columns.take([best]).dense()[0]
        settings = search.settings
        shuffles = draw_shuffles(
            settings.rng, len(search.terms), settings.n_surrogates, len(column)
        )
        level = 1 - settings.alpha
        too_many = settings.n_surrogates - int((settings.n_surrogates - 1) * level)
        null = np.empty(0)
        for some in shuffles:
            null = np.append(null, self._null(search, some[:, 0], column[some[:, 1]]))
            if np.count_nonzero(null >= scores[best]) >= too_many:
                return None  # the quantile cannot lie below the score any more
        return search.term(
            best,
            score=scores[best],
            msr=search.msr(best),
            evidence=scores[best],
            threshold=np.quantile(null, level),
        )

    def _scores(self, search: Search) -> Floats:
        return search.cmi(search.columns)

    def _null(self, search: Search, target_shuffles: Ints, shuffled: Floats) -> Floats:
        """Score shuffled candidates, each against its own shuffle of the target."""
        if not search.terms:
            return search.informer.mi(undo(shuffled, target_shuffles))
        targets = Columns.of(search.present[target_shuffles])
        return search.informer.cmi(targets, Columns.of(shuffled))
