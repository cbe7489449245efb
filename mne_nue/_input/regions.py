"""The argument ``regions``: which channels make up each node."""

from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np

from .._log import listed, quoted
from .caution import Caution


def find_regions(regions: Any, names: Sequence[str]) -> dict[str, list[int]]:
    """Give the places of each region's channels among all channels of the input."""
    if not isinstance(regions, Mapping):
        raise TypeError(
            "regions must be a dict from each region's name to its channels, such as "
            f'{{"front": ["F3", "F4"], "back": ["O1", "O2"]}}, got '
            f"{type(regions).__name__}."
        )
    if len(regions) < 2:
        raise ValueError(
            f"A network needs at least two regions, got {len(regions)}. Add another."
        )
    found: dict[str, list[int]] = {}
    owners: dict[int, str] = {}
    places = {name: row for row, name in enumerate(names)}
    for key, given in regions.items():
        if (region := str(key)) in found:
            raise ValueError(f'Two regions are named "{region}". Rename one.')
        if isinstance(given, slice):
            given = range(len(names))[given]
        elif isinstance(given, np.ndarray):
            given = given.ravel().tolist()
        elif isinstance(given, str) or not isinstance(given, Iterable):
            given = [] if given is None else [given]
        rows = [_row(region, channel, places) for channel in given]
        if not rows:
            raise ValueError(
                f'Region "{region}" is empty. Give it channels, or leave it out.'
            )
        found[region] = sorted(rows) if isinstance(given, set | frozenset) else rows
        for row in rows:
            if row in owners:
                where = f'in two regions, "{owners[row]}" and "{region}"'
                where = (
                    f'twice in region "{region}"' if owners[row] == region else where
                )
                raise ValueError(f'Channel "{names[row]}" is {where}. List it once.')
            owners[row] = region
    return found


def _row(region: str, channel: Any, places: Mapping[str, int]) -> int:
    if isinstance(channel, str):
        if channel not in places:
            raise ValueError(
                f'Region "{region}" has the unknown channel "{channel}". The data have '
                f"{listed(map(quoted, places), 5)}."
            )
        return places[channel]
    if isinstance(channel, bool) or not isinstance(channel, Integral):
        raise TypeError(
            f'Region "{region}" must list channels by name or number, got {channel!r}.'
        )
    if not 0 <= int(channel) < len(places):
        raise ValueError(
            f'Region "{region}" has the unknown channel {channel}. Numbers count all '
            f"channels of the data, from 0 to {len(places) - 1}."
        )
    return int(channel)


def usable_regions(
    regions: Mapping[str, list[int]],
    names: Sequence[str],
    usable: Iterable[int],
    confounds: Sequence[int],
) -> tuple[dict[str, list[int]], tuple[Caution, ...]]:
    """Leave out the channels that are bad or not picked, and say so."""
    kept, good = {}, set(usable)
    for region, rows in regions.items():
        if both := [quoted(names[row]) for row in rows if row in confounds]:
            raise ValueError(
                f'Region "{region}" has {listed(both)}, which confounds has too. A '
                "confound is never part of a node, so take it out of one of them."
            )
        kept[region] = [row for row in rows if row in good]
        if not kept[region]:
            raise ValueError(
                f'Region "{region}" is empty, since its channels are all bad or not '
                'picked. Leave it out, or check picks and info["bads"].'
            )
    lost = {
        names[row]: region
        for region, rows in regions.items()
        for row in rows
        if row not in good
    }
    named = listed((f'"{name}" of "{region}"' for name, region in lost.items()), 5)
    cause = f"Regions go without their channels that are bad or not picked: {named}."
    cure = "The rest of each region stands for it."
    return kept, (Caution("smaller-regions", cause, cure, tuple(lost), "info"),) * bool(
        lost
    )
