"""Spans in which a channel stands still while the others go on."""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from .._kernels.tree import Floats
from .._log import listed, quoted
from .caution import Caution
from .recording import Recording
from .stretches import SCAN_VALUES, Stretch, between

MOST_FROZEN = 0.2  # of the good data; beyond it, a channel goes instead of its spans
_SHORTEST = 10  # samples
_BRIEF, _LONG = 0.1, 2.0  # seconds, taken at 100 Hz where the rate is unknown
_RARE_TIES = 0.01  # of a channel's runs of equal values
_TIMES_USUAL = 25  # of the length that nine in ten of those runs keep within
_JUMP = 10  # times a channel's mean step
_FEW_RUNS = 3
_BLOCK = 8192  # samples


class Frozen(NamedTuple):
    """The good stretches less their frozen spans, and the channels that go instead."""

    stretches: list[list[Stretch]]
    left_out: dict[int, list[int]]  # channels, by item
    cautions: list[Caution]


def frozen_spans(
    recording: Recording, stretches: list[Stretch]
) -> list[tuple[int, Stretch]]:
    """List each channel's frozen spans within some stretches."""
    return list(_Runs(recording, stretches).frozen())


def spans_or_channels(
    sizes: dict[int, int], fits: Callable[[list[int]], bool]
) -> tuple[list[int], list[int]]:
    """Give the channels whose spans go, and those that go themselves.

    The channel with the most frozen samples goes until the cost of the others `fits`.
    """
    cut, gone = list(sizes), []
    while cut and not fits(cut):
        worst = max(sizes[c] for c in cut)  # equals go together, whatever their order
        gone += [c for c in cut if sizes[c] == worst]
        cut = [c for c in cut if sizes[c] < worst]
    return cut, gone


def without_frozen(
    recording: Recording,
    stretches: list[list[Stretch]],
    together: bool,
    suffices: Callable[[list[Stretch]], bool],
) -> Frozen:
    """Leave out frozen spans, or the channels that have too much of them.

    The share is that of all items `together`, or of each. A channel also goes if what
    its spans leave no longer `suffices`.
    """
    items = list(range(len(stretches)))
    by_item: list[dict[int, list[Stretch]]] = [{} for _ in items]
    for channel, span in frozen_spans(recording, list(chain(*stretches))):
        by_item[span.item].setdefault(channel, []).append(span)

    def without(item: int, channels: list[int]) -> list[Stretch]:
        gaps = sorted(s[1:] for c in channels for s in by_item[item].get(c, []))
        return [
            Stretch(item, *part)
            for _, start, stop in stretches[item]
            for part in between(
                start,
                stop,
                gaps[bisect_left(gaps, (start,)) : bisect_left(gaps, (stop,))],
            )
        ]

    def fits(scope: list[int], total: int, channels: list[int]) -> bool:
        left = [stretch for item in scope for stretch in without(item, channels)]
        return total - _size(left) <= MOST_FROZEN * total and suffices(left)

    kept, left_out = list(stretches), {}
    cut: set[int] = set()
    for scope in [items] if together else [[item] for item in items]:
        total = sum(_size(stretches[item]) for item in scope)
        sizes: dict[int, int] = {}
        for channel, some in chain(*(by_item[item].items() for item in scope)):
            sizes[channel] = sizes.get(channel, 0) + _size(some)
        channels, gone = spans_or_channels(sizes, partial(fits, scope, total))
        cut.update(channels)
        for item in scope:
            kept[item] = without(item, channels)
            left_out[item] = [channel for channel in gone if sizes[channel] < total]
    lost = 1 - _size(list(chain(*kept))) / _size(list(chain(*stretches)))
    cautions = of_frozen(recording, cut, lost, {*chain(*left_out.values())}, together)
    return Frozen(kept, left_out, list(cautions))


def _size(stretches: Sequence[Stretch]) -> int:
    return sum(stop - start for _, start, stop in stretches)


def of_frozen(
    recording: Recording,
    cut: Iterable[int],
    lost: float,
    gone: Iterable[int],
    together: bool,
) -> Iterator[Caution]:
    """Tell of the channels whose spans were left out, and of those that went."""
    cure = "mark those spans as BAD" if recording.continuous else "drop those epochs"
    if names := tuple(recording.names[channel] for channel in sorted(cut)):
        yield Caution(
            "frozen-spans",
            "Some channels are frozen (flat while others go on) at times: "
            f"{listed(map(quoted, names))}. Those spans, {100 * lost:.2g}% of the good "
            "data, are left out for all channels.",
            "To keep the spans, leave those channels out with picks.",
            names,
        )
    if names := tuple(recording.names[c] for c in sorted(gone)):
        where = " in those " + ("segments" if recording.continuous else "epochs")
        where *= not together
        yield Caution(
            "frozen-channels",
            "Some channels are frozen (flat while others go on) for too much of the "
            f"data to leave the spans out, and get no links{where}: "
            f"{listed(map(quoted, names))}.",
            f"To keep those channels, {cure}.",
            names,
        )


