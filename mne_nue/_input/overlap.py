"""Find the epochs, or the stretches of runs, that hold the same samples.

Two pieces of one signal overlap only if one starts inside the other. So the start of
each is looked for in all the rest. Second differences are compared, in units of their
own size, which a baseline, a linear trend or a scale for each epoch does not change.
Epochs that were filtered or decimated after cutting are no longer copies. Their events
tell where they lie, and the data must bear that out.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.spatial import KDTree

from .._kernels.tree import Floats, Ints
from .recording import Recording
from .stretches import Stretch

FEWEST_SHARED = 8  # samples
_KEY_CHANNELS = 3
_CLOSE, _CLOSER = 1e-2, 1e-4  # relative errors of a copy, and of a brief one
_BRIEF, _COMPARED = 32, 1024  # samples
_BLOCK = 2**13
_MOST_MISSES = 16  # after which a start is too common a shape to look for
_ALIKE = 0.3  # of the difference between two epochs at the same times
_BORNE_OUT = 1 / 3  # of the overlaps that a run's events claim


class Place(NamedTuple):
    """Which signal a piece was cut from, and where its item's sample 0 lies in it."""

    signal: int
    offset: float


class _Signals:
    """Pieces that are joined into signals, one overlap at a time."""

    def __init__(self, count: int) -> None:
        self.signal, self.offset = np.arange(count), np.zeros(count)
        self._members = [[piece] for piece in range(count)]

    def join(self, a: int, b: int, shift: float) -> None:
        """Record that sample 0 of `b` is sample `shift` of `a`."""
        kept, moved = self.signal[[a, b]]
        if kept == moved:
            return
        if len(self._members[kept]) < len(self._members[moved]):
            return self.join(b, a, -shift)
        members, self._members[moved] = self._members[moved], []
        self.offset[members] += self.offset[a] + shift - self.offset[b]
        self.signal[members] = kept
        self._members[kept] += members


def find_overlap(
    recording: Recording, stretches: list[Stretch]
) -> dict[Stretch, Place]:
    """Place the stretches that were cut from one signal with others."""
    if recording.continuous:
        pieces = list(range(len(stretches)))
        if all(start < stop for start, stop in recording.gaps.get(0, ())):
            return {}  # nothing was joined
    else:
        pieces = [stretch.item for stretch in stretches]
    if recording.legacy or len(set(pieces)) < 2:
        return {}
    signals = _Signals(max(len(stretches), recording.n_items))
    _join_copies(recording, stretches, np.array(pieces), signals)
    for a, b, shift in _by_events(recording, stretches, signals):
        signals.join(a, b, shift)
    sizes = np.bincount(signals.signal)
    return {
        stretch: Place(int(signals.signal[piece]), float(signals.offset[piece]))
        for stretch, piece in zip(stretches, pieces, strict=True)
        if sizes[signals.signal[piece]] > 1
    }


def _bends(data: Floats) -> Floats:
    """Give second differences, in a unit that is safe to square. Rounding gives 0."""
    peak = np.abs(data).max(axis=1, keepdims=True)
    bends = np.diff(data, 2) / np.where(peak > 0, peak, 1)
    return np.where(np.abs(bends) > 1e-14, bends, 0)


def _unit(values: Floats) -> Floats:
    size = np.sqrt(np.einsum("...i,...i", values, values))[..., None]
    return values / np.where(size > 0, size, 1)


def _keys(data: Floats) -> Floats:
    """Describe the shape that starts at each sample."""
    shapes = _unit(sliding_window_view(_bends(data), FEWEST_SHARED - 2, axis=1))
    return shapes.transpose(1, 0, 2).reshape(shapes.shape[1], -1)


