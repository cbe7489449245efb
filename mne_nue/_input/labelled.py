"""Tables and arrays that label their channels and times: pandas and xarray."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._log import info, listed, quoted

_TIMES = "time", "times", "sample", "samples", "timestamp"
_EPOCHS = "epoch", "epochs", "trial", "trials"
_CHANNELS = (
    "channel", "channels", "ch", "chan", "ch_name", "ch_names", "signal", "signals",
    "sensor", "sensors", "node", "nodes", "roi", "label", "labels", "space",
)  # fmt: skip
_CONDITIONS = "condition", "conditions"
_SAVED_INDEX = "Unnamed: 0"  # what pandas calls a row number that it reads back


class Labelled(NamedTuple):
    """Epochs of ``(n_signals, n_times)``, with what their labels tell."""

    epochs: list[NDArray[Any]]
    names: list[str] | None
    times: list[NDArray[Any]] | None  # of each epoch
    conditions: list[str] | None = None
    sfreq: float | None = None  # if it is stated


def is_labelled(data: Any) -> bool:
    """Tell whether something is a DataFrame, or xarray's DataArray or Dataset."""
    return isinstance(data, pd.DataFrame) or (
        hasattr(data, "dims") and hasattr(data, "coords") and hasattr(data, "isel")
    )


def unlabel(entries: list[Any]) -> Labelled:
    """Join tables or labelled arrays as epochs, with channels matched by name."""
    parts = [
        _from_table(entry) if isinstance(entry, pd.DataFrame) else _from_xarray(entry)
        for entry in entries
    ]
    names, epochs = parts[0].names, list(parts[0].epochs)
    for number, part in enumerate(parts[1:], 1):
        if odd := sorted(set(names or ()) ^ set(part.names or ())):
            raise ValueError(
                f"Only one of entries 0 and {number} of data has "
                f"{listed(map(quoted, odd))}. Give each the same channels."
            )
        rows = {name: row for row, name in enumerate(part.names or ())}
        order = [rows[name] for name in names] if names else slice(None)
        epochs += [epoch[order] for epoch in part.epochs]
    times = [some for part in parts for some in part.times or ()]
    conditions = [name for part in parts for name in part.conditions or ()]
    return Labelled(
        epochs,
        names,
        times if len(times) == len(epochs) else None,
        conditions if len(conditions) == len(epochs) else None,
        parts[0].sfreq,
    )


def _named(labels: Iterable[Any], words: tuple[str, ...]) -> Any:
    """Find the label that is one of some words, with or without a unit after it."""
    return next(
        (label for label in labels if str(label).lower().split(" (")[0] in words), None
    )


def _table_layout(table: pd.DataFrame) -> tuple[list[int], list[NDArray[Any]]]:
    """Give the places of a table's channels, and the rows of each epoch."""
    special = [_named(table.columns, words) for words in (_TIMES, _EPOCHS, _CONDITIONS)]
    columns = [
        place
        for place, (label, dtype) in enumerate(table.dtypes.items())
        if label not in (*special, _SAVED_INDEX) and dtype.kind in "biufc"
    ]
    if (epochs := _values(table, _EPOCHS)) is None:
        return columns, [np.arange(len(table))]
    codes = pd.factorize(epochs, use_na_sentinel=False)[0]
    ends = np.bincount(codes).cumsum()[:-1]
    return columns, np.split(np.argsort(codes, kind="stable"), ends)


def _values(table: pd.DataFrame, words: tuple[str, ...]) -> pd.Index | None:
    """Give the column, or the level of the index, that one of some words names."""
    if (label := _named(table.columns, words)) is not None:
        return pd.Index(table[label])
    if (label := _named(table.index.names, words)) is not None:
        return table.index.get_level_values(label)
    return None


def _from_table(table: pd.DataFrame) -> Labelled:
    if "value" in table.columns and _values(table, _CHANNELS) is not None:
        raise ValueError(
            "This table has one row for each value. Give it one column for each "
            "channel, as to_data_frame does without long_format."
        )
    columns, rows = _table_layout(table)
    if len(columns) > len(table):
        raise ValueError(
            f"This table has {len(columns)} channels (columns) of {len(table)} samples "
            "(rows) each. Transpose it (data.T)."
        )
    if others := [str(c) for c in table.columns.delete(columns)]:
        info(f"Columns that are not channels: {listed(map(quoted, others))}")
    signals = table.iloc[:, columns]
    is_complex = any(dtype.kind == "c" for dtype in signals.dtypes)
    data = signals.to_numpy(complex if is_complex else float, na_value=np.nan).T
    times, conditions = _values(table, _TIMES), _values(table, _CONDITIONS)
    if times is None and table.index.dtype.kind in "mM":
        times = table.index
    has_epochs = len(rows) > 1
    clock = None if times is None else _as_numbers(times)
    return Labelled(
        [data[:, some] for some in rows] if has_epochs else [data],
        [str(label) for label in signals.columns],
        None if clock is None else [clock[some] for some in rows],
        [str(conditions[some[0]]) for some in rows]
        if conditions is not None and has_epochs
        else None,
    )


