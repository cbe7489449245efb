"""One result from many subjects."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

import mne_connectivity
import numpy as np
import pandas as pd

from .._algorithm.regression.groups import Group
from .._input.caution import Caution
from .._log import count, log_level
from .._version import __version__
from .cautions import stored_cautions
from .group import KEY, KINDS, GroupRecord
from .matching import SETTINGS, graded, labelled, match, record_of, unlike_settings
from .regions import all_regions
from .storage import FORMAT, Record, entries
from .tables import get_links, names_of, nan_mean

# A search shares alpha among a target's sources. But false links may favour the same
# pairs in everyone, as under volume conduction, so few sources are counted on.
_MOST_SHARES = 5
_COMPARED = *SETTINGS, "correction", "combine", "duration", "window"
_LINK = ["source", "target", "kind", "lag", "lag_s"]
_NOT_KEPT = "embedding", KEY, "node_names", "indices", "picks", "events", "metadata"


def grand_average(
    cons: Iterable[Any] | Mapping[Any, Any], *, verbose: bool | str | int | None = None
) -> Any:
    """Average the networks of many subjects, whose channels may differ.

    Channels are matched by name. Each link is averaged over the subjects that have
    both of its ends, with equal weights. Results of :func:`infer_network` give their
    graded values, significant or not, so the mean is above 0 for every pair: it shows
    how strong links are, and :func:`mne_nue.stats.group_links` which are there.
    Short recordings add more chance, which is not corrected: see
    :ref:`unequal-lengths`.

    Parameters
    ----------
    cons : list of Connectivity | dict
        One result for each subject. A dict's keys name the subjects in messages and in
        the report. Epochs are averaged first. Time windows are kept, and must agree.
    verbose : bool | str | int | None
        The level of MNE's log.

    Returns
    -------
    average : Connectivity | TemporalConnectivity
        Over all channels that any subject has, in the first one's order. A pair that
        nobody has is NaN. It can be saved, and goes into :func:`get_links`,
        :func:`information_flow`, :func:`make_report` and the figures of networks and
        flow, whose ``significance`` takes the table of ``group_links``.

    See Also
    --------
    mne_nue.stats.group_links

    Examples
    --------
    >>> import mne_nue
    >>> def subject(seed, picks):
    ...     data, _ = mne_nue.simulation.make_nonlinear_ar(512, rng=seed)
    ...     names = list("ABCDE")
    ...     return mne_nue.infer_network(data, names, picks=list(picks), verbose=False)
    >>> cons = [subject(0, "ABCD"), subject(1, "ABCE"), subject(2, "ACDE")]
    >>> average = mne_nue.grand_average(cons, verbose=False)
    >>> links = mne_nue.get_links(average).set_index(["source", "target"])
    >>> links.loc[("A", "B"), ["n_subjects", "n_found"]].tolist()
    [2, 2]
    """
    with log_level(verbose):
        average = average_of(labelled("cons", cons))
        for caution in stored_cautions(average):
            caution.show()
    return average


def average_of(results: Mapping[str, Any]) -> Any:
    """Make a grand average, which holds its cautions but has not shown them."""
    matching, times = match(results)
    names, n = pd.Index(matching.names), len(matching.names)
    sums = np.zeros((1 if times is None else len(times), n, n))
    counts, n_subjects = np.zeros(sums.shape, int), np.zeros((n, n), int)
    subjects, links = [], []
    for label, con in results.items():
        record = record_of(con)
        values = matching.spread(label, nan_mean(graded(con, record), 0))
        known = ~np.isnan(values)
        sums += np.where(known, values, 0)
        counts += known
        n_subjects += known.any(axis=0)
        links.append(_found(con, record, values, names))
        lacks = names.delete(matching.places[label]).tolist()
        facts = dict(lacks=lacks, n_links=len(links[-1]))
        subjects.append(dict(label=label, **facts, **_analysis(con, record)))
    if not n_subjects.any():
        raise ValueError("The results hold no link between two channels. See indices.")
    mean = sums / np.where(counts, counts, np.nan)
    mean[:, np.eye(n, dtype=bool)] = 0
    mean = np.ascontiguousarray(mean.reshape(-1, n * n).T)
    attrs = _shared(list(results.values()))
    attrs.update(all_regions(results.values()))
    rates = [subject["chance"] for subject in subjects]
    chance = None if None in rates else max(rates)
    tallies = _tally(np.concatenate(links), n, attrs["sfreq"])
    group = GroupRecord(subjects, chance, n_subjects, *tallies)
    cautions = [*matching.cautions(), *unlike_settings(results.values(), _COMPARED)]
    cautions.append(_of_mean(len(subjects), chance is not None))
    kind, options = mne_connectivity.TemporalConnectivity, {"times": times}
    if times is None:
        kind, options, mean = mne_connectivity.Connectivity, {}, mean[:, 0]
    return kind(
        mean,
        n_nodes=n,
        names=matching.names,
        indices="all",
        n_epochs_used=len(subjects),
        mne_nue_version=__version__,
        mne_nue_format=FORMAT,
        cautions=json.dumps([caution._asdict() for caution in cautions]),
        **{KEY: group.encode(mean), **options, **attrs},
    )


def _found(con: Any, record: Record | None, values: Any, names: Any) -> Any:
    """List one subject's links as rows of `_LINK`, with their places among `names`."""
    lags: Any = np.nan
    kinds: Any = ""
    if record is None:
        ends: Any = np.nonzero(np.nan_to_num(values).any(axis=0))
    elif record.pairs is None:
        table = get_links(con)
        ends = [names.get_indexer(table[end]) for end in _LINK[:2]]
        lags, kinds = table["lag"], table.get("kind", "")
    else:  # as get_links lists them, but quickly enough for thousands of subjects
        pairs, places = entries(record, con.indices), names.get_indexer(names_of(con))
        ends = [places[pairs[end]] for end in _LINK[:2]]
        lags, kinds = pairs["lag"], [Group(group).kind for group in pairs["group"]]
    seconds = lags / (con.attrs.get("sfreq") or np.nan)
    codes = [KINDS.index(kind) for kind in np.atleast_1d(kinds)]
    return np.transpose(np.broadcast_arrays(*ends, codes, lags, seconds))


