"""The null distribution of links' summed scores, a block of draws at a time.

A draw takes the data or one surrogate from each segment, and sums their scores. The
first takes the data from all. A small alpha needs too many draws to hold at once.
"""

from collections.abc import Iterable, Iterator
from copy import deepcopy
from math import ceil
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._algorithm.correction import corrected
from .._algorithm.settings import Settings
from .._kernels.tree import Floats, Ints

_DRAWS = 1000  # or more for a small alpha
_UNIT = 2.0**-14  # scores are summed as integers, whose order does not matter
_VALUES_AT_ONCE = 2**20


class Draws:
    """Each link's claim summed over the segments, and likewise its scores in draws."""

    def __init__(
        self, settings: Settings, n_segments: int, count: int, n_links: int
    ) -> None:
        self.claims = np.zeros(n_links, np.int64)
        self._n_choices = self._n_draws = 1 + count
        self._streams: list[np.random.Generator] = []  # of each segment's choices
        if n_segments > 1:
            self._n_draws = max(_DRAWS, ceil(10 / settings.alpha))
            rng = np.random.default_rng(settings.rng or 0)
            for _ in range(n_segments):  # each starts where the one before ends
                self._streams.append(deepcopy(rng))
                for _ in self._choices(rng, _VALUES_AT_ONCE):
                    pass
        # Whichever is smaller is kept: every segment's scores, or every draw's sums.
        self._summed = self._n_draws <= n_segments * self._n_choices
        rows = (self._n_draws,) if self._summed else (n_segments, self._n_choices)
        self._kept = np.zeros((*rows, n_links), np.int32)

    def _choices(self, rng: np.random.Generator, size: int) -> Iterator[Ints]:
        for first in range(0, self._n_draws, size):
            chosen = rng.integers(
                self._n_choices, size=min(size, self._n_draws - first)
            )
            if not first:
                chosen[0] = 0
            yield chosen

    def add(
        self, segment: int, links: Ints, weight: float, scores: Floats, claims: Floats
    ) -> None:
        """Take in some links' ``(1 + count, n_links)`` scores, and their claims."""
        self.claims[links] += np.rint(weight / _UNIT * claims).astype(np.int64)
        units = np.rint(weight / _UNIT * scores).astype(np.int32)
        if not self._summed:
            self._kept[segment][:, links] = units
            return
        if self._streams:
            stream = deepcopy(self._streams[segment])
            units = units[next(self._choices(stream, self._n_draws))]
        self._kept[:, links] += units

    def sums(self) -> Iterator[NDArray[np.int32]]:
        """Yield the sums in order, in ``(n_draws, n_links)`` blocks."""
        size = max(_VALUES_AT_ONCE // max(len(self.claims), len(self._streams)), 1)
        if self._summed:
            yield from np.split(self._kept, range(size, self._n_draws, size))
            return
        streams = [self._choices(rng, size) for rng in deepcopy(self._streams)]
        for chosen in zip(*streams, strict=True):
            block = np.zeros((len(chosen[0]), len(self.claims)), np.int32)
            for scores, rows in zip(self._kept, chosen, strict=True):
                block += scores[rows]
            yield block


def p_values_from(
    claims: Ints, blocks: Iterable[NDArray[Any]], found: NDArray[Any], correction: Any
) -> Floats:
    """Compare the claims of the links that were found with the sums of the draws."""
    p_values, total = np.ones(len(claims)), 0
    n_above = np.zeros(found.sum(), np.int64)
    if correction == "fwe":
        # Step down: a link is compared with itself and the links that claim less.
        order = np.lexsort((claims, found))
        last = slice(len(order) - len(n_above), None)  # those that were found
        for sums in blocks:
            largest = np.maximum.accumulate(sums[:, order], axis=1)[:, last]
            n_above += (largest >= claims[order[last]]).sum(axis=0)
            total += len(sums)
        p_values[order[last]] = np.maximum.accumulate(n_above[::-1] / total)[::-1]
        return p_values
    # All scores are standardised, so the draws of the links that were not found serve
    # every link. That reaches smaller p-values than its own draws alone could.
    for number, sums in enumerate(blocks):
        shared = np.sort(sums[0 if number else 1 :, ~found], axis=None)
        n_above += len(shared) - np.searchsorted(shared, claims[found])
        n_above += (sums[:, found] >= claims[found]).sum(axis=0)
        total += len(shared) + len(sums)
    p_values[found] = n_above / total
    return corrected(p_values, correction)
