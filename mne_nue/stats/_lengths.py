"""What graded values could have been, had all results had equally much data.

A pair without a link has a graded value of some chance amount over the number of
samples. A strong link's value hardly depends on that number, and a weak one's lies in
between. No one correction suits all three, so values are corrected too little and too
much, and a finding must hold both ways.
"""

from collections.abc import Mapping, Sequence
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._results.matching import Matching
from .._results.regions import chance_size
from .._results.storage import Record

_Floats = NDArray[np.float64]

UNEQUAL = 1.5  # the ratio of lengths that gives a warning, where none of this applies
# In medians of what chance gives. A flow adds up the rare large values of many pairs.
_MOST_IN_A_LINK, _MOST_IN_A_FLOW = 3.0, 5.0
_FEWEST_IDLE = 4  # pairs in each result, to measure chance by
_USUAL_CHANCE = 7.0  # nats times samples; a little more than with the default settings
_ALIKE = 1.02  # a ratio of lengths whose effect is lost in the noise of any study


class Lengths(NamedTuple):
    """Each result's rows, and chance's median value times those, at least and most."""

    rows: _Floats  # laid out as the values. A pair of large regions counts fewer.
    least: float
    most: float

    def corrected(self, values: _Floats, *, flow: bool) -> tuple[_Floats, _Floats]:
        """Bring values to the length of the shorter results: too little, and too much.

        The second takes all that chance could explain for chance, and rescales it. The
        first does so only up to chance's median, which any pair would reach on average.
        """
        rows = self.rows
        quartile = (np.isfinite(rows).sum(axis=0, keepdims=True) - 1) // 4
        short = np.take_along_axis(np.sort(rows, axis=0), quartile, axis=0)
        most = self.most * (_MOST_IN_A_FLOW if flow else _MOST_IN_A_LINK)
        under = np.maximum(values, np.minimum(values * rows, self.least) / short)
        return under, values + np.minimum(values * rows, most) * (1 / short - 1 / rows)


def alike(a: Any, b: Any) -> bool:
    """Tell whether lengths are the same, or nearly so."""
    return not (np.maximum(a, b) > _ALIKE * np.minimum(a, b)).any()


def lengths_of(
    results: Mapping[str, Any], records: Sequence[Record], matching: Matching
) -> Lengths | None:
    """Measure chance in the pairs that are not significant. None if all are alike."""
    spread, idle, counts = [], [], []
    for (label, con), record in zip(results.items(), records, strict=True):
        assert record.pairs is not None
        counts.append(_n_rows(con.attrs))
        own = counts[-1] / con.attrs["n_samples"] / chance_size(con, record)
        spread.append(matching.spread(label, own))
        pairs = record.pairs
        pairs = pairs[(pairs["group"] > 0) & (pairs["significant"] == 0)]
        idle.append(pairs["cte"] * own[pairs["source"], pairs["target"]])
    rows = np.array(spread)[:, None]
    if alike(np.fmin.reduce(rows), np.fmax.reduce(rows)):
        return None
    # Weak links and mixing add least to chance in the shorter results.
    shorter = list(compress(idle, counts <= np.median(counts)))
    if sum(map(len, shorter)) < _FEWEST_IDLE * len(shorter):
        return Lengths(rows, 0.0, _USUAL_CHANCE)
    least, most = sorted(float(np.median(np.hstack(x))) for x in (shorter, idle))
    return Lengths(rows, least, most)


def _n_rows(attrs: Any) -> int:
    """Count the samples that are predicted: an epoch's first ones are only a past."""
    past = attrs["n_epochs_used"] * attrs["n_lags"] * attrs["lag_step"]
    return max(attrs["n_samples"] - past, attrs["n_samples"] // 10, 1)


def weakest(statistics: Sequence[_Floats], p_values: Sequence[_Floats]) -> Any:
    """Give what holds in all versions: 0 and a p-value of 1 where signs differ."""
    low, high = np.min(statistics, axis=0), np.max(statistics, axis=0)
    opposed = (low * high <= 0) & (low != high)
    return np.clip(0.0, low, high), np.where(opposed, 1.0, np.max(p_values, axis=0))
