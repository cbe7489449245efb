"""The samples of a cut, at the rate analysed."""

import sys
from functools import partial
from math import ceil, floor

import numpy as np

from .._algorithm.segment import is_flat
from .._input.recording import Recording
from .._kernels.tree import Floats, Ints
from .alignment import Aligner
from .cautions import FEW_VALUES
from .layout import Cut
from .resampling import resample

_KEPT_BYTES = 16 << 20  # of filtered data; the rest is read again when it is needed
_BLOCK_VALUES = 2**19


class CutReader:
    """Read cuts of a recording, `ratio` old samples to a new one.

    The channels that a cut leaves out are given as flat. With `keeps_all`, as when
    one network needs all cuts anyway, none is read twice before it is released.
    """

    def __init__(
        self,
        recording: Recording,
        ratio: float,
        aligner: Aligner | None = None,
        *,
        keeps_all: bool = False,
    ) -> None:
        self._aligner = aligner
        self._recording, self._ratio, self._room = recording, ratio, _KEPT_BYTES
        if keeps_all:
            self._room = sys.maxsize
        self._kept: dict[Cut, tuple[Floats, Ints]] = {}

    def release(self) -> None:
        """Let go of what is kept, if that is much."""
        if sum(data.nbytes for data, _ in self._kept.values()) > _KEPT_BYTES:
            self._kept, self._room = {}, 0

    def read(self, cut: Cut) -> tuple[Floats, Ints]:
        """Downsample a cut, and count its channels' distinct values as recorded."""
        if cut in self._kept:
            return self._kept[cut]
        (item, start, stop), ratio = cut.stretch, self._ratio
        read = partial(self._recording.read, item)
        position = cut.origin + cut.first * ratio
        source = (
            partial(self._aligner.read, read, (start, stop)) if self._aligner else read
        )
        data = resample(source, (start, stop), position, ratio, cut.length)

        # Flatness is judged as recorded: the filter's tails reach in from outside.
        first = max(floor(position), start)
        last = min(ceil(position + (cut.length - 1) * ratio) + 1, stop)
        size = max(_BLOCK_VALUES // len(data), 1)
        extremes, n_values = [], np.ones(len(data), np.int64)
        for at in range(first, last, size):
            block = read(at, min(at + size, last))
            extremes += [block.min(axis=1), block.max(axis=1)]
            for head in (64, size):  # a glance is enough for most channels
                open_ = n_values <= FEW_VALUES
                counts = 1 + np.count_nonzero(
                    np.diff(np.sort(block[open_, :head])), axis=1
                )
                n_values[open_] = np.maximum(n_values[open_], counts)
        flat = is_flat(np.array(extremes).T)
        flat[list(cut.left_out)] = True
        n_values[flat] = 1
        data[flat] = extremes[0][flat, None]

        result = data, n_values
        if data.nbytes <= self._room:
            self._room -= data.nbytes
            self._kept[cut] = result
        return result
