"""Results as tables."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._algorithm.regression.groups import GAINS, Group
from .._docs import fill_doc
from .._input.checks import switch
from .connections import in_time
from .connections import nan_mean as nan_mean
from .connections import sum_flow as sum_flow
from .group import average_links, is_average
from .spectra import Band, with_bands
from .storage import decode, entries, regions_of


def networks(con: Any) -> NDArray[np.float64]:
    """Give ``(n_epochs, n_windows, n_sources, n_targets)``, NaN where not requested."""
    return in_time(con).dense()


def mean_network(con: Any) -> NDArray[np.float64]:
    """Average over epochs and windows."""
    return in_time(con).mean().dense()


def selected(con: Any) -> NDArray[np.bool_]:
    """Mark the selected links among `networks`, also those estimated at exactly 0."""
    values = networks(con)
    marks = values != 0
    try:
        links = decode(con).links
    except ValueError:  # without an embedding, the values are all there is to go by
        pass
    else:
        epochs = links["epoch"] * con.is_epoched
        marks[epochs, links["window"], links["source"], links["target"]] = True
    return marks & ~np.isnan(values)


def names_of(con: Any) -> list[str]:
    """Give the names of a result's channels."""
    return [str(name) for name in con.names]


@fill_doc
def get_embedding(con: Any) -> pd.DataFrame:
    """List the terms that were selected for each target.

    Parameters
    ----------
    {con}

    Returns
    -------
    embedding : pandas.DataFrame
        One row for each term, the target's own past included:

        ``epoch``
            The epoch or segment; 0 when they were pooled.
        ``time``
            The window's centre. Only in a result with windows.
        ``target``, ``source``
            The names of channels, or of regions.
        ``channel``
            Only with regions: the channel of the source that the term reads.
        ``lag``, ``lag_s``
            In samples, and in seconds (NaN if the rate is unknown).
        ``step``
            The order of selection, from 1.
        ``score``
            What the method's ranking maximised. NaN for a term that did not compete.
        ``msr``
            The prediction error of the standardised target, with the terms so far.
            A weak source that ``gamma="auto"`` admitted counts at its reduced weight.
        ``evidence``, ``threshold``
            What the stopping rule measured, and what that had to exceed: the fall in
            MSR and gamma, the score and the shuffles' quantile, or the fall in AIC
            and 0. NaN for a first term that is not compared with an earlier one.
            In a regression they are the deflated statistic and its critical value, and
            NaN for the target's own first lags, which do not compete. For regions,
            but for gain, they are minus the log10 of the p-value and of its level.
        ``group``, ``partner``, ``partner_lag``
            Only for a regression: the columns by which the term entered (``"lag"``,
            ``"lags"``, ``"curve"``, ``"bend"``, ``"square"``, ``"product"`` or
            ``"gain"``), and for a product, the term that it multiplies. For the gain
            of a region, ``partner`` is the channel whose error it sets, if only one.

    {example}
    >>> terms = mne_nue.get_embedding(con)
    >>> terms.query("target == '0'")[["source", "lag", "step"]]
      source  lag  step
    0      0    1     1
    1      0    2     2
    """
    terms, confounds = decode(con).terms, np.ravel(con.attrs.get("confounds", []))
    regions = regions_of(con.attrs) or {name: [name] for name in names_of(con)}
    regions_and_confounds = [*regions.items(), *((c, [c]) for c in confounds.tolist())]
    owners, names = np.array(
        [(node, name) for node, some in regions_and_confounds for name in some], object
    ).T
    table = pd.DataFrame({"epoch": terms["epoch"]})
    if "times" in con.dims:
        table["time"] = np.array(con.times)[terms["window"]]
    table["target"] = np.array(names_of(con), object)[terms["target"]]
    table["source"] = owners[terms["source"]]
    if "regions" in con.attrs:
        table["channel"] = names[terms["source"]]
    table["lag"] = terms["lag"]
    table["lag_s"] = terms["lag"] / (con.attrs["sfreq"] or np.nan)
    for column in ("step", "score", "msr", "evidence", "threshold"):
        table[column] = terms[column]
    if terms["group"].any():
        groups = np.array(["", *(group.name.lower() for group in Group)], object)
        table["group"] = groups[terms["group"]]
        named = terms["partner_lag"] > 0
        if len(names) > len(regions_and_confounds):
            named |= np.isin(terms["group"], GAINS) & (terms["partner"] >= 0)
        table["partner"] = np.where(named, names[terms["partner"]], "")
        table["partner_lag"] = terms["partner_lag"]
    return table


