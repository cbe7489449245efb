"""Where two sets of one subject's trials differ in their coupling."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd

from .._algorithm.contrast.evening import Trials
from .._algorithm.methods import method_for
from .._api.transfer_entropy import settings_with
from .._docs import fill_doc
from .._input.checks import check_rng, switch
from .._input.request import Options, make_request
from .._kernels.blas import one_blas_thread
from .._kernels.tree import Floats, Ints
from .._log import count, info, log_level
from .._prepare.prepared import Prepared
from .._run.execution import run
from ._contrast_trials import Conditions, check_rows
from ._permutations import check_level, draw_orders, permuted_p

# Each target's chance of a needless candidate. A link of one condition is diluted by
# the other's trials, and a needless candidate costs only a little power.
_SELECTION_LEVEL = 0.5


@fill_doc
def contrast_epochs(
    a: Any,
    b: Any,
    *,
    names: Sequence[str] | None = None,
    indices: tuple[Any, Any] | None = None,
    sfreq: float | None = None,
    picks: Any = None,
    tmin: float | None = None,
    tmax: float | None = None,
    resample: float | None = 100.0,
    n_lags: int | Literal["auto"] = "auto",
    nonlinear: bool = True,
    mixing: bool | Literal["auto"] = "auto",
    align: bool | Literal["auto"] = "auto",
    confounds: Any = None,
    n_permutations: int = 1024,
    correction: Literal["fwe", "fdr"] | None = "fwe",
    alpha: float = 0.05,
    rng: Any = None,
    n_jobs: int | None = None,
    verbose: bool | str | int | None = None,
) -> pd.DataFrame:
    """Test which links differ between two sets of short trials from one subject.

    The search of :func:`~mne_nue.infer_network` selects candidate links once, on all
    trials together. Each trial then gets a score for each candidate, and the trials'
    labels are permuted. The test is two-sided. The conditions may differ in their
    number of trials, their evoked responses and their amplitudes. For the method and
    its limits, see :doc:`/contrasts`.

    Parameters
    ----------
    a, b : Epochs | ndarray | list | generator
        The trials of each condition: at least 5, all of one length, and none in both.
        The channels of ``Epochs`` are matched by name, and a list of them holds several
        runs. Arrays have shape ``(n_trials, n_channels, n_times)``. A list or generator
        may also give one label time course or ``SourceEstimate`` for each trial.
    names : list of str | None
        The names of an array's channels, or new names for the picked channels.
    indices : tuple of array-like | None
        ``(sources, targets)``, by name or by number among the picked channels. Only
        these links are tested, which gives more power. None tests all.
    sfreq : float | None
        An array's own sampling rate. Without it, the array is used as it is.
    {span}
    n_lags, nonlinear, align, confounds
        As in :func:`~mne_nue.infer_network`.
    mixing : bool | "auto"
        Whether to guard against zero-lag mixing, as in :func:`~mne_nue.infer_network`.
        A linear link's strength is then what time reversal does not explain, so that a
        change in the power of a source does not pass for one in coupling.
    n_permutations : int
        The number of permutations.
    correction : "fwe" | "fdr" | None
        Over all candidates, control the chance of any false difference, or the false
        discovery rate. None gives each its own p-value.
    alpha : float
        The level of that control.
    rng : None | int | numpy.random.Generator
        The source of the permutations.
    {jobs}

    Returns
    -------
    table : pandas.DataFrame
        One row for each requested link, as from :func:`compare_conditions`:

        ``source``, ``target``
            Channel names.
        ``mean_a``, ``mean_b``, ``difference``
            The conditional transfer entropy of a typical trial, in nats. The difference
            is ``a`` minus ``b``. All are 0 for a link that was no candidate.
        ``t``
            Welch's t of the trials' scores.
        ``p_value``
            Corrected. It is 1 for a link that was no candidate.
        ``significant``
            Whether ``p_value`` is at most ``alpha``.

    See Also
    --------
    compare_conditions, mne_nue.viz.plot_contrast

    Examples
    --------
    >>> import numpy as np
    >>> import mne_nue
    >>> a, b = np.random.default_rng(0).standard_normal((2, 40, 4, 60))
    >>> a = mne_nue.simulation.add_link(a, 0, 2, lag=3, strength=0.4)
    >>> table = mne_nue.stats.contrast_epochs(a, b, rng=0, verbose=False)
    >>> table.query("significant")[["source", "target", "difference"]].round(2)
      source target  difference
    1      0      2        0.07
    """
    method = "regression" if switch("nonlinear", nonlinear) else "linear"
    settings = settings_with(method=method, n_lags=n_lags, alpha=alpha)
    options = Options(
        tmin, tmax, resample, None, "pool", False,
        tested=True, correction=correction, mixing=mixing, align=align,
    )  # fmt: skip
    n_permutations, alpha = check_level(n_permutations, alpha)
    generator = np.random.default_rng(check_rng(rng))
    with log_level(verbose):
        both = Conditions(a, b, names, sfreq, (tmin, tmax) != (None, None))
        data = both.data, both.names, both.sfreq, picks, confounds
        request = make_request(
            contrast_epochs, data, indices, settings, options, n_jobs, None
        )
        prepared = Prepared(
            replace(request, recording=both.labelled(request.recording))
        )
        table, scores, n_a = _trial_scores(prepared, both.n_a, nonlinear)
        live = scores.any(axis=0)
        info(
            f"Comparing {n_a} with {len(scores) - n_a} trials in "
            f"{count(int(live.sum()), 'candidate link')}"
        )
    for name, some in ("mean_a", scores[:n_a]), ("mean_b", scores[n_a:]):
        table[name] = np.log(np.cosh(some.mean(axis=0)))  # -log(1 - r²) / 2
    table["difference"] = table["mean_a"] - table["mean_b"]
    orders = draw_orders(len(scores), n_permutations, generator)
    statistic = partial(_welch_t, scores[:, live], n_a)
    table["t"], table["p_value"] = 0.0, 1.0
    table.loc[live, "t"] = statistic(orders[:1])[0]
    table.loc[live, "p_value"] = permuted_p(statistic, orders, correction)
    table["significant"] = table["p_value"] <= alpha
    table.attrs.update(correction=correction, alpha=alpha)
    return table


@one_blas_thread()
def _welch_t(scores: Floats, n_a: int, orders: Ints) -> Floats:
    """Give t for each order. Unlike Student's, it bears unequal variances."""
    scores, means, variance = scores - scores.mean(axis=0), [], 1e-300
    for members in orders < n_a, orders >= n_a:
        n = members[0].sum()
        means.append(members @ scores / n)
        variance += (members @ scores**2 / n - means[-1] ** 2).clip(0) / (n - 1)
    return (means[0] - means[1]) / np.sqrt(variance)


