"""What the parts of a report need to know of a result."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._algorithm.methods import method_for
from .._algorithm.search import BaseMethod
from .._algorithm.settings import Settings
from .._results.storage import decode, entries, restore
from .._results.tables import get_links, names_of, networks


@dataclass(frozen=True)
class Facts:
    """A result's tables and counts."""

    attrs: dict[str, Any]
    settings: Settings
    method: type[BaseMethod]
    names: list[str]
    links: pd.DataFrame  # as get_links gives them
    entry_lags: np.ndarray  # each link's first lag, once for each time it was selected
    n_pairs: int  # the ordered pairs of channels that were requested
    n_windows: int  # 0 for a result without windows
    n_empty_windows: int
    n_segments: int  # the epochs or segments that went in

    @classmethod
    def of(cls, con: Any) -> "Facts":
        """Read them from a result of this package."""
        record, settings = decode(con), restore(Settings, con.attrs)
        known = np.isfinite(networks(con))
        pairs = known.any(axis=(0, 1)) & ~np.eye(con.n_nodes, dtype=bool)
        return cls(
            attrs=dict(con.attrs),
            settings=settings,
            method=method_for(settings),
            names=names_of(con),
            links=get_links(con),
            entry_lags=entries(record, con.indices)["lag"],
            n_pairs=int(pairs.sum()),
            n_windows=known.shape[1] * ("times" in con.dims),
            n_empty_windows=int((~known.any(axis=(0, 2, 3))).sum()),
            n_segments=int(con.attrs["n_epochs_used"]),
        )

    @property
    def rate(self) -> float | None:
        """The rate analysed, if it is known."""
        return self.attrs["sfreq"]

    @property
    def pooled(self) -> bool:
        """Whether segments were analysed together."""
        return bool(self.attrs["combine"] == "pool")

    @property
    def networks(self) -> str:
        """Name the networks that a mean runs over. Empty if there is only one."""
        n, n_windows = self.n_segments, self.n_windows - self.n_empty_windows
        parts = [f"{n} segments"] * (n > 1 and not self.pooled)
        return " and ".join(parts + [f"{n_windows} windows"] * (n_windows > 1))