def _as_numbers(times: pd.Index) -> NDArray[Any] | None:
    """Give times as seconds, or as the whole numbers that they are."""
    if times.dtype.kind == "M":
        times = times - times[0]
    if times.dtype.kind == "m":
        return np.asarray(times / pd.Timedelta(seconds=1))
    if times.dtype.kind not in "iuf":
        return None
    if times.hasnans:
        raise ValueError("Some times are missing. Drop those rows.")
    whole = times.dtype.kind != "f"
    scale = 1e-3 if str(times.name).endswith("(ms)") and not whole else 1
    return times.to_numpy(np.int64 if whole else float) * scale


def _array_layout(array: Any) -> list[Any]:
    """Order a DataArray's dimensions: perhaps epochs, then channels and times."""
    dims = list(array.dims)
    time, channel, epoch = (_named(dims, w) for w in (_TIMES, _CHANNELS, _EPOCHS))
    rest = [dim for dim in dims if dim not in (time, channel, epoch)]
    worded = [dim for dim in rest if array[dim].dtype.kind in "OUST"]
    if channel is None and len(worded) == 1:
        channel = worded[0]
        rest.remove(channel)
    roles = [epoch, channel, time][-len(dims) :]
    if roles.count(None) == len(rest) == 1:
        roles[roles.index(None)] = rest[0]
    if len(dims) not in (2, 3) or set(roles) != set(dims):
        raise ValueError(
            f"Cannot tell what the dimensions {tuple(dims)} are. Name them "
            '"channel", "time" and perhaps "epoch", and select from any other.'
        )
    return roles


def _from_xarray(array: Any) -> Labelled:
    if hasattr(array, "data_vars"):
        array = array.to_dataarray("channel")
    *epoch, channel, time = dims = _array_layout(array)
    data = array.transpose(*dims).to_numpy()
    epochs = list(data) if epoch else [data]
    names = None
    if channel in array.coords:
        names = [str(name) for name in array[channel].to_numpy()]
    clock = _as_numbers(array[time].to_index()) if time in array.coords else None
    conditions = None
    label = _named(array.coords, _CONDITIONS)
    if label is not None and epoch and list(array[label].dims) == epoch:
        conditions = [str(name) for name in array[label].to_numpy()]
    times = None if clock is None else [clock] * len(epochs)
    return Labelled(epochs, names, times, conditions, array.attrs.get("sfreq"))


def with_added(data: Any, name: str, row: int, changes: NDArray[Any]) -> Any:
    """Give a copy with ``(n_epochs, n_times)`` added to a channel, by name or row."""
    if isinstance(data, pd.DataFrame):
        label = next(label for label in data.columns if str(label) == name)
        values = data[label].to_numpy(float, copy=True, na_value=np.nan)
        for rows, change in zip(_table_layout(data)[1], changes, strict=True):
            values[rows] += change[: len(rows)]
        result = data.copy()
        result[label] = values
        return result
    if hasattr(data, "data_vars"):
        array = with_added(data.to_dataarray("channel"), name, row, changes)
        return array.to_dataset("channel")
    names, result = _from_xarray(data).names, data.compute().astype(float)
    view = result.transpose(*_array_layout(data)).to_numpy()
    channel = view[..., names.index(name) if names else row, :]
    channel += changes[:, : view.shape[-1]].reshape(channel.shape)
    return result


def timing(
    labelled: Labelled, sfreq: float | None
) -> tuple[float | None, float, dict[int, list[tuple[int, int]]]]:
    """Give the rate, the first time, and the borders at which each epoch's times jump.

    Whole numbers are milliseconds, as in MNE's tables, unless they count up by 1.
    """
    stated = float(labelled.sfreq) if labelled.sfreq else sfreq
    all_steps = [np.diff(times) for times in labelled.times or ()]
    if not labelled.times or not sum(map(len, all_steps)):
        return stated, 0.0, {}
    steps = np.concatenate(all_steps)
    whole, usual = steps.dtype.kind == "i", np.median(steps)
    counted = whole and np.mean(steps == 1) > 0.9
    slack = usual / 2 + (whole and not counted)  # milliseconds are rounded
    is_regular = np.abs(steps - usual) <= slack
    if np.mean(is_regular) < 0.9 or steps[is_regular].mean() <= 0:
        raise ValueError(
            "The times do not rise in even steps. Sort them, resample to an even rate, "
            'or tell trials apart by a column or dimension named "epoch".'
        )
    gaps = {
        item: [(at, at) for at in (jumps + 1).tolist()]
        for item, some in enumerate(all_steps)
        if len(jumps := np.flatnonzero(np.abs(some - usual) > slack))
    }
    step, firsts = steps[is_regular].mean(), [t[0] for t in labelled.times if len(t)]
    if counted and not stated:
        return None, 0.0, gaps
    rate = float(f"{(1000 if whole else 1) / step:.7g}")
    if stated and (
        whole or np.isclose([rate, 1000 * rate], stated, rtol=0.01, atol=0).any()
    ):
        rate = stated  # more exact, and the times may be in another unit
    if np.ptp(firsts) > step / 2:  # each on its own clock, so aligned by their starts
        return rate, 0.0, gaps
    return rate, round(float(firsts[0] / step / rate), 9), gaps
