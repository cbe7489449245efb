"""Input without an Info: arrays, and lists or generators of arrays and estimates."""

import threading
import weakref
from collections.abc import Callable, Iterable, Iterator
from copy import copy
from itertools import chain, islice
from tempfile import SpooledTemporaryFile
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

_ACCEPTED = (
    "data must be a Raw, an Epochs, a list of either, an array of shape (n_signals, "
    "n_times) or (n_epochs, n_signals, n_times), or a list or generator of label time "
    "courses or SourceEstimates"
)
_SPOOLED_BYTES = 16 << 20  # a generator that gives more goes to a temporary file


class Arrays(NamedTuple):
    """Epochs of one shape, with the timing that SourceEstimates bring."""

    fetch: Callable[[int, int, int], NDArray[Any]]  # epoch, start, stop
    shape: tuple[int, int, int]  # epochs, signals, times
    sfreq: float | None = None
    first_time: float = 0.0


def open_arrays(data: Any) -> Arrays:
    """Check the input, and use up a generator."""
    if isinstance(data, np.ndarray):
        return _from_array(data)
    if _is_estimate(data):
        data = [data]
    if not isinstance(data, list | tuple | Iterator):
        raise TypeError(f"{_ACCEPTED}. Got {type(data).__name__}.")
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
    fetch = _reader(list(signals)) if in_memory else _spool(signals, *shape)
    return Arrays(fetch, (entries.count, *shape), *entries.timing)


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
    return Arrays(_reader(epochs), (len(epochs), data.shape[-2], data.shape[-1]))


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
    epochs: Iterable[NDArray[Any]], n_signals: int, n_times: int
) -> Callable[[int, int, int], NDArray[Any]]:
    """Keep epochs that come only once, sample after sample, to read them again."""
    file, lock = SpooledTemporaryFile(_SPOOLED_BYTES), threading.Lock()  # noqa: SIM115

    def fetch(epoch: int, start: int, stop: int) -> NDArray[Any]:
        with lock:
            file.seek((epoch * n_times + start) * n_signals * 8)
            content = file.read((stop - start) * n_signals * 8)
        return np.frombuffer(content).reshape(stop - start, n_signals).T

    weakref.finalize(fetch, file.close)
    for epoch in epochs:
        file.write(as_real(epoch).T.tobytes())
    return fetch


def _is_estimate(entry: Any) -> bool:
    return all(hasattr(entry, name) for name in ("vertices", "tstep", "tmin"))


class _Entries:
    """Turn each entry into an array, and check it against the first."""

    def __init__(self, entries: Iterable[Any]) -> None:
        self._entries = entries
        self._vertices: list[list[int]] = []
        self.count = 0
        #: The rate and the first time, once a SourceEstimate has given them.
        self.timing: tuple[float | None, float] = None, 0.0

    def __iter__(self) -> Iterator[NDArray[Any]]:
        for entry in self._entries:
            vertices: list[list[int]] = []
            signals = self._signals(entry, vertices)
            if self.count == 0:
                shape, self._vertices = signals.shape, vertices
            if signals.shape != shape:
                raise ValueError(
                    f"Entry {self.count} of data has shape {signals.shape}, and entry "
                    f"0 has {shape}. Crop them to one shape."
                )
            if vertices != self._vertices:
                raise ValueError(
                    f"Entry {self.count} of data has other vertices than entry 0. "
                    "Morph them to one source space, or extract label time courses."
                )
            self.count += 1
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
        members = [self._signals(member, vertices) for member in entry]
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
