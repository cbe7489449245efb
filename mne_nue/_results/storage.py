"""What a result carries in its ``attrs``; doc/compatibility.rst gives the formats."""

import json
import zlib
from collections.abc import Mapping
from dataclasses import fields
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.recfunctions import repack_fields
from numpy.typing import NDArray

from .._algorithm.settings import Settings
from .._input.request import Options

FORMAT = 2

_PLACE = [("epoch", "i8"), ("window", "i8"), ("target", "i8")]
_SCORES = [(name, "f8") for name in ("score", "msr", "evidence", "threshold")]
_GROUP = [(name, "i8") for name in ("group", "partner", "partner_lag")]
TERM = np.dtype(
    [*_PLACE, ("step", "i8"), ("source", "i8"), ("lag", "i8"), *_SCORES, *_GROUP]
)
LINK = np.dtype([*_PLACE, ("source", "i8"), ("cte", "f8")])
PAIR = np.dtype(
    [(name, "i8") for name in ("target", "source", "group", "lag", "significant")]
    + [(name, "f8") for name in ("cte", "own_p_value", "p_value")]
)


class Record(NamedTuple):
    """Everything that a search found."""

    terms: NDArray[Any]
    links: NDArray[Any]
    weights: NDArray[Any]
    pairs: NDArray[Any] | None = None  # each requested pair, in a tested network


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
            if (name, "i8") not in _GROUP or rows[name].any()
        )
        return "{" + ",".join(columns).replace("NaN", "null") + "}"

    members = dict(
        format=FORMAT,
        weights=json.dumps(record.weights.tolist()),
        checksum=json.dumps(_checksum(values)),
        terms=table(record.terms),
        links=table(record.links),
    )
    if record.pairs is not None:
        members["pairs"] = table(record.pairs)
    return "{" + ",".join(f'"{key}":{text}' for key, text in members.items()) + "}"


def check_connectivity(con: Any) -> None:
    """Check that something is one of mne-connectivity's containers."""
    if not all(hasattr(con, name) for name in ("attrs", "get_data", "n_nodes")):
        raise TypeError(
            "con must be a result of mne-nue, got "
            f"{type(con).__name__}. Open a saved one with "
            "mne_connectivity.read_connectivity."
        )


def decode(con: Any) -> Record:
    """Read the record of a result."""
    check_connectivity(con)
    if "grand_average" in con.attrs:
        raise ValueError(
            "A grand average has no embedding, since each subject has terms of its "
            "own. Use one subject's result."
        )
    if "mne_nue_format" not in con.attrs or "embedding" not in con.attrs:
        raise ValueError(
            "This result has no embedding: it comes from another method "
            f"({con.method!r}), not from mne-nue."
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
    tables = {}
    for key, dtype in (("terms", TERM), ("links", LINK), ("pairs", PAIR)):
        if key in stored:
            tables[key] = np.zeros(len(stored[key]["target"]), dtype)
            for name, column in stored[key].items():
                tables[key][name] = np.array(column, dtype[name])
    return Record(weights=np.array(stored["weights"]), **tables)


def entries(record: Record, indices: Any) -> NDArray[Any]:
    """Give the term by which each requested source entered each embedding.

    Of a tested network, give the significant pairs.
    """
    if record.pairs is not None:
        return record.pairs[record.pairs["significant"] > 0]
    terms = record.terms[record.terms["source"] != record.terms["target"]]
    if terms["group"].any():  # not confounds, nor sources that failed the guard
        keys = ["epoch", "window", "target", "source"]
        ends = [repack_fields(table[keys]) for table in (terms, record.links)]
        terms = terms[np.isin(ends[0], ends[1])]
    if isinstance(indices, tuple):
        wanted = np.array(indices[0]) << 32 | np.array(indices[1])
        terms = terms[np.isin(terms["source"] << 32 | terms["target"], wanted)]
    places = terms[["epoch", "window", "target", "source"]]
    return terms[np.sort(np.unique(places, return_index=True)[1])]


def undone_skew(attrs: Mapping[str, Any]) -> tuple[float, ...]:
    """Give each channel's delay that was undone, in recorded samples, if any was."""
    return tuple(json.loads(attrs.get("skew", "[]")))


def regions_of(attrs: Mapping[str, Any]) -> dict[str, list[str]]:
    """Give each region's channels, or nothing if the nodes are channels."""
    return dict(json.loads(attrs.get("regions", "{}")))


def restore(kind: type[Settings | Options], attrs: Mapping[str, Any]) -> Any:
    """Give the settings or the options that a result was made with."""
    stored = {f.name: attrs[f.name] for f in fields(kind) if f.name in attrs}
    stored = {key: np.array(value).item() for key, value in stored.items()}
    sizes = tuple(len(channels) for channels in regions_of(attrs).values())
    if kind is Settings and max(sizes, default=1) > 1:
        stored["region_sizes"] = sizes
    return kind(**stored)
