"""Which links go with a score."""

from collections.abc import Iterable, Mapping
from itertools import compress
from typing import Any, Literal

import numpy as np
import pandas as pd

from .._algorithm.correction import CORRECTIONS, corrected
from .._input.checks import check_rng, choice
from .._log import count, info, listed, log_level, warn
from .._results.matching import labelled
from ._lengths import UNEQUAL, weakest
from ._observations import MEASURES, by_window, observe, units, versions
from ._partial_correlation import FEWEST_FREE, PartialCorrelation, span
from ._permutations import check_level, draw_orders, permuted_p

_RELATED = 2.0  # standard errors


def correlate(
    cons: Iterable[Any] | Mapping[Any, Any],
    values: Any,
    *,
    measure: Literal["links", "outflow", "inflow", "net"] = "links",
    covariates: Any = None,
    correction: Literal["fwe", "fdr"] | None = "fwe",
    n_permutations: int = 4096,
    alpha: float = 0.05,
    rng: Any = None,
    verbose: bool | str | int | None = None,
) -> pd.DataFrame:
    """Test which links or channels go with one value for each subject.

    Each link's Pearson correlation with the values, given any covariates, is compared
    with those under permutation of what the covariates leave of the values (Freedman
    and Lane, 1983). The test is two-sided.

    Parameters
    ----------
    cons : list of Connectivity | dict
        One result for each subject. Channels are matched by name, and each link is
        tested in the subjects that have it. Results of :func:`~mne_nue.infer_network`
        give their graded values. Epochs are averaged.
    values : array-like, shape (n_subjects,) | pandas.Series | dict
        A score, in the order of ``cons``. If ``cons`` is a dict, a Series or dict is
        matched to its keys. A subject with NaN is left out, with a warning.
    measure : "links" | "outflow" | "inflow" | "net"
        Test each link's CTE, or each channel's flow as in
        :func:`~mne_nue.information_flow`.
    covariates : array-like | pandas.DataFrame | dict | None
        What to hold constant, such as age: one row for each subject, matched as
        ``values`` is. A dict gives columns by name. Text and categories are factors.
    correction : "fwe" | "fdr" | None
        Over all rows, control the chance of any false finding (step-down maximum
        statistic), or the false discovery rate. None tests each row on its own.
    n_permutations : int
        The number of permutations, the observed order included.
    alpha : float
        The level of the control.
    rng : None | int | numpy.random.Generator
        The source of the permutations.
    verbose : bool | str | int | None
        The level of MNE's log.

    Returns
    -------
    table : pandas.DataFrame
        One row for each link or channel, and for each window:

        ``source`` and ``target``, or ``channel``
            Channel names.
        ``time``
            The window's centre. Only for results with windows.
        ``n_subjects``
            Those who have it.
        ``r``
            The partial correlation. It is 0 for a link that does not vary. For graded
            values of unequal lengths, it is only what those cannot explain: see
            :ref:`unequal-lengths`.
        ``p_value``, ``significant``
            Corrected, and whether that is at most ``alpha``. A row with fewer subjects
            than four plus the number of covariates has NaN for ``r`` and ``p_value``.

    See Also
    --------
    compare_conditions, group_links

    Examples
    --------
    >>> import numpy as np
    >>> import mne_nue
    >>> def subject(strength, seed):
    ...     data = np.random.default_rng(seed).standard_normal((3, 1000))
    ...     data = mne_nue.simulation.add_link(data, 0, 1, strength=strength)
    ...     return mne_nue.infer_network(data, list("ABC"), verbose=False)
    >>> scores = np.linspace(0, 0.5, 12)
    >>> cons = [subject(score, seed) for seed, score in enumerate(scores)]
    >>> table = mne_nue.stats.correlate(cons, scores, rng=0, verbose=False)
    >>> table.query("significant")[["source", "target"]].to_numpy().tolist()
    [['A', 'B']]
    """
    choice("measure", measure, MEASURES)
    choice("correction", correction, CORRECTIONS)
    n_permutations, alpha = check_level(n_permutations, alpha)
    generator = np.random.default_rng(check_rng(rng))
    with log_level(verbose):
        results = labelled("cons", cons)
        keys = list(results) if isinstance(cons, Mapping) else None
        scores, design = _scores_and_design(values, covariates, keys, len(results))
        known = ~np.isnan(scores) & ~np.isnan(design).any(axis=1)
        _check_design(scores[known], design[known])
        if not known.all():
            lost = listed(np.array(list(results))[~known])
            warn(f"Left out for a missing value or covariate: {lost}.")
        kept = zip(results.items(), known, strict=True)
        observed = observe(dict(item for item, keep in kept if keep))
        table, x = units(observed.values, observed.matching.names, measure)
        table, x = by_window(table, observed.times), x.reshape(len(x), -1)
        models = [
            PartialCorrelation(form.reshape(x.shape), scores[known], design[known])
            for form in versions(observed, measure)
        ]
        if observed.lengths is None:
            _warn_of_lengths(
                list(compress(results.values(), known)), scores[known], design[known]
            )
        tested = models[0].tested
        if not (n_tested := int(tested.sum())):
            raise ValueError(
                "Too few subjects share any link to test it. Check that they name "
                "their channels alike, and were computed with the same indices."
            )
        noun = "link" if measure == "links" else "channel"
        info(f"Correlating {count(n_tested, noun)} over {len(x)} subjects")
        if correction == "fdr" and n_tested / n_permutations > alpha:
            warn(
                f"With {n_permutations:,} permutations, a lone effect among "
                f'{n_tested:,} cannot pass correction="fdr". Raise n_permutations '
                f'above {n_tested / alpha:,.0f}, or use "fwe".'
            )
        orders = draw_orders(len(x), n_permutations, generator)
    table["n_subjects"] = np.isfinite(x).sum(axis=0)
    table["r"] = table["p_value"] = np.nan
    within = correction if correction == "fwe" else None  # the others come last
    r, p_values = weakest(
        [model.r(orders[:1])[0] for model in models],
        [permuted_p(model.z, orders, within) for model in models],
    )
    table.loc[tested, "r"] = r
    table.loc[tested, "p_value"] = (
        p_values if within else corrected(p_values, correction)
    )
    table["significant"] = table["p_value"] <= alpha
    table.attrs.update(observed.attrs, correction=correction, alpha=alpha)
    return table


