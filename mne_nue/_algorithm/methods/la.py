"""Rank by a low-dimensional approximation of CMI (Zhang 2018)."""

import numpy as np

from ..._kernels.columns import Columns
from ..._kernels.information import Informer
from ..._kernels.tree import Floats, Ints
from ..search import CMI, Search
from .bootstrap import Bootstrap, undo


class LowDimensional(Bootstrap):
    """Maximise I(w; y) - 2 mean I(w; s) + 2 mean I(w; s | y), under the shuffle test.

    Here w is the candidate, y the target, and s runs over the selected terms.
    """

    summary = f"a low-dimensional approximation of the {CMI}, under a shuffle test"

    def _scores(self, search: Search) -> Floats:
        left, columns = search.candidates, search.columns
        if not search.terms:
            self._given_target = search.informer
            self._given_terms: list[Informer] = []
            self._relevance, self._sums = np.zeros((2, len(search.problem.lags)))
            self._relevance[left] = self._given_target.mi(columns)
            return self._relevance[left]
        newest = search.segment.past(search.terms[-1:])
        self._given_terms.append(Informer(newest, *search.neighborhood))
        self._sums[left] += self._given_target.cmi(Columns.of(newest), columns)
        self._sums[left] -= self._given_terms[-1].mi(columns)
        return self._relevance[left] + 2 * self._sums[left] / len(search.terms)

    def _null(self, search: Search, target_shuffles: Ints, shuffled: Floats) -> Floats:
        following = undo(shuffled, target_shuffles)
        scores = self._given_target.mi(following)
        selected = search.segment.past(search.terms)
        for values, given_term in zip(selected, self._given_terms, strict=True):
            synergy = self._given_target.cmi(undo(values, target_shuffles), following)
            scores += (
                2 * (synergy - given_term.mi(Columns.of(shuffled))) / len(selected)
            )
        return scores
