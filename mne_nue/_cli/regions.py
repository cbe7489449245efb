"""The values of ``--regions``."""

import argparse
import json
from collections.abc import Mapping
from typing import Any

from .paths import path_from

Regions = list[tuple[str, list[str]]]


def read_regions(text: str) -> Regions:
    """Read NAME=CHANNEL,CHANNEL, or a JSON file with a list for each name."""
    if not text.lower().endswith(".json"):
        name, _, channels = text.partition("=")
        if not name or not all(channels.split(",")):
            raise argparse.ArgumentTypeError(
                f"must be NAME=CHANNEL,CHANNEL or a .json file, got {text!r}"
            )
        return [(name, channels.split(","))]
    try:  # as pairs, so that a name which is there twice is not lost
        found = json.loads(path_from(text).read_bytes(), object_pairs_hook=tuple)
    except (OSError, ValueError) as error:
        raise argparse.ArgumentTypeError(f"cannot read {text}: {error}") from None
    if not isinstance(found, tuple) or not all(isinstance(v, list) for _, v in found):
        raise argparse.ArgumentTypeError(
            f'{text} must hold a list of channels for each name, as in {{"front": '
            '["F3", "F4"], "back": ["O1", "O2"]}'
        )
    return [(name, [str(channel) for channel in some]) for name, some in found]


def joined_regions(values: list[Regions]) -> dict[str, list[str]]:
    """Put the flag's values together."""
    regions: dict[str, list[str]] = {}
    for name, channels in (region for value in values for region in value):
        if name in regions:
            raise ValueError(f'--regions has two regions named "{name}"; rename one')
        if not channels:
            raise ValueError(f'--regions has no channel for "{name}"; leave it out')
        regions[name] = channels
    if len(regions) < 2:
        raise ValueError("--regions needs at least two regions")
    return regions


def channels_of(options: Mapping[str, Any]) -> list[str]:
    """List the channels that ``--regions`` names."""
    return [name for some in options.get("regions", {}).values() for name in some]
