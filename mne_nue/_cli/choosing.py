"""The channels that flags name, as one recording has them."""

from typing import Any

import mne

from .._log import listed, quoted, warn
from .command import Command
from .regions import channels_of


def channel_names(command: Command) -> dict[str, list[str]]:
    """Give the names, but not the types, in ``--bads``, ``--picks`` and so on."""
    picks = [name for name in command.options.get("picks", []) if not _is_type(name)]
    members = [c for c in channels_of(command.options) if not c.isdecimal()]
    return {"--bads": command.bads, "--picks": picks, "--regions": members}


def options_for(runs: list[Any], command: Command, lenient: bool) -> dict[str, Any]:
    """Give the function's options. If `lenient`, bad or missing channels drop out."""
    options = dict(command.options)
    names = list(dict.fromkeys(name for run in runs for name in run.ch_names))
    good = [set(run.ch_names) - set(run.info["bads"]) for run in runs]
    usable = set.intersection(*good)
    if lenient and "picks" in options:
        picks = options["picks"]
        lost = [name for name in picks if name not in usable and not _is_type(name)]
        options["picks"] = _without("--picks", picks, lost)
    if "regions" in options:
        regions = options["regions"] = {
            region: [c if c in names or not c.isdecimal() else int(c) for c in some]
            for region, some in options["regions"].items()
        }
        if lenient:
            members = [c for some in regions.values() for c in some]
            lost = [c for c in members if isinstance(c, str) and c not in usable]
            kept = _without("--regions", members, lost)
            regions = {r: [c for c in some if c in kept] for r, some in regions.items()}
            options["regions"] = {r: some for r, some in regions.items() if some}
        names, usable = list(regions), set(options["regions"])
    if pairs := {text: _ends(text, names) for text in command.design.indices}:
        lost = [
            text
            for text, ends in pairs.items()
            if lenient and any(isinstance(e, str) and e not in usable for e in ends)
        ]
        kept = _without("--indices", list(pairs), lost)
        options["indices"] = tuple([pairs[t][end] for t in kept] for end in (0, 1))
    return options


def _is_type(name: str) -> bool:
    return name in ("all", "data", "meg", "fnirs", *mne.io.get_channel_type_constants())


def _ends(text: str, names: list[str]) -> tuple[str | int, ...]:
    """Split SOURCE:TARGET, whose names may hold colons or be numbers."""
    splits = [(text[:at], text[at + 1 :]) for at, c in enumerate(text) if c == ":"]
    ends = max(splits, key=lambda ends: sum(end in names for end in ends))
    return tuple(int(e) if e.isdecimal() and e not in names else e for e in ends)


def _without(flag: str, items: list[str], lost: list[str]) -> list[str]:
    if lost == items:
        raise ValueError(f"All of {flag} is bad or missing here.")
    if lost:
        warn(
            f"Bad or missing here, and left out of {flag}: {listed(map(quoted, lost))}."
        )
    return [item for item in items if item not in lost]
