"""What a result carries in its ``attrs``; doc/compatibility.rst gives the formats."""

import json
import zlib
from collections.abc import Mapping
from dataclasses import fields
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._algorithm.settings import Settings
from .._input.request import Options

FORMAT = 2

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
    """Sum up values, so that it shows when they have been combined or edited."""
    plain = np.ascontiguousarray(np.nan_to_num(values, nan=-1.0), "<f8")
    return [*values.shape, zlib.crc32(plain.data)]


def encode(record: Record, values: NDArray[Any]) -> str:
    """Write a record as JSON, since netCDF attributes cannot nest."""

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


def entries(record: Record, indices: Any) -> NDArray[Any]:
    """Give the term by which each requested source entered each embedding."""
    terms = record.terms[record.terms["source"] != record.terms["target"]]
    if isinstance(indices, tuple):
        wanted = np.array(indices[0]) << 32 | np.array(indices[1])
        terms = terms[np.isin(terms["source"] << 32 | terms["target"], wanted)]
    places = terms[["epoch", "window", "target", "source"]]
    return terms[np.sort(np.unique(places, return_index=True)[1])]


def restore(kind: type[Settings | Options], attrs: Mapping[str, Any]) -> Any:
    """Give the settings or the options that a result was made with."""
    stored = {f.name: attrs[f.name] for f in fields(kind) if f.name in attrs}
    return kind(**{key: np.array(value).item() for key, value in stored.items()})
