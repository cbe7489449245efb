"""Several results, such as subjects, matched by the names of their nodes."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._algorithm.settings import Settings
from .._input.caution import Caution
from .._log import listed, quoted
from .storage import Record, decode
from .tables import names_of, networks

# What changes an estimate's size even when the coupling stays the same.
_VARYING = "rng", "n_surrogates"
SETTINGS = (
    *(f.name for f in fields(Settings) if f.name not in _VARYING),
    "sfreq",
    "unmix",
)


def is_result(item: Any) -> bool:
    """Tell whether something is one of mne-connectivity's containers."""
    return all(hasattr(item, name) for name in ("attrs", "get_data", "n_nodes"))


def labelled(argument: str, items: Any, *, tables: bool = False) -> dict[str, Any]:
    """Give the results of a list or a dict, under what the user would call them."""
    if is_result(items) or isinstance(items, pd.DataFrame):
        raise TypeError(
            f"{argument} is a single {type(items).__name__}. Pass a list or a dict "
            "with one result for each subject."
        )
    if isinstance(items, Mapping):
        results = {str(label): item for label, item in items.items()}
    else:
        items = items if isinstance(items, Iterable) else [items]
        results = {f"{argument}[{index}]": item for index, item in enumerate(items)}
    if not results:
        raise ValueError(f"{argument} is empty. Pass one result for each subject.")
    for item in results.values():
        if not is_result(item) and not (tables and isinstance(item, pd.DataFrame)):
            raise TypeError(
                f"{argument} must be a list or a dict of results, but it is or holds a "
                f"{type(item).__name__}. Open saved results with "
                "mne_connectivity.read_connectivity."
            )
    return results


def record_of(con: Any) -> Record | None:
    """Give a result's record, unless it has none or has been edited since."""
    try:
        return decode(con)
    except ValueError:
        return None


def graded(con: Any, record: Record | None) -> NDArray[np.float64]:
    """Give `networks`, but with each pair's own CTE if the result has tested it.

    The diagonal is NaN, and so is a pair that could not be tested, as for a flat
    channel.
    """
    values = np.array(networks(con))
    if record is not None and record.pairs is not None:
        pairs = record.pairs
        cte = np.where(pairs["group"] > 0, pairs["cte"], np.nan)
        values[..., pairs["source"], pairs["target"]] = cte
    values[..., np.eye(con.n_nodes, dtype=bool)] = np.nan
    return values


@dataclass(frozen=True)
class Matching:
    """All the nodes of some results, in the order that they keep, and whose."""

    names: list[str]
    places: dict[str, NDArray[np.int64]]  # of each result's nodes among `names`

    @classmethod
    def of(cls, nodes: Mapping[str, list[str]]) -> "Matching":
        """Match each result's list of names."""
        known: list[str] = []
        for label, names in nodes.items():
            if len(set(names)) < len(names):
                twice = next(name for name in names if names.count(name) > 1)
                raise ValueError(
                    f"{label} has two channels called {quoted(twice)}, so they cannot "
                    "be matched by name. Give each its own."
                )
            new = set(names).difference(known)
            for at in (at for at, name in enumerate(names) if name in new):
                known.insert(known.index(names[at - 1]) + 1 if at else 0, names[at])
        if len(nodes) > 1 and len(known) == sum(map(len, nodes.values())):
            first, second, *_ = (listed(map(quoted, n), 3) for n in nodes.values())
            raise ValueError(
                f"No two results share a channel name: one has {first}, and another "
                f"{second}. Rename the channels, or use regions that all subjects have."
            )
        index = pd.Index(known)
        return cls(known, {key: index.get_indexer(own) for key, own in nodes.items()})

    def spread(self, label: str, values: NDArray[Any]) -> NDArray[np.float64]:
        """Put one result's ``(..., source, target)`` among all nodes, else NaN."""
        places, n = self.places[label], len(self.names)
        whole = np.full((*values.shape[:-2], n, n), np.nan)
        whole[..., places[:, None], places] = values
        return whole

    def cautions(self) -> Iterator[Caution]:
        """Look for names that match by accident, or fail to."""
        sizes = sorted({len(places) for places in self.places.values()})
        if len(sizes) > 1 and self.names == list(map(str, range(sizes[-1]))):
            numbered = (np.array_equal(p, range(len(p))) for p in self.places.values())
            if all(numbered):
                yield Caution(
                    "doubtful-names",
                    f"The results have {sizes[0]} to {sizes[-1]} channels, which are "
                    "only numbered, so one number may stand for different channels.",
                    "Pass names when you compute each result.",
                )
        spellings: dict[str, list[str]] = {}
        for name in self.names:
            spellings.setdefault(name.casefold().strip(" ."), []).append(name)
        for alike in (some for some in spellings.values() if len(some) > 1):
            at = [self.names.index(name) for name in alike]
            if all(np.isin(at, places).sum() < 2 for places in self.places.values()):
                yield Caution(
                    "doubtful-names",
                    f"{listed(map(quoted, alike))} count as different channels.",
                    "If they are one, spell this and all other names alike.",
                    tuple(alike),
                )
                return


def match(results: Mapping[str, Any]) -> tuple[Matching, NDArray[np.float64] | None]:
    """Match results by name, and give the time windows that they must share."""
    windows = {
        label: np.array(con.times, float) if "times" in con.dims else None
        for label, con in results.items()
    }
    first: str = next(iter(windows))
    wanted: Any = windows[first]
    for label, times in windows.items():
        if np.shape(wanted) != np.shape(times) or (  # type: ignore[arg-type]
            times is not None and not np.allclose(wanted, times, rtol=0, atol=1e-6)
        ):
            raise ValueError(
                f"{first} and {label} do not have the same time windows. Compute both "
                "with the same function, window, step, tmin and tmax."
            )
    return Matching.of({key: names_of(con) for key, con in results.items()}), wanted


def unlike_settings(
    cons: Iterable[Any], keys: Iterable[str] = SETTINGS
) -> Iterator[Caution]:
    """Compare the settings of those results that this package made."""
    ours = [con.attrs for con in cons if "mne_nue_format" in con.attrs]
    odd = []
    for key in keys:
        values = (attrs.get(key) for attrs in ours)
        texts = (f"{v:.3g}" if isinstance(v, float) else str(v) for v in values)
        if len(distinct := dict.fromkeys(texts)) > 1:
            if key == "guard":
                key, distinct = "mixing guard", dict.fromkeys(("on", "off"))
            odd.append(f"{key} ({listed(distinct, 4)})")
    if odd:
        yield Caution(
            "unlike-settings",
            f"The results were computed with different {listed(odd)}, which alone can "
            "make a difference.",
            "Compute them with the same settings"
            + ", and with mixing=True or False for all" * ("guard" in "".join(odd))
            + ".",
        )
