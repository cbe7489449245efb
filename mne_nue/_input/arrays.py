"""Input without an Info: arrays, and lists or generators of arrays and estimates."""

import threading
import weakref
from collections.abc import Callable, Iterable, Iterator, Mapping
from copy import copy
from itertools import chain, islice, zip_longest
from tempfile import SpooledTemporaryFile
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._files import needing_room
from .labelled import is_labelled, timing, unlabel

_ACCEPTED = (
    "data must be a Raw, an Epochs, an array of shape (n_signals, n_times) or "
    "(n_epochs, n_signals, n_times), a DataFrame or a DataArray; a list of runs or "
    "trials; or a list or generator of label time courses or SourceEstimates"
)
_SPOOLED_BYTES = 16 << 20  # a generator that gives more goes to a temporary file
_GLANCE = 8  # epochs


class Arrays(NamedTuple):
    """Epochs, with the timing and the names that their container brings."""

    fetch: Callable[[int, int, int], NDArray[Any]]  # epoch, start, stop
    n_signals: int
    lengths: list[int]
    sfreq: float | None = None
    first_time: float = 0.0
    names: list[str] | None = None
    gaps: Mapping[int, list[tuple[int, int]]] = MappingProxyType({})  # by epoch
    conditions: list[str] | None = None
    has_axes: bool = False  # whether the container says which axis is time


def open_arrays(
    data: Any, sfreq: float | None, admit: Callable[[int], None], legacy: bool
) -> Arrays:
    """Check the input, and use up a generator if its number of signals is admitted."""
    if isinstance(data, np.ndarray):
        return _from_array(data)
    if _is_estimate(data) or is_labelled(data):
        data = [data]
    if not isinstance(data, list | tuple | Iterator):
        raise TypeError(f"{_ACCEPTED}. Got {type(data).__name__}.")
    if isinstance(data, Iterator):
        first = list(islice(data, 1))
        data = chain(first, data)
        data = list(data) if any(map(is_labelled, first)) else data
    if not isinstance(data, Iterator):
        if data and all(map(is_labelled, data)):
            return _from_labelled(list(data), sfreq)
        data = data if legacy else _by_epoch(data)
    in_memory = not isinstance(data, Iterator) and all(
        isinstance(entry, np.ndarray) for entry in data
    )
    entries = _Entries(data)
    signals = iter(entries)
    head = list(islice(signals, 1))
    if not head:
        raise ValueError("No epochs were given. A generator can be used only once.")
    shape, signals = head[0].shape, chain(head, signals)
    if len(shape) == 1:
        return _from_array(np.array([as_real(signal).copy() for signal in signals]))
    if len(shape) != 2:
        raise ValueError(f"{_ACCEPTED}. Got entries of shape {shape}.")
    admit(shape[0])
    fetch = _reader(list(signals)) if in_memory else _spool(signals, shape[0])
    timed = entries.timing[0] is not None
    return Arrays(fetch, shape[0], entries.lengths, *entries.timing, has_axes=timed)


def _by_epoch(data: list[Any] | tuple[Any, ...]) -> Any:
    """Turn ``(list_a, list_b)`` into ``zip(list_a, list_b)``, and leave the rest."""
    if not data or not all(isinstance(e, list | tuple | Iterator) for e in data):
        return data
    if all(not isinstance(entry, Iterator) for entry in data):
        first, n = data[0], len(data)
        if not first or not all(hasattr(member, "shape") for member in first):
            return data  # plain numbers
        if len({member.shape[:-1] for member in first}) > 1:
            return data  # no series of epochs
        ndim = len(first[0].shape)
        of_lists = isinstance(data, tuple) and all(isinstance(e, list) for e in data)
        as_zip_gives = isinstance(data, list) and isinstance(first, tuple)
        doubtful = ndim == 2 and len(first) > n > 1 and not as_zip_gives
        if not ndim or not (of_lists or doubtful):
            return data
        if not of_lists or ndim != 2 or len(first) < n:
            raise ValueError(
                f"data holds {n} sequences of {len(first)} arrays, and either could be "
                "the epochs. If each sequence has one array for each epoch, pass "
                "zip(*data). If each is one epoch, pass [tuple(e) for e in data]."
            )
    return _zipped(data)


def _zipped(sequences: Iterable[Any]) -> Iterator[tuple[Any, ...]]:
    for members in zip_longest(*sequences):
        if any(member is None for member in members):
            raise ValueError(
                "The sequences in data are joined epoch by epoch, but differ in "
                "length. Give each one entry for each epoch."
            )
        yield members


def _from_labelled(entries: list[Any], sfreq: float | None) -> Arrays:
    labelled = unlabel(entries)
    lengths = [epoch.shape[1] for epoch in _Entries(labelled.epochs)]
    if not lengths:
        raise ValueError("No epochs were given.")
    rate, first_time, gaps = timing(labelled, sfreq)
    return Arrays(
        _reader(labelled.epochs),
        len(labelled.epochs[0]),
        lengths,
        rate,
        first_time,
        labelled.names,
        gaps,
        labelled.conditions,
        has_axes=True,
    )


def _from_array(data: NDArray[Any]) -> Arrays:
    if data.ndim not in (2, 3):
        raise ValueError(f"{_ACCEPTED}. Got an array of shape {data.shape}.")
    if data.ndim == 2 and data.shape[0] > data.shape[1]:
        raise ValueError(
            f"data has {data.shape[0]} signals of {data.shape[1]} samples each. "
            "Transpose it (data.T), or add a leading axis (data[None]) if that is "
            "meant."
        )
    epochs = [data] if data.ndim == 2 else data
    if not len(epochs):
        raise ValueError(f"No epochs were given: data has shape {data.shape}.")
    return Arrays(_reader(epochs), data.shape[-2], [data.shape[-1]] * len(epochs))