def _join_copies(
    recording: Recording, stretches: list[Stretch], pieces: Ints, signals: _Signals
) -> None:
    long = [n for n, s in enumerate(stretches) if s.stop - s.start >= FEWEST_SHARED]
    if len(long) < 2:
        return
    stretches, pieces = [stretches[n] for n in long], pieces[long]
    channels = _key_channels(recording, stretches)
    heads = np.concatenate(
        [
            _keys(recording.read(item, start, start + FEWEST_SHARED)[channels])
            for item, start, _ in stretches
        ]
    )
    misses = np.where(np.count_nonzero(heads, axis=1) > 3, 0, _MOST_MISSES)
    # Starts that are the same are one point of the tree, so that repeats cost little.
    _, firsts, shape_of = np.unique(
        heads.round(4), axis=0, return_index=True, return_inverse=True
    )
    order = np.argsort(shape_of.ravel(), kind="stable")
    alike = np.split(order, np.bincount(shape_of.ravel()).cumsum()[:-1])
    tree, radius = KDTree(heads[firsts]), 3 * _CLOSE
    for stretch, piece in zip(stretches, pieces, strict=True):
        for at in range(stretch.start, stretch.stop - FEWEST_SHARED + 1, _BLOCK):
            stop = min(at + _BLOCK + FEWEST_SHARED - 1, stretch.stop)
            keys = _keys(recording.read(stretch.item, at, stop)[channels])
            distances, nearest = tree.query(keys, 2, distance_upper_bound=radius)
            for sample, rank in np.argwhere(np.isfinite(distances)).tolist():
                found = alike[nearest[sample, rank]]
                found = found[misses[found] < _MOST_MISSES]
                apart = signals.signal[pieces[found]] != signals.signal[piece]
                for n in found[apart].tolist():
                    if signals.signal[pieces[n]] == signals.signal[piece]:
                        continue
                    tail = stretch._replace(start=at + sample)
                    if _is_copy(recording, tail, stretches[n]):
                        signals.join(piece, pieces[n], tail.start - stretches[n].start)
                    else:
                        misses[n] += 1


def _key_channels(recording: Recording, stretches: list[Stretch]) -> Ints:
    """Choose the channels whose starts take the most values, as no stimulus does."""
    starts = [
        _bends(recording.read(item, start, min(start + _BRIEF, stop)))
        for item, start, stop in stretches[:8]
    ]
    values = np.sort(np.abs(np.hstack(starts)).round(12))
    variety = np.count_nonzero(np.diff(values), axis=1)
    return np.argsort(-variety, kind="stable")[:_KEY_CHANNELS]


def _is_copy(recording: Recording, a: Stretch, b: Stretch) -> bool:
    """Tell whether two stretches start alike in every channel, beyond chance."""
    length = min(a.stop - a.start, b.stop - b.start, _COMPARED)
    x, y = (
        _unit(_bends(recording.read(item, start, start + length)))
        for item, start, _ in (a, b)
    )
    if np.linalg.norm(x - y, axis=1).max() > (_CLOSE if length > _BRIEF else _CLOSER):
        return False
    varied = len(np.unique(np.abs(x).round(6))) > FEWEST_SHARED
    return bool(np.count_nonzero(x) > (FEWEST_SHARED if varied else 4 * _BRIEF))


def _by_events(
    recording: Recording, stretches: list[Stretch], signals: _Signals
) -> Iterator[tuple[int, int, float]]:
    """Give the epochs that overlap by their events, and by how far they are apart."""
    longest: dict[int, Stretch] = {}
    for stretch in sorted(stretches, key=lambda s: s.stop - s.start):
        longest[stretch.item] = stretch
    first = 0
    for onsets in recording.onsets:
        order = [n for n in np.argsort(onsets).tolist() if first + n in longest]
        claims, found = 0, []
        for a, b in pairwise(order):
            shift, a, b = onsets[b] - onsets[a], first + a, first + b
            if not 1 <= shift <= recording.length_of(a) - FEWEST_SHARED:
                continue
            known = signals.signal[a] == signals.signal[b]
            alike = known or _is_alike(recording, longest[a], longest[b], round(shift))
            claims += alike is not None
            found += [(a, b, shift)] * bool(alike)
            if claims > _MOST_MISSES and not found:  # events that only number epochs
                break
        if len(found) >= _BORNE_OUT * claims:
            yield from found
        first += len(onsets)


def _is_alike(recording: Recording, a: Stretch, b: Stretch, shift: int) -> bool | None:
    """Tell whether `b` is far more like `a` from `shift` on than like `a` itself.

    A response that both share cannot make it so. None if there is too little to tell.
    """
    start = max(a.start, b.start)
    stop = min(a.stop - shift, b.stop, start + _COMPARED)
    if stop - start < FEWEST_SHARED:
        return None
    spans = (a.item, shift), (a.item, 0), (b.item, 0)
    data = np.array([recording.read(n, start + s, stop + s) for n, s in spans])
    data -= data.mean(axis=2, keepdims=True)
    later, same, other = data / (np.abs(data).max(axis=(0, 2))[:, None] + 1e-300)
    near, far = (((x - other) ** 2).sum(axis=1) for x in (later, same))
    moving = far > 1e-20
    return bool(moving.any() and np.median(near[moving] / far[moving]) < _ALIKE)
