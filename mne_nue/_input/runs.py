"""Several Raws or Epochs, as the runs of one recording."""

from collections.abc import Iterator
from itertools import chain, islice
from typing import Any

import mne
import numpy as np
import pandas as pd

from .._log import listed, quoted
from .caution import Caution


def is_instance(data: Any) -> bool:
    """Tell whether something is a Raw or Epochs."""
    return isinstance(data, mne.io.BaseRaw | mne.BaseEpochs)


def as_runs(data: Any) -> tuple[list[Any], Any]:
    """Give the runs, if the data are such, and the data with no entry used up."""
    if is_instance(data):
        return [data], data
    if isinstance(data, Iterator):
        head = list(islice(data, 1))
        data = chain(head, data)
        if not any(map(is_instance, head)):
            return [], data
        data = list(data)
    if not isinstance(data, list | tuple) or not any(map(is_instance, data)):
        return [], data
    for number, run in enumerate(data):
        _check_alike(data[0], run, number)
    return list(data), data


def _check_alike(first: Any, run: Any, number: int) -> None:
    kinds = mne.io.BaseRaw, mne.BaseEpochs
    if not any(isinstance(first, kind) and isinstance(run, kind) for kind in kinds):
        if number == 0:
            return  # a later entry is a run, and gives the fuller message
        raise TypeError(
            "Runs must be all Raw or all Epochs, but entry 0 of data is "
            f"{type(first).__name__} and entry {number} is {type(run).__name__}."
        )
    rates = first.info["sfreq"], run.info["sfreq"]
    if not np.isclose(*rates, rtol=1e-6, atol=0):
        raise ValueError(
            f"Run {number} is sampled at {rates[1]:.8g} Hz, and run 0 at "
            f"{rates[0]:.8g} Hz. Resample the runs to one rate first."
        )
    if isinstance(run, mne.BaseEpochs) and abs(run.tmin - first.tmin) * rates[0] > 0.5:
        raise ValueError(
            f"The epochs of run {number} start at {run.tmin:g} s, and those of run 0 "
            f"at {first.tmin:g} s. Crop them to one tmin."
        )


def shared_info(runs: list[Any]) -> mne.Info:
    """Give the first run's Info, with every channel bad that some run cannot give."""
    if len(runs) == 1:
        return runs[0].info
    info = runs[0].info.copy()
    kinds = _kinds(runs[0])
    bads = {name for run in runs for name in run.info["bads"]}
    for theirs in map(_kinds, runs[1:]):
        bads.update(name for name in kinds if theirs.get(name) != kinds[name])
    info["bads"] = [name for name in kinds if name in bads]
    return info


def _kinds(run: Any) -> dict[str, str]:
    return dict(zip(run.ch_names, run.get_channel_types(), strict=True))


def places(run: Any, number: int, names: list[str]) -> list[int]:
    """Find channels in a run."""
    rows = {name: row for row, name in enumerate(run.ch_names)}
    if missing := [name for name in names if name not in rows]:
        raise ValueError(
            f"Run {number} lacks {listed(map(quoted, missing))}. Name only channels "
            "that every run has."
        )
    return [rows[name] for name in names]


def of_unshared(names: list[str]) -> Caution:
    """Tell of the channels that only some runs can give."""
    return Caution(
        "unshared-channels",
        "Some channels are bad, missing or of another type in some runs, and are left "
        f"out of all: {listed(map(quoted, names))}.",
        "To keep them, give them the same name in each run, or leave those runs out.",
        tuple(names),
    )


def joined_labels(runs: list[Any]) -> dict[str, Any]:
    """Join the events and metadata of some Epochs. Conditions are matched by name."""
    event_id: dict[str, int] = {}
    events, offset = [], 0
    unused = max(int(run.events[:, 2].max()) for run in runs) + 1
    for run in runs:
        own, taken, codes = run.events.copy(), set(event_id.values()), {}
        present = {k: v for k, v in run.event_id.items() if v in own[:, 2]}
        for name, code in sorted(present.items(), key=lambda e: e[0] not in event_id):
            if name not in event_id and code not in codes and code in taken:
                codes[code], unused = unused, unused + 1
            codes[code] = event_id.setdefault(name, codes.get(code, code))
        own[:, 2] = [codes.get(code, code) for code in own[:, 2].tolist()]
        own[:, 0] += offset
        # The distance between runs is that of mne.concatenate_epochs.
        shift = int((10 + runs[0].tmax) * runs[0].info["sfreq"])
        offset += int(run.events[:, 0].max()) + shift
        events.append(own)
        if len(runs) == 1:
            event_id = present
    tables = [run.metadata for run in runs]
    metadata = None if tables[0] is None else tables[0].copy()
    if len(runs) > 1 and any(table is not None for table in tables):
        metadata = pd.concat(
            [
                pd.DataFrame(index=range(len(run.events))) if table is None else table
                for run, table in zip(runs, tables, strict=True)
            ],
            ignore_index=True,
        )
    return dict(events=np.concatenate(events), event_id=event_id, metadata=metadata)
