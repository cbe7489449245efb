"""A recording, checked and ready to be handed out as segments."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .._algorithm.evoked import EvokedAverage
from .._algorithm.methods import method_for
from .._algorithm.segment import Piece, Segment, find_twins, make_segment, standardize
from .._input.request import Request
from .._kernels.tree import Floats, Ints
from .._log import info
from . import cautions
from .cuts import CutReader
from .layout import Cut, Layout, Part
from .resampling import PASS_BAND
from .survey import Survey
from .unmixing import fit_unmixer, unmix


class Prepared:
    """Go through a recording to check it, and to fit what all segments share."""

    def __init__(self, request: Request) -> None:
        self.layout = layout = Layout(request)
        self.request = request = replace(request, settings=layout.settings)
        recording, options, settings = (
            request.recording,
            request.options,
            layout.settings,
        )
        self._read = CutReader(recording, layout.ratio, layout.left_out).read
        survey = Survey(recording.names, settings.lag_step)
        for part in layout.wholes:
            pieces, n_values = zip(*map(self._read, part.cuts), strict=True)
            frozen = layout.left_out.get(part.cuts[0].stretch.item, [])
            survey.add(pieces, np.max(n_values, axis=0), frozen)
        pooled = options.combine == "pool" and layout.n_epochs_used > 1
        self._live = survey.usable(pooled)  # the channels that some network uses
        lengths = [part.length for part in layout.parts]
        #: The figures that are kept with a result.
        self.figures = survey.figures() | dict(n_samples=int(np.median(lengths)))
        self.cautions = [
            *request.cautions,
            *layout.cautions,
            *survey.cautions(pooled, request.arguments),
            *cautions.of_figures(
                self.figures | vars(options), layout.n_epochs, lengths
            ),
        ]
        self._describe()
        for caution in self.cautions:
            caution.show()

        self._unmixer = None
        if options.unmix:
            cuts = [cut for part in layout.wholes for cut in part.cuts]
            n_rows = sum(max(cut.length - settings.max_lag, 0) for cut in cuts)
            data = (self._read(cut)[0] for cut in cuts)
            spreads = survey.spreads * self._live
            self._unmixer = fit_unmixer(request, data, n_rows, spreads)
        self._least_squares = method_for(settings).least_squares
        self._groups = layout.groups
        # A regression takes the mean response off pooled epochs itself, by their slots.
        self._slots = self._least_squares and pooled and recording.n_items > 1
        shared = request.for_surrogates or (self._least_squares and not self._slots)
        shared &= recording.n_items > 1
        self._responses = self._average_epochs() if shared else {}

    def segments(self) -> Iterator[tuple[Part, Segment]]:
        """Make one segment after the other."""
        for part in self.layout.parts:
            data = [self._read(cut)[0] for cut in part.cuts]
            twins = find_twins(data)
            pieces = [
                Piece(piece, twins, self._response(cut), self._slots_of(cut))
                for piece, cut in zip(self._unmixed(data), part.cuts, strict=True)
            ]
            settings, ties = self.request.settings, self._least_squares
            yield part, make_segment(pieces, settings, ~self._live, with_ties=ties)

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

    def _unmixed(self, pieces: list[Floats]) -> list[Floats]:
        return unmix(self._unmixer, pieces, self._live) if self._unmixer else pieces

    def _response(self, cut: Cut) -> Floats | None:
        if cut.stretch.item not in self._responses:
            return None
        response, scale = self._responses[cut.stretch.item]
        return response[:, self.layout.on_grid(cut)] * scale

    def _slots_of(self, cut: Cut) -> Ints | None:
        if not self._slots:
            return None
        n_times, group = len(self.layout.grid), self._groups[cut.stretch.item]
        return group * n_times + np.arange(n_times)[self.layout.on_grid(cut)]

    def _average_epochs(self) -> dict[int, tuple[Floats, Floats]]:
        """Give each epoch the response that those of its event share, and a scale."""
        recording, n_times = self.request.recording, len(self.layout.grid)
        groups, n_channels = self._groups, len(recording.names)
        averages = {g: EvokedAverage(n_channels, n_times) for g in set(groups)}
        scales = {}
        for part in self.layout.wholes:
            data = np.hstack(self._unmixed([self._read(cut)[0] for cut in part.cuts]))
            scores, covered = np.zeros((n_channels, n_times)), np.zeros(n_times)
            for cut in part.cuts:
                covered[self.layout.on_grid(cut)] = 1
            scores[:, covered > 0], scales[part.epoch] = standardize(data)
            for group in {groups[part.epoch], 0} & averages.keys():
                averages[group].add(scores, covered)
        responses = {group: average.response() for group, average in averages.items()}
        return {item: (responses[groups[item]], s) for item, s in scales.items()}
