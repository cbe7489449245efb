"""What the parts of a report need to know of a result."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._results import get_embedding, get_links, networks


@dataclass(frozen=True)
class Facts:
    """A result's tables and counts."""

    attrs: dict[str, Any]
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
        terms, links = get_embedding(con), get_links(con)
        keys = [key for key in ("epoch", "time", "target", "source") if key in terms]
        entries = terms.drop_duplicates(keys).merge(links[["source", "target"]])
        known = np.isfinite(networks(con))
        timed = "times" in con.dims
        return cls(
            attrs=dict(con.attrs),
            names=[str(name) for name in con.names],
            links=links,
            entry_lags=entries["lag"].to_numpy(int),
            n_pairs=int(
                (known.any(axis=(0, 1)) & ~np.eye(con.n_nodes, dtype=bool)).sum()
            ),
            n_windows=known.shape[1] * timed,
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
    def calibrated(self) -> bool:
        """Whether each source had to beat surrogates."""
        return bool(self.attrs["method"] == "msr" and self.attrs["gamma"] == "auto")

    @property
    def max_lag(self) -> int:
        """The largest lag, in samples."""
        return int(self.attrs["n_lags"] * self.attrs["lag_step"])

    @property
    def networks(self) -> str:
        """Name the networks that a mean runs over. Empty if there is only one."""
        n_windows = self.n_windows - self.n_empty_windows
        parts = [f"{self.n_segments} segments"] * (
            self.n_segments > 1 and not self.pooled
        )
        return " and ".join(parts + [f"{n_windows} windows"] * (n_windows > 1))

    def delay(self, lag: int) -> str:
        """Write a lag in milliseconds, or in samples if the rate is unknown."""
        if not self.rate:
            return count(lag, "sample")
        return f"{float(f'{1000 * lag / self.rate:.4g}'):g} ms"


def count(number: int, noun: str) -> str:
    """Write a number with its noun."""
    return f"{number:,} {noun}{'s' * int(number != 1)}"
