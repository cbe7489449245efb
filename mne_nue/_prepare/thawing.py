"""Frozen spans for the paper's methods, which judge them network by network."""

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate
from math import ceil, floor

from .._input.caution import Caution
from .._input.frozen import MOST_FROZEN, frozen_spans, of_frozen, spans_or_channels
from .._input.recording import Recording
from .._input.stretches import Stretch, between
from .parts import Cut, cut_of

_Spans = dict[int, list[tuple[int, int]]]  # by channel


class Thawer:
    """Take frozen spans out of a network's cuts, or else the channels that have them.

    A channel that stands still throughout a network is flat, and is left to the survey.
    """

    def __init__(
        self,
        recording: Recording,
        stretches: list[Stretch],
        ratio: float,
        is_enough: Callable[[tuple[Cut, ...]], bool],
    ) -> None:
        self._recording, self._ratio, self._is_enough = recording, ratio, is_enough
        found = [] if recording.legacy else frozen_spans(recording, stretches)
        self._spans = sorted((span, channel) for channel, span in found)
        self._starts = [(span.item, span.start) for span, _ in self._spans]
        self._reach = list(accumulate(((s.item, s.stop) for s, _ in self._spans), max))
        self._ignored: set[int] = set()
        self._cut: set[int] = set()
        self._gone: set[int] = set()
        self._n_given = self._n_lost = 0

    def _recorded(self, cut: Cut) -> tuple[int, int]:
        first = floor(cut.origin + cut.first * self._ratio)
        last = ceil(cut.origin + (cut.stop - 1) * self._ratio)
        return max(first, cut.stretch.start), min(last + 1, cut.stretch.stop)

    def _within(self, cut: Cut) -> _Spans:
        (start, stop), item = self._recorded(cut), cut.stretch.item
        low = bisect_right(self._reach, (item, start))
        found: _Spans = {}
        for span, channel in self._spans[low : bisect_left(self._starts, (item, stop))]:
            if span.stop > start and channel not in self._ignored:
                found.setdefault(channel, []).append(span[1:])
        return found

    def _sizes(self, cuts: Sequence[Cut]) -> tuple[Counter[int], int]:
        """Count each channel's frozen samples, and all samples."""
        sizes: Counter[int] = Counter()
        total = 0
        for cut in cuts:
            start, stop = self._recorded(cut)
            total += stop - start
            for channel, spans in self._within(cut).items():
                sizes[channel] += sum(min(b, stop) - max(a, start) for a, b in spans)
        return sizes, total

    def ignore_flat(self, cuts: Sequence[Cut]) -> None:
        """Pass over the channels that are flat in an epoch: a pool leaves them out."""
        sizes, total = self._sizes(cuts)
        self._ignored.update(c for c, size in sizes.items() if size == total)

    def thaw(self, cuts: tuple[Cut, ...]) -> tuple[Cut, ...]:
        """Give a network's cuts without what is frozen."""
        length = sum(cut.length for cut in cuts)
        self._n_given += length
        if not self._spans:
            return cuts
        sizes, total = self._sizes(cuts)

        def fits(channels: list[int]) -> bool:
            left = tuple(self._without(cuts, channels))
            lost = length - sum(cut.length for cut in left)
            return lost <= MOST_FROZEN * length + 1 and self._is_enough(left)

        partly = {channel: size for channel, size in sizes.items() if size < total}
        channels, gone = spans_or_channels(partly, fits)
        if gone and len(self._recording.names) - len(gone) < 2:  # no network is left
            with_all = tuple(self._without(cuts, list(partly)))
            if self._is_enough(with_all):
                channels, gone = list(partly), []
        self._cut.update(channels)
        self._gone.update(gone)
        left = [c._replace(left_out=tuple(gone)) for c in self._without(cuts, channels)]
        self._n_lost += length - sum(cut.length for cut in left)
        return tuple(left)

    def _without(self, cuts: Sequence[Cut], channels: list[int]) -> Iterator[Cut]:
        for cut in cuts:
            spans, (item, start, stop) = self._within(cut), cut.stretch
            gaps = [gap for channel in channels for gap in spans.get(channel, ())]
            for span in between(start, stop, gaps):
                own = cut_of(Stretch(item, *span), cut.origin, self._ratio)
                first, last = max(own.first, cut.first), min(own.stop, cut.stop)
                if first < last:
                    yield own._replace(first=first, stop=last)

    def cautions(self, alone: bool) -> Iterator[Caution]:
        """Tell what was left out, of one network `alone` or of several."""
        lost = self._n_lost / max(self._n_given, 1)
        return of_frozen(self._recording, self._cut, lost, self._gone, alone)