def _trial_scores(
    prepared: Prepared, n_a: int, nonlinear: bool
) -> tuple[pd.DataFrame, Floats, int]:
    """Name the links, score them as ``(n_trials, n_links)``, and count a's trials."""
    from .._algorithm.contrast.scores import score_targets  # not with the package

    request, layout = prepared.request, prepared.layout
    cuts = layout.parts[0].cuts
    used, of_piece = np.unique([cut.stretch.item for cut in cuts], return_inverse=True)
    in_a = used < n_a
    rows = np.bincount(of_piece, [c.length - request.settings.max_lag for c in cuts])
    check_rows("a", rows[in_a])
    check_rows("b", rows[~in_a])
    trials = Trials(of_piece, np.array(layout.groups)[used], in_a, len(layout.grid))

    names = np.array(request.recording.nodes, object)
    asked = np.full((len(names),) * 2, request.indices is None)
    if request.indices is not None:
        asked[request.indices] = True
    np.fill_diagonal(asked, False)
    sources, targets = np.nonzero(asked)
    column = np.cumsum(asked).reshape(asked.shape) - 1

    alpha = request.settings.alpha
    settings = replace(request.settings, alpha=max(alpha, _SELECTION_LEVEL))
    function = partial(score_targets, trials, nonlinear, alpha / max(len(sources), 1))
    together = method_for(settings).batch_size(prepared.figures["n_samples"])
    scores = np.zeros((len(used), len(sources)))
    with closing(run(prepared, settings, function, together=together)) as answers:
        for _, target, found in answers:
            for source in (source for source in found if asked[source, target]):
                scores[:, column[source, target]] = found[source]
    table = pd.DataFrame({"source": names[sources], "target": names[targets]})
    return table, scores, int(in_a.sum())
