"""Measures that go back to the data with the embeddings of a result."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from .._algorithm.entropy import local_cte, storage
from .._algorithm.methods import method_for
from .._algorithm.race import prediction_error
from .._algorithm.regions import refit as region_refit
from .._algorithm.regions.fit import RegionFit, members
from .._algorithm.regression import refit
from .._algorithm.regression.basis import Basis
from .._algorithm.segment import Segment
from .._algorithm.settings import Settings, Term
from .._docs import fill_doc
from .._input.checks import channel_index
from .._input.recording import open_recording
from .._input.request import Options, Request
from .._kernels.tree import Floats, Ints
from .._log import log_level
from .._prepare.layout import Part
from .._prepare.prepared import Prepared
from .._results.storage import Record, decode, restore, undone_skew
from .._results.tables import names_of

_MISMATCH = "data is not what this result was computed from. Pass the same data"


def _reopen(data: Any, con: Any, record: Record) -> Prepared:
    """Prepare the data as they were prepared for a result."""
    attrs, picks = con.attrs, np.atleast_1d(con.attrs["picks"]).tolist()
    try:
        confounds = np.ravel(attrs.get("confound_picks", [])).tolist()
        recording = open_recording(
            data,
            None,
            attrs["original_sfreq"],
            picks,
            confounds,
            legacy=attrs["mne_nue_format"] == 1,
        )
    except ValueError as error:
        raise ValueError(f"{_MISMATCH}. ({error})") from None
    with log_level("error"):  # its warnings were given with the result
        settings, options = restore(Settings, attrs), restore(Options, attrs)
        request = Request(recording, settings, options, delays=undone_skew(attrs))
        prepared = Prepared(request)
    lengths = [part.length for part in prepared.layout.parts]
    if lengths != record.weights[record.weights > 0].tolist():
        raise ValueError(f"{_MISMATCH}, with the same epochs and annotations.")
    return prepared


def _check_agreement(found: float, stored: float) -> None:
    """Compare estimates, leaving room for the rounding of another machine."""
    if not np.isclose(found, stored, rtol=1e-3, atol=1e-3):
        raise ValueError(f"{_MISMATCH}, unchanged.")


class _Neighbors:
    """The measures of a segment's embeddings, from nearest neighbours."""

    def __init__(self, segment: Segment, settings: Settings) -> None:
        self._segment, self._k = segment, settings.n_neighbors
        self.is_row = np.ones(len(segment.rows), bool)  # among the segment's rows
        self.usable = segment.usable

    def check(self, target: int, terms: list[Term]) -> None:
        segment = self._segment
        present, past = segment.present(target), segment.past(terms[:1])
        error = prediction_error(present, past, segment.exclusion, self._k)
        _check_agreement(error, terms[0].msr)

    def own(self, target: int, terms: list[Term]) -> tuple[float, float]:
        left = terms[-1].msr / self._segment.present(target).var() if terms else 1.0
        return storage(self._segment, terms, target, self._k), 1 - left

    def local(self, target: int, terms: list[Term], source: int) -> Floats:
        return local_cte(self._segment, terms, source, target, self._k)


class _LeastSquares(_Neighbors):
    """The same, from regressions."""

    def __init__(self, segment: Segment, settings: Settings) -> None:
        self._basis = Basis(segment, settings)
        self.is_row = self._basis.is_row[segment.rows] > 0
        self.usable = segment.usable

    def check(self, target: int, terms: list[Term]) -> None:
        fit = refit.refit(self._basis, target, terms)
        _check_agreement(
            np.log(fit.rss / fit.total + 1e-6), np.log(terms[-1].msr + 1e-6)
        )

    def own(self, target: int, terms: list[Term]) -> tuple[float, float]:
        left = terms[-1].msr if terms else 1.0
        return refit.storage(self._basis, target, terms), 1 - left

    def local(self, target: int, terms: list[Term], source: int) -> Floats:
        return refit.local_cte(self._basis, target, terms, source)


class _Regions(_LeastSquares):
    """The same, for targets and sources of several channels."""

    def __init__(self, segment: Segment, settings: Settings) -> None:
        super().__init__(segment, settings)
        self._regions = members(self._basis, settings.region_sizes)
        self.usable = np.array([len(channels) > 0 for channels in self._regions])

    def check(self, target: int, terms: list[Term]) -> None:
        _refit_region(self._basis, self._regions[target], terms)

    def own(self, target: int, terms: list[Term]) -> tuple[float, float]:
        kept = region_refit.storage(self._basis, self._regions[target], terms)
        return kept, 1 - terms[-1].msr

    def local(self, target: int, terms: list[Term], source: int) -> Floats:
        fit = RegionFit.of(self._basis, self._regions[target], terms)
        return region_refit.local_cte(fit, terms, self._regions[source])


def _refit_region(basis: Basis, channels: Ints, terms: list[Term]) -> RegionFit:
    """Fit a region's terms again, and check that they predict it as they did."""
    if not len(channels):
        raise ValueError(f"{_MISMATCH}, unchanged.")
    fit = RegionFit.of(basis, channels, terms)
    _check_agreement(np.log(fit.error + 1e-6), np.log(terms[-1].msr + 1e-6))
    return fit


def _embeddings(
    prepared: Prepared, record: Record, targets: list[int]
) -> Iterator[tuple[Part, _Neighbors, int, list[Term] | None]]:
    """Pair each stored embedding with its segment's measures. A flat one has None."""
    terms: dict[tuple[int, int, int], list[Term]] = {}
    for epoch, window, target, _, *term in record.terms.tolist():
        terms.setdefault((epoch, window, target), []).append(Term(*term))
    settings = prepared.request.settings
    kind = _LeastSquares if method_for(settings).least_squares else _Neighbors
    kind = _Regions if settings.region_sizes else kind
    for part, segment in prepared.segments():
        measures = kind(segment, settings)
        for target in targets:
            if found := terms.get((part.epoch, part.window, target), []):
                measures.check(target, found)
            yield part, measures, target, found if measures.usable[target] else None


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
        that all its selected terms predict: out of sample for neighbours, so it can be
        negative, and in sample for a regression. Both are NaN for a flat channel.
        A region's storage is that of its channels together, and its ``r2`` their mean.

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
        for part, measures, target, terms in _embeddings(prepared, record, targets):
            if terms is not None:
                sums[target] += part.length * np.array(
                    [*measures.own(target, terms), 1]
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
        Channels or regions of ``con``, by name or number.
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
        continuous = prepared.request.recording.continuous
        for part, measures, _, terms in _embeddings(prepared, record, [receiver]):
            times = [prepared.layout.row_times(cut) for cut in part.cuts]
            epochs = np.repeat([c.stretch.item for c in part.cuts], [*map(len, times)])
            table: dict[str, Any] = {"epoch": epochs + part.epoch * continuous}
            if "times" in con.dims:
                table["window"] = con.times[part.window]
            table.update(time=np.concatenate(times), cte=0.0)
            tables.append(pd.DataFrame(table)[measures.is_row])
            if terms and (cte := stored.get((part.epoch, part.window))) is not None:
                local = measures.local(receiver, terms, sender)
                _check_agreement(local.mean(), cte)
                tables[-1] = tables[-1].assign(cte=local)
    return pd.concat(tables, ignore_index=True)
