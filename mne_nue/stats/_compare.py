"""Where two conditions' networks differ."""

from itertools import count
from typing import Any, Literal

import numpy as np
import pandas as pd
import scipy.stats
from numpy.typing import NDArray

from .._input.checks import check_n_jobs, check_rng, choice, number, switch
from .._log import count as counted
from .._log import info, listed, log_level, warn
from .._results.tables import nan_mean
from ._compare_observations import gather
from ._compare_permutations import permutation_p, smallest_p, t_statistic
from ._lengths import weakest
from ._observations import MEASURES, by_window, units, versions
from ._permutations import check_level


def compare_conditions(
    a: Any,
    b: Any,
    *,
    paired: bool,
    measure: Literal["links", "outflow", "inflow", "net"] = "links",
    n_permutations: int = 1024,
    threshold: float | None = None,
    alpha: float = 0.05,
    rng: Any = None,
    n_jobs: int | None = None,
    verbose: bool | str | int | None = None,
) -> pd.DataFrame:
    """Test which links or channels differ between two conditions.

    The test is two-sided, permutes the conditions' labels, and controls the
    family-wise error rate over all rows of the table. Each t is compared with the
    largest of each permutation. In results with time windows, runs of windows are
    compared instead (a cluster test).

    Parameters
    ----------
    a, b : list of Connectivity | dict | EpochConnectivity | EpochTemporalConnectivity
        Lists or dicts of results of any kind, in which each result is one observation,
        such as a subject, and its epochs are averaged. Channels are matched by name,
        and each link is tested in the subjects that have it. Results of
        :func:`~mne_nue.infer_network` give their graded values. Or two results of
        ``combine=None`` with the same channels and ``indices``, whose epochs are the
        observations. Time windows must agree.
    paired : bool
        Whether the observations of ``a`` and ``b`` belong together: in their order, or
        in two dicts by key.
    measure : "links" | "outflow" | "inflow" | "net"
        Test each link's CTE, or each channel's flow as in
        :func:`~mne_nue.information_flow`.
    n_permutations : int
        The number of permutations. A paired test is exact if there are no more than
        this, which by default holds up to 11 pairs.
    threshold : float | None
        For results with windows: the size of t above which a window joins a cluster.
        None takes the t of an uncorrected two-sided p of 0.05.
    alpha : float
        The family-wise error rate.
    rng : None | int | numpy.random.Generator
        The source of the permutations.
    n_jobs : int | None
        The number of jobs, as in MNE. The result is the same for any.
    verbose : bool | str | int | None
        The level of MNE's log.

    Returns
    -------
    table : pandas.DataFrame
        One row for each requested link or channel, and for each window:

        ``source`` and ``target``, or ``channel``
            Channel names.
        ``time``
            The window's centre. Only for results with windows.
        ``n_a``, ``n_b``
            The observations that count. Only where subjects lack channels or links.
        ``mean_a``, ``mean_b``, ``difference``
            In nats. The difference is ``a`` minus ``b``.
        ``t``
            Student's t. It is 0 where both conditions are 0 throughout. For graded
            values of unequal lengths, see the notes.
        ``p_value``
            Corrected. A window has its cluster's, and 1 outside clusters. A window
            that some observation lacks is not tested, and has NaN. So has a link that
            fewer than two have in either condition.
        ``significant``
            Whether ``p_value`` is at most ``alpha``.

    See Also
    --------
    correlate, group_links, link_significance

    Notes
    -----
    At ``alpha=0.05`` nothing can be significant with fewer than 6 pairs, or with two
    groups of 3, and a warning says so. A significant cluster shows that the conditions
    differ, but not exactly when the difference starts or ends.

    Chance adds more to the graded values of a shorter recording. So if lengths differ,
    a difference counts only as far as they cannot explain it: see
    :ref:`unequal-lengths`. That holds for ``t``, which is Welch's if not paired, and
    for ``p_value``. The means and their difference are as measured.

    Examples
    --------
    >>> import mne_nue
    >>> def subject(coupling, seed):
    ...     data, _ = mne_nue.simulation.make_henon(256, coupling, rng=seed)
    ...     return mne_nue.conditional_transfer_entropy(data, verbose=False)
    >>> coupled = [subject(0.6, seed) for seed in range(8)]
    >>> free = [subject(0.0, seed) for seed in range(8, 16)]
    >>> table = mne_nue.stats.compare_conditions(
    ...     coupled, free, paired=False, measure="inflow", rng=0, verbose=False
    ... )
    >>> table.query("significant")["channel"].tolist()
    ['1', '2', '3']
    """
    paired = switch("paired", paired)
    choice("measure", measure, MEASURES)
    n_permutations, alpha = check_level(n_permutations, alpha)
    check_n_jobs(n_jobs)
    generator = np.random.default_rng(check_rng(rng))
    with log_level(verbose):
        observed, n_a = gather(a, b, paired)
        values, matching, times, attrs, lengths = observed
        _check_counts(n_a, len(values) - n_a, paired, alpha)
        complete = _complete_windows(values, times)
        if paired:  # a link counts in both conditions or in neither
            has: Any = ~np.isnan(values).all(axis=1, keepdims=True)
            values = np.where(
                np.tile(has[:n_a] & has[n_a:], (2, 1, 1, 1)), values, np.nan
            )
        forms = versions(observed._replace(values=values), measure)
        table, values = units(values, matching.names, measure)
        x, y = np.split(values, [n_a])
        counts = np.array([(~np.isnan(g).all(axis=2)).sum(axis=0) for g in (x, y)])
        noun = "link" if measure == "links" else "channel"
        tested = _enough(counts, noun)[:, None] & complete
        splits = (np.split(np.where(tested, form, 0.0), [n_a]) for form in forms)
        tests = [[u - v] if paired else [u, v] for u, v in splits]
        threshold = _threshold(threshold, tests[0], times)
        welch = lengths is not None and not paired  # less data, more variance
        rows = counted(len(table), noun)
        info(f"Comparing {len(x)} with {len(y)} observations in {rows}")
        options = threshold, n_permutations, generator, n_jobs, welch
        t, p_values = weakest(
            [t_statistic(*groups, welch=welch) for groups in tests],
            [permutation_p(groups, *options) for groups in tests],
        )
    table = by_window(table, times)
    if (counts.sum(axis=0) < len(values)).any():
        table["n_a"], table["n_b"] = counts.repeat(len(complete), axis=1)
    for column, side in (("mean_a", x), ("mean_b", y)):
        table[column] = np.where(complete, nan_mean(side, 0), side.mean(axis=0)).ravel()
    table["difference"] = table["mean_a"] - table["mean_b"]
    table["t"] = np.where(tested, t, np.nan).ravel()
    table["p_value"] = np.where(tested, p_values, np.nan).ravel()
    table["significant"] = table["p_value"] <= alpha
    table.attrs.update(attrs)
    return table


