"""The samples of one network, and of each of its unbroken pieces."""

from math import ceil, floor
from typing import NamedTuple

from .._input.stretches import Stretch

SLACK = 1e-6  # of a sample, for times that rounding has put beside the grid


class Cut(NamedTuple):
    """New samples ``first:stop`` of a stretch. New sample 0 is old sample `origin`."""

    stretch: Stretch
    origin: int
    first: int
    stop: int
    left_out: tuple[int, ...] = ()  # frozen channels, which are read as flat

    @property
    def length(self) -> int:
        """The number of new samples."""
        return self.stop - self.first


class Part(NamedTuple):
    """The cuts that make one network, and that network's place in the result."""

    cuts: tuple[Cut, ...]
    epoch: int
    window: int = 0

    @property
    def length(self) -> int:
        """The number of new samples."""
        return sum(cut.length for cut in self.cuts)


def cut_of(stretch: Stretch, origin: int, ratio: float) -> Cut:
    """Give all the new samples of a stretch, `ratio` old samples apart."""
    first = ceil((stretch.start - origin) / ratio - SLACK)
    last = floor((stretch.stop - 1 - origin) / ratio + SLACK)
    return Cut(stretch, origin, first, last + 1)
