"""Measures that go back to the data with the embeddings of a result."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from .._algorithm.entropy import local_cte, storage
from .._algorithm.race import prediction_error
from .._algorithm.segment import Segment
from .._algorithm.settings import Settings, Term
from .._docs import fill_doc
from .._input.checks import channel_index
from .._input.recording import open_recording
from .._input.request import Options, Request
from .._log import log_level
from .._prepare.layout import Part
from .._prepare.prepared import Prepared
from .._results.storage import Record, decode, restore
from .._results.tables import names_of

_MISMATCH = "data is not what this result was computed from. Pass the same data"


def _reopen(data: Any, con: Any, record: Record) -> Prepared:
    """Prepare the data as they were prepared for a result."""
    attrs, picks = con.attrs, np.atleast_1d(con.attrs["picks"]).tolist()
    try:
        recording = open_recording(data, None, attrs["original_sfreq"], picks)
    except ValueError as error:
        raise ValueError(f"{_MISMATCH}. ({error})") from None
    with log_level("error"):  # its warnings were given with the result
        request = Request(recording, restore(Settings, attrs), restore(Options, attrs))
        prepared = Prepared(request)
    lengths = [part.length for part in prepared.layout.parts]
    if lengths != record.weights[record.weights > 0].tolist():
        raise ValueError(f"{_MISMATCH}, with the same epochs and annotations.")
    return prepared


def _check_agreement(found: float, stored: float) -> None:
    """Compare estimates, leaving room for the rounding of another machine."""
    if not np.isclose(found, stored, rtol=1e-3, atol=1e-3):
        raise ValueError(f"{_MISMATCH}, unchanged.")


def _embeddings(
    prepared: Prepared, record: Record, targets: list[int]
) -> Iterator[tuple[Part, Segment, int, list[Term]]]:
    """Pair each stored embedding with its segment, checking that they belong."""
    terms: dict[tuple[int, int, int], list[Term]] = {}
    for epoch, window, target, _, *term in record.terms.tolist():
        terms.setdefault((epoch, window, target), []).append(Term(*term))
    for part, segment in prepared.segments():
        for target in targets:
            found = terms.get((part.epoch, part.window, target), [])
            if found:
                error = prediction_error(
                    segment.present(target),
                    segment.past(found[:1]),
                    segment.exclusion,
                    prepared.request.settings.n_neighbors,
                )
                _check_agreement(error, found[0].msr)
            yield part, segment, target, found


def _searched(con: Any) -> list[int]:
    if isinstance(con.indices, str):
        return list(range(con.n_nodes))
    return sorted({int(target) for target in con.indices[1]})


@fill_doc
def self_prediction(
    data: Any, con: Any, *, verbose: bool | str | int | None = None
) -> pd.DataFrame:
    """Tell how much each target's own past explains, and how well it is predicted.

    Parameters
    ----------
    {same_data}
    {con}
    {verbose}

    Returns
    -------
    table : pandas.DataFrame
        Indexed by target, and averaged by length over epochs and windows. ``storage``
        is the active information storage in nats: what the target's own selected lags
        tell about it, and 0 if there are none. ``r2`` is the share of its variance
        that all its selected terms predict, out of sample, so it can be negative.
        Both are NaN for a flat channel.

    {example}
    >>> table = mne_nue.self_prediction(data, con, verbose=False)
    >>> bool((table["r2"] > 0.9).all())
    True
    """
    record = decode(con)
    targets = _searched(con)
    sums = np.zeros((con.n_nodes, 3))
    with log_level(verbose):
        prepared = _reopen(data, con, record)
        k = prepared.request.settings.n_neighbors
        for part, segment, target, terms in _embeddings(prepared, record, targets):
            if segment.usable[target]:
                r2 = 1 - terms[-1].msr / segment.present(target).var() if terms else 0.0
                sums[target] += part.length * np.array(
                    [storage(segment, terms, target, k), r2, 1]
                )
    means = sums[:, :2] / np.where(sums[:, 2:] > 0, sums[:, 2:], np.nan)
    index = pd.Index([str(con.names[target]) for target in targets], name="target")
    return pd.DataFrame(means[targets], index, ["storage", "r2"])


@fill_doc
def local_transfer_entropy(
    data: Any,
    con: Any,
    source: str | int,
    target: str | int,
    *,
    verbose: bool | str | int | None = None,
) -> pd.DataFrame:
    """Give a link's transfer entropy sample by sample.

    A positive value says that the source's past made that sample more likely, and a
    negative one that it misled. The values of a network average to its CTE.

    Parameters
    ----------
    {same_data}
    {con}
    source, target : str | int
        Channels of ``con``, by name or number.
    {verbose}

    Returns
    -------
    table : pandas.DataFrame
        One row for each predicted sample: its ``epoch``, its ``time`` (seconds, or the
        sample's number if the rate is unknown) and ``cte`` (nats), which is 0 where
        the link was not selected. A result with windows adds ``window``, their centre.

    {example}
    >>> local = mne_nue.local_transfer_entropy(data, con, 0, 1, verbose=False)
    >>> bool(abs(local["cte"].mean() - con.get_data("dense")[0, 1]) < 1e-9)
    True
    """
    record, names = decode(con), names_of(con)
    sender = channel_index("source", source, names)
    receiver = channel_index("target", target, names)
    if sender == receiver:
        raise ValueError(
            "source and target must differ. For a channel's own past, see "
            "self_prediction."
        )
    if receiver not in _searched(con):
        raise ValueError(
            f'Target "{names[receiver]}" was not searched. Add it to indices.'
        )
    links = record.links[["epoch", "window", "target", "source", "cte"]].tolist()
    stored = {link[:2]: link[4] for link in links if link[2:4] == (receiver, sender)}
    tables = []
    with log_level(verbose):
        prepared = _reopen(data, con, record)
        continuous, k = prepared.request.recording.continuous, con.attrs["n_neighbors"]
        for part, segment, _, terms in _embeddings(prepared, record, [receiver]):
            times = [prepared.layout.row_times(cut) for cut in part.cuts]
            epochs = np.repeat([c.stretch.item for c in part.cuts], [*map(len, times)])
            table: dict[str, Any] = {"epoch": epochs + part.epoch * continuous}
            if "times" in con.dims:
                table["window"] = con.times[part.window]
            table.update(time=np.concatenate(times), cte=0.0)
            if (cte := stored.get((part.epoch, part.window))) is not None:
                table["cte"] = local_cte(segment, terms, sender, receiver, int(k))
                _check_agreement(table["cte"].mean(), cte)
            tables.append(pd.DataFrame(table))
    return pd.concat(tables, ignore_index=True)
