"""Results that mne-connectivity's ``append`` has joined.

It joins values by their place, and keeps the first result's names and record alone.
Nothing is left of the others' names, so a join can be noticed but not mended.
"""

import json
import re
from typing import Any

import numpy as np

from .._input.caution import Caution

_PAIRS = "node_in -> node_out"
_CURE = (
    "Give every analysis the same picks in the same order, or pass the results as a "
    "list to grand_average or compare_conditions, which match names."
)


def check_joins(con: Any) -> None:
    """Warn of a result that holds more than its own epochs, or refuse a garbled one."""
    shape = re.search(r'"checksum": ?\[([\d, ]+)\]', con.attrs.get("embedding", ""))
    if shape is None:
        return
    *made, _ = map(int, shape[1].split(","))
    values, labels = con.get_data("raveled"), con.coords[_PAIRS].values
    if labels.tolist() != [str(place) for place in range(con.n_estimated_nodes)]:
        raise ValueError(
            "append has joined results with different numbers of "
            f"pairs, so their values no longer fit their names. {_CURE}"
        )
    if values.ndim < len(made):
        joined = not _is_own_average(con, values)
        how = "is not the mean or median of its own epochs, as after append and combine"
    else:
        joined = con.is_epoched and len(values) > made[0]
        how = "was joined with others by append"
    if joined:
        Caution(
            "appended",
            f"This result {how}. append does not match names: if the channels or "
            "indices were in another order, values are credited to the wrong channels.",
            _CURE,
        ).show()


def _is_own_average(con: Any, values: Any) -> bool:
    """Tell whether `combine` made the values from the recorded epochs alone."""
    stored, n = json.loads(con.attrs["embedding"]), con.n_nodes
    links, weights = stored["links"], np.array(stored["weights"])
    wanted = np.arange(n * n)
    if not isinstance(con.indices, str):
        wanted = np.array(con.indices[0]) * n + np.array(con.indices[1])
    distinct, repeats = np.unique(wanted, return_inverse=True)
    source, target, epoch, window = (
        np.array(links[key], int) for key in ("source", "target", "epoch", "window")
    )
    kept = np.isin(source * n + target, distinct)
    slots = np.searchsorted(distinct, source * n + target)
    own = np.zeros((len(weights), len(distinct), weights.shape[1]))
    own[epoch[kept], slots[kept], window[kept]] = np.array(links["cte"], float)[kept]
    values = values.reshape(len(wanted), -1)
    whole = weights.all(axis=0)  # the windows that every epoch has
    return any(
        np.allclose(average(own, axis=0)[repeats][:, whole], values[:, whole])
        for average in (np.mean, np.median)
    )
