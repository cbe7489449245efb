"""The MSR method with ``gamma="auto"``: a new source must beat its surrogates."""

from math import ceil

import numpy as np

from ..._kernels.columns import Columns
from ..._kernels.tree import Ints
from ..proxies import is_proxy
from ..race import prediction_error
from ..search import Search
from ..settings import Settings, Term
from .msr import PredictionError

# In a target that is predicted this well, the error comes from the scarcity of close
# neighbours, and a further dimension costs more than a weak source gives. Such
# sources get a second chance at a smaller weight, but must then bring a clear gain.
_WELL_PREDICTED = 0.1
_FAINT_WEIGHT = 1 / 3
_FAINT_GAIN = 0.1

# A surrogate is given up when it could win only by erring this much less than usual
# in the rows to come, over the root of the number of rows. That is about seven
# standard errors.
_UNHEARD_OF = 3.5
_SAFETY = 1.1  # since shifted recordings are not quite exchangeable
_TOGETHER = 128  # surrogate candidates; a small group can end the test early
_SAME = 1 + 1e-9  # errors this close differ by the order of their sums alone


def surrogate_count(alpha: float, n_channels: int) -> int:
    """Tell how many surrogates keep the chance of a false source below `alpha`.

    A chance winner beats m of them once in m + 1 times. But in one step out of
    `n_channels` the target's own past wins by chance, and the sources try again.
    """
    return ceil(_SAFETY * n_channels / (n_channels - 1) / alpha - 1e-9) - 1


class Calibrated(PredictionError):
    """Select with gamma = 0, and test each source when its first term comes up.

    After one source has failed, no other is tried. So a target without a true source
    gets one with a chance of at most `alpha`.
    """

    weakness = ""
    options = ("msr_weight", "gamma", "alpha")
    shifts_sources = True
    _failed = _faint = False

    @classmethod
    def describe(cls, settings: Settings, n_channels: int) -> str:
        """Write the rule for a paper's methods section."""
        return (
            f"{super().describe(settings, n_channels)} In addition to the published "
            "rule, a new source was admitted only if it predicted the target better "
            "than every channel not yet admitted did in each of "
            f"{surrogate_count(settings.alpha, n_channels)} surrogates or more, in "
            f"which those channels were rearranged in time (α = {settings.alpha:g} for "
            "each target). For well-predicted targets, weak sources were also tried at "
            "a reduced weight. Sources that did not improve a local linear prediction "
            "were dropped as proxies."
        )

    def best_candidate(self, search: Search) -> Term | None:
        """Give the next term that passes, at full weight or else at a smaller one."""
        if not self._faint:
            best = self._tested(search, 0.0)
            if best or self._failed or search.terms[-1].msr > _WELL_PREDICTED:
                return best
            self._faint = True
            search.weigh_candidates(_FAINT_WEIGHT)
        search.candidates = search.candidates[~_is_known(search)]
        return self._tested(search, _FAINT_GAIN * search.terms[-1].msr)

    def _tested(self, search: Search, gamma: float) -> Term | None:
        best = self._rank(search, gamma) if search.has_candidates else None
        if best is None or not self.accepts(best, search):
            return None
        known = _is_known(search)
        rivals = search.candidates[~known]
        if best.source not in search.problem.sources[rivals]:
            return best
        if _beats_surrogates(search, rivals, best.msr * _SAME):
            return best
        self._failed, search.candidates = True, search.candidates[known]
        return self._tested(search, gamma)

    def review(self, search: Search) -> list[Term]:
        """Drop the sources that turn out to be proxies of other terms."""
        terms, points, target = search.terms, search.points, search.present
        for source in dict.fromkeys(term.source for term in terms):
            own = np.array([term.source == source for term in terms])
            if source != search.target and is_proxy(
                target, points, own, *search.neighborhood, terms[-1].msr
            ):
                terms, points = [t for t in terms if t.source != source], points[~own]
                for step in range(int(own.argmax()), len(terms)):
                    space = points[: step + 1]
                    msr = prediction_error(target, space, *search.neighborhood)
                    terms[step] = terms[step]._replace(msr=msr)
        return terms


def _is_known(search: Search) -> np.ndarray:
    """Mark the candidates of the target itself, and of sources that have a term."""
    known = [search.target, *(term.source for term in search.terms)]
    return np.isin(search.problem.sources[search.candidates], known)


def _beats_surrogates(search: Search, rivals: Ints, msr: float) -> bool:
    """Tell whether every surrogate of every rival predicts worse than `msr`."""
    problem = search.problem
    count = surrogate_count(search.settings.alpha, int(search.segment.usable.sum()))
    indices = range(1, count + 1)
    if not search.terms:
        return all(
            problem.first_errors(search.target, index, count)[rivals].min() > msr
            for index in indices
        )
    size, real = problem.segment.data.size, problem.candidates.take(rivals)
    expected = max(1 - _UNHEARD_OF / len(real.rows) ** 0.5, 0)
    together = max(min(_TOGETHER // len(rivals), 2**22 // size), 1)
    for first in range(0, count, together):
        some = [problem.surrogate(i, count) for i in indices[first : first + together]]
        starts = np.arange(len(some))[:, None] * size + real.starts
        heat = Columns(np.concatenate(some, axis=None), starts.ravel(), real.rows)
        if np.isfinite(search.race.msr_within(heat, msr, expected)).any():
            return False
    return True
