"""Make samples that several epochs or runs hold count once."""

from collections.abc import Iterator, Sequence

import numpy as np

from .._input.caution import Caution
from .._input.overlap import find_overlap
from .._input.recording import Recording
from .._input.stretches import Stretch, between
from .._kernels.tree import Ints
from .parts import Cut

_REGULAR = 0.8  # of the steps between epochs, which are the usual step
_TOLERATED = 0.05  # of its predicted samples, that an independent epoch may share


def without_repeats(recording: Recording, stretches: list[Stretch]) -> list[Stretch]:
    """Leave out what continuous data have held before."""
    places, kept = find_overlap(recording, stretches), []
    seen: dict[int, list[tuple[int, int]]] = {}
    for stretch in stretches:
        if stretch not in places:
            kept.append(stretch)
            continue
        before, offset = seen.setdefault(places[stretch].signal, []), places[stretch][1]
        start, stop = stretch.start + round(offset), stretch.stop + round(offset)
        new = between(start, stop, before)
        kept += [Stretch(0, a - round(offset), b - round(offset)) for a, b in new]
        before += new
    return kept


def of_repeats(share: float, noun: str, counted_once: bool = True) -> Caution:
    """Tell of samples that the data hold more than once."""
    cause = f"The {noun} overlap: {100 * share:.2g}% of their samples are repeats"
    if counted_once:
        cure = f"To avoid that, use {noun} that share no samples."
        return Caution("overlap", f"{cause}, and each is counted once.", cure)
    return Caution(
        "overlap",
        f"{cause}, so their networks are not independent.",
        "compare_conditions allows for that. For any other test, use epochs that share "
        "no samples.",
    )


class Overlap:
    """Where epochs lie in the signals that they were cut from, in new samples."""

    def __init__(
        self,
        recording: Recording,
        stretches: list[Stretch],
        ratio: float,
        groups: list[int],
    ) -> None:
        found = {} if recording.continuous else find_overlap(recording, stretches)
        self._places = {stretch.item: place for stretch, place in found.items()}
        self._ratio = ratio
        self._event = -recording.first_time * (recording.sfreq or 0)
        members: dict[int, list[int]] = {}
        for item, place in self._places.items():
            members.setdefault(place.signal, []).append(item)
        self._regular = {
            signal
            for signal, items in members.items()
            if len({groups[item] for item in items}) == 1 and self._is_regular(items)
        }

    def _is_regular(self, items: list[int]) -> bool:
        steps = np.diff(np.unique([self._places[item].offset for item in items]))
        return not len(steps) or bool(
            np.mean(np.abs(steps - np.median(steps)) <= 1) >= _REGULAR
        )

    def _shift(self, cut: Cut) -> int:
        """Give what turns a cut's new samples into those of its signal."""
        offset = self._places[cut.stretch.item].offset
        return int(np.floor((offset + cut.origin) / self._ratio + 0.5))

    def _by_signal(self, cuts: Sequence[Cut]) -> dict[int, list[int]]:
        found: dict[int, list[int]] = {}
        for number, cut in enumerate(cuts):
            if place := self._places.get(cut.stretch.item):
                found.setdefault(place.signal, []).append(number)
        return found

    def once(self, cuts: Sequence[Cut], max_lag: int, pooled: bool) -> list[Cut]:
        """Trim cuts so that no sample is predicted twice. Lags may still be shared.

        A sample goes to the last event before it, whose response can then be taken
        off. Where that does not matter, the fewest cuts stay, to keep them long.
        """
        result = [[cut] for cut in cuts]
        for signal, numbers in self._by_signal(cuts).items():
            for number in numbers:
                result[number] = []
            if signal in self._regular or not pooled:
                numbers = list(self._fewest(cuts, numbers))
            owned = self._owned([cuts[number] for number in numbers], max_lag)
            for number, rows in zip(numbers, owned, strict=True):
                edges = np.diff(np.r_[False, rows, False].astype(int)).nonzero()[0]
                first = cuts[number].first
                result[number] = [
                    cuts[number]._replace(first=first + a, stop=first + b + max_lag)
                    for a, b in edges.reshape(-1, 2).tolist()
                ]
        return [cut for some in result for cut in some]

    def _fewest(self, cuts: Sequence[Cut], numbers: list[int]) -> Iterator[int]:
        """Choose the fewest cuts that still cover all the samples."""
        spans = sorted(
            (self._shift(cuts[n]) + cuts[n].first, -cuts[n].length, n) for n in numbers
        )
        covered, at = spans[0][0], 0
        while at < len(spans):
            covered, reach, best = max(covered, spans[at][0]), -np.inf, 0
            while at < len(spans) and spans[at][0] <= covered:
                start, minus_length, number = spans[at]
                if start - minus_length > reach:
                    reach, best = start - minus_length, number
                at += 1
            if reach > covered:
                covered = int(reach)
                yield best

    def _owned(self, cuts: list[Cut], max_lag: int) -> list[Ints]:
        """Mark the rows of each cut that it alone keeps."""
        rows = [np.arange(cut.first + max_lag, cut.stop) for cut in cuts]
        pairs = list(zip(cuts, rows, strict=True))
        places = np.concatenate([some + self._shift(cut) for cut, some in pairs])
        times = np.concatenate([cut.origin + some * self._ratio for cut, some in pairs])
        times -= self._event
        order = np.lexsort((np.abs(times), times < 0, places))
        owned = np.zeros(len(places), bool)
        owned[order[np.diff(places[order], prepend=np.inf) != 0]] = True
        return np.split(owned, np.cumsum([len(some) for some in rows])[:-1])

    def repeated(self, cuts: Sequence[Cut], max_lag: int) -> float:
        """Give the share of the samples that are repeats, or 0 if only lags are."""
        n_repeats, matters = 0, False
        for numbers in self._by_signal(cuts).values():
            covered = -np.inf
            for start, stop, _ in self._spans([cuts[n] for n in numbers]):
                shared = int(max(min(stop, covered) - start, 0))
                n_repeats, matters = n_repeats + shared, matters or shared > max_lag
                covered = max(covered, stop)
        return matters * n_repeats / max(sum(cut.length for cut in cuts), 1)

    def _spans(self, cuts: list[Cut]) -> list[tuple[int, int, int]]:
        return sorted(
            (
                self._shift(cut) + cut.first,
                self._shift(cut) + cut.stop,
                cut.stretch.item,
            )
            for cut in cuts
        )

    def dependent(self, cuts: Sequence[Cut], max_lag: int) -> list[int]:
        """List epochs without which the others are as good as independent."""
        items = []
        for numbers in self._by_signal(cuts).values():
            hulls: dict[int, tuple[int, int]] = {}
            for start, stop, item in self._spans([cuts[n] for n in numbers]):
                hulls[item] = hulls.get(item, (start,))[0], stop
            covered = -np.inf
            for item, (start, stop) in hulls.items():
                if covered - start - max_lag > _TOLERATED * (stop - start - max_lag):
                    items.append(item)
                else:
                    covered = max(covered, stop)
        return sorted(items)
