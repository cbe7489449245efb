"""Telling the networks of one recording apart, by condition and window."""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import pandas as pd

from .._log import count


def condition_label(name: str) -> str:
    """Give what stands for a condition in a file's name."""
    letters = "".join(c for c in name if c.isascii() and c.isalnum())
    return f"cond-{letters}" if name else ""


class Place(NamedTuple):
    """Which of a recording's networks one is."""

    condition: str = ""
    window: int = 0  # from 1
    tmin: float = 0.0
    tmax: float = 0.0

    @property
    def labels(self) -> tuple[str, str]:
        """What stands for it in a file's name."""
        window = f"win-{self.window:03}" if self.window else ""
        return condition_label(self.condition), window

    @property
    def columns(self) -> dict[str, Any]:
        """What stands for it in a table."""
        columns: dict[str, Any] = (
            {"condition": self.condition} if self.condition else {}
        )
        return columns | (dict(tmin=self.tmin, tmax=self.tmax) if self.window else {})

    def __str__(self) -> str:
        span = f"{self.tmin:g} to {self.tmax:g} s" if self.window else ""
        return ", ".join(filter(None, (self.condition, span)))


def describe_family(places: Collection[Place]) -> str:
    """Count the conditions and windows, as in "2 conditions and 5 windows"."""
    sizes = {
        "condition": len({place.condition for place in places} - {""}),
        "window": len({place.window for place in places} - {0}),
    }
    return " and ".join(count(n, noun) for noun, n in sizes.items() if n)


def stacked(tables: Mapping[Place, pd.DataFrame]) -> pd.DataFrame:
    """Join tables, with first columns that tell the conditions and windows apart."""
    labelled = [
        table.assign(**place.columns)[[*place.columns, *table]]
        for place, table in tables.items()
    ]
    return pd.concat([t for t in labelled if len(t)] or labelled[:1], ignore_index=True)
