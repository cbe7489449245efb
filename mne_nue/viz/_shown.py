"""The links that figures and reports show: the significant ones, if any test says."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._log import listed
from .._results.group import is_average
from .._results.storage import decode
from .._results.tables import get_links, names_of, nan_mean, networks
from ._channels import abridge

_COLUMNS = "source", "target", "cte", "p_value", "significant"
_REMAKE = (
    "Call link_significance with the data and the arguments that gave con, or for a "
    "grand average, group_links with the same subjects."
)


@dataclass(frozen=True)
class Shown:
    """A result's networks, with 0 for each link that is not significant."""

    networks: np.ndarray  # by epoch, window, source and target; NaN if not requested
    tested: bool
    links: pd.DataFrame | None  # as get_links gives them; None without an embedding
    kinds: np.ndarray  # by source and target; "" where none is known

    @classmethod
    def of(cls, con: Any, significance: pd.DataFrame | None = None) -> "Shown":
        """Read a result, and the table of `link_significance` if there is one."""
        values, names = networks(con), pd.Index(names_of(con))
        try:
            links = get_links(con)
        except ValueError:  # the values can be drawn without an embedding
            links = None
        tested = "correction" in con.attrs
        if significance is not None:
            if tested:
                raise ValueError(
                    "con comes from infer_network, which has tested its links already. "
                    "Leave significance out."
                )
            p_values = _significant(con, significance, links is not None)
            values = np.where(np.isnan(p_values) & ~np.isnan(values), 0.0, values)
            if links is not None:
                links = links.assign(p_value=p_values[_ends(links, names)])
                links = links[links["p_value"].notna()].reset_index(drop=True)
        kinds = np.full(values.shape[2:], "", object)
        graded = is_average(con) and significance is None  # most pairs have no kind
        if links is not None and "kind" in links and not graded:
            kinds[_ends(links, names)] = links["kind"].to_numpy()
        return cls(values, tested or significance is not None, links, kinds)

    @property
    def mean(self) -> np.ndarray:
        """The mean over epochs and windows."""
        return nan_mean(self.networks, (0, 1))

    @property
    def noun(self) -> str:
        """What to call a link."""
        return "significant link" if self.tested else "link"

    @property
    def no_links(self) -> str:
        """What to say when there is none, in all or among those picked."""
        text = "No link is significant" if self.tested else "No link was selected"
        return text + " among these channels" * bool(np.nan_to_num(self.mean).any())

    @property
    def no_flow(self) -> str:
        """What to say when the flow is 0 for all that is drawn."""
        if self.tested and not np.nan_to_num(self.networks).any():
            return self.no_links
        return "The flow is 0 for every channel"

    def note(self, mean: str) -> str:
        """Say above a figure which links count, and what they are the `mean` of."""
        return "\n".join(filter(None, ("Significant links only" * self.tested, mean)))


def _ends(table: pd.DataFrame, names: pd.Index) -> tuple[np.ndarray, np.ndarray]:
    """Give the positions of each row's source and target; -1 for an unknown name."""
    places = {name: place for place, name in enumerate(names)}
    sources, targets = (
        np.array([places.get(str(name), -1) for name in table[end]], int)
        for end in ("source", "target")
    )
    return sources, targets


def _significant(con: Any, table: Any, has_record: bool) -> np.ndarray:
    """Check that a table tests a result. Give the significant p-values, else NaN."""
    _check_columns(table)
    values, names = networks(con), pd.Index(names_of(con))
    ends = _ends(table, names)
    given = np.concatenate([table["source"], table["target"]])
    if unknown := [str(name) for name in given[np.concatenate(ends) < 0]]:
        raise ValueError(
            f"significance names {abridge(list(dict.fromkeys(unknown)))}, which con "
            f"lacks. {_REMAKE}"
        )
    requested = np.isfinite(values).any(axis=(0, 1)) & ~np.eye(len(names), dtype=bool)
    missing = requested.copy()
    missing[ends] = False
    if missing.any():
        source, target = np.argwhere(missing)[0]
        raise ValueError(
            f"significance lacks {missing.sum():,} of the {requested.sum():,} pairs of "
            f'con, such as "{names[source]}" to "{names[target]}". Pass the whole '
            "table of link_significance, made with the same picks and indices."
        )
    if "times" not in con.dims:  # the table has no windows to compare
        weights = decode(con).weights[:, 0] if has_record and con.is_epoched else None
        own = np.average(np.nan_to_num(values[:, 0]), axis=0, weights=weights)[ends]
        theirs = table["cte"].to_numpy(float)
        differs = requested[ends] & ~np.isclose(own, theirs, rtol=1e-3, atol=1e-4)
        if differs.any():
            at = int(np.argmax(differs))
            source, target = (names[end[at]] for end in ends)
            raise ValueError(
                f'significance tests another network: its CTE from "{source}" to '
                f'"{target}" is {theirs[at]:.4f}, and that of con is {own[at]:.4f}. '
                f"{_REMAKE} A method that shuffles also needs the same rng."
            )
    p_values = np.full(requested.shape, np.nan)
    p_values[ends] = np.where(table["significant"], table["p_value"], np.nan)
    return p_values


def _check_columns(table: Any) -> None:
    cure = "Pass the table that mne_nue.stats.link_significance returns."
    if not isinstance(table, pd.DataFrame):
        raise TypeError(
            f"significance must be a DataFrame or None, got {type(table).__name__}. "
            f"{cure}"
        )
    if missing := [column for column in _COLUMNS if column not in table]:
        raise ValueError(f"significance has no column {listed(missing)}. {cure}")
    numbers = table[["cte", "p_value"]].apply(pd.to_numeric, errors="coerce")
    if not table["significant"].isin([True, False]).all() or numbers.isna().any(
        axis=None
    ):
        raise ValueError(
            "significance must have True or False in its column significant, and "
            f"numbers in cte and p_value. {cure}"
        )
