"""A recording, checked and ready to be handed out as segments."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from .._algorithm.evoked import EvokedAverage
from .._algorithm.methods import method_for
from .._algorithm.segment import Piece, Segment, find_twins, make_segment, standardize
from .._input.request import Request
from .._kernels.blas import one_blas_thread
from .._kernels.tree import Floats, Ints
from .._log import info
from . import cautions
from .alignment import Aligner, plan_alignment
from .course import of_course
from .cuts import CutReader
from .derived import of_derived
from .layout import Cut, Layout, Part
from .resampling import PASS_BAND
from .survey import Survey
from .unmixing import fit_unmixer, unmix

if TYPE_CHECKING:
    from .windows import SharedMoments


class Prepared:
    """Go through a recording to check it, and to fit what all segments share."""

    @one_blas_thread()
    def __init__(self, request: Request) -> None:
        self.layout = layout = Layout(request)
        self.request = request = replace(request, settings=layout.settings)
        recording, options, settings = (
            request.recording,
            request.options,
            layout.settings,
        )
        delays, skewed = plan_alignment(request, layout.stretches)
        #: The skew that is undone in each channel, in recorded samples. Empty if none.
        self.delays: list[float] = []
        aligner = None
        if delays is not None:
            self.delays = delays.tolist()
            aligner = Aligner(recording, layout.stretches, delays, layout.ratio)
        alone = len(layout.parts) == 1
        self._reader = CutReader(recording, layout.ratio, aligner, keeps_all=alone)
        self._read = self._reader.read
        survey = Survey(recording.names, settings.lag_step)
        for part in layout.wholes:
            pieces, n_values = zip(*map(self._read, part.cuts), strict=True)
            frozen = list(part.cuts[0].left_out)
            survey.add(part.cuts, pieces, np.max(n_values, axis=0), frozen)
        pooled = options.combine == "pool" and layout.n_epochs_used > 1
        self._live = survey.usable(pooled)  # the channels that some network uses
        lengths = [part.length for part in layout.parts]
        #: The figures that are kept with a result.
        self.figures = survey.figures() | dict(n_samples=int(np.median(lengths)))
        self._least_squares = method_for(settings).least_squares
        self.cautions = [
            *request.cautions,
            *layout.cautions,
            *skewed,
            *survey.cautions(pooled, request.arguments, recording.owners),
            *of_derived(recording, layout.stretches),
            *of_course(
                survey.traces.batches(),
                recording,
                layout,
                pooled=pooled,
                keeps_levels=not self._least_squares,
            ),
            *cautions.of_figures(
                self.figures | vars(options), layout.n_epochs, lengths
            ),
        ]
        # A regression takes the mean response off pooled epochs itself, by their slots.
        self._groups = layout.groups
        self._slots = self._least_squares and pooled and recording.n_items > 1
        self._describe()
        cuts = [cut for part in layout.wholes for cut in part.cuts]
        self._cleaned: Callable[[list[Floats]], list[Floats]] = list
        if self._least_squares:
            self._clean_for_regression(cuts)
        for caution in self.cautions:
            caution.show()

        if options.unmix and not self._least_squares:
            n_rows = sum(max(cut.length - settings.max_lag, 0) for cut in cuts)
            data = (self._read(cut)[0] for cut in cuts)
            unmixer = fit_unmixer(request, data, n_rows, survey.spreads * self._live)
            self._cleaned = partial(unmix, unmixer, live=self._live)
        shared = request.for_surrogates or (self._least_squares and not self._slots)
        shared &= recording.n_items > 1
        self._responses = self._average_epochs() if shared else {}

    def segments(self) -> Iterator[tuple[Part, Segment]]:
        """Make one segment after the other."""
        parts, options, shared = self.layout.parts, self.request.options, None
        if self._least_squares and (options.window or 0) >= 2 * (
            options.step or np.inf
        ):
            from .windows import SharedMoments  # not imported with the package

            shared = SharedMoments(parts, self.request.settings)
        for part in parts:
            yield part, self._segment(part, shared)

    def _segment(self, part: Part, shared: "SharedMoments | None") -> Segment:
        data = [self._read(cut)[0] for cut in part.cuts]
        self._reader.release()
        twins, data = find_twins(data), self._cleaned(data)
        pieces = [
            Piece(
                piece,
                twins,
                self._response(cut),
                self._slots_of(cut) if self._slots else None,
            )
            for piece, cut in zip(data, part.cuts, strict=True)
        ]
        settings, ties = self.request.settings, self._least_squares
        segment = make_segment(pieces, settings, ~self._live, with_ties=ties)
        if shared is None or segment.evoked is not None:
            return segment
        means = data[0].mean(axis=1, keepdims=True)
        return shared.add_to(segment, part, means, standardize(data[0])[1])

    def _describe(self) -> None:
        settings, rate = self.request.settings, self.layout.rate
        low, high = settings.lag_step, settings.max_lag
        if rate is None:
            info(f"Using the array as it is, with lags of {low} to {high} samples")
        else:
            band = rate * (PASS_BAND if self.layout.ratio > 1 else 0.5)
            info(
                f"Analysing at {rate:g} Hz, which keeps 0 to {band:g} Hz, with lags of "
                f"{1000 * low / rate:.4g} to {1000 * high / rate:.4g} ms"
            )

    def _clean_for_regression(self, cuts: list[Cut]) -> None:
        from .mixing import Cleaner  # not imported with the package

        request = self.request
        cleaner = Cleaner(request, cuts, self._sample, self._live)
        self._cleaned = cleaner.apply
        # Its own test of mixing is the finer one.
        self.cautions = [c for c in self.cautions if c.code != "zero-lag"]
        self.cautions += cleaner.cautions
        self.request = replace(
            request,
            settings=replace(request.settings, guard=cleaner.guard),
            options=replace(request.options, unmix=cleaner.guard),
        )

    def _sample(self, cuts: Sequence[Cut]) -> list[Piece]:
        data = [self._read(cut)[0] for cut in cuts]
        twins, epoched = find_twins(data), self.request.recording.n_items > 1
        return [
            Piece(piece, twins, None, self._slots_of(cut) if epoched else None)
            for piece, cut in zip(data, cuts, strict=True)
        ]

    def _response(self, cut: Cut) -> Floats | None:
        if cut.stretch.item not in self._responses:
            return None
        response, scale = self._responses[cut.stretch.item]
        return response[:, self.layout.on_grid(cut)] * scale

    def _slots_of(self, cut: Cut) -> Ints:
        n_times, group = len(self.layout.grid), self._groups[cut.stretch.item]
        return group * n_times + np.arange(n_times)[self.layout.on_grid(cut)]

    def _average_epochs(self) -> dict[int, tuple[Floats, Floats]]:
        """Give each epoch the response that those of its event share, and a scale."""
        recording, n_times = self.request.recording, len(self.layout.grid)
        groups, n_channels = self._groups, len(recording.names)
        averages = {g: EvokedAverage(n_channels, n_times) for g in set(groups)}
        scales = {}
        for part in self.layout.wholes:
            data = np.hstack(self._cleaned([self._read(cut)[0] for cut in part.cuts]))
            scores, covered = np.zeros((n_channels, n_times)), np.zeros(n_times)
            for cut in part.cuts:
                covered[self.layout.on_grid(cut)] = 1
            scores[:, covered > 0], scales[part.epoch] = standardize(data)
            for group in {groups[part.epoch], 0} & averages.keys():
                averages[group].add(scores, covered)
        responses = {group: average.response() for group, average in averages.items()}
        return {item: (responses[groups[item]], s) for item, s in scales.items()}
