"""The embeddings that a result carries in ``attrs["embedding"]``.

Format 1 is one JSON object, since netCDF attributes cannot nest:

- ``format``: 1.
- ``terms`` and ``links``: a list for each column of `TERM` and of `LINK`. Channels
  are numbers, and null stands for NaN.
- ``weights``: the samples in each epoch and window; 0 where there is no network.
- ``checksum``: the shape and CRC-32 of the result's values, which shows when they
  have been combined, appended to or edited since.
"""

import json
import zlib
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

FORMAT = 1

_PLACE = [("epoch", "i8"), ("window", "i8"), ("target", "i8")]
_SCORES = [(name, "f8") for name in ("score", "msr", "evidence", "threshold")]
TERM = np.dtype([*_PLACE, ("step", "i8"), ("source", "i8"), ("lag", "i8"), *_SCORES])
LINK = np.dtype([*_PLACE, ("source", "i8"), ("cte", "f8")])


class Record(NamedTuple):
    """Everything that a search found."""

    terms: NDArray[Any]
    links: NDArray[Any]
    weights: NDArray[Any]


def _checksum(values: NDArray[Any]) -> list[int]:
    plain = np.ascontiguousarray(np.nan_to_num(values, nan=-1.0), "<f8")
    return [*values.shape, zlib.crc32(plain.data)]


def encode(record: Record, values: NDArray[Any]) -> str:
    """Write a record, tied to the values of its result."""

    def table(rows: Any) -> str:
        columns = (
            f'"{name}":{json.dumps(rows[name].tolist(), separators=(",", ":"))}'
            for name in rows.dtype.names
        )
        return "{" + ",".join(columns).replace("NaN", "null") + "}"

    members = dict(
        format=FORMAT,
        weights=json.dumps(record.weights.tolist()),
        checksum=json.dumps(_checksum(values)),
        terms=table(record.terms),
        links=table(record.links),
    )
    return "{" + ",".join(f'"{key}":{text}' for key, text in members.items()) + "}"


def check_connectivity(con: Any) -> None:
    """Check that something is one of mne-connectivity's containers."""
    if not all(hasattr(con, name) for name in ("attrs", "get_data", "n_nodes")):
        raise TypeError(
            "con must be a result of conditional_transfer_entropy, got "
            f"{type(con).__name__}. Open a saved one with "
            "mne_connectivity.read_connectivity."
        )


def decode(con: Any) -> Record:
    """Read the record of a result."""
    check_connectivity(con)
    if "mne_nue_format" not in con.attrs or "embedding" not in con.attrs:
        raise ValueError(
            "This result has no embedding: it comes from another method "
            f"({con.method!r}), not from mne_nue.conditional_transfer_entropy."
        )
    version = con.attrs["mne_nue_format"]
    if version > FORMAT:
        raise ValueError(
            f"This result has format {version}, and this mne-nue reads up to {FORMAT}. "
            "Upgrade mne-nue."
        )
    stored = json.loads(con.attrs["embedding"])
    if stored["checksum"] != _checksum(con.get_data("raveled")):
        raise ValueError(
            "This result no longer matches its embedding: it was combined, appended "
            'to or edited. Use the original result, or compute it with combine="mean".'
        )
    tables = []
    for key, dtype in (("terms", TERM), ("links", LINK)):
        rows = np.empty(len(stored[key]["epoch"]), dtype)
        for name, column in stored[key].items():
            rows[name] = np.array(column, dtype[name])
        tables.append(rows)
    return Record(tables[0], tables[1], np.array(stored["weights"]))
