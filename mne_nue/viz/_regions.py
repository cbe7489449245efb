"""Regions as sensors, at the mean position of their channels."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from mne import Info, create_info

from .._results.storage import regions_of
from ._layout import MEG, STAND_INS, channel_types, locations_of, unplaced


def with_regions(info: Any, attrs: Mapping[str, Any]) -> Any:
    """Give an info that also has a channel for each region of a result or a table.

    A region takes the type of its first channel with a position. MEG sensors are in
    a frame of their own, so they are not averaged with others.
    """
    regions = regions_of(attrs)
    if not regions or not isinstance(info, Info) or info.get("temp") == STAND_INS:
        return info
    places = locations_of(info, info.ch_names)
    kinds = dict(zip(info.ch_names, channel_types(info, info.ch_names), strict=True))
    sensors = {n: (kinds[n], at) for n, at in zip(kinds, places, strict=True)}
    lost, stand_ins = set(unplaced(info, info.ch_names)), []
    for region, channels in regions.items():
        if known := [name for name in channels if name in kinds]:
            placed = [name for name in known if name not in lost] or known
            kind = kinds[placed[0]]
            placed = [name for name in placed if (kinds[name] in MEG) == (kind in MEG)]
            sensors[region] = kind, locations_of(info, placed).mean(axis=0)
            stand_ins += [region] * (known != [region])
    types = [kind for kind, _ in sensors.values()]
    joined = create_info(list(sensors), info["sfreq"], types)
    for channel, (_, place) in zip(joined["chs"], sensors.values(), strict=True):
        channel["loc"][:3] = np.asarray(place)
    joined["bads"], joined["temp"] = stand_ins, STAND_INS
    return joined
