"""The whole course of a few channels, by which what most channels do is judged."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._input.stretches import Stretch
from .._kernels.tree import Floats
from .layout import Cut

_MOST_CHANNELS = 24
_BATCH = 12500  # samples that are judged together, about
_PIECE = 2048
_Run = list[tuple[Cut, Any, Floats, Floats]]  # with scores, deviations and means


class Trace(NamedTuple):
    """An unbroken run of samples."""

    cut: Cut
    values: (
        Floats  # (n_channels, n_times), about 0, in each channel's typical deviation
    )
    level: Floats  # (n_channels,): the mean that was taken off, in the same unit


class Traces:
    """Keep channels from all over the list, in half precision."""

    def __init__(self, n_channels: int) -> None:
        places = np.linspace(0, n_channels - 1, min(n_channels, _MOST_CHANNELS))
        self._rows = places.round().astype(int)
        self._runs: list[_Run] = []
        self._latest: dict[Stretch, _Run] = {}

    def add(self, cut: Cut, piece: Floats, scores: Floats, spread: Floats) -> None:
        """Add a piece with its standardised form. Windows may repeat samples."""
        run = self._open_run(cut)
        seen = run[-1][0].stop - cut.first if run else 0
        mean = piece.mean(axis=1)[self._rows]
        for at in range(seen, cut.length, _PIECE):
            kept = scores[self._rows, at : at + _PIECE].astype(np.float16)
            first = cut.first + at
            own = cut._replace(first=first, stop=first + kept.shape[1])
            run.append((own, kept, spread[self._rows], mean))

    def _open_run(self, cut: Cut) -> _Run:
        run = self._latest.get(cut.stretch)
        if not run or cut.first > run[-1][0].stop:
            run = self._latest[cut.stretch] = []
            self._runs.append(run)
        return run

    def batches(self) -> Iterator[list[Trace]]:
        """Give the runs in even batches, so that memory stays small."""
        total = sum(piece[0].length for run in self._runs for piece in run)
        size, done = total / max(-(-total // _BATCH), 1), 0
        batches: dict[int, dict[int, _Run]] = {}
        for number, run in enumerate(self._runs):
            for piece in run:
                batch = batches.setdefault(int(done / size), {})
                batch.setdefault(number, []).append(piece)
                done += piece[0].length
        for batch in batches.values():
            yield self._joined(list(batch.values()))

    @staticmethod
    def _joined(runs: list[_Run]) -> list[Trace]:
        """Join each run's pieces, without the channels that are mostly flat."""
        spreads = np.array([piece[2] for run in runs for piece in run])
        units = np.median(spreads, axis=0) if len(spreads) else np.zeros(0)
        live, traces = units > 0, []
        for run in runs if live.any() else ():
            cuts, scores, sizes, means = zip(*run, strict=True)
            levels = np.array(means)[:, live] / units[live]
            level = np.average(levels, axis=0, weights=[s.shape[1] for s in scores])
            parts = [
                some[live] * _column(size[live] / units[live]) + _column(own - level)
                for some, size, own in zip(scores, sizes, levels, strict=True)
            ]
            cut, values = cuts[0]._replace(stop=cuts[-1].stop), np.hstack(parts)
            centre = values.mean(axis=1, keepdims=True)  # of a piece that was split
            values -= centre
            traces.append(Trace(cut, values, level + centre[:, 0]))
        return traces


def _column(values: Floats) -> Any:
    return values.clip(-1e15, 1e15).astype(np.float32)[:, None]  # squares stay finite


def block_means(values: Floats, size: int) -> Floats:
    """Average each `size` samples, and leave off the rest."""
    count = values.shape[1] // size
    return values[:, : count * size].reshape(len(values), count, size).mean(axis=2)


def in_parts(runs: Sequence[Floats], length: int) -> list[Floats]:
    """Split runs evenly, into parts of about `length` samples."""
    return [
        part
        for run in runs
        for part in np.array_split(run, max(round(run.shape[1] / length), 1), axis=1)
    ]
