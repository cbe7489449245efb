"""From a job's runs to a network for each condition and window."""

import json
from collections.abc import Iterator
from typing import Any, NamedTuple

import mne

from .. import (
    conditional_transfer_entropy,
    conditional_transfer_entropy_time,
    infer_network,
)
from .._log import info, warn
from .._results.cautions import stored_cautions
from .._results.family import correct_together, store_cautions
from .choosing import options_for
from .command import Command, Design
from .events import cut_conditions
from .filtering import high_pass
from .place import Place, describe_family
from .reading import Opened

_MOST_WINDOWS = 1000


class Network(NamedTuple):
    """A result, and the data and options that it came from."""

    con: Any
    data: Any
    options: dict[str, Any]


def find_networks(opened: Opened, command: Command) -> dict[Place, Network]:
    """Filter, cut and search. Tested networks are corrected as one family."""
    design, runs = command.design, opened.runs
    options = options_for(runs, command, opened.from_sidecars)
    if design.highpass:
        channels = [options.get(name) for name in ("picks", "confounds", "regions")]
        for run in runs:
            high_pass(run, design.highpass, *channels)
    parts = {"": runs}
    if design.conditions:
        span = options.get("tmin"), options.get("tmax")
        parts = cut_conditions(runs, design.conditions, *span)
    data = {name: some if len(some) > 1 else some[0] for name, some in parts.items()}
    if command.infer:
        windows = list(_windows(next(iter(parts.values())), design, options))
        networks = _tested(data, windows, options, command.effective["correction"])
    else:
        estimate: Any = conditional_transfer_entropy
        if design.window:
            estimate = conditional_transfer_entropy_time
            options |= dict(window=design.window, step=design.step)
        networks = {
            Place(name): Network(estimate(some, **options), some, options)
            for name, some in data.items()
        }
    for place, (con, *_) in networks.items():
        store_cautions(con, opened.cautions + stored_cautions(con))
        if design.highpass:
            con.attrs["highpass"] = design.highpass
        if design.conditions:
            events = {name for run in parts[place.condition] for name in run.event_id}
            con.attrs["around"] = json.dumps(sorted(events))
        if place.condition:
            con.attrs["condition"] = place.condition
    return networks


def _windows(
    runs: list[Any], design: Design, options: dict[str, Any]
) -> Iterator[Place]:
    if not design.window or not design.step:
        yield Place()
        return
    sample = 1 / runs[0].info["sfreq"]
    first, last = runs[0].times[0], max(run.times[-1] for run in runs) + sample
    if isinstance(runs[0], mne.io.BaseRaw):  # runs follow each other
        last = sample * sum(run.n_times for run in runs)
    start, stop = options.get("tmin", first), min(options.get("tmax", last), last)
    n_windows = (stop - start - design.window + sample / 2) // design.step + 1
    if not 1 <= n_windows <= _MOST_WINDOWS or start < first - sample:
        raise ValueError(
            f"--window and --step must give 1 to {_MOST_WINDOWS:,} windows, within the "
            f"data's {first:g} to {last:g} s. Change them, or --tmin and --tmax."
        )
    for number in range(int(n_windows)):
        ends = (start + number * design.step + end for end in (0, design.window))
        yield Place("", number + 1, *(round(float(end), 9) + 0.0 for end in ends))


def _tested(
    data: dict[str, Any],
    windows: list[Place],
    options: dict[str, Any],
    correction: str | None,
) -> dict[Place, Network]:
    places = [window._replace(condition=name) for name in data for window in windows]
    several = len(places) > 1
    networks, failures = {}, {}
    for place in places:
        own: dict[str, Any] = options | ({"correction": None} if several else {})
        if place.window:
            own |= dict(tmin=place.tmin, tmax=place.tmax)
        if several:
            info(f"Searching {place}")
        try:
            verbose = False if place.window else None
            con = infer_network(data[place.condition], **own, verbose=verbose)
        except ValueError as error:  # a window may lie in a bad span
            failures[place] = error
        else:
            networks[place] = Network(con, data[place.condition], own)
    for place, failure in failures.items():
        if not any(other.condition == place.condition for other in networks):
            if place.condition:
                raise ValueError(f'Condition "{place.condition}": {failure}')
            raise failure
        warn(f"There is no network for {place}. {failure}")
    if several and correction:
        cons = [network.con for network in networks.values()]
        correct_together(cons, correction, describe_family(networks))
    return networks