@fill_doc
def get_links(
    con: Any, *, all_pairs: bool = False, bands: Mapping[str, Band] | None = None
) -> pd.DataFrame:
    """List the links that were selected, with their delays, strongest first.

    Of a result of :func:`infer_network`, these are the significant links.

    Parameters
    ----------
    {con}
    all_pairs : bool
        For a result of :func:`infer_network`: whether to list every requested pair,
        with a column ``significant``. A pair that was not selected has the ``cte``,
        delay and kind of its most promising terms.
    bands : dict | None
        For a result of :func:`spectral_transfer_entropy`: ``{name: (low, high)}``, in
        Hz. None takes those that it covers of delta (1 to 4), theta (4 to 8), alpha (8
        to 13), beta (13 to 30) and gamma (30 to its end, or to 100).

    Returns
    -------
    links : pandas.DataFrame
        One row for each link: ``source``, ``target``, ``cte`` (nats, the mean over
        epochs and windows), the delay as ``lag`` (samples) and ``lag_s`` (seconds),
        and ``frequency``, the share of epochs and windows that selected it. The delay
        is the lag at which the source entered the embedding most often.

        :func:`infer_network` adds the corrected ``p_value``, and ``kind``:
        ``"linear"``, ``"nonlinear"``, or ``"gain"`` if the source sets the size of the
        target's fluctuations. Delay and kind are those of the source's best test.

        A :func:`grand_average` lists the links that any subject has, or all pairs.
        ``n_found`` of ``n_subjects`` have each, which is its ``frequency``; the delay
        is their median, and the kind their commonest.

        A spectrum adds ``linear_share``, the part of ``cte`` that has a spectrum;
        ``model_cte``, the link's value in time in the linear model, given all channels;
        ``peak``, the frequency of the largest value; and each band's mean, in nats.

    Examples
    --------
    >>> import mne_nue
    >>> data, _ = mne_nue.simulation.make_nonlinear_ar(512, rng=0)
    >>> con = mne_nue.conditional_transfer_entropy(data, sfreq=100, verbose=False)
    >>> mne_nue.get_links(con)[["source", "target", "lag_s"]].head(1)
      source target  lag_s
    0      0      1   0.02
    """
    if is_average(con):
        links = average_links(con, mean_network(con), switch("all_pairs", all_pairs))
        return with_bands(links, con, bands)
    record, names = decode(con), np.array(names_of(con), object)
    all_pairs, tested = switch("all_pairs", all_pairs), record.pairs is not None
    if all_pairs and not tested:
        raise ValueError(
            "all_pairs needs a result of infer_network, which tests every pair. For "
            "the other functions, see mne_nue.stats.link_significance."
        )
    links = pd.DataFrame(record.pairs if all_pairs else entries(record, con.indices))
    if tested:
        links["frequency"] = links["significant"].astype(float)
    else:
        links = _most_often(links)
        links["cte"] = in_time(con).mean().at(links["source"], links["target"])
        links["frequency"] = links["total"] / np.count_nonzero(record.weights)
    table = pd.DataFrame({end: names[links[end]] for end in ("source", "target")})
    table["cte"], table["lag"] = links["cte"], links["lag"]
    table["lag_s"] = links["lag"] / (con.attrs["sfreq"] or np.nan)
    table["frequency"] = links["frequency"]
    if tested:
        table["p_value"] = links["p_value"]
    if tested or record.terms["group"].any():
        table["kind"] = np.array(["", *(g.kind for g in Group)], object)[links["group"]]
    if all_pairs:
        table["significant"] = links["significant"] > 0
    table = with_bands(table, con, bands)
    return table.sort_values("cte", ascending=False, kind="stable", ignore_index=True)


def _most_often(terms: pd.DataFrame) -> pd.DataFrame:
    """Give each link's `total` of entries, and its most frequent lag and group."""
    ends = ["source", "target"]
    links = terms.groupby(ends).size().reset_index(name="total")
    for column in ("lag", "group"):
        counts = terms.groupby([*ends, column]).size().reset_index(name="count")
        counts = counts.sort_values("count", ascending=False, kind="stable")
        links[column] = counts.drop_duplicates(ends).sort_index()[column].to_numpy()
    return links


def information_flow(con: Any) -> pd.DataFrame:
    """Sum what each channel sends and receives.

    Parameters
    ----------
    con : instance of mne_connectivity.Connectivity
        A directed network. Epochs and windows that it keeps are averaged, with equal
        weights.

    Returns
    -------
    flow : pandas.DataFrame
        ``outflow``, ``inflow`` and their difference ``net``, in nats, indexed by
        channel name. With ``indices``, the sums are over the requested links alone.

    Examples
    --------
    >>> import mne_nue
    >>> data, _ = mne_nue.simulation.make_nonlinear_ar(512, rng=0)
    >>> con = mne_nue.conditional_transfer_entropy(data, verbose=False)
    >>> mne_nue.information_flow(con)["outflow"].idxmax()
    '0'
    """
    mean = in_time(con).mean()
    outflow, inflow = (np.nan_to_num(mean.flow(m)) for m in ("outflow", "inflow"))
    return pd.DataFrame(
        {"outflow": outflow, "inflow": inflow, "net": outflow - inflow},
        index=pd.Index(np.array(names_of(con), object), name="channel"),
    )
