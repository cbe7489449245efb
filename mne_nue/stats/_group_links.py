"""Which links a group shares, and what share of the population has them."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy.special import bdtrc, betaincinv

from .._algorithm.correction import CORRECTIONS, corrected
from .._input.checks import choice, number
from .._log import count, info, listed, log_level, warn
from .._results.average import average_of
from .._results.cautions import stored_cautions
from .._results.group import decode_group, is_average
from .._results.matching import Matching, labelled
from .._results.regions import all_regions
from .._results.tables import mean_network, names_of

_ENDS = ["source", "target"]
_UNTESTED = (
    "Compute each subject with mne_nue.infer_network. For the paper's methods, pass "
    "each subject's table of mne_nue.stats.link_significance instead of its result."
)


def group_links(
    cons: Iterable[Any] | Mapping[Any, Any],
    *,
    correction: Literal["fwe", "fdr"] | None = "fwe",
    alpha: float = 0.05,
    verbose: bool | str | int | None = None,
) -> pd.DataFrame:
    """Test which links more subjects have than chance allows, and how common they are.

    For each pair, count the subjects in whom the link is significant, among those that
    have both channels. An exact binomial test compares that with the chance rate. The
    share of the population with the link (its prevalence; Allefeld et al., 2016; Ince
    et al., 2021) is a lower bound, since a subject may have it too weakly to show it.

    Parameters
    ----------
    cons : list | dict | Connectivity
        One result of :func:`~mne_nue.infer_network` for each subject, or their
        :func:`~mne_nue.grand_average`. Channels are matched by name. For the paper's
        methods, one table of :func:`link_significance` for each subject.
    correction : "fwe" | "fdr" | None
        Over all pairs, control the chance of any false group link (Holm), or the false
        discovery rate (Benjamini and Hochberg). None tests each pair on its own.
    alpha : float
        The level of that control. Intervals have a confidence of ``1 - alpha``.
    verbose : bool | str | int | None
        The level of MNE's log.

    Returns
    -------
    table : pandas.DataFrame
        One row for each pair that any subject has, with the smallest p-value first:

        ``source``, ``target``
            Channel names.
        ``cte``
            The grand average, in nats.
        ``n_subjects``, ``n_found``
            The subjects in whom the pair was tested, and in whom it was significant.
        ``prevalence``, ``prevalence_low``, ``prevalence_high``
            The share of the population in which such a recording shows the link beyond
            chance, and its exact interval, which is not corrected across pairs.
        ``p_value``, ``significant``
            Corrected, and whether that is at most ``alpha``.

        ``table.attrs["chance"]`` is the chance rate.

    See Also
    --------
    mne_nue.grand_average, correlate, compare_conditions

    Notes
    -----
    The chance rate, of a given false link in one subject, is taken as the subjects' own
    ``alpha`` over their number of sources, counting at most five: 1% by default. For
    tables of :func:`link_significance` it is their ``alpha``. Where subjects differ,
    the highest rate holds for all.

    A significant link is in some of the population, not necessarily in most. It is in
    most if ``prevalence_low`` is above 0.5.

    Examples
    --------
    >>> import mne_nue
    >>> def subject(seed):
    ...     data, _ = mne_nue.simulation.make_nonlinear_ar(512, rng=seed)
    ...     return mne_nue.infer_network(data, list("ABCDE"), verbose=False)
    >>> table = mne_nue.stats.group_links(map(subject, range(6)), verbose=False)
    >>> link = table.query("source == 'A' and target == 'B'").iloc[0]
    >>> int(link["n_found"]), round(float(link["prevalence_low"]), 2)
    (6, 0.53)
    """
    choice("correction", correction, CORRECTIONS)
    alpha = number("alpha", alpha, "above 0 and below 1", 1e-9, 1 - 1e-9)
    with log_level(verbose):
        if is_average(cons):
            table, chance, n_all = _count_results(cons)
            results = {"": cons}
        else:
            results = labelled("cons", cons, tables=True)
            if any(isinstance(item, pd.DataFrame) for item in results.values()):
                table, chance, n_all = _count_tables(results)
            else:
                table, chance, n_all = _count_results(average := average_of(results))
                for caution in stored_cautions(average):
                    if caution.level == "warning":
                        caution.show()
        if n_all < 2:
            raise ValueError(
                "A group needs at least two subjects. For one, see mne_nue.get_links."
            )
        table = prevalence_test(table, chance, correction, alpha)
        table.attrs.update(all_regions(results.values()))
        info(
            f"{count(int(table['significant'].sum()), 'group link')} among "
            f"{count(len(table), 'pair')} of {n_all} subjects, at a chance rate of "
            f"{100 * chance:.3g}%"
        )
        if advice := too_few(table):
            warn(advice)
    return table


def prevalence_test(
    counts: pd.DataFrame, chance: float, correction: str | None, alpha: float
) -> pd.DataFrame:
    """Add the prevalence and its test to a table of ``n_subjects`` and ``n_found``."""
    n, k = counts["n_subjects"].to_numpy(), counts["n_found"].to_numpy()
    # Clopper and Pearson's limits for the share that shows the link, truly or not.
    low = np.where(k > 0, betaincinv(k.clip(1), n - k + 1, alpha / 2), 0.0)
    high = np.where(k < n, betaincinv(k + 1, (n - k).clip(1), 1 - alpha / 2), 1.0)
    own = np.where(k > 0, bdtrc((k - 1).clip(0), n, chance), 1.0)
    table = counts.assign(
        prevalence=((k / n - chance) / (1 - chance)).clip(0),
        prevalence_low=((low - chance) / (1 - chance)).clip(0),
        prevalence_high=high,  # the true chance rate may be as low as 0
        p_value=corrected(own, correction),
    )
    table["significant"] = table["p_value"] <= alpha
    table = table.iloc[np.lexsort((-table["cte"], own))].reset_index(drop=True)
    table.attrs.update(chance=chance, correction=correction, alpha=alpha)
    return table


def too_few(table: pd.DataFrame) -> str:
    """Say so if not even a link that all subjects have could be significant."""
    chance, alpha = table.attrs["chance"], table.attrs["alpha"]
    level = alpha / (len(table) if table.attrs["correction"] == "fwe" else 1)
    if chance ** (most := int(table["n_subjects"].max())) <= level:
        return ""
    needed = int(np.ceil(np.log(level) / np.log(chance)))
    return (
        f"With {count(most, 'subject')} for a pair, no group link can be significant "
        f"among {count(len(table), 'pair')}. That takes at least {needed} subjects."
    )


def _listed(names: list[str], mean: Any, n_subjects: Any, n_found: Any) -> pd.DataFrame:
    ends = np.nonzero(n_subjects)
    table = pd.DataFrame(np.array(names, object)[np.transpose(ends)], columns=_ENDS)
    return table.assign(
        cte=mean[ends], n_subjects=n_subjects[ends], n_found=n_found[ends]
    )


def _count_results(average: Any) -> tuple[pd.DataFrame, float, int]:
    group = decode_group(average)
    if group.chance is None:
        labels = (s["label"] for s in group.subjects if s["chance"] is None)
        raise ValueError(
            f"The links of {listed(labels, 3)} carry no tests, or were edited, so "
            f"their chance rate is unknown. {_UNTESTED}"
        )
    counts = mean_network(average), group.n_subjects, group.n_found
    return _listed(names_of(average), *counts), group.chance, len(group.subjects)


def _count_tables(tables: dict[str, Any]) -> tuple[pd.DataFrame, float, int]:
    nodes = {}
    for label, table in tables.items():
        if (
            not isinstance(table, pd.DataFrame)
            or not {*_ENDS, "cte", "significant"} <= set(table)
            or table.duplicated(_ENDS).any()
        ):
            raise ValueError(
                f"{label} is not a table of link_significance, and results and tables "
                f"cannot be mixed. {_UNTESTED}"
            )
        if "alpha" not in table.attrs:
            raise ValueError(
                f"{label} does not say at which level it was tested, as after a trip "
                'through a CSV file. Set its attrs["alpha"].'
            )
        nodes[label] = list(dict.fromkeys(map(str, table[_ENDS].to_numpy().flat)))
    matching = Matching.of(nodes)
    for caution in matching.cautions():
        caution.show()
    names, n = pd.Index(matching.names), len(matching.names)
    sums, counts = np.zeros((n, n)), np.zeros((2, n, n), int)
    for table in tables.values():
        ends = tuple(names.get_indexer(table[end].astype(str)) for end in _ENDS)
        sums[ends] += table["cte"].to_numpy(float)
        counts[0][ends] += 1
        counts[1][ends] += table["significant"].to_numpy(bool)
    chance = max(float(table.attrs["alpha"]) for table in tables.values())
    table = _listed(matching.names, sums / counts[0].clip(1), *counts)
    return table, chance, len(tables)
