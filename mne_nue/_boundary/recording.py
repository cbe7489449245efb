"""One way to read every kind of input, a little at a time and without changing it."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import mne
import numpy as np
from numpy.typing import NDArray

from .._kernels.tree import Floats
from .._log import listed
from .options import number

_ACCEPTED = (
    "data must be a Raw, an Epochs, an array of shape (n_signals, n_times) or "
    "(n_epochs, n_signals, n_times), or a list or generator of label time courses or "
    "SourceEstimates"
)


@dataclass(frozen=True)
class Recording:
    """The picked channels of a continuous recording (one item) or of epochs."""

    fetch: Callable[[int, int, int], NDArray[Any]]  # item, start, stop
    names: list[str]
    picks: list[Any]  # the channels in the input: names, or an array's rows
    n_items: int
    n_times: int
    sfreq: float | None
    first_time: float = 0.0
    continuous: bool = False
    kinds: list[str] | None = None  # channel types, where known
    gaps: list[tuple[int, int]] = field(default_factory=list)  # empty ones are joins
    labels: dict[str, Any] = field(default_factory=dict)  # events, event_id, metadata

    def read(self, item: int, start: int, stop: int) -> Floats:
        """Read samples, as ``(n_channels, n_times)``. The result is not to be changed."""
        data = self.fetch(item, start, stop)
        if np.iscomplexobj(data):
            raise TypeError(
                "The data are complex. Pass real signals, such as their real part or "
                "their envelope."
            )
        return np.ascontiguousarray(data, np.float64)

    def time_of(self, sample: Any) -> Any:
        """Give a sample's time in seconds, or its number where the rate is unknown."""
        return self.first_time + sample / (self.sfreq or 1.0)


def open_recording(data: Any, names: Any, sfreq: Any, picks: Any) -> Recording:
    """Wrap any accepted input."""
    if sfreq is not None:
        sfreq = number("sfreq", sfreq, "None or a rate in Hz above 0", 1e-9)
    if isinstance(data, mne.io.BaseRaw):
        recording = _from_raw(data, _pick(data.info, picks))
    elif isinstance(data, mne.BaseEpochs):
        recording = _from_epochs(data, _pick(data.info, picks))
    else:
        recording, names = _from_arrays(data, names, sfreq, picks), None
    if names is not None:
        recording = replace(recording, names=_check_names(names, len(recording.names)))
    if sfreq is not None and not np.isclose(sfreq, recording.sfreq or sfreq):
        raise ValueError(
            f"sfreq={sfreq:g} contradicts the data's own rate of {recording.sfreq:g} "
            "Hz. Leave sfreq out, and use resample to analyse a lower rate."
        )
    if len(recording.names) < 2:
        raise ValueError(
            f"A network needs at least two usable channels, got {len(recording.names)}. "
            'Check picks and info["bads"].'
        )
    return recording


def _check_names(names: Any, count: int) -> list[str]:
    if isinstance(names, str) or not np.iterable(names):
        raise TypeError(f"names must be a list with one name a channel, got {names!r}.")
    names = [str(name) for name in names]
    if len(names) != count:
        raise ValueError(
            f"names must have one entry for each of the {count} channels, got {len(names)}."
        )
    repeated = [repr(name) for name, times in Counter(names).items() if times > 1]
    if repeated:
        raise ValueError(f"names must be unique. Rename {listed(repeated)}.")
    return names


def _pick(info: mne.Info, picks: Any) -> list[int]:
    """Resolve picks as MNE does. Bad channels are kept only when asked for singly."""
    blank = mne.EvokedArray(np.zeros((len(info.ch_names), 1)), info, verbose="error")
    try:
        blank.pick("data" if picks is None else picks, exclude="bads", verbose="error")
    except (ValueError, IndexError) as error:
        raise ValueError(
            f"picks={picks!r} leaves no usable channels: all are bad, of another type "
            f"or unknown. Name at least two channels in picks. ({error})"
        ) from None
    kinds = blank.get_channel_types()
    return [
        info.ch_names.index(name)
        for name, kind in zip(blank.ch_names, kinds, strict=True)
        if picks is not None or kind != "ref_meg"
    ]


def _describe(inst: Any, picks: list[int]) -> dict[str, Any]:
    return dict(
        names=[inst.ch_names[pick] for pick in picks],
        picks=[inst.ch_names[pick] for pick in picks],
        sfreq=float(inst.info["sfreq"]),
        kinds=inst.get_channel_types(picks) if picks else [],
    )


