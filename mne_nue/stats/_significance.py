"""A p-value for each link, from surrogates that keep each channel's dynamics."""

from collections.abc import Sequence
from contextlib import closing
from math import ceil, fsum, log
from os import PathLike
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import chdtrc

from .._algorithm.correction import CORRECTIONS, corrected
from .._algorithm.evidence import source_scores
from .._algorithm.methods import method_for
from .._algorithm.settings import Embedding, Settings
from .._api.transfer_entropy import search
from .._docs import fill_doc
from .._input.checks import choice
from .._input.request import Options, Request, make_request
from .._log import info, log_level, warn
from .._prepare.layout import Part
from .._prepare.prepared import Prepared
from .._results.tables import mean_network, selected
from .._results.wrapping import wrap
from .._run.execution import run, seeded
from ._significance_draws import Draws, p_values_from

_FEWEST_SURROGATES = 9  # in each segment


@fill_doc
def link_significance(
    data: Any,
    names: Sequence[str] | None = None,
    indices: tuple[Any, Any] | None = None,
    sfreq: float | None = None,
    *,
    correction: Literal["fwe", "fdr"] | None = "fwe",
    method: str = "msr",
    picks: Any = None,
    tmin: float | None = None,
    tmax: float | None = None,
    resample: float | None = 100.0,
    duration: float | None = 10.0,
    combine: Literal["mean", "pool"] = "mean",
    n_lags: int = 5,
    lag_step: int = 1,
    n_neighbors: int = 10,
    theiler: int = 0,
    msr_weight: float = 1.0,
    gamma: float | Literal["auto"] = "auto",
    n_surrogates: int = 100,
    alpha: float = 0.05,
    max_terms: int | None = None,
    unmix: bool = False,
    cache_dir: str | PathLike[str] | None = None,
    rng: Any = None,
    n_jobs: int | None = None,
    verbose: bool | str | int | None = None,
) -> pd.DataFrame:
    """Estimate a network, and test each of its links.

    In each segment, a source's best lag has to predict the target better than the
    best lag of its surrogates does, given the other selected terms. Surrogates are
    the source shifted in time or taken from another epoch, with any evoked response
    left in place. The evidence is summed over segments. Every link that the search
    could have found counts in the correction, not only those that it did find.

    ``method="regression"`` and ``"linear"`` need no surrogates: their own p-values are
    combined over the segments by Fisher's method, and ``"fwe"`` is then Holm's.

    Parameters
    ----------
    {data}
    correction : "fwe" | "fdr" | None
        Across the requested links, control the chance of any false one (by the
        maximum statistic), the false discovery rate (Benjamini and Hochberg), or
        nothing.
    {selection}
    {duration}
    combine : "mean" | "pool"
        Test the average of one network for each epoch, or one network from all.
    {search}
    n_surrogates : int
        The number of surrogates, shared among the segments with at least 9 for each.
        Also the number of shuffles for ``"bootstrap"`` and ``"la"``.
    alpha : float
        The level for ``significant``, and for the tests within the search.
    {max_terms}
    {unmix}
    cache_dir : path-like | None
        A folder that keeps the finished searches and surrogates, so that an
        interrupted run resumes.
    {running}

    Returns
    -------
    table : pandas.DataFrame
        One row for each requested link between two channels: ``source``, ``target``,
        ``cte`` (nats), the corrected ``p_value``, and whether that is at most
        ``alpha`` (``significant``). A link that no segment selected has p = 1.

    Examples
    --------
    >>> import mne_nue
    >>> data, _ = mne_nue.simulation.make_nonlinear_ar(512, rng=0)
    >>> table = mne_nue.stats.link_significance(data, verbose=False)
    >>> table.query("significant")[["source", "target"]].to_numpy().tolist()
    [['0', '1'], ['0', '2'], ['0', '3'], ['1', '2'], ['3', '4']]
    """
    choice("correction", correction, CORRECTIONS)
    choice("combine", combine, ("mean", "pool"))
    settings = Settings(
        method, n_lags, lag_step, n_neighbors, theiler, msr_weight, gamma,
        n_surrogates, alpha, rng, max_terms,
    )  # fmt: skip
    options = Options(tmin, tmax, resample, duration, combine, unmix)
    given = (data, names, sfreq, picks), indices, settings, options, n_jobs, cache_dir
    with log_level(verbose):
        request = make_request(link_significance, *given, tests_links=True)
        return _test_links(request, correction)