def seems_transposed(arrays: Arrays) -> bool:
    """Tell whether the signals outnumber the samples, and behave more like time."""
    n_signals, n_times = arrays.n_signals, max(arrays.lengths)
    if arrays.has_axes or n_signals <= n_times or min(arrays.lengths) < 2:
        return False
    steps = []
    for epoch, length in enumerate(arrays.lengths[:_GLANCE]):
        data = as_real(arrays.fetch(epoch, 0, min(length, 256))[:2048])
        data = np.nan_to_num(data, posinf=0, neginf=0)
        steps.append([np.abs(np.diff(data, axis=axis)).mean() for axis in (0, 1)])
    across, along = np.sum(steps, axis=0)
    return bool(across < (1.2 if n_signals > 6 * n_times else 0.8) * along)


def as_real(values: NDArray[Any]) -> NDArray[np.float64]:
    """Convert to float64, with NaN for what is masked."""
    if values.dtype.kind not in "biuf":
        raise TypeError(
            f"data must hold real numbers, got dtype {values.dtype}. For complex "
            "signals, pass their real part or their envelope."
        )
    return np.asarray(np.ma.filled(values.astype(np.float64, copy=False), np.nan))


def _reader(epochs: Any) -> Callable[[int, int, int], NDArray[Any]]:
    return lambda epoch, start, stop: epochs[epoch][:, start:stop]


def _spool(
    epochs: Iterable[NDArray[Any]], n_signals: int
) -> Callable[[int, int, int], NDArray[Any]]:
    """Keep epochs that come only once, sample after sample, to read them again."""
    file, lock = SpooledTemporaryFile(_SPOOLED_BYTES), threading.Lock()  # noqa: SIM115
    starts = [0]

    def fetch(epoch: int, start: int, stop: int) -> NDArray[Any]:
        with lock:
            file.seek((starts[epoch] + start) * n_signals * 8)
            content = file.read((stop - start) * n_signals * 8)
        return np.frombuffer(content).reshape(stop - start, n_signals).T

    weakref.finalize(fetch, file.close)
    for epoch in epochs:
        with needing_room("epochs to a temporary file", "Make room, or set TMPDIR."):
            file.write(as_real(epoch).T.tobytes())
            file.flush()
        starts.append(starts[-1] + epoch.shape[1])
    return fetch


def _is_estimate(entry: Any) -> bool:
    return all(hasattr(entry, name) for name in ("vertices", "tstep", "tmin"))


class _Entries:
    """Turn each entry into an array, and check it against the first."""

    def __init__(self, entries: Iterable[Any]) -> None:
        self._entries = entries
        self._vertices: list[list[int]] = []
        self.count = 0
        self.lengths: list[int] = []
        #: The rate and the first time, once a SourceEstimate has given them.
        self.timing: tuple[float | None, float] = None, 0.0

    def __iter__(self) -> Iterator[NDArray[Any]]:
        for entry in self._entries:
            vertices: list[list[int]] = []
            signals = self._signals(entry, vertices)
            if self.count == 0:
                shape, self._vertices = signals.shape, vertices
            if signals.shape != shape and not (
                signals.ndim == len(shape) == 2 and len(signals) == shape[0]
            ):
                cure = "Crop them to one shape."
                if len(shape) == 2:
                    cure = (
                        "Trials may differ in length, but need the same signals. "
                        "Transpose each if it is (n_times, n_signals)."
                    )
                raise ValueError(
                    f"Entry {self.count} of data has shape {signals.shape}, and entry "
                    f"0 has {shape}. {cure}"
                )
            if vertices != self._vertices:
                raise ValueError(
                    f"Entry {self.count} of data has other vertices than entry 0. "
                    "Morph them to one source space, or extract label time courses."
                )
            self.count += 1
            self.lengths += signals.shape[1:2]
            yield signals

    def _signals(self, entry: Any, vertices: list[list[int]]) -> NDArray[Any]:
        if _is_estimate(entry):
            vertices += [np.asarray(numbers).tolist() for numbers in entry.vertices]
            return self._from_estimate(entry)
        if not isinstance(entry, np.ndarray | list | tuple):
            raise TypeError(f"{_ACCEPTED}. Got a sequence of {type(entry).__name__}.")
        joined = isinstance(entry, tuple | list) and any(
            _is_estimate(member) or getattr(member, "ndim", 0) == 2 for member in entry
        )
        if not joined:
            return np.asanyarray(entry)
        members = [np.atleast_2d(self._signals(member, vertices)) for member in entry]
        if len({member.shape[1:] for member in members}) > 1:
            raise ValueError(
                f"Entry {self.count} of data joins signals of shapes "
                f"{[member.shape for member in members]}. Give each the shape "
                "(n_signals, n_times), with the same n_times."
            )
        return np.concatenate([as_real(member) for member in members])

    def _from_estimate(self, estimate: Any) -> NDArray[Any]:
        sfreq, first = round(1 / float(estimate.tstep), 9), float(estimate.tmin)
        if self.timing[0] is None:
            self.timing = sfreq, first
        known_sfreq, known_first = self.timing
        shifted = abs(first - known_first) * sfreq > 0.5
        if shifted or not np.isclose(sfreq, known_sfreq or sfreq):
            raise ValueError(
                f"Entry {self.count} of data has another tmin or tstep than entry 0. "
                "Crop and resample the SourceEstimates alike."
            )
        # An estimate that is held as kernel and sensor data expands when it is read.
        signals = copy(estimate).data
        if signals.ndim != 2:
            raise TypeError(
                "Vector source estimates have three signals a vertex. Call their "
                "project method first."
            )
        return signals
