"""From a segment to each region's terms, and a verdict on each other region."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..._kernels.blas import one_blas_thread
from ..methods import method_for
from ..problem import Problem
from ..regression.basis import Basis
from ..regression.groups import GAINS, Group
from ..regression.network import embed_together
from ..regression.verdicts import Verdict
from ..settings import Embedding, Pair, Settings, Term
from .fit import members
from .gain import search_gains
from .guard import guard
from .search import RegionSearch


def embed(problem: Problem, targets: tuple[int, ...]) -> list[Embedding]:
    """Search some regions of a segment."""
    with one_blas_thread():
        return embed_regions(problem.shared(Basis), problem.settings, targets)


def embed_regions(
    basis: Basis, settings: Settings, targets: Sequence[int]
) -> list[Embedding]:
    """Search some regions, after their channels for nonlinear terms to propose."""
    method: Any = method_for(settings)
    regions = members(basis, settings.region_sizes)
    found: dict[int, tuple[Term, ...]] = {}
    channels = [c for target in targets for c in regions[target].tolist()]
    size, unguarded = method.batch_size(basis.n_samples), replace(settings, guard=False)
    for first in range(0, len(channels) * method.nonlinear, size):
        batch = channels[first : first + size]
        embeddings = embed_together(basis, unguarded, batch, True)
        found |= {c: e.terms for c, e in zip(batch, embeddings, strict=True)}
    return [
        _embedding(
            basis, settings, regions, target, found if method.nonlinear else None
        )
        if len(regions[target])
        else Embedding((), {})
        for target in targets
    ]


def _embedding(
    basis: Basis,
    settings: Settings,
    regions: list[np.ndarray],
    target: int,
    found: dict[int, tuple[Term, ...]] | None,
) -> Embedding:
    allowed = np.all([basis.segment.sources_of(c) for c in regions[target]], axis=0)
    allowed[regions[target]] = True  # but not their copies in other regions
    regions = [channels[allowed[channels]] for channels in regions]
    own = {c: found[c] for c in regions[target].tolist()} if found else {}
    curved = [
        Term(*term[:2], group=term.group, partner=term[7], partner_lag=term[8])
        for terms in own.values()
        for term in terms
        if term.group > Group.LAGS and term.group not in GAINS
        if allowed[term.source] and (allowed[term.partner] or not term.partner_lag)
    ]
    search = RegionSearch(
        basis, regions, target, settings.alpha, curved if own else None
    )
    search.grow()
    search.prune()
    search.judge_rest()
    if settings.guard:
        guard(search)
    selected = {source: [search.verdicts[source]] for source in search.sources}
    gains: list[Term] = []
    if own:
        swelling = [
            channel
            for channel, terms in own.items()
            if any(term.group in GAINS and search.reads(term) for term in terms)
        ]
        gains, verdicts = search_gains(search, settings, swelling)
        for source, verdict in verdicts.items():
            selected.setdefault(source, []).append(verdict)
    pairs, cte = [], {}
    for source in search.others:
        verdicts_of: list[Verdict] = selected.get(source, [search.verdicts[source]])
        best, total = min(verdicts_of), sum(verdict.cte for verdict in verdicts_of)
        # Under mixing, a p-value without the guard's tests would mean nothing.
        p_value = 1.0 if settings.guard and source not in selected else best.p_value
        pairs.append(Pair(source, total, min(float(p_value), 1.0), *best[2:]))
        if source in selected and p_value <= search.level:
            cte[source] = total
    last = [term._replace(msr=search.fit.error) for term in search.terms[-1:] + gains]
    return Embedding((*search.terms[:-1], *last), cte, tuple(pairs))
