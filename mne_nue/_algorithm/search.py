"""The greedy search for one target's embedding, whatever the method."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np

from .._kernels.columns import Columns
from .._kernels.information import Informer
from .._kernels.tree import Exclusion, Floats, Ints
from .problem import Problem
from .race import Race
from .settings import Settings, Term

CMI = "conditional mutual information (CMI)"


class Search:
    """One target's embedding as it grows, and the measures that methods rank by."""

    def __init__(self, problem: Problem, target: int) -> None:
        self.problem, self.target = problem, target
        self.segment, self.settings = problem.segment, problem.settings
        self.present = self.segment.present(target)
        self.terms: list[Term] = []
        #: The candidates that may still be selected.
        self.candidates: Ints = np.flatnonzero(
            self.segment.sources_of(target)[problem.sources]
        )
        self._weights: list[float] = []  # of the terms, in distances
        self._candidate_weight = 1.0
        self._race: Race | None = None
        self._informer: Informer | None = None

    @property
    def has_candidates(self) -> bool:
        """Whether any candidate is left."""
        return len(self.candidates) > 0

    @property
    def columns(self) -> Columns:
        """The columns of the candidates that are left."""
        return self.problem.candidates.take(self.candidates)

    @property
    def points(self) -> Floats:
        """The selected terms at their weights, as ``(n_terms, n_rows)``."""
        return self.segment.past(self.terms) * np.array(self._weights)[:, None]

    @property
    def race(self) -> Race:
        """The prediction errors given the selected terms, of which there are some."""
        if self._race is None:
            selected = self.points / self._candidate_weight
            self._race = Race(self.present, selected, *self.neighborhood)
        return self._race

    @property
    def neighborhood(self) -> tuple[Exclusion, int]:
        """The Theiler window and the number of neighbours, as kernels take them."""
        return self.segment.exclusion, self.settings.n_neighbors

    def term(self, position: int, **scores: Any) -> Term:
        """Describe the candidate at a position among those left."""
        candidate = self.candidates[position]
        source, lag = self.problem.sources[candidate], self.problem.lags[candidate]
        scores = {name: float(score) for name, score in scores.items()}
        return Term(int(source), int(lag), **scores)

    def msr(self, position: int) -> float:
        """Give the prediction error if the candidate at a position were added."""
        candidate = self.candidates[position]
        if not self.terms:
            return float(self.problem.first_errors(self.target)[candidate])
        return float(self.race.msr(self.problem.candidates.take([candidate]))[0])

    def cmi(self, columns: Columns) -> Floats:
        """Estimate what each column tells of the target beyond the selected terms."""
        if not self.terms:
            return self.informer.mi(columns)
        return self.informer.cmi(Columns.of(self.present[None]), columns)

    @property
    def informer(self) -> Informer:
        """The estimator given the selected terms, or given the target before any."""
        if self._informer is None:
            given = self.segment.past(self.terms) if self.terms else self.present[None]
            self._informer = Informer(given, *self.neighborhood)
        return self._informer

    def weigh_candidates(self, weight: float) -> None:
        """Make further terms count less in the distances that prediction goes by."""
        self._candidate_weight, self._race = weight, None

    def add(self, term: Term) -> None:
        """Move a candidate into the embedding."""
        self.terms.append(term)
        self._weights.append(self._candidate_weight)
        problem, left = self.problem, self.candidates
        self.candidates = left[
            (problem.sources[left] != term.source) | (problem.lags[left] != term.lag)
        ]
        self._race = self._informer = None


class BaseMethod:
    """What a method says of itself."""

    #: What it ranks and stops by, in a few words, for docstrings and ``--help``.
    summary: ClassVar[str]
    #: Why it does not hold false links to a set rate. Empty if it does.
    weakness: ClassVar[str] = "This stopping rule tests no source."
    #: The settings that this method reads, of those that not every method does.
    options: ClassVar[tuple[str, ...]] = ()
    #: Whether it makes surrogates by moving channels in time.
    shifts_sources: ClassVar[bool] = False
    #: Whether it predicts by least squares, and not by nearest neighbours.
    least_squares: ClassVar[bool] = False

    @classmethod
    def describe(cls, settings: Settings, n_channels: int) -> str:
        """Write the rule for a paper's methods section."""
        return f"Terms were chosen by {cls.summary}."


class Method(BaseMethod, ABC):
    """A ranking rule and a stopping rule. An instance serves one search."""

    @abstractmethod
    def best_candidate(self, search: Search) -> Term | None:
        """Rank the candidates. None says that it is plain that none would pass."""

    def accepts(self, term: Term, search: Search) -> bool:
        """Apply the stopping rule. A term without a threshold is not tested."""
        return bool(np.isnan(term.threshold) or term.evidence > term.threshold)

    def review(self, search: Search) -> list[Term]:
        """Give the embedding, once the search has stopped."""
        return search.terms


def select_terms(search: Search, method: Method) -> list[Term]:
    """Grow one target's embedding until the method's stopping rule is met."""
    while search.has_candidates and len(search.terms) != search.settings.max_terms:
        best = method.best_candidate(search)
        if best is None or not method.accepts(best, search):
            break
        search.add(best)
    return method.review(search)
