"""Which samples go into which network."""

from collections import Counter
from dataclasses import replace
from itertools import pairwise
from math import ceil, floor
from typing import NamedTuple

import numpy as np

from .._algorithm.methods import method_for
from .._input.caution import Caution
from .._input.frozen import without_frozen
from .._input.recording import Recording
from .._input.request import Request
from .._input.stretches import Stretch, find_stretches
from .._kernels.tree import Floats
from . import limits
from .cautions import of_empty_windows, of_fewer_lags
from .resampling import filter_reach

_SLACK = 1e-6  # of a sample, for times that rounding has put beside the grid


class Cut(NamedTuple):
    """New samples ``first:stop`` of a stretch. New sample 0 is old sample `origin`."""

    stretch: Stretch
    origin: int
    first: int
    stop: int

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


class Layout:
    """Plan the segments of an analysis at `rate`, `ratio` old samples to a new one.

    `parts` has one entry for each network, and `wholes` the data as epochs, before
    any pooling or windowing. `times` holds the centres of the windows, if any.
    `settings` has the number of lags that suits the data, and `left_out` each item's
    frozen channels.
    """

    def __init__(self, request: Request) -> None:
        recording, options = request.recording, request.options
        settings, indices, n = request.settings, request.indices, len(recording.names)
        self._recording, self._options, self.settings = recording, options, settings
        self._request, self._min_rows = request, limits.min_rows(settings)
        limits.check_candidates(n, settings)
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
        self._stretches = find_stretches(recording, start, stop)
        if not any(self._stretches):
            raise ValueError(
                "Every channel is flat, so fewer than two are usable. Check picks."
            )
        self.left_out: dict[int, list[int]] = {}
        if least_squares:
            self._leave_out_frozen(origin, together=pooled or recording.n_items == 1)
        if request.auto_lags:
            self._fit_lags(origin)
        whole = self._cut(Stretch(0, start, stop), origin)
        self.grid = range(whole.first, whole.stop)

        if not recording.continuous:
            self.wholes = self._epochs(whole)
        elif options.window is None:
            self.wholes = self._equal_segments()
        else:
            cuts = [self._cut(stretch, origin) for stretch in self._stretches[0]]
            self.wholes = [Part(tuple(cuts), 0)]
        self.parts = self.wholes
        if options.combine == "pool":
            self.parts = [Part(tuple(c for part in self.wholes for c in part.cuts), 0)]
        self.n_epochs = len(self.parts)
        self.n_epochs_used = len(self.wholes)
        if options.window is None:
            self._check_result_size(n_links)
        else:
            self.parts = self._windows(origin, n_links)
        for part in self.parts:
            if not self.is_enough(part.cuts):
                raise self._too_few_rows(part.cuts)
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

    def _leave_out_frozen(self, origin: int, together: bool) -> None:
        def suffices(stretches: list[Stretch]) -> bool:
            return together or self.is_enough(
                tuple(self._cut(stretch, origin) for stretch in stretches)
            )

        self._stretches, self.left_out, cautions = without_frozen(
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
        first = ceil((stretch.start - origin) / self.ratio - _SLACK)
        last = floor((stretch.stop - 1 - origin) / self.ratio + _SLACK)
        return Cut(stretch, origin, first, last + 1)

    def _epochs(self, whole: Cut) -> list[Part]:
        parts = []
        for item, stretches in enumerate(self._stretches):
            cuts = tuple(self._cut(stretch, whole.origin) for stretch in stretches)
            cuts = tuple(cut for cut in cuts if cut.length > 0)
            if self._options.combine != "pool" and not self.is_enough(cuts):
                # An epoch of padding keeps its place in the result, as flat channels.
                cuts = (whole._replace(stretch=whole.stretch._replace(item=item)),)
            if cuts:
                parts.append(Part(cuts, item))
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

    def _windows(self, origin: int, n_links: int) -> list[Part]:
        window, step, rate = self._options.window, self._options.step, self.rate
        assert window and step and rate
        width = max(round(window * rate), 1)
        if width > self.grid.stop or step * rate < 1 - _SLACK:
            raise ValueError(
                f"window must be at most the {self.grid.stop / rate:g} s analysed, and "
                f"step at least one sample ({1 / rate:g} s). Got window={window:g} and "
                f"step={step:g}."
            )
        steps = np.arange(int(self.grid.stop / (step * rate)) + 1)
        starts = np.floor(steps * step * rate + 0.5).astype(int)
        starts = starts[starts + width <= self.grid.stop]
        self._check_result_size(n_links * len(starts))
        centres = self._recording.time_of(origin) + (starts + width / 2) / rate
        self.times = centres.round(9)
        parts = []
        for part in self.parts:
            for index, start in enumerate(starts.tolist()):
                first, stop = start - self.settings.max_lag, start + width
                cuts = tuple(
                    cut._replace(first=max(cut.first, first), stop=min(cut.stop, stop))
                    for cut in part.cuts
                    if cut.first < stop and cut.stop > start
                )
                if self.is_enough(cuts):
                    parts.append(Part(cuts, part.epoch, index))
        if not parts:
            raise self._too_short(width + self.settings.max_lag, "a longer window, ")
        if n_empty := len(self.parts) * len(starts) - len(parts):
            self.cautions.append(of_empty_windows(n_empty))
        return parts

    def _too_short(self, n_samples: int, first_cure: str = "") -> ValueError:
        return limits.too_short(self._request, self.settings, n_samples, first_cure)

    def _too_few_rows(self, cuts: tuple[Cut, ...]) -> ValueError:
        if len(cuts) == 1 or not method_for(self.settings).least_squares:
            return self._too_short(max(cut.length for cut in cuts))
        n_rows = self._free_rows(cuts, self.settings.max_lag)
        return limits.too_few_rows(
            self._request, self.settings, n_rows, self._takes_means
        )

    def _check_result_size(self, n_per_epoch: int) -> None:
        n_epochs = 1 if self._options.combine else self.n_epochs
        limits.check_result(self._request, n_per_epoch * n_epochs)


def _event_groups(recording: Recording) -> list[int]:
    """Give each event code a number from 1, and 0 to an epoch alone with its code."""
    events = recording.labels.get("events", np.zeros((recording.n_items, 3), int))
    codes = events[:, 2].tolist()
    shared = [code for code, size in Counter(codes).items() if size > 1]
    numbers = {code: number for number, code in enumerate(shared, 1)}
    return [numbers.get(code, 0) for code in codes]
