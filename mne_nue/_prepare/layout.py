"""Which samples go into which network."""

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import groupby, pairwise
from math import ceil

import numpy as np

from .._algorithm.methods import method_for
from .._input.caution import Caution
from .._input.frozen import without_frozen
from .._input.recording import Recording
from .._input.request import Request
from .._input.size import check_candidates
from .._input.stretches import Stretch, between, find_stretches, unmarked
from .._kernels.tree import Floats
from .._log import listed
from . import limits
from .cautions import of_empty_windows, of_fewer_lags
from .once import Overlap, of_repeats, without_repeats
from .parts import SLACK, Cut, Part, cut_of
from .resampling import filter_reach
from .thawing import Thawer

__all__ = ["Cut", "Layout", "Part"]


class Layout:
    """Plan the segments of an analysis at `rate`, `ratio` old samples to a new one.

    `parts` has one entry for each network, and `wholes` the data as epochs, before
    any pooling or windowing. `times` holds the centres of the windows, if any.
    `settings` has the number of lags that suits the data. `dependent` lists the
    epochs with a network of their own that repeat much of another's samples.
    """

    def __init__(self, request: Request) -> None:
        recording, options = request.recording, request.options
        settings, indices, n = request.settings, request.indices, len(recording.names)
        self._recording, self._options, self.settings = recording, options, settings
        self._request, self._min_rows = request, limits.min_rows(settings)
        check_candidates(settings, n)
        least_squares, pooled = (
            method_for(settings).least_squares,
            options.combine == "pool",
        )
        self.groups = _event_groups(recording)
        self._takes_means = least_squares and pooled and recording.n_items > 1
        n_links = n**2 if indices is None else len(indices[0])
        self.cautions: list[Caution] = []
        sfreq, target = recording.sfreq, options.resample
        lower = sfreq is not None and target is not None and target < sfreq * (1 - 1e-9)
        self.rate = target if lower else sfreq
        self.ratio = sfreq / self.rate if sfreq and self.rate else 1.0
        self.times = None

        origin, stop = self._time_range()
        start = origin
        if options.window is not None:  # lags, and their filter, reach before tmin
            reach = ceil(settings.max_lag * self.ratio) + filter_reach(self.ratio)
            start = max(origin - reach, 0)
        self._left_out: dict[int, list[int]] = {}
        whole = self._cut(Stretch(0, start, stop), origin)
        self.grid = range(whole.first, whole.stop)
        starts = [] if options.window is None else self._window_starts(origin)
        n_values = n_links * max(len(starts), 1)
        self._check_size(unmarked(recording, start, stop), n_values)

        self._stretches = find_stretches(recording, start, stop)
        if not any(self._stretches):
            raise ValueError(
                "Every channel is flat, so fewer than two are usable. Check picks."
            )
        if recording.continuous:
            self._leave_out_repeats()
        self._overlap = Overlap(recording, self.stretches, self.ratio, self.groups)
        if least_squares:
            self._leave_out_frozen(origin, together=pooled or recording.n_items == 1)
        if request.auto_lags:
            self._fit_lags(origin)

        self.dependent: list[int] = []
        self.n_epochs = 1 if pooled else recording.n_items
        if not recording.continuous:
            self.wholes = self._counted_once(self._epochs(whole))
        elif options.window is None:
            self.wholes = self._equal_segments()
            self.n_epochs = 1 if pooled else len(self.wholes)
        else:
            cuts = [self._cut(stretch, origin) for stretch in self._stretches[0]]
            self.wholes = [Part(tuple(cuts), 0)]
        self.parts = [Part(_cuts(self.wholes), 0)] if pooled else self.wholes
        self.n_epochs_used = len(self.wholes)
        limits.check_result(
            request, n_values * (1 if options.combine else self.n_epochs)
        )
        if starts:
            self.parts = self._windows(starts)
        for part in self.parts:
            if not self.is_enough(part.cuts):
                raise self._too_few_rows(part.cuts)
            if recording.regions:
                n_rows = self._free_rows(part.cuts, self.settings.max_lag)
                limits.check_regions(request, n_rows)
        if not least_squares:
            self._thaw()
        self.parts = [self._without_stubs(part) for part in self.parts]
        if recording.continuous and options.window is not None:
            self.wholes = self.parts
        limits.check_network(request, max(part.length for part in self.parts))

    @property
    def stretches(self) -> list[Stretch]:
        """The good stretches of all items."""
        return [stretch for some in self._stretches for stretch in some]

    def is_enough(self, cuts: tuple[Cut, ...]) -> bool:
        """Tell whether cuts hold the rows that an estimate needs."""
        return self._free_rows(cuts, self.settings.max_lag) >= self._min_rows

    def _free_rows(self, cuts: tuple[Cut, ...], max_lag: int) -> int:
        """Count the rows, less one epoch's for each mean that may be taken off."""
        rows: Counter[int] = Counter()
        for cut in cuts:
            rows[cut.stretch.item] += max(cut.length - max_lag, 0)
        events: dict[int, list[int]] = {}
        for item in rows if self._takes_means else ():
            events.setdefault(self.groups[item], []).append(rows[item])
        return rows.total() - sum(max(n) for n in events.values() if len(n) > 1)

    def _check_size(self, spans: list[list[Stretch]], n_values: int) -> None:
        """Refuse what is too large by its marks alone, before it is read."""
        options, continuous = self._options, self._recording.continuous
        lengths = [(s.stop - s.start) // self.ratio for some in spans for s in some]
        n_epochs, most = len(spans), np.inf  # samples that one stretch gives a network
        if options.window is not None:
            most = options.window * (self.rate or 1)
        elif continuous and options.duration and options.combine != "pool":
            most = options.duration * (self.rate or 1)
            n_epochs = int(sum(length // max(most, 1) for length in lengths))
        lengths = [min(length, most) for length in lengths]
        adds_up = options.combine == "pool" and not (continuous and options.window)
        n_samples = sum(lengths) if adds_up else max(lengths, default=0)
        limits.check_network(self._request, int(n_samples))
        limits.check_result(
            self._request, n_values * (1 if options.combine else n_epochs)
        )

    def _leave_out_repeats(self) -> None:
        given = self._stretches[0]
        self._stretches = [without_repeats(self._recording, given)]
        before, after = (
            sum(stop - start for _, start, stop in some)
            for some in (given, self._stretches[0])
        )
        if after < before:
            self.cautions.append(of_repeats(1 - after / before, "runs"))

    def _counted_once(self, epochs: list[Part]) -> list[Part]:
        """Trim epochs that overlap. Windows do so later, and kept epochs stay whole."""
        cuts, max_lag = _cuts(epochs), self.settings.max_lag
        if not (share := self._overlap.repeated(cuts, max_lag)):
            return epochs
        combined = self._options.combine is not None
        self.cautions.append(of_repeats(share, "epochs", combined))
        if not combined:
            self.dependent = self._overlap.dependent(cuts, max_lag)
        if not combined or self._options.window is not None:
            return epochs
        pooled = self._options.combine == "pool"
        parts = _by_item(self._overlap.once(cuts, max_lag, pooled))
        return [part for part in parts if pooled or self.is_enough(part.cuts)] or parts

    def _thaw(self) -> None:
        thawer = Thawer(self._recording, self.stretches, self.ratio, self.is_enough)
        pooled = self._options.combine == "pool"
        for part in self.wholes if pooled and len(self.wholes) > 1 else ():
            thawer.ignore_flat(part.cuts)
        self.parts = [part._replace(cuts=thawer.thaw(part.cuts)) for part in self.parts]
        found = list(thawer.cautions(alone=len(self.parts) == 1))
        self.cautions += found
        if not found or self._options.window is not None:
            return
        self.wholes = self.parts
        if pooled and not self._recording.continuous:
            self.wholes = _by_item(self.parts[0].cuts)

    def _leave_out_frozen(self, origin: int, together: bool) -> None:
        def suffices(stretches: list[Stretch]) -> bool:
            return together or self.is_enough(
                tuple(self._cut(stretch, origin) for stretch in stretches)
            )

        self._stretches, self._left_out, cautions = without_frozen(
            self._recording, self._stretches, together, suffices
        )
        self.cautions += cautions

    def _fit_lags(self, origin: int) -> None:
        """Take lags off until there are enough rows, and half the samples are rows."""
        cuts = tuple(
            self._cut(stretch, stretch.start if self._recording.continuous else origin)
            for some in self._stretches
            for stretch in some
        )
        lengths = np.array([cut.length for cut in cuts])
        n_lags = wanted = self.settings.n_lags
        while n_lags > 1 and (
            2 * np.maximum(lengths - n_lags, 0).sum() < lengths.sum()
            or self._free_rows(cuts, n_lags) < self._min_rows
        ):
            n_lags -= 1
        if n_lags < wanted:
            self.settings = replace(self.settings, n_lags=n_lags)
            self.cautions.append(of_fewer_lags(n_lags, wanted, self.rate))

    def on_grid(self, cut: Cut) -> slice:
        """Give a cut's place among the samples that an epoch can have."""
        return slice(cut.first - self.grid.start, cut.stop - self.grid.start)

    def row_times(self, cut: Cut) -> Floats:
        """Give the times of the samples of a cut that are predicted."""
        samples = np.arange(cut.first + self.settings.max_lag, cut.stop)
        return self._recording.time_of(cut.origin + samples * self.ratio)

    def _without_stubs(self, part: Part) -> Part:
        cuts = (cut for cut in part.cuts if cut.length > self.settings.max_lag)
        return part._replace(cuts=tuple(cuts))

    def _time_range(self) -> tuple[int, int]:
        recording, options = self._recording, self._options
        ends = [0, recording.n_times - 1]
        if recording.n_times == 0:
            raise self._too_short(0)
        if recording.sfreq is None:
            for name in ("tmin", "tmax", "window"):
                if getattr(options, name) is not None:
                    raise ValueError(
                        f"{name} is in seconds, so an array needs its sfreq."
                    )
            return 0, recording.n_times
        first, last = (recording.time_of(end) for end in ends)
        for side, time in enumerate((options.tmin, options.tmax)):
            if time is not None:
                ends[side] = round((time - recording.first_time) * recording.sfreq)
        backwards = ends[0] >= ends[1] and recording.n_times > 1
        if backwards or ends[0] < -1 or ends[1] > recording.n_times:
            raise ValueError(
                f"tmin must lie before tmax, and both within the data's {first:g} to "
                f"{last:g} s. Got tmin={options.tmin} and tmax={options.tmax}."
            )
        return max(ends[0], 0), min(ends[1] + 1, recording.n_times)

    def _cut(self, stretch: Stretch, origin: int) -> Cut:
        left_out = tuple(self._left_out.get(stretch.item, ()))
        return cut_of(stretch, origin, self.ratio)._replace(left_out=left_out)

    def _epochs(self, whole: Cut) -> list[Part]:
        parts, empty, longest = [], [], 0
        _, start, stop = whole.stretch
        for item, stretches in enumerate(self._stretches):
            cuts = tuple(self._cut(stretch, whole.origin) for stretch in stretches)
            cuts = tuple(cut for cut in cuts if cut.length > 0)
            if self._options.combine != "pool" and not self.is_enough(cuts):
                gaps = self._recording.gaps_of(item)
                if between(start, stop, gaps) != [(start, stop)]:
                    longest = max(longest, 0, *(cut.length for cut in cuts))
                    empty.append(str(item))
                    continue
                # An epoch of padding keeps its place in the result, as flat channels.
                cuts = (self._cut(Stretch(item, start, stop), whole.origin),)
            if cuts:
                parts.append(Part(cuts, item))
        if not parts:
            raise self._too_short(longest)
        if empty:
            cause = (
                "Some epochs hold too little good data for a network, and are left out "
                f"or NaN: {listed(empty)}."
            )
            cure = 'Drop them, or use combine="pool".'
            self.cautions.append(Caution("empty-epochs", cause, cure))
        return parts

    def _equal_segments(self) -> list[Part]:
        options, settings = self._options, self.settings
        pooled = options.combine == "pool"
        shortest = settings.max_lag + (1 if pooled else self._min_rows)
        stretches = [
            self._cut(stretch, stretch.start) for stretch in self._stretches[0]
        ]
        wanted = np.inf
        if options.duration is not None and not pooled and self.rate is not None:
            wanted = options.duration * self.rate
        cuts = []
        for cut in stretches:
            fewer = max(int(cut.length // wanted), 1)
            count = min(fewer, fewer + 1, key=lambda n: abs(cut.length / n - wanted))
            count = min(count, cut.length // shortest)
            edges = [cut.length * i // count for i in range(count + 1)] if count else []
            cuts += [cut._replace(first=a, stop=b) for a, b in pairwise(edges)]
        if not cuts or wanted < shortest:
            raise self._too_short(
                int(min(wanted, max(cut.length for cut in stretches)))
            )
        lost = 1 - Part(tuple(cuts), 0).length / Part(tuple(stretches), 0).length
        if lost > 0.1:
            cause = (
                f"{lost:.0%} of the good data lie in slivers of under {shortest} "
                "samples between bad spans, and are skipped."
            )
            cure = "Use fewer lags" + ', or combine="pool"' * (not pooled) + "."
            self.cautions.append(Caution("slivers", cause, cure))
        return [Part((cut,), epoch) for epoch, cut in enumerate(cuts)]

    def _window_starts(self, origin: int) -> list[int]:
        window, step, rate = self._options.window, self._options.step, self.rate
        assert window and step and rate
        self._width = width = max(round(window * rate), 1)
        if width > self.grid.stop or step * rate < 1 - SLACK:
            raise ValueError(
                f"window must be at most the {self.grid.stop / rate:g} s analysed, and "
                f"step at least one sample ({1 / rate:g} s). Got window={window:g} and "
                f"step={step:g}."
            )
        steps = np.arange(int(self.grid.stop / (step * rate)) + 1)
        starts = np.floor(steps * step * rate + 0.5).astype(int)
        starts = starts[starts + width <= self.grid.stop]
        centres = self._recording.time_of(origin) + (starts + width / 2) / rate
        self.times = centres.round(9)
        return starts.tolist()

    def _windows(self, starts: list[int]) -> list[Part]:
        width, max_lag, combine = (
            self._width,
            self.settings.max_lag,
            self._options.combine,
        )
        parts, n_empty = [], 0
        finders = [(part.epoch, self._finder(part.cuts)) for part in self.parts]
        for index, start in enumerate(starts):
            first, stop = start - max_lag, start + width
            found = [
                Part(
                    tuple(
                        cut._replace(
                            first=max(cut.first, first), stop=min(cut.stop, stop)
                        )
                        for cut in find(start, stop)
                    ),
                    epoch,
                    index,
                )
                for epoch, find in finders
            ]
            if combine is not None and self._overlap.repeated(_cuts(found), max_lag):
                cuts = self._overlap.once(_cuts(found), max_lag, combine == "pool")
                some = [Part(tuple(cuts), 0)] if combine == "pool" else _by_item(cuts)
                some = [
                    p._replace(window=index) for p in some if self.is_enough(p.cuts)
                ]
                n_empty += not some
            else:
                some = [part for part in found if self.is_enough(part.cuts)]
                n_empty += len(found) - len(some)
            parts += some
        if not parts:
            raise self._too_short(width + self.settings.max_lag, "a longer window, ")
        if n_empty:
            self.cautions.append(of_empty_windows(n_empty))
        return sorted(parts, key=lambda part: (part.epoch, part.window))

    def _finder(self, cuts: tuple[Cut, ...]) -> Callable[[int, int], Iterable[Cut]]:
        """Give a function that finds the cuts that reach into ``start:stop``."""
        if not self._recording.continuous:
            return lambda a, b: (cut for cut in cuts if cut.first < b and cut.stop > a)
        firsts, stops = [cut.first for cut in cuts], [cut.stop for cut in cuts]
        return lambda a, b: cuts[bisect_right(stops, a) : bisect_left(firsts, b)]

    def _too_short(self, n_samples: int, first_cure: str = "") -> ValueError:
        return limits.too_short(self._request, self.settings, n_samples, first_cure)

    def _too_few_rows(self, cuts: tuple[Cut, ...]) -> ValueError:
        if len(cuts) == 1 or not method_for(self.settings).least_squares:
            return self._too_short(max(cut.length for cut in cuts))
        n_rows = self._free_rows(cuts, self.settings.max_lag)
        return limits.too_few_rows(
            self._request, self.settings, n_rows, self._takes_means
        )


def _cuts(parts: list[Part]) -> tuple[Cut, ...]:
    return tuple(cut for part in parts for cut in part.cuts)


def _by_item(cuts: Iterable[Cut]) -> list[Part]:
    groups = groupby(cuts, lambda cut: cut.stretch.item)
    return [Part(tuple(some), item) for item, some in groups]


def _event_groups(recording: Recording) -> list[int]:
    """Give each event code a number from 1, and 0 to an epoch alone with its code."""
    events = recording.labels.get("events", np.zeros((recording.n_items, 3), int))
    codes = events[:, 2].tolist()
    shared = [code for code, size in Counter(codes).items() if size > 1]
    numbers = {code: number for number, code in enumerate(shared, 1)}
    return [numbers.get(code, 0) for code in codes]
