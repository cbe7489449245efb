"""The MSR method with ``gamma="auto"``: a new source must beat its surrogates."""

from math import ceil

import numpy as np

from ..._kernels.columns import Columns
from ..._kernels.tree import Ints
from ..search import Search
from ..settings import Term
from .msr import PredictionError


def surrogate_count(alpha: float) -> int:
    """Tell how many surrogates a chance winner beats with probability `alpha`."""
    return ceil(1 / alpha - 1e-9) - 1


class Calibrated(PredictionError):
    """Select with gamma = 0, and test each source when its first term comes up."""

    options = ("msr_weight", "gamma", "alpha")
    shifts_sources = True

    def best_candidate(self, search: Search) -> Term | None:
        """Rank the candidates, and close the search to new sources if one fails."""
        best = self._rank(search, 0.0)
        known = [search.target, *(term.source for term in search.terms)]
        if best is None or best.source in known or not self.accepts(best, search):
            return best
        is_known = np.isin(search.problem.sources[search.candidates], known)
        if _beats_surrogates(search, search.candidates[~is_known], best.msr):
            return best
        search.candidates = search.candidates[is_known]
        return self._rank(search, 0.0) if search.has_candidates else None


def _beats_surrogates(search: Search, rivals: Ints, msr: float) -> bool:
    """Tell whether every surrogate of every rival predicts worse than `msr`."""
    problem, count = search.problem, surrogate_count(search.settings.alpha)
    indices = range(1, count + 1)
    if not search.terms:
        return all(
            problem.first_errors(search.target, index, count)[rivals].min() > msr
            for index in indices
        )
    size = problem.segment.data.size
    together = max(min(search.race.heat_size // len(rivals), 2**22 // size), 1)
    for first in range(0, count, together):
        values = [
            problem.surrogate(i, count).values
            for i in indices[first : first + together]
        ]
        starts = (
            np.arange(len(values))[:, None] * size + problem.candidates.starts[rivals]
        )
        heat = Columns(np.concatenate(values), starts.ravel(), problem.candidates.rows)
        if np.isfinite(search.race.msr_within(heat, msr * (1 + 1e-9))).any():
            return False
    return True
