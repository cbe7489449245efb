"""Results as arrays whose entries correspond, with NaN for what one of them lacks."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._results.matching import Matching, graded, match, record_of, unlike_settings
from .._results.tables import nan_mean, sum_flow

_Floats = NDArray[np.float64]

MEASURES = "links", "outflow", "inflow", "net"
_BEYOND_CHANCE = 5  # medians; a higher graded value is taken to have another cause


class Observations(NamedTuple):
    """Subjects or epochs."""

    values: _Floats  # (n_observations, n_windows, n_sources, n_targets)
    matching: Matching
    times: _Floats | None


def observe(results: Mapping[str, Any], *, by_epoch: bool = False) -> Observations:
    """Match results by name. Each is one observation, or each of its epochs is."""
    matching, times = match(results)
    values, floors = [], []
    for label, con in results.items():
        epochs = graded(con, record := record_of(con))
        epochs = epochs if by_epoch else nan_mean(epochs, 0)[None]
        values.append(matching.spread(label, epochs))
        if record is not None and (pairs := record.pairs) is not None:
            idle = pairs["cte"][(pairs["group"] > 0) & (pairs["significant"] == 0)]
            floors.append((con.attrs["n_samples"], idle))
    for caution in (*matching.cautions(), *unlike_settings(results.values())):
        caution.show()
    stacked = np.concatenate(values)
    if len(floors) == len(stacked):
        stacked -= _excess_by_chance(floors)[:, None, None, None]
    return Observations(stacked, matching, times)


def _excess_by_chance(floors: list[tuple[int, _Floats]]) -> _Floats:
    """Give what chance adds to each result's graded values, beyond the mean of all.

    A pair without a link has a CTE of about a constant over the number of samples. So
    every such pair would differ between results of unequal length.
    """
    lengths = np.array([length for length, _ in floors], float)
    scaled = np.concatenate([length * idle for length, idle in floors])
    if not len(scaled) or not np.ptp(lengths):
        return np.zeros(len(lengths))
    constant = scaled[scaled <= _BEYOND_CHANCE * abs(np.median(scaled))].mean()
    return constant * (1 / lengths - np.mean(1 / lengths))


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