def _warn_of_lengths(cons: list[Any], scores: Any, design: Any) -> None:
    """Warn if the amount of data goes with the scores, where nothing allows for it."""
    lengths = np.array([con.attrs.get("n_samples", np.nan) for con in cons], float)
    if not lengths.max() > UNEQUAL * lengths.min():
        return
    model = PartialCorrelation(1 / lengths[:, None], scores, design)
    if (np.abs(model.z(np.arange(len(cons))[None])) > _RELATED).any():
        warn(
            f"The networks rest on {lengths.min():.0f} to {lengths.max():.0f} samples, "
            "and that number goes with the values, which alone can make a "
            "correlation. Analyse as much data of each subject."
        )


def _scores_and_design(values: Any, covariates: Any, keys: Any, n: int) -> Any:
    """Give the scores, and the covariates as columns of numbers; NaN where missing."""
    if isinstance(values, Mapping):
        if keys is None:
            raise TypeError("values is a dict, so cons must be one with the same keys.")
        values = pd.Series(values)
    frame = _by_subject("values", values, keys, n).infer_objects()
    try:
        (scores,) = frame.astype(float).to_numpy().T
    except (TypeError, ValueError):
        raise ValueError(
            "values must hold one number for each subject. To compare two groups, use "
            "compare_conditions."
        ) from None
    design = np.empty((n, 0))
    if covariates is not None:
        frame = _by_subject("covariates", covariates, keys, n).infer_objects()
        design = pd.get_dummies(frame).astype(float).to_numpy(copy=True)
        design[frame.isna().any(axis=1).to_numpy()] = np.nan
    if np.isinf(scores).any() or np.isinf(design).any():
        raise ValueError("values or covariates hold infinity. Use NaN for a gap.")
    return scores, design


def _by_subject(name: str, given: Any, keys: list[str] | None, n: int) -> pd.DataFrame:
    """Give one row for each subject: by key if both have keys, and else in order."""
    try:
        frame = pd.DataFrame(given)
    except (TypeError, ValueError):
        raise TypeError(
            f"{name} must be a list, an array or a pandas table with one row for each "
            f"subject, got {given!r:.60}."
        ) from None
    has_keys = not frame.index.equals(pd.RangeIndex(len(frame)))
    frame.index = frame.index.map(str)
    indexed = isinstance(given, pd.Series | pd.DataFrame)
    if keys is not None and (has_keys or indexed and set(keys) <= set(frame.index)):
        rows = frame.index.tolist()
        if odd := [key for key in keys if rows.count(key) != 1]:
            raise ValueError(
                f"{name} must have one row for each key of cons, but has none or "
                f"several for {listed(odd, 5)}. Use NaN for a gap, or pass an array in "
                "the order of cons."
            )
        return frame.loc[keys]
    if len(frame) != n:
        raise ValueError(
            f"{name} has {count(len(frame), 'row')}, and cons {count(n, 'result')}. "
            "Give one row for each subject, with NaN for a gap."
        )
    return frame


def _check_design(scores: Any, design: Any) -> None:
    rank = span(design).shape[1] if len(scores) else 1
    if len(scores) < (needed := rank + 1 + FEWEST_FREE):
        raise ValueError(
            f"With {count(rank - 1, 'covariate')}, a test needs at least {needed} "
            f"subjects with a value, got {len(scores)}. Use more subjects"
            + (", or fewer covariates." if rank > 1 else ".")
        )
    if span(np.c_[design, scores]).shape[1] == rank:
        raise ValueError(
            "values are all the same, or follow wholly from the covariates, so nothing "
            "is left to correlate. Check values, and leave them out of covariates."
        )
