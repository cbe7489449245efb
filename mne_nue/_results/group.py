"""What a grand average keeps of its subjects; doc/compatibility.rst has the format."""

import json
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._algorithm.regression.groups import Group
from .storage import _checksum

KEY = "grand_average"
KINDS = ("", *dict.fromkeys(group.kind for group in Group))
_COUNTS = "n_subjects", "n_found", "lag", "kind"


class GroupRecord(NamedTuple):
    """The subjects, and for each source and target what they found."""

    subjects: list[dict[str, Any]]
    chance: float | None  # that a subject has a given false link; None if untested
    n_subjects: NDArray[np.int64]
    n_found: NDArray[np.int64]
    lag: NDArray[np.int64]  # the median of those who have the link; else 0
    kind: NDArray[np.int64]  # their commonest, as a place in KINDS

    def encode(self, values: NDArray[Any]) -> str:
        """Write it as JSON."""
        stored = self._asdict() | {"checksum": _checksum(values)}
        return json.dumps(stored, separators=(",", ":"), default=lambda x: x.tolist())


def is_average(con: Any) -> bool:
    """Tell whether a result comes from `grand_average`."""
    return KEY in getattr(con, "attrs", ())


def decode_group(con: Any) -> GroupRecord:
    """Read the record of a grand average."""
    stored = json.loads(con.attrs[KEY])
    if stored["checksum"] != _checksum(con.get_data("raveled")):
        raise ValueError(
            "This grand average no longer matches its subjects: it was edited. Use "
            "the original."
        )
    counts = (np.array(stored[key], np.int64) for key in _COUNTS)
    return GroupRecord(stored["subjects"], stored["chance"], *counts)


def average_links(con: Any, mean: NDArray[Any], all_pairs: bool) -> pd.DataFrame:
    """List the links of a grand average that any subject has, or all its pairs."""
    record, names = decode_group(con), np.array(list(map(str, con.names)), object)
    ends = np.nonzero(record.n_subjects if all_pairs else record.n_found)
    table = pd.DataFrame({"source": names[ends[0]], "target": names[ends[1]]})
    table["cte"], lags = mean[ends], record.lag[ends]
    table["lag"] = lags if lags.all() else np.where(lags, lags, np.nan)
    table["lag_s"] = table["lag"] / (con.attrs["sfreq"] or np.nan)
    table["frequency"] = record.n_found[ends] / record.n_subjects[ends]
    if record.kind.any():
        table["kind"] = np.array(KINDS, object)[record.kind[ends]]
    table["n_subjects"] = record.n_subjects[ends]
    table["n_found"] = record.n_found[ends]
    return table.sort_values("cte", ascending=False, kind="stable", ignore_index=True)