class _Run(NamedTuple):
    span: Stretch
    within: Stretch
    is_extreme: bool  # whether it has the least or the largest value of its stretch


class _Runs:
    """Each channel's runs of equal values."""

    def __init__(self, recording: Recording, stretches: list[Stretch]) -> None:
        self._recording, n = recording, len(recording.names)
        self._long: list[list[_Run]] = [[] for _ in range(n)]
        self._counts = np.zeros((n, _SHORTEST + 1))  # by length; the last has the rest
        self._travelled = np.zeros(n)  # the sum of all steps
        for stretch in stretches:
            self._add(stretch)

    def _add(self, stretch: Stretch) -> None:
        item, n = stretch.item, len(self._long)
        size, ends = int(np.clip(SCAN_VALUES // n, 2, _BLOCK)), []
        found: dict[int, list[tuple[int, int, float]]] = {}
        for first in range(stretch.start, stretch.stop - 1, size):
            data = self._recording.read(
                item, first, min(first + size + 1, stretch.stop)
            )
            ends += [data.min(axis=1), data.max(axis=1)]
            for channel, start, stop in self._count(data):
                runs, value = found.setdefault(channel, []), data[channel, start]
                goes_on = runs and runs[-1][1] > first + start  # from the last block
                start = runs.pop()[0] if goes_on else first + start
                runs.append((start, first + stop, value))
        extremes = np.sort(ends, axis=0)[[0, -1]].T.tolist() if found else []
        for channel, runs in found.items():
            self._long[channel] += [
                _Run(Stretch(item, start, stop), stretch, value in extremes[channel])
                for start, stop, value in runs
                if stop - start >= _SHORTEST
            ]

    def _count(self, data: Floats) -> list[list[int]]:
        """Count a block's runs, and list those that are long or may become so."""
        steps, (n, n_times) = np.abs(np.diff(data)), data.shape
        self._travelled += steps.sum(axis=1)
        still = steps <= 1e-13 * np.abs(data).max(axis=1)[:, None]  # but for rounding
        channels, edges = np.nonzero(np.diff(still, prepend=False, append=False))
        channels, starts, stops = channels[::2], edges[::2], edges[1::2] + 1
        lengths = stops - starts
        self._counts[:, 1] += n_times - np.bincount(channels, lengths, n)
        np.add.at(self._counts, (channels, np.minimum(lengths, _SHORTEST)), 1)
        wanted = (lengths >= _SHORTEST) | (starts == 0) | (stops == n_times)
        return np.column_stack([channels, starts, stops])[wanted].tolist()

    def frozen(self) -> Iterator[tuple[int, Stretch]]:
        """Give the runs that quantisation, clipping or a trigger do not explain."""
        rate = self._recording.sfreq or 100.0
        for channel, counts in enumerate(self._counts):
            usual = int(np.searchsorted(counts.cumsum(), 0.9 * counts.sum()))
            if usual == _SHORTEST:  # a flat channel, or one that moves in steps
                continue
            least = max(_SHORTEST, (_BRIEF if usual == 1 else _LONG) * rate)
            if counts[2:-1].sum() > _RARE_TIES * counts.sum():
                least = max(least, _TIMES_USUAL * usual)
            often = sum(run.is_extreme for run in self._long[channel]) > _FEW_RUNS
            for span, within, is_extreme in self._long[channel]:
                length = span.stop - span.start
                clipped = is_extreme and (often or length < _LONG * rate)
                if length >= least and (
                    not clipped or self._jumps(channel, span, within)
                ):
                    yield channel, span

    def _jumps(self, channel: int, run: Stretch, stretch: Stretch) -> bool:
        """Tell whether a run lies apart from the signal, as no clipped peak does."""
        ends = [run.start - 1] * (run.start > stretch.start)
        ends += [run.stop - 1] * (run.stop < stretch.stop)
        return all(
            np.ptp(self._recording.read(run.item, at, at + 2)[channel])
            > _JUMP * self._travelled[channel] / self._counts[channel].sum()
            for at in ends
        )