def _analysis(con: Any, record: Record | None) -> dict[str, Any]:
    """Keep what the report says of a subject, and its chance of a given false link."""
    if record is None:
        return dict(chance=None, attrs=None, cautions=[])
    attrs = {
        key: np.asarray(value).tolist()
        for key, value in con.attrs.items()
        if key not in (*_NOT_KEPT, "cautions")
    }
    attrs["some_pairs"] = isinstance(con.indices, tuple)
    chance = None
    if (pairs := record.pairs) is not None:
        ends = np.array([pairs["source"], pairs["target"]])
        flat = np.setdiff1d(ends, ends[:, pairs["group"] > 0])
        n_sources = max(con.n_nodes - len(flat) - 1, 1)
        chance = attrs["alpha"] / min(n_sources, _MOST_SHARES)
    cautions = [caution._asdict() for caution in stored_cautions(con)]
    return dict(chance=chance, attrs=attrs, cautions=cautions)


def _shared(cons: list[Any]) -> dict[str, Any]:
    """Give the settings on which all agree, and the highest rate, for the lags."""
    attrs = {}
    for key in SETTINGS:
        if len(values := {con.attrs.get(key) for con in cons}) == 1:
            attrs[key] = values.pop()
    attrs = {key: value for key, value in attrs.items() if value is not None}
    rates = [con.attrs.get("sfreq") for con in cons]
    return attrs | {"sfreq": max(rates) if all(rates) else None}


def _tally(rows: Any, n: int, rate: float | None) -> Any:
    """Give each pair's number of subjects with a link, its delay and its kind."""
    links = pd.DataFrame(rows, columns=_LINK).astype(dict.fromkeys(_LINK[:3], int))
    if rate:
        links = links.assign(lag=(links["lag_s"] * rate).round())
    tallies, ends = np.zeros((3, n, n), np.int64), ["source", "target"]
    if len(links):
        by_pair = links.groupby(ends)
        lags = by_pair["lag"].quantile(0.5, interpolation="lower").fillna(0)
        kinds = links.groupby([*ends, "kind"]).size().unstack(fill_value=0)
        at = tuple(lags.index.get_level_values(end) for end in ends)
        tallies[:, *at] = by_pair.size(), lags, kinds.idxmax(axis=1)
    return tallies


def _of_mean(n: int, tested: bool) -> Caution:
    cause = "holds every pair's graded CTE, which chance and mixing keep above 0"
    if not tested:
        cause = "is above 0 for a link that chance selected in just one of them"
    return Caution(
        "group-mean",
        f"The mean of {count(n, 'subject')} {cause}.",
        "Report links with mne_nue.stats.group_links, not because they are above 0.",
        level="info",
    )
