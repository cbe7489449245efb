"""Resolving the arguments that choose channels, and describing what is drawn."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from mne import Info

from .._input.checks import channel_index, whole
from .._log import listed

Channels = str | int | Iterable[str] | Iterable[int] | None


def find_channels(names: list[str], chosen: Channels, argument: str) -> np.ndarray:
    """Turn names or positions into positions, in the order given and once each."""
    if chosen is None:
        return np.empty(0, int)
    several = isinstance(chosen, Iterable) and not isinstance(chosen, str)
    items: Any = chosen if several else [chosen]
    found = (channel_index(argument, item, names) for item in items)
    return np.array(list(dict.fromkeys(found)), int)


def pick_channels(
    names: list[str], picks: Channels, info: Info | None = None
) -> np.ndarray:
    """Resolve ``picks``, which may be a channel type if there is an `info`."""
    if picks is None:
        return np.arange(len(names))
    if isinstance(info, Info) and isinstance(picks, str) and picks not in names:
        types = dict(zip(info["ch_names"], info.get_channel_types(), strict=True))
        wanted = ("mag", "grad") if picks == "meg" else (picks,)
        picks = [name for name in names if types.get(name) in wanted] or picks
    picked = find_channels(names, picks, "picks")
    if not len(picked):
        raise ValueError("picks is empty. Name some channels, or pass None for all.")
    return picked


def check_n_links(n_links: int | None) -> None:
    """Refuse a number of links that cannot be shown."""
    if n_links is not None:
        whole("n_links", n_links, 1)


def check_requested(values: np.ndarray, what: str) -> None:
    """Refuse to draw a choice of channels of which nothing is known."""
    if np.isnan(values).all():
        raise ValueError(
            f"The result holds no {what} for these channels. Choose picks among "
            "the sources and targets that were requested with indices."
        )


def abridge(names: list[str]) -> str:
    """List the first few names."""
    return listed((f'"{name}"' for name in names), most=5)
