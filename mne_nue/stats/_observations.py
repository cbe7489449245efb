"""Results as arrays whose entries correspond, with NaN for what one of them lacks."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._results.matching import Matching, graded, match, record_of, unlike_settings
from .._results.regions import all_regions
from .._results.tables import nan_mean, sum_flow
from ._lengths import Lengths, lengths_of

_Floats = NDArray[np.float64]

MEASURES = "links", "outflow", "inflow", "net"


class Observations(NamedTuple):
    """Subjects or epochs."""

    values: _Floats  # (n_observations, n_windows, n_sources, n_targets)
    matching: Matching
    times: _Floats | None
    attrs: dict[str, str]  # for the table, so that its figures can place regions
    lengths: Lengths | None  # if all values are graded, and lengths differ


def observe(results: Mapping[str, Any], *, by_epoch: bool = False) -> Observations:
    """Match results by name. Each is one observation, or each of its epochs is."""
    matching, times = match(results)
    values, records = [], []
    for label, con in results.items():
        epochs = graded(con, record := record_of(con))
        epochs = epochs if by_epoch else nan_mean(epochs, 0)[None]
        values.append(matching.spread(label, epochs))
        if record is not None and record.pairs is not None:
            records.append(record)
    for caution in (*matching.cautions(), *unlike_settings(results.values())):
        caution.show()
    stacked, lengths = np.concatenate(values), None
    if len(records) == len(stacked):
        lengths = lengths_of(results, records, matching)
    return Observations(
        stacked, matching, times, all_regions(results.values()), lengths
    )


def versions(observed: Observations, measure: str) -> list[_Floats]:
    """Give the values of `units` in each version in which a finding must hold."""
    values, names = observed.values, observed.matching.names
    if observed.lengths is None:
        return [units(values, names, measure)[1]]
    under, over = observed.lengths.corrected(values, flow=measure != "links")
    if measure != "net":
        return [units(some, names, measure)[1] for some in (under, over)]
    # What is too much for a channel's inflow is too little for its net flow.
    slack = np.array([over - under, (over - under).swapaxes(-1, -2)])
    slack = np.where(np.isnan(slack).all(axis=0), np.nan, np.nansum(slack, axis=0))
    middle, spread = units(over + under, names, "net"), units(slack, names, "outflow")
    return [(middle[1] + sign * spread[1]) / 2 for sign in (-1, 1)]


def units(values: _Floats, names: list[str], measure: str) -> tuple[Any, _Floats]:
    """Name what is tested, and give ``(n_observations, n_units, n_windows)``."""
    if measure != "links":
        # A sum over fewer links would be lower. The mean of all observations stands in
        # for a missing link, since it knows nothing of conditions or scores.
        filled = np.where(np.isnan(values), nan_mean(values, 0), values)
        unknown = np.isnan(sum_flow(values, measure))
        values = np.where(unknown, np.nan, sum_flow(filled, measure))
    places: Any = np.nonzero(~np.isnan(values).all(axis=(0, 1)))
    if not len(places[0]):
        raise ValueError("The results hold no link between two channels. See indices.")
    columns = ("source", "target") if measure == "links" else ("channel",)
    labels = (np.array(names, object)[place] for place in places)
    table = pd.DataFrame(dict(zip(columns, labels, strict=True)))
    return table, values[:, :, *places].swapaxes(1, 2)


def by_window(table: pd.DataFrame, times: _Floats | None) -> pd.DataFrame:
    """Repeat each row for each time window, if there are any."""
    if times is None:
        return table
    return table.merge(pd.DataFrame({"time": times}), how="cross")
