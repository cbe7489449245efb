"""One correction over several tested networks, such as conditions or windows."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._algorithm.correction import corrected
from .._input.caution import Caution
from .cautions import of_result, stored_cautions
from .storage import decode, encode


def correct_together(cons: Sequence[Any], correction: str, members: str) -> None:
    """Correct fresh results of ``correction=None`` over all their pairs, in place.

    `members` says what they are, such as "2 conditions".
    """
    records = [decode(con) for con in cons]
    tables: list[Any] = [record.pairs for record in records]
    tested = [pairs["group"] > 0 for pairs in tables]  # not flat channels and twins
    own = [pairs["own_p_value"][t] for pairs, t in zip(tables, tested, strict=True)]
    joint = corrected(np.concatenate(own), correction)
    shares = np.split(joint, np.cumsum([len(some) for some in own])[:-1])
    family = family_record(members, len(cons), len(joint))
    for con, record, pairs, counted, p_values in zip(
        cons, records, tables, tested, shares, strict=True
    ):
        stale = of_result(con.attrs, record, con.indices)
        pairs["p_value"][counted] = p_values
        pairs["significant"] &= pairs["p_value"] <= con.attrs["alpha"]
        n, links = con.n_nodes, record.links
        kept = np.zeros((n, n), bool)
        kept[pairs["source"], pairs["target"]] = pairs["significant"]
        record = record._replace(links=links[kept[links["source"], links["target"]]])
        places = ... if isinstance(con.indices, str) else tuple(con.indices)
        con.xarray.values[~kept[places].ravel()] = 0
        con.attrs.update(correction=correction, family=family)
        con.attrs["embedding"] = encode(record, con.get_data("raveled"))
        cautions = [c for c in stored_cautions(con) if c not in stale]
        store_cautions(con, cautions + of_result(con.attrs, record, con.indices))


def store_cautions(con: Any, cautions: Sequence[Caution]) -> None:
    """Replace the cautions that a result holds."""
    con.attrs["cautions"] = json.dumps([caution._asdict() for caution in cautions])


def family_record(members: str, n_networks: int, n_tests: int) -> str:
    """Give what ``attrs["family"]`` holds."""
    return json.dumps(dict(members=members, n_networks=n_networks, n_tests=n_tests))


def family_of(attrs: Mapping[str, Any]) -> str:
    """Give " of 2 conditions" or the like, to follow "pairs". Empty for one network."""
    return f" of {json.loads(attrs['family'])['members']}" if "family" in attrs else ""
