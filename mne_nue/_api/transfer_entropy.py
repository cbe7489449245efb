"""The functions that estimate networks."""

from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import fields, replace
from os import PathLike
from typing import Any, Literal

from .._algorithm.entropy import embed
from .._algorithm.methods import method_for
from .._algorithm.settings import Settings
from .._docs import fill_doc
from .._input.request import Options, Request, make_request
from .._log import log_level
from .._prepare.prepared import Prepared
from .._results.wrapping import wrap
from .._run.execution import run, seeded


def search(prepared: Prepared, settings: Settings) -> Generator[Any, None, None]:
    """Yield each part's and target's embedding, by the method of the settings."""
    method = method_for(settings)
    if not method.least_squares:
        return run(prepared, settings, embed)
    together = method.batch_size(prepared.figures["n_samples"])
    if sizes := settings.region_sizes:
        from .._algorithm.regions import network  # not imported with the package

        together = max(together // max(sizes), 1)
        return run(prepared, settings, network.embed, together=together)
    return run(prepared, settings, method.embed, together=together)


def estimate(request: Request) -> Any:
    """Take a request through the other rooms."""
    prepared = Prepared(request)
    settings = seeded(prepared)
    untested = method_for(settings).least_squares and not request.options.tested
    with closing(
        search(prepared, replace(settings, selected_only=untested))
    ) as answers:
        return wrap(prepared, settings, answers)


def settings_with(**changes: Any) -> Settings:
    """Give the default settings, with some changed."""
    defaults = conditional_transfer_entropy.__kwdefaults__ or {}
    return Settings(
        **{f.name: defaults[f.name] for f in fields(Settings) if f.name in defaults}
        | changes
    )


@fill_doc
def conditional_transfer_entropy(
    data: Any,
    names: Sequence[str] | None = None,
    indices: tuple[Any, Any] | None = None,
    sfreq: float | None = None,
    *,
    method: str = "msr",
    picks: Any = None,
    tmin: float | None = None,
    tmax: float | None = None,
    resample: float | None = 100.0,
    duration: float | None = 10.0,
    combine: Literal["mean", "pool"] | None = "mean",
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
) -> Any:
    """Estimate which channels drive which, conditioned on all the others.

    For each target, a greedy search selects the lagged channels that predict it
    (non-uniform embedding). The conditional transfer entropy (CTE) of a link is what
    the source's selected terms tell about the target beyond all other selected terms.

    Parameters
    ----------
    {data}
    {selection}
    {segments}
    {search}
    {levels}
    {max_terms}
    {unmix}
    {cache_dir}
    {running}

    Returns
    -------
    con : mne_connectivity.Connectivity | mne_connectivity.EpochConnectivity
        The latter for ``combine=None``. ``con.get_data("dense")[source, target]`` is
        the CTE in nats: exactly 0 where no term of the source was selected, and NaN
        where ``indices`` did not ask. A selected link can be slightly negative.
        ``con.attrs`` holds the settings. The ``events`` of several segments of a
        ``Raw`` give their first samples.

    See Also
    --------
    get_links, get_embedding, information_flow
    mne_nue.stats.link_significance

    References
    ----------
    Shahsavari Baboukani, Graversen, Alickovic and Østergaard (2020). Estimating
    conditional transfer entropy in time series using mutual information and nonlinear
    prediction. Entropy 22(10):1124. https://doi.org/10.3390/e22101124

    Examples
    --------
    >>> import mne_nue
    >>> data, truth = mne_nue.simulation.make_henon(512, rng=0)
    >>> con = mne_nue.conditional_transfer_entropy(data, verbose=False)
    >>> (con.get_data("dense") != 0).astype(int)
    array([[0, 1, 0, 0, 0],
           [0, 0, 1, 0, 0],
           [0, 1, 0, 1, 0],
           [0, 0, 1, 0, 0],
           [0, 0, 0, 1, 0]])
    """
    settings = Settings(
        method, n_lags, lag_step, n_neighbors, theiler, msr_weight, gamma,
        n_surrogates, alpha, rng, max_terms,
    )  # fmt: skip
    options = Options(tmin, tmax, resample, duration, combine, unmix)
    given = (data, names, sfreq, picks), indices, settings, options, n_jobs, cache_dir
    with log_level(verbose):
        return estimate(make_request(conditional_transfer_entropy, *given))


@fill_doc
def conditional_transfer_entropy_time(
    data: Any,
    names: Sequence[str] | None = None,
    indices: tuple[Any, Any] | None = None,
    sfreq: float | None = None,
    *,
    window: float,
    step: float,
    method: str = "msr",
    picks: Any = None,
    tmin: float | None = None,
    tmax: float | None = None,
    resample: float | None = 100.0,
    combine: Literal["mean", "pool"] | None = "pool",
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
) -> Any:
    """Estimate a directed network in each of a series of sliding windows.

    Parameters
    ----------
    {data}
    window, step : float
        The length of a window and the distance between windows, in seconds. The first
        starts at ``tmin``. A window holds the samples that are predicted, and their
        lags may reach before it.
    {selection}
    combine : "pool" | "mean" | None
        In each window, estimate one network from all epochs (the ensemble method);
        average one network for each epoch; or keep each. A ``Raw`` is one epoch.
    {search}
    {levels}
    {max_terms}
    {unmix}
    {cache_dir}
    {running}

    Returns
    -------
    con : mne_connectivity.TemporalConnectivity | mne_connectivity.EpochTemporalConnectivity
        The latter for ``combine=None``. ``con.get_data("dense")[source, target]`` is a
        link's CTE in nats at ``con.times``, the centres of the windows. A window with
        too few good samples is NaN.

    See Also
    --------
    conditional_transfer_entropy

    Examples
    --------
    >>> import mne_nue
    >>> data, _ = mne_nue.simulation.make_henon(800, rng=0)
    >>> con = mne_nue.conditional_transfer_entropy_time(
    ...     data, sfreq=100, window=4, step=2, verbose=False
    ... )
    >>> con.times
    [2.0, 4.0, 6.0]
    """  # noqa: E501
    settings = Settings(
        method, n_lags, lag_step, n_neighbors, theiler, msr_weight, gamma,
        n_surrogates, alpha, rng, max_terms,
    )  # fmt: skip
    options = Options(tmin, tmax, resample, None, combine, unmix, window, step)
    given = (data, names, sfreq, picks), indices, settings, options, n_jobs, cache_dir
    with log_level(verbose):
        return estimate(make_request(conditional_transfer_entropy_time, *given))
