"""From a stored network and its data to the spectra of its links."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._algorithm.methods import method_for
from .._algorithm.regions.fit import members
from .._algorithm.regions.network import embed_regions
from .._algorithm.regions.refit import linear_cte as joint_linear_cte
from .._algorithm.regression.basis import Basis
from .._algorithm.regression.network import embed_together
from .._algorithm.regression.refit import refit
from .._algorithm.segment import Mask
from .._algorithm.settings import Settings, Term
from .._algorithm.spectra.model import Autoregression, linear_cte, unstable
from .._algorithm.spectra.regions import RegionModel
from .._kernels.tree import Floats
from .._log import count, info
from .._results.storage import Record
from .local import _check_agreement, _refit_region


class Spectra(NamedTuple):
    """The significant links of a network, and what is doubtful in its model."""

    links: pd.DataFrame  # source, target, linear_share and model_cte
    values: Floats  # by link and frequency
    unstable: Mask  # by node
    determined: Mask


def link_spectra(
    basis: Basis,
    settings: Settings,
    record: Record,
    searched: list[int],
    cycles: Floats,
) -> Spectra:
    """Check a record against its data, and measure each of its links."""
    terms: dict[int, list[Term]] = {}
    for _, _, target, _, *term in record.terms.tolist():
        terms.setdefault(target, []).append(Term(*term))
    sources, targets, cte = (record.links[key] for key in ("source", "target", "cte"))
    nodes = members(basis, settings.region_sizes or [1] * basis.n_nodes)
    model = (
        RegionModel(basis, nodes) if settings.region_sizes else Autoregression(basis)
    )
    signals = model.signals if isinstance(model, RegionModel) else nodes
    linear, in_time = np.zeros((2, len(cte)))
    for target, some in terms.items():
        rows = np.flatnonzero(targets == target)
        if isinstance(model, RegionModel):
            joint = _refit_region(basis, nodes[target], some)
            linear[rows] = [joint_linear_cte(joint, nodes[s]) for s in sources[rows]]
            model.add_region(target, some)
        else:
            fit = refit(basis, target, some)
            _check_agreement(
                *np.log(np.array([fit.rss / fit.total, some[-1].msr]) + 1e-6)
            )
            linear[rows] = [linear_cte(fit, source) for source in sources[rows]]
            model.add(fit)

    weighs: Any = model.weights.any(axis=0)  # a pure gain does not
    ends = zip(targets, sources, strict=True)
    spectral: Any = np.array(
        [weighs[np.ix_(nodes[t], nodes[s])].any() for t, s in ends], bool
    )
    values, determined = np.zeros((len(cte), len(cycles))), np.zeros(len(nodes), bool)
    if spectral.any():
        for target, found in _other_terms(basis, settings, searched):
            if isinstance(model, RegionModel):
                model.add_region(target, found)
            else:
                model.add(refit(basis, target, found))
        geweke = model.measure(apart=(determined := model.determined()))
        for source in np.unique(sources[spectral]):
            rows = np.flatnonzero(spectral & (sources == source))
            each = geweke.spectra(
                nodes[source], [signals[t] for t in targets[rows]], cycles
            )
            values[rows], in_time[rows] = zip(*each, strict=True)
    shares = (linear / cte.clip(1e-300)).clip(0, 1).round(6)
    links = dict(source=sources, target=targets, linear_share=shares, model_cte=in_time)
    restless = unstable(model.weights)
    restless = np.array([restless[channels].any() for channels in nodes])
    return Spectra(pd.DataFrame(links), values, restless, determined)


def _other_terms(
    basis: Basis, settings: Settings, searched: list[int]
) -> Iterator[tuple[int, Sequence[Term]]]:
    """Search the targets that ``indices`` left out."""
    method: Any = method_for(settings)
    others = sorted(
        set(range(len(settings.region_sizes) or basis.n_nodes)) - set(searched)
    )
    if others:
        info(f"Searching {count(len(others), 'other target')}, to complete the model")
    for first in range(0, len(others), size := method.batch_size(basis.n_samples)):
        batch = others[first : first + size]
        if settings.region_sizes:
            found = embed_regions(basis, settings, batch)
        else:
            found = embed_together(basis, settings, batch, method.nonlinear)
        yield from ((t, e.terms) for t, e in zip(batch, found, strict=True) if e.terms)