def _from_raw(raw: mne.io.BaseRaw, picks: list[int]) -> Recording:
    description = _describe(raw, picks)
    gaps = []
    for note in raw.annotations:
        channels = note.get("ch_names") or description["names"]
        if note["description"].upper().startswith(("BAD", "EDGE")) and set(
            channels
        ) & set(description["names"]):
            onset = note["onset"] - raw.first_time
            start, stop = raw.time_as_index(
                [onset, onset + note["duration"]], use_rounding=True
            )
            gaps.append((int(start), int(stop)))
    # set_annotations wipes the marks of joins. Only these attributes still show them,
    # so they are used where MNE has them. The parts of a split file do not jump.
    firsts, lasts = (
        np.array(getattr(raw, a, [0])) for a in ("_first_samps", "_last_samps")
    )
    if len(firsts) == len(lasts):
        joins = np.cumsum(lasts - firsts + 1)[:-1][firsts[1:] != lasts[:-1] + 1]
        gaps += [(int(join), int(join)) for join in joins]
    return Recording(
        lambda _, start, stop: raw.get_data(picks, start, stop, verbose="error"),
        n_items=1,
        n_times=int(raw.n_times),
        continuous=True,
        gaps=gaps,
        **description,
    )


def _from_epochs(epochs: mne.BaseEpochs, picks: list[int]) -> Recording:
    if not epochs.preload:  # reading would drop the rejected ones from the caller's
        epochs = epochs.copy().drop_bad(verbose="error")
    if not len(epochs.events):
        raise ValueError(
            "No epochs are left. See epochs.drop_log for why, and loosen the rejection."
        )
    events = epochs.events.copy()
    labels = dict(
        events=events,
        event_id={k: v for k, v in epochs.event_id.items() if v in events[:, 2]},
        metadata=None if epochs.metadata is None else epochs.metadata.copy(),
    )

    def fetch(item: int, start: int, stop: int) -> NDArray[Any]:
        one = epochs.get_data(item=slice(item, item + 1), copy=False, verbose="error")
        return one[0, picks, start:stop]

    return Recording(
        fetch,
        n_items=len(events),
        n_times=len(epochs.times),
        first_time=float(epochs.times[0]),
        labels=labels,
        **_describe(epochs, picks),
    )


def _is_source_estimate(item: Any) -> bool:
    return all(hasattr(item, name) for name in ("vertices", "tstep", "tmin", "data"))


def _as_items(data: Any) -> tuple[Any, Any]:
    """Give a sequence of 2-D arrays, and the first SourceEstimate if there is one."""
    if _is_source_estimate(data):
        data = [data]
    if isinstance(data, list | tuple | Iterator):
        items = list(data)
        if items and all(map(_is_source_estimate, items)):
            if len({(item.tstep, round(item.tmin / item.tstep)) for item in items}) > 1:
                raise ValueError(
                    "The SourceEstimates must share tmin and tstep. Crop them alike."
                )
            if any(item.data.ndim != 2 for item in items):
                raise TypeError(
                    "Vector source estimates have three signals a vertex. Call their project method first."
                )
            return [item.data for item in items], items[0]
        for item in items:
            if not isinstance(item, np.ndarray | list | tuple):
                raise TypeError(
                    f"{_ACCEPTED}. Got a sequence of {type(item).__name__}."
                )
        items = [np.asanyarray(item) for item in items]
        if not items or items[0].ndim != 1:
            return items, None
        data = np.array(_of_one_shape(items))
    if not isinstance(data, np.ndarray):
        raise TypeError(f"{_ACCEPTED}. Got {type(data).__name__}.")
    if data.ndim not in (2, 3):
        raise ValueError(f"{_ACCEPTED}. Got an array of shape {data.shape}.")
    if data.ndim == 2 and data.shape[0] > data.shape[1]:
        raise ValueError(
            f"data has {data.shape[0]} signals of {data.shape[1]} samples each. Transpose "
            "it (data.T), or add a leading axis (data[None]) if that is meant."
        )
    return (data[None] if data.ndim == 2 else data), None


def _of_one_shape(items: Any) -> Any:
    for index, item in enumerate(items):
        if item.shape != items[0].shape:
            raise ValueError(
                f"Entry {index} of data has shape {item.shape}, and entry 0 has "
                f"{items[0].shape}. Crop them to one shape."
            )
    return items


def _from_arrays(data: Any, names: Any, sfreq: float | None, picks: Any) -> Recording:
    items, estimate = _as_items(data)
    if not len(items):
        raise ValueError("No epochs were given. A generator can be used only once.")
    first = _of_one_shape(items)[0]
    if first.ndim != 2:
        raise ValueError(f"{_ACCEPTED}. Got entries of shape {first.shape}.")
    if first.dtype.kind not in "biufc":
        raise TypeError(f"data must hold real numbers, got dtype {first.dtype}.")
    names = _check_names(range(len(first)) if names is None else names, len(first))
    rows = list(range(len(first)))
    if picks is not None:
        rows = _pick(mne.create_info(names, 1.0), picks)
        names = [names[row] for row in rows]

    def fetch(item: int, start: int, stop: int) -> NDArray[Any]:
        part = items[item][rows, start:stop]
        return np.ma.filled(part + 0.0, np.nan) if np.ma.is_masked(part) else part

    if estimate is None:
        return Recording(fetch, names, rows, len(items), first.shape[1], sfreq)
    rate = round(1 / float(estimate.tstep), 9)
    return Recording(
        fetch, names, rows, len(items), first.shape[1], rate, float(estimate.tmin)
    )
