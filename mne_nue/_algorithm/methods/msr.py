"""The paper's method: rank by prediction error and CMI, stop when the error stalls."""

from typing import ClassVar

import numpy as np

from ..._kernels.tree import Floats
from ..search import CMI, Method, Search
from ..settings import Settings, Term

_MSR = "mean squared residual (MSR) of nearest-neighbour prediction"


class PredictionError(Method):
    """Maximise (1 - weight) CMI - weight MSR, while MSR falls by more than gamma."""

    summary = "the error of nearest-neighbour prediction, as the paper proposes"
    weakness = "This stopping rule always accepts a first term, and tests no source."
    options: ClassVar[tuple[str, ...]] = ("msr_weight", "gamma")

    @classmethod
    def describe(cls, settings: Settings, n_channels: int) -> str:
        """Write the rule for a paper's methods section."""
        weight, gamma = settings.msr_weight, settings.gamma
        best = {1.0: f"the lowest {_MSR}", 0: f"the highest {CMI} with the target"}.get(
            weight,
            f"the highest value of {1 - weight:g} times its {CMI} with the target "
            f"minus {weight:g} times the {_MSR}",
        )
        rule = f"The candidate with {best} was added (λ = {weight:g}), until the "
        rule += f"{_MSR if weight == 0 else 'MSR'} no longer fell"
        if gamma != "auto":
            rule += f" by more than γ = {gamma:g}; the first term was always accepted"
        return f"{rule}."

    def best_candidate(self, search: Search) -> Term | None:
        """Rank the candidates by the paper's score."""
        return self._rank(search, float(search.settings.gamma))

    def _rank(self, search: Search, gamma: float) -> Term | None:
        weight = search.settings.msr_weight
        bonus = np.zeros(len(search.candidates))
        if weight < 1:
            bonus = (1 - weight) * search.cmi(search.columns)
        if not search.terms:
            errors = search.problem.first_errors(search.target)[search.candidates]
            best = int(np.argmax(bonus - weight * errors))
            msr = errors[best]
            return search.term(best, score=bonus[best] - weight * msr, msr=msr)

        before = search.terms[-1].msr
        if weight == 0:
            best = int(np.argmax(bonus))
            msr = search.msr(best)
        else:
            # With CMI in the score, a candidate that fails the stopping rule can win.
            ceiling = before - gamma if weight == 1 else np.inf
            handicaps = (bonus.max() - bonus) / weight
            best, msr = search.race.best(
                search.columns, handicaps, ceiling, _favourites(search, handicaps)
            )
        score = bonus[best] - weight * msr
        return search.term(
            best, score=score, msr=msr, evidence=before - msr, threshold=gamma
        )


def _favourites(search: Search, handicaps: Floats) -> np.ndarray:
    """Guess who wins: the target's own past, then the sources that it already has."""
    sources = search.problem.sources[search.candidates]
    known = np.isin(sources, [term.source for term in search.terms])
    alone = search.problem.first_errors(search.target)[search.candidates]
    return np.lexsort((alone, ~known, sources != search.target, handicaps))
