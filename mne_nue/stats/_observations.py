"""Results as arrays whose entries correspond, with NaN for what one of them lacks."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._results.matching import Matching, graded, match, record_of, unlike_settings
from .._results.regions import all_regions, chance_size
from .._results.tables import nan_mean, sum_flow

_Floats = NDArray[np.float64]

MEASURES = "links", "outflow", "inflow", "net"
_BEYOND_CHANCE = 5  # medians; a higher graded value is taken to have another cause


class Observations(NamedTuple):
    """Subjects or epochs."""

    values: _Floats  # (n_observations, n_windows, n_sources, n_targets)
    matching: Matching
    times: _Floats | None
    attrs: dict[str, str]  # for the table, so that its figures can place regions


def observe(results: Mapping[str, Any], *, by_epoch: bool = False) -> Observations:
    """Match results by name. Each is one observation, or each of its epochs is."""
    matching, times = match(results)
    values, floors = [], []
    for label, con in results.items():
        epochs = graded(con, record := record_of(con))
        epochs = epochs if by_epoch else nan_mean(epochs, 0)[None]
        values.append(matching.spread(label, epochs))
        if record is not None and (pairs := record.pairs) is not None:
            idle = pairs[(pairs["group"] > 0) & (pairs["significant"] == 0)]
            size = chance_size(con, record)
            scaled = idle["cte"] / size[idle["source"], idle["target"]]
            floors.append((matching.spread(label, size), scaled))
    for caution in (*matching.cautions(), *unlike_settings(results.values())):
        caution.show()
    stacked = np.concatenate(values)
    if len(floors) == len(stacked):
        stacked -= _excess_by_chance(floors)[:, None]
    return Observations(stacked, matching, times, all_regions(results.values()))


def _excess_by_chance(floors: list[tuple[_Floats, _Floats]]) -> _Floats:
    """Give what chance adds to each result's graded values, beyond the mean of all.

    A pair without a link has a CTE of about a constant times its `chance_size`. So it
    would differ between results of unequal length, or with regions of unequal size.
    """
    sizes = np.array([size for size, _ in floors])
    scaled = np.concatenate([idle for _, idle in floors])
    if not len(scaled) or not (np.fmax.reduce(sizes) > np.fmin.reduce(sizes)).any():
        return np.zeros(sizes.shape)
    constant = scaled[scaled <= _BEYOND_CHANCE * abs(np.median(scaled))].mean()
    return constant * (sizes - nan_mean(sizes, 0))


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
