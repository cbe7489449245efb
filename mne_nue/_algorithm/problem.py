"""One segment's candidates, with the work that all of its targets share."""

import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from .._kernels.first_step import pack_targets, single_errors
from .._kernels.tree import Floats
from .segment import Segment
from .settings import Settings
from .surrogates import surrogate_order

_SHARE = 64  # candidates that one thread takes on at a time
_KEPT_BYTES = 128 << 20  # of surrogates' errors, whose number grows as 1 / alpha


class Problem:
    """The search for some targets' embeddings in one segment.

    Candidate ``c`` is channel ``sources[c]`` at lag ``lags[c]``. Threads may share
    a problem. A copy sent to another process starts with nothing computed.
    """

    def __init__(
        self, segment: Segment, settings: Settings, targets: tuple[int, ...]
    ) -> None:
        self.segment, self.settings, self.targets = segment, settings, targets
        self.sources, steps = np.divmod(
            np.arange(len(segment.data) * settings.n_lags), settings.n_lags
        )
        self.lags = (steps + 1) * settings.lag_step
        self.candidates = segment.columns(self.sources, self.lags)
        self._lock = threading.Lock()
        self._shared: Any = None
        self._packed_targets: Floats | None = None
        self._shares: dict[tuple[int, int, int], Floats] = {}
        self._share_locks: dict[tuple[int, int, int], threading.Lock] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Problem, (self.segment, self.settings, self.targets)

    def shared(self, make: Callable[[Segment, Settings], Any]) -> Any:
        """Give what a method makes once for all targets."""
        with self._lock:
            if self._shared is None:
                self._shared = make(self.segment, self.settings)
            return self._shared

    def surrogate(self, index: int, count: int, channels: Any = slice(None)) -> Floats:
        """Give channels of surrogate `index` out of `count`, or the real ones for 0."""
        if index == 0:
            return self.segment.data[channels]
        order = surrogate_order(
            self.segment.lengths, index, count, self.settings.max_lag
        )
        if self.segment.evoked is None:
            return self.segment.data[channels].take(order, axis=1)
        evoked = self.segment.evoked[channels]  # stays where it is
        return evoked + (self.segment.data[channels] - evoked).take(order, axis=1)

    def first_errors(self, target: int, index: int = 0, count: int = 0) -> Floats:
        """Give the MSR of each candidate alone, in the data or in a surrogate."""
        if index * len(self.lags) * (len(self.targets) + 8) * 8 > _KEPT_BYTES:
            values = self.surrogate(index, count).ravel()
            return single_errors(
                pack_targets(self.segment.present(target)[None]),
                self.candidates._replace(values=values),
                self.segment.exclusion,
                self.settings.n_neighbors,
            )[:, 0] / len(self.segment.rows)
        with self._lock:
            if self._packed_targets is None:
                present = np.array([self.segment.present(t) for t in self.targets])
                self._packed_targets = pack_targets(present)
            keys = [(index, count, first) for first in range(0, len(self.lags), _SHARE)]
            locks = [self._share_locks.setdefault(k, threading.Lock()) for k in keys]
        columns = None
        for wait in (False, True):  # first take the shares that no thread is working on
            for key, lock in zip(keys, locks, strict=True):
                if key not in self._shares and lock.acquire(blocking=wait):
                    try:
                        if key not in self._shares:
                            columns = columns or self.candidates._replace(
                                values=self.surrogate(index, count).ravel()
                            )
                            self._shares[key] = single_errors(
                                self._packed_targets,
                                columns.take(slice(key[2], key[2] + _SHARE)),
                                self.segment.exclusion,
                                self.settings.n_neighbors,
                            )
                    finally:
                        lock.release()
        lane = self.targets.index(target)
        sums = np.concatenate([self._shares[key][:, lane] for key in keys])
        return sums / len(self.segment.rows)
