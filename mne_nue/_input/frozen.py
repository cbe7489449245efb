"""Spans in which a channel stands still while the others go on."""

from collections.abc import Callable, Iterator, Sequence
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


class Frozen(NamedTuple):
    """The good stretches less their frozen spans, and the channels that go instead."""

    stretches: list[list[Stretch]]
    left_out: dict[int, list[int]]  # channels, by item
    cautions: list[Caution]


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
    spans = _Runs(recording, list(chain(*stretches))).frozen()
    items = list(range(len(stretches)))
    by_item: list[dict[int, list[Stretch]]] = [{} for _ in items]
    for channel, span in spans:
        by_item[span.item].setdefault(channel, []).append(span)
    kept, left_out = list(stretches), {}
    cut: set[int] = set()
    for scope in [items] if together else [[item] for item in items]:
        total = sum(_size(stretches[item]) for item in scope)
        sizes: dict[int, int] = {}
        for channel, some in chain(*(by_item[item].items() for item in scope)):
            sizes[channel] = sizes.get(channel, 0) + _size(some)
        gone: list[int] = []
        while sizes:
            for item in scope:
                gaps = [s[1:] for c in sizes for s in by_item[item].get(c, [])]
                kept[item] = [
                    Stretch(item, *part)
                    for stretch in stretches[item]
                    for part in between(stretch.start, stretch.stop, gaps)
                ]
            left = [stretch for item in scope for stretch in kept[item]]
            if total - _size(left) <= MOST_FROZEN * total and suffices(left):
                break
            worst = max(sizes.values())  # equals go together, whatever their order
            gone += [c for c, size in sizes.items() if size == worst < total]
            sizes = {c: size for c, size in sizes.items() if size < worst}
        cut.update(sizes)
        for item in scope:
            kept[item] = kept[item] if sizes else stretches[item]
            left_out[item] = gone
    lost = 1 - _size(list(chain(*kept))) / _size(list(chain(*stretches)))
    cautions = _cautions(recording, sorted(cut), lost, left_out, together)
    return Frozen(kept, left_out, list(cautions))


def _size(stretches: Sequence[Stretch]) -> int:
    return sum(stop - start for _, start, stop in stretches)


def _cautions(
    recording: Recording,
    cut: list[int],
    lost: float,
    left_out: dict[int, list[int]],
    together: bool,
) -> Iterator[Caution]:
    cure = "mark those spans as BAD" if recording.continuous else "drop those epochs"
    if names := tuple(recording.names[channel] for channel in cut):
        yield Caution(
            "frozen-spans",
            "Some channels are frozen (flat while others go on) at times: "
            f"{listed(map(quoted, names))}. Those spans, {100 * lost:.2g}% of the good "
            "data, are left out for all channels.",
            "To keep the spans, leave those channels out with picks.",
            names,
        )
    if names := tuple(recording.names[c] for c in sorted({*chain(*left_out.values())})):
        where = "" if together else " in those epochs"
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
        size, ends = max(SCAN_VALUES // n, 2), []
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
