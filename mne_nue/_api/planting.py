"""A known link in real data."""

from collections.abc import Iterator
from typing import Any, Literal

import mne
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import lfilter

from .._algorithm.segment import is_flat
from .._input.arrays import as_real
from .._input.checks import channel_index, choice, number, whole
from .._input.labelled import is_labelled, with_added
from .._input.loading import loaded
from .._input.recording import Recording, open_recording
from .._input.runs import as_runs, is_instance
from .._input.stretches import find_stretches
from .._kernels.tree import Floats

_ORDER = 10
_CLIPPED_AT = 3.0
_SHAPES: dict[str, Any] = {
    "linear": lambda x: x,
    "abs": np.abs,
    "sine": lambda x: np.sin(2 * x),
}


def add_link(
    data: Any,
    source: str | int,
    target: str | int,
    *,
    lag: int = 1,
    strength: float = 0.3,
    shape: Literal["linear", "abs", "sine", "gain"] | Any = "linear",
) -> Any:
    """Plant a known link in a copy of real data, to measure what they could show.

    The target is fitted with an autoregression of order 10. The source's effect is
    added to that model's innovations (what it does not predict), which are then
    filtered back through it. So the target keeps its own dynamics.

    Parameters
    ----------
    data : Raw | Epochs | ndarray | DataFrame | DataArray | list
        The signals, or a list of runs or trials. Nothing crosses a bad span or the
        border of an epoch or a run.
    source, target : str | int
        Channels, by name or by position in ``data``.
    lag : int
        The delay, in samples at the data's own rate.
    strength : float
        The standard deviation of the effect, as a share of the innovations'.
    shape : "linear" | "abs" | "sine" | "gain" | callable
        The effect of the standardised source x: x, ``abs(x)``, ``sin(2 x)``, or any
        function of an array. ``"gain"`` instead multiplies the innovations by
        ``exp(strength * x)``, with x clipped at ±3.

    Returns
    -------
    planted : Raw | Epochs | ndarray | DataFrame | DataArray | list
        A copy in which the target alone differs.

    Notes
    -----
    The links that the data have already stay. Channels taken from different times
    have none. Resample to the rate that you will analyse before you plant a link.

    Examples
    --------
    >>> import numpy as np
    >>> import mne_nue
    >>> data = np.random.default_rng(0).standard_normal((3, 1000))
    >>> data = mne_nue.simulation.add_link(data, 0, 2, lag=4, shape="abs")
    >>> con = mne_nue.infer_network(data, verbose=False)
    >>> mne_nue.get_links(con)[["source", "target", "lag", "kind"]]
      source target  lag       kind
    0      0      2    4  nonlinear
    """
    lag, strength = whole("lag", lag, 1), number("strength", strength, "a number")
    if not callable(shape):
        choice("shape", shape, (*_SHAPES, "gain"))
    runs, data = as_runs(data)
    if not runs and not isinstance(data, np.ndarray) and not is_labelled(data):
        data = list(data) if isinstance(data, list | tuple | Iterator) else [data]
        if odd := [entry for entry in data if getattr(entry, "ndim", 0) != 2]:
            raise TypeError(
                "data must be a Raw, an Epochs or an array, labelled or not, or a "
                f"list of runs or trials, got {type(odd[0]).__name__}."
            )
    names = runs[0].ch_names if runs else open_recording(data, None, None, None).names
    ends = [
        channel_index(*end, names) for end in (("source", source), ("target", target))
    ]
    if ends[0] == ends[1]:
        raise ValueError("source and target must differ.")
    copies = [loaded(run) for run in runs]
    recording = open_recording(copies or data, None, None, ends)
    changes = _changes(recording, lag, strength, shape)
    name, is_list = names[ends[1]], isinstance(data, list | tuple)
    planted, at = [], 0
    for entry in copies or (data if is_list else [data]):
        if isinstance(entry, mne.io.BaseRaw):
            own, at = changes[:, at : at + entry.n_times], at + entry.n_times
        else:
            count = len(entry) if runs else 1 if is_list else len(changes)
            own, at = changes[at : at + count], at + count
        planted.append(_added(entry, name, ends[1], own))
    return planted if is_list else planted[0]


def _added(data: Any, name: str, row: int, changes: Floats) -> Any:
    """Add ``(n_items, n_times)`` to a channel, in place only for MNE objects."""
    if is_instance(data):
        change = changes[:, : len(data.times)]
        return data.apply_function(
            lambda x: x + change.reshape(x.shape),
            [data.ch_names.index(name)],
            channel_wise=False,
        )
    if is_labelled(data):
        return with_added(data, name, row, changes)
    planted = np.array(as_real(data))
    change = changes[:, : planted.shape[-1]]
    planted[..., row, :] += change.reshape(planted[..., 0, :].shape)
    return planted


def _changes(recording: Recording, lag: int, strength: float, shape: Any) -> Floats:
    """Give what to add to the second of two channels, as ``(n_items, n_times)``."""
    stretches = [
        stretch
        for some in find_stretches(recording, 0, recording.n_times)
        for stretch in some
        if stretch.stop - stretch.start > max(lag, _ORDER)
    ]
    pieces = [recording.read(*stretch) for stretch in stretches]
    if sum(piece.shape[1] - _ORDER for piece in pieces) < 3 * _ORDER:
        raise ValueError(
            f"Too few samples to plant a link at lag={lag}. Use longer data."
        )
    whole_data = np.hstack(pieces)
    if is_flat(whole_data).any():
        name = recording.names[is_flat(whole_data).argmax()]
        raise ValueError(f'Channel "{name}" is flat. Choose another.')
    mean, spread = whole_data.mean(axis=1)[:, None], whole_data.std(axis=1)[:, None]
    pieces = [(piece - mean) / spread for piece in pieces]
    rows = np.vstack([sliding_window_view(y, _ORDER + 1)[:, ::-1] for _, y in pieces])
    poles = np.roots([1, *-np.linalg.lstsq(rows[:, 1:], rows[:, 0])[0]])
    model = np.poly(poles / np.maximum(np.abs(poles), 1) ** 2).real  # made stable

    drives = [x[:-lag].copy() for x, _ in pieces]
    if shape != "gain":
        drives = [np.asarray(_SHAPES.get(shape, shape)(x), float) for x in drives]
        if [d.shape for d in drives] != [x[:-lag].shape for x, _ in pieces]:
            raise ValueError("shape must give one value for each that it is given.")
        level, size = np.hstack(drives).mean(), np.hstack(drives).std()
        if not size > 0:
            raise ValueError("shape must give finite values that are not all equal.")
        scale = strength * (rows @ model).std() / size
    changes = np.zeros((recording.n_items, recording.n_times))
    for (item, start, stop), (_, y), drive in zip(
        stretches, pieces, drives, strict=True
    ):
        if shape == "gain":
            innovations = lfilter(model, 1, y)
            innovations[:_ORDER] = 0  # unknown, for want of a past
            gain = np.expm1(strength * drive.clip(-_CLIPPED_AT, _CLIPPED_AT))
            effect = innovations[lag:] * gain
        else:
            effect = scale * (drive - level)
        changes[item, start + lag : stop] = spread[1] * lfilter([1], model, effect)
    return changes
