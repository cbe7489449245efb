"""What the parts of a report need to know of a result."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._algorithm.methods import method_for
from .._algorithm.search import BaseMethod
from .._algorithm.settings import Settings
from .._input.caution import Caution
from .._results.cautions import stored_cautions
from .._results.storage import decode, entries, restore
from .._results.tables import names_of
from ..viz._shown import Shown


@dataclass(frozen=True)
class Analysis:
    """How one recording was analysed."""

    attrs: dict[str, Any]
    settings: Settings
    method: type[BaseMethod]
    names: list[str]
    cautions: list[Caution]
    n_segments: int  # the epochs or segments that went in

    @staticmethod
    def stored(subject: dict[str, Any], names: list[str]) -> "Analysis":
        """Read it from what a grand average keeps of a subject."""
        attrs, settings = subject["attrs"], restore(Settings, subject["attrs"])
        cautions = [Caution(**entry) for entry in subject["cautions"]]
        method, n_segments = method_for(settings), attrs["n_epochs_used"]
        return Analysis(attrs, settings, method, names, cautions, n_segments)

    @property
    def rate(self) -> float | None:
        """The rate analysed, if it is known."""
        return self.attrs["sfreq"]

    @property
    def inferred(self) -> bool:
        """Whether the result is one of `infer_network`."""
        return "correction" in self.attrs

    @property
    def pooled(self) -> bool:
        """Whether segments were analysed together."""
        return bool(self.attrs["combine"] == "pool")


@dataclass(frozen=True)
class Facts(Analysis):
    """A result's tables and counts."""

    shown: Shown
    links: pd.DataFrame  # those shown, as get_links gives them, with any p-values
    significance: pd.DataFrame | None  # the table of link_significance
    entry_lags: np.ndarray  # each link's first lag, once for each time it was selected
    n_pairs: int  # the ordered pairs of channels that were requested
    n_windows: int  # 0 for a result without windows
    n_empty_windows: int

    @classmethod
    def of(cls, con: Any, significance: pd.DataFrame | None = None) -> "Facts":
        """Read them from a result of this package."""
        record, settings = decode(con), restore(Settings, con.attrs)
        shown, names = Shown.of(con, significance), names_of(con)
        assert shown.links is not None  # since there is a record
        known, found = np.isfinite(shown.pairs.values), entries(record, con.indices)
        kept = set(zip(shown.links["source"], shown.links["target"], strict=True))
        ends = found[["source", "target"]].tolist()
        found = found[np.array([(names[s], names[t]) in kept for s, t in ends], bool)]
        pairs = known.any(axis=(0, 1)) & (shown.pairs.sources != shown.pairs.targets)
        cautions = stored_cautions(con)
        if significance is not None:  # this one asks for the test that has been made
            cautions = [c for c in cautions if c.code != "chance-links"]
        return cls(
            attrs=dict(con.attrs),
            settings=settings,
            method=method_for(settings),
            names=names,
            shown=shown,
            links=shown.links,
            significance=significance,
            entry_lags=found["lag"],
            cautions=cautions,
            n_pairs=int(pairs.sum()),
            n_windows=known.shape[1] * ("times" in con.dims),
            n_empty_windows=int((~known.any(axis=(0, 2))).sum()),
            n_segments=int(con.attrs["n_epochs_used"]),
        )

    @property
    def test(self) -> dict[str, Any]:
        """The `correction` and `alpha` of the links' test, if there is a record."""
        attrs: Any = (
            self.attrs if self.significance is None else self.significance.attrs
        )
        keys = "correction", "alpha"
        return {key: attrs[key] for key in keys} if set(keys) <= set(attrs) else {}

    @property
    def networks(self) -> str:
        """Name the networks that a mean runs over. Empty if there is only one."""
        n, n_windows = self.n_segments, self.n_windows - self.n_empty_windows
        parts = [f"{n} segments"] * (n > 1 and not self.pooled)
        return " and ".join(parts + [f"{n_windows} windows"] * (n_windows > 1))