def _check_counts(n_a: int, n_b: int, paired: bool, alpha: float) -> None:
    if paired and n_a != n_b:
        raise ValueError(
            f"paired=True needs as many observations in a as in b, got {n_a} and "
            f"{n_b}. Drop those without a partner, or use paired=False."
        )
    if min(n_a, n_b) < 2:
        raise ValueError(
            f"A test needs at least two observations of each condition, got {n_a} and "
            f"{n_b}. Use more epochs or subjects."
        )
    if (smallest := smallest_p(n_a, n_b, paired=paired)) > alpha:
        needed = next(n for n in count(2) if smallest_p(n, n, paired=paired) <= alpha)
        warn(
            f"With {n_a} and {n_b} observations the smallest possible p-value is "
            f"{smallest:.3g}, which is above alpha={alpha:g}. Use at least {needed} "
            "of each condition."
        )


def _enough(counts: NDArray[Any], noun: str) -> NDArray[np.bool_]:
    """Mark the units that at least two observations of each condition have."""
    enough = counts.min(axis=0) >= 2
    if not enough.any():
        raise ValueError(
            f"No {noun} is in two observations of each condition. Check that they name "
            "their channels alike, and were computed with the same indices."
        )
    if not enough.all():
        info(f"Too few observations have {counted(int((~enough).sum()), noun)} to test")
    return enough


def _complete_windows(values: Any, times: Any) -> NDArray[np.bool_]:
    """Mark the windows in which every observation has all of its own links."""
    own = ~np.isnan(values).all(axis=1, keepdims=True)
    whole = (np.isfinite(values) == own).all(axis=(2, 3)) & own.any(axis=(2, 3))
    complete = whole.all(axis=0) | (not own.any())  # then there is a clearer error
    if not complete.any():
        raise ValueError(
            "Nothing can be tested, since some observations have NaN or infinity in "
            "place of a network. Leave out those epochs or subjects."
        )
    if not complete.all():
        warn(
            "Some observations have no network in the windows at "
            f"{listed(f'{time:g}' for time in times[~complete])} s, so those are not "
            "tested. To test them, leave out the observations with gaps."
        )
    return complete


def _threshold(threshold: Any, groups: list[Any], times: Any) -> float:
    if times is None:
        if threshold is not None:
            raise ValueError(
                "threshold forms clusters of time windows, and these results have "
                "none. Leave it out."
            )
        return 0.0
    if threshold is None:
        return float(scipy.stats.t.ppf(0.975, sum(len(g) - 1 for g in groups)))
    return number("threshold", threshold, "None or a value of t from 0 up", 0)
