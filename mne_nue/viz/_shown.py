"""The links that figures and reports show: the significant ones, if any test says."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._log import count, listed
from .._results.connections import Connections, in_time
from .._results.group import is_average
from .._results.storage import decode
from .._results.tables import get_links, names_of
from ._channels import abridge

_COLUMNS = "source", "target", "cte", "p_value", "significant"
_REMAKE = (
    "Call link_significance with the data and the arguments that gave con, or for a "
    "grand average, group_links with the same subjects."
)


@dataclass(frozen=True)
class Shown:
    """A result's networks, with 0 for each link that is not significant."""

    pairs: Connections  # by epoch, window and pair
    tested: bool
    links: pd.DataFrame | None  # as get_links gives them; None without an embedding
    kinds: np.ndarray  # by source and target; "" where none is known
    n_subjects: int = 0  # of a grand average
    band: str = ""  # of a spectrum

    @classmethod
    def of(cls, con: Any, significance: pd.DataFrame | None = None) -> "Shown":
        """Read a result, and the table of `link_significance` if there is one."""
        pairs, names = in_time(con), pd.Index(names_of(con))
        try:
            links = get_links(con)
        except ValueError:  # the values can be drawn without an embedding
            links = None
        # The test was of the values as they were computed, not of a difference.
        tested = "correction" in con.attrs and links is not None
        if significance is not None:
            if "correction" in con.attrs:
                raise ValueError(
                    "con comes from infer_network, which has tested its links already. "
                    "Leave significance out."
                )
            p_values = _significant(con, pairs, significance, links is not None)
            failed = np.isnan(p_values[pairs.sources, pairs.targets])
            failed = failed & ~np.isnan(pairs.values)
            pairs = pairs._replace(values=np.where(failed, 0.0, pairs.values))
            if links is not None:
                links = links.assign(p_value=p_values[_ends(links, names)])
                links = links[links["p_value"].notna()].reset_index(drop=True)
        kinds = np.full((len(names), len(names)), "", object)
        graded = is_average(con) and significance is None  # most pairs have no kind
        if links is not None and "kind" in links and not graded:
            kinds[_ends(links, names)] = links["kind"].to_numpy()
        n_subjects = int(con.attrs["n_epochs_used"]) if is_average(con) else 0
        tested |= significance is not None
        return cls(pairs, tested, links, kinds, n_subjects, con.attrs.get("band", ""))

    @property
    def mean(self) -> np.ndarray:
        """The mean over epochs and windows."""
        return self.pairs.mean().dense()

    @property
    def signed(self) -> bool:
        """Whether values below 0 count as much as those above, as in a difference.

        In a result as it was computed, they are only the estimator's noise.
        """
        return self.links is None and bool((self.pairs.values < 0).any())

    def averaged(self, *, over_windows: bool = True) -> str:
        """Say what a figure averages over. The text is empty for a single network."""
        if self.band:
            return f"Mean over {self.band}"
        analysed: Any = np.isfinite(self.pairs.values).any(axis=2)
        counts = {"epochs": analysed.any(axis=1).sum()}
        if over_windows:
            counts["windows"] = analysed.any(axis=0).sum()
        parts = [f"{n} {unit}" for unit, n in counts.items() if n > 1]
        if self.n_subjects:
            parts.insert(0, count(self.n_subjects, "subject"))
        return f"Mean of {' and '.join(parts)}" if parts else ""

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
        if self.tested and not np.nan_to_num(self.pairs.values).any():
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


def _significant(
    con: Any, pairs: Connections, table: Any, has_record: bool
) -> np.ndarray:
    """Check that a table tests a result. Give the significant p-values, else NaN."""
    _check_columns(table)
    names = pd.Index(names_of(con))
    ends = _ends(table, names)
    given = np.concatenate([table["source"], table["target"]])
    if unknown := [str(name) for name in given[np.concatenate(ends) < 0]]:
        raise ValueError(
            f"significance names {abridge(list(dict.fromkeys(unknown)))}, which con "
            f"lacks. {_REMAKE}"
        )
    requested = np.isfinite(pairs.mean().dense()) & ~np.eye(len(names), dtype=bool)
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
        mean = np.average(np.nan_to_num(pairs.values[:, 0]), axis=0, weights=weights)
        own = pairs._replace(values=mean).dense()[ends]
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
