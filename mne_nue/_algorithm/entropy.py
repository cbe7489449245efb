"""From an embedding to the information that each source transfers."""

from collections.abc import Sequence

from .._kernels.information import local_cmi
from .._kernels.tree import Floats
from .methods import method_for
from .problem import Problem
from .search import Search, select_terms
from .segment import Segment
from .settings import Embedding, Term


def local_cte(
    segment: Segment, terms: Sequence[Term], source: int, target: int, k: int
) -> Floats:
    """Estimate I(target; the source's terms | all other terms), row by row."""
    own = segment.past([term for term in terms if term.source == source])
    others = segment.past([term for term in terms if term.source != source])
    return local_cmi(segment.present(target), own, others, segment.exclusion, k)


def storage(segment: Segment, terms: Sequence[Term], target: int, k: int) -> float:
    """Estimate I(target; its own terms)."""
    own = [term for term in terms if term.source == target]
    return float(local_cte(segment, own, target, target, k).mean()) if own else 0.0


def embed(problem: Problem, target: int) -> Embedding:
    """Select a target's terms, and estimate the CTE from each of their sources."""
    terms = select_terms(Search(problem, target), method_for(problem.settings)())
    segment, k = problem.segment, problem.settings.n_neighbors
    sources = sorted({term.source for term in terms} - {target})
    cte = {s: float(local_cte(segment, terms, s, target, k).mean()) for s in sources}
    return Embedding(tuple(terms), cte)
