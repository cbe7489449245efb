"""One tested network from a whole recording."""

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any, Literal

from .._docs import fill_doc
from .._input.checks import switch
from .._input.request import Options, make_request
from .._log import log_level
from .transfer_entropy import estimate, settings_with


@fill_doc
def infer_network(
    data: Any,
    names: Sequence[str] | None = None,
    indices: tuple[Any, Any] | None = None,
    sfreq: float | None = None,
    *,
    picks: Any = None,
    tmin: float | None = None,
    tmax: float | None = None,
    resample: float | None = 100.0,
    n_lags: int | Literal["auto"] = "auto",
    nonlinear: bool = True,
    mixing: bool | Literal["auto"] = "auto",
    align: bool | Literal["auto"] = "auto",
    confounds: Any = None,
    regions: Mapping[str, Any] | None = None,
    correction: Literal["fwe", "fdr"] | None = "fwe",
    alpha: float = 0.05,
    cache_dir: str | PathLike[str] | None = None,
    n_jobs: int | None = None,
    verbose: bool | str | int | None = None,
) -> Any:
    """Find the significant directed links of a recording, linear or not.

    All good data give one network: every stretch of a ``Raw``, or all epochs, less
    each event's mean response. For each target, a greedy least-squares search selects
    the lagged channels that predict it, and tests each source given all the others.
    It draws no random numbers.

    Parameters
    ----------
    {data}
    {span}
    n_lags : int | "auto"
        The longest delay, in samples after resampling. ``"auto"`` covers 150 ms, in 5
        to 40 lags, or takes 10 lags if the rate is unknown.
    nonlinear : bool
        Whether to look for nonlinear and gain links too. False gives a sparse
        conditional Granger test.
    mixing : bool | "auto"
        Whether to guard against zero-lag mixing, such as volume conduction: unmix the
        channels, test linear links against reversed time, and the others against an
        echo of their source. That costs power. ``"auto"`` does so if the channels'
        innovations are correlated well beyond chance, and says what it did.
    align : bool | "auto"
        Whether to undo the skew of channels that were sampled one after the other, as
        :func:`align_channels` does. It is fitted to all good data channels, picked or
        not. ``"auto"`` acts only on a clear skew of up to about one sample, and says
        so. True undoes the best-fitting skew, however unclear.
    confounds : str | array-like | None
        Channels that condition every target, at lag 0 too, and are never nodes: by
        name, number or type, such as ``["eog", "ecg"]``. They need not be in ``picks``.
    regions : dict | None
        ``{name: channels}``, by name or by number in the data: the nodes are then
        these groups, which ``indices`` names or counts. Bad channels, and those in no
        region, are left out. See :doc:`/regions`.
    correction : "fwe" | "fdr" | None
        Over all requested pairs, control the chance of any false link (Holm), or the
        false discovery rate (Benjamini and Hochberg). None controls each target's
        chance of a false source.
    alpha : float
        The level of that control.
    {cache_dir}
    {jobs}

    Returns
    -------
    con : mne_connectivity.Connectivity
        ``con.get_data("dense")[source, target]`` is the conditional transfer entropy
        in nats where the link is significant, exactly 0 elsewhere, and NaN where
        ``indices`` did not ask. :func:`get_links` gives p-values, kinds and delays.

    See Also
    --------
    get_links, conditional_transfer_entropy

    Examples
    --------
    >>> import mne_nue
    >>> data, truth = mne_nue.simulation.make_nonlinear_ar(512, rng=0)
    >>> con = mne_nue.infer_network(data, list("ABCDE"), verbose=False)
    >>> links = mne_nue.get_links(con).sort_values(["source", "target"])
    >>> links[["source", "target", "lag", "kind"]].to_numpy().tolist()[:3]
    [['A', 'B', 2, 'nonlinear'], ['A', 'C', 3, 'linear'], ['A', 'D', 1, 'nonlinear']]
    """
    method = "regression" if switch("nonlinear", nonlinear) else "linear"
    settings = settings_with(method=method, n_lags=n_lags, alpha=alpha)
    options = Options(
        tmin,
        tmax,
        resample,
        None,
        "pool",
        False,
        tested=True,
        correction=correction,
        mixing=mixing,
        align=align,
    )
    given = (
        (data, names, sfreq, picks, confounds, regions),
        indices,
        settings,
        options,
        n_jobs,
        cache_dir,
    )
    with log_level(verbose):
        return estimate(make_request(infer_network, *given))