def _test_links(request: Request, correction: str | None) -> pd.DataFrame:
    prepared, names = Prepared(request), np.array(request.recording.names, object)
    settings = seeded(prepared)
    pairs = np.array(request.indices or np.indices((len(names),) * 2)).reshape(2, -1)
    pairs = pairs[:, pairs[0] != pairs[1]]
    tests_itself = method_for(settings).least_squares
    count = (
        0 if tests_itself else _count_surrogates(settings, len(prepared.layout.parts))
    )
    with closing(search(prepared, settings)) as answers:
        embeddings = list(answers)
    con = wrap(prepared, settings, embeddings)
    links, repeats = np.unique(pairs, axis=1, return_inverse=True)
    found = selected(con)[0, 0, links[0], links[1]]
    p_values = np.ones(len(found))
    if tests_itself:
        own = _combined(embeddings, links, len(names))
        tested = ~np.isnan(own)
        p_values[tested] = corrected(np.where(found, own, 1.0)[tested], correction)
    elif found.any():
        draws = _score(prepared, settings, embeddings, links, count)
        p_values = p_values_from(draws.claims, draws.sums(), found, correction)
    p_values = p_values[repeats.ravel()]
    table = pd.DataFrame(
        {
            "source": names[pairs[0]],
            "target": names[pairs[1]],
            "cte": mean_network(con)[pairs[0], pairs[1]],
            "p_value": p_values,
            "significant": p_values <= settings.alpha,
        }
    )
    table.attrs.update(correction=correction, alpha=settings.alpha)  # for the report
    return table


def _combined(
    embeddings: list[tuple[Part, int, Embedding]], links: NDArray[np.int64], n: int
) -> NDArray[np.float64]:
    """Combine the segments' own p-values of each link, by Fisher's method.

    A link that none could test, for a flat channel or twins, gets NaN.
    """
    p_values: list[list[float]] = [[] for _ in range(n * n)]
    for _, target, embedding in embeddings:
        for pair in embedding.pairs:
            p_values[pair.source * n + target].append(max(pair.p_value, 1e-300))
    chosen = [p_values[link] or [np.nan] for link in links[0] * n + links[1]]
    sums = [fsum(map(log, some)) for some in chosen]  # the same in any order
    return chdtrc([2 * len(some) for some in chosen], -2 * np.array(sums))


def _count_surrogates(settings: Settings, n_segments: int) -> int:
    """Share the surrogates among the segments."""
    count = max(ceil(settings.n_surrogates / n_segments), _FEWEST_SURROGATES)
    if n_segments * np.log(count + 1) < -np.log(settings.alpha) - 1e-9:
        warn(
            f"n_surrogates={settings.n_surrogates} is too few for a p-value of "
            f"alpha={settings.alpha:g}. Use at least {ceil(1 / settings.alpha)}."
        )
    return count


def _score(
    prepared: Prepared,
    settings: Settings,
    embeddings: list[tuple[Part, int, Embedding]],
    links: NDArray[np.int64],
    count: int,
) -> Draws:
    """Score each link in each segment, and in the segment's surrogates."""
    parts = prepared.layout.parts
    draws = Draws(settings, len(parts), count, links.shape[1])
    places = {part.epoch: place for place, part in enumerate(parts)}
    columns = {t: np.flatnonzero(links[1] == t) for t in set(links[1].tolist())}
    extras = {
        (part.epoch, target): (embedding.terms, links[0, columns[target]], count)
        for part, target, embedding in embeddings
        if target in columns
    }
    total_length = sum(part.length for part in parts)
    info(f"Testing against {count} surrogates of each segment")
    with closing(run(prepared, settings, source_scores, extras)) as answers:
        for part, target, (scores, claimed) in answers:
            weight = (part.length / total_length) ** 0.5
            draws.add(places[part.epoch], columns[target], weight, scores, claimed)
    return draws
