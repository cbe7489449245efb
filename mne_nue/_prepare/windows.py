"""What the overlapping windows of a regression share, so that it is paid for once."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from .._algorithm.regression.basis import lag_counts
from .._algorithm.regression.sliding import SlidingProducts
from .._algorithm.segment import Segment
from .._algorithm.settings import Settings
from .._input.stretches import Stretch
from .._kernels.tree import Floats
from .parts import Part


class SharedMoments:
    """Give moments to windows that are one unbroken cut each, taken in order."""

    def __init__(self, parts: Sequence[Part], settings: Settings) -> None:
        self._settings = settings
        self._edges: dict[tuple[Stretch, int], list[int]] = defaultdict(list)
        for part in (part for part in parts if len(part.cuts) == 1):
            key, cut = self._key(part), part.cuts[0]
            self._edges[key] += [cut.first + key[1] * settings.lag_step, cut.stop]
        self._sliders: dict[tuple[Stretch, int], SlidingProducts] = {}

    def add_to(
        self, segment: Segment, part: Part, means: Floats, spreads: Floats
    ) -> Segment:
        """Take a window's segment, and what it was standardised by."""
        if len(part.cuts) > 1 or not spreads.all():
            self._sliders = {}
            return segment
        if (key := self._key(part)) not in self._sliders:
            step = self._settings.lag_step
            self._sliders = {key: SlidingProducts(self._edges[key], key[1], step)}
        first = part.cuts[0].first
        products = self._sliders[key].products(first, segment.data, means, spreads)
        return replace(segment, products=products)

    def _key(self, part: Part) -> tuple[Stretch, int]:
        return part.cuts[0].stretch, lag_counts((part.length,), self._settings)[1]
