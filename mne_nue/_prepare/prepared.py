"""A recording, checked and ready to be handed out as segments."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from .._algorithm.evoked import EvokedAverage
from .._algorithm.segment import Piece, Segment, find_twins, make_segment, standardize
from .._input.request import Request
from .._kernels.tree import Floats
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
        self.request, recording = request, request.recording
        options, settings = request.options, request.settings
        self.layout = layout = Layout(request)
        self._read = CutReader(recording, layout.ratio).read
        survey = Survey(recording.names, settings.lag_step)
        for part in layout.wholes:
            pieces, n_values = zip(*map(self._read, part.cuts), strict=True)
            survey.add(pieces, np.max(n_values, axis=0))
        pooled = options.combine == "pool" and layout.n_epochs_used > 1
        self._live = survey.usable(pooled)  # the channels that some network uses
        lengths = [part.length for part in layout.parts]
        #: The figures that are kept with a result.
        self.figures = survey.figures() | dict(n_samples=int(np.median(lengths)))
        self.cautions = [
            *request.cautions,
            *layout.cautions,
            *survey.cautions(pooled),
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
        shared = request.for_surrogates and recording.n_items > 1
        self._responses = self._average_epochs() if shared else {}

    def segments(self) -> Iterator[tuple[Part, Segment]]:
        """Make one segment after the other."""
        for part in self.layout.parts:
            data = [self._read(cut)[0] for cut in part.cuts]
            twins = find_twins(data)
            pieces = [
                Piece(piece, twins, self._response(cut))
                for piece, cut in zip(self._unmixed(data), part.cuts, strict=True)
            ]
            yield part, make_segment(pieces, self.request.settings, ~self._live)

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

    def _average_epochs(self) -> dict[int, tuple[Floats, Floats]]:
        """Give each epoch the response that those of its event share, and a scale."""
        recording, n_times = self.request.recording, len(self.layout.grid)
        events = recording.labels.get("events", np.zeros((recording.n_items, 3), int))
        codes, n_channels = events[:, 2].tolist(), len(recording.names)
        sizes = Counter(codes)
        # An epoch alone with its event code is compared with all the others.
        groups = [code if sizes[code] > 1 else None for code in codes]
        averages = {g: EvokedAverage(n_channels, n_times) for g in set(groups)}
        scales = {}
        for part in self.layout.wholes:
            data = np.hstack(self._unmixed([self._read(cut)[0] for cut in part.cuts]))
            scores, covered = np.zeros((n_channels, n_times)), np.zeros(n_times)
            for cut in part.cuts:
                covered[self.layout.on_grid(cut)] = 1
            scores[:, covered > 0], scales[part.epoch] = standardize(data)
            for group in {groups[part.epoch], None} & averages.keys():
                averages[group].add(scores, covered)
        responses = {group: average.response() for group, average in averages.items()}
        return {item: (responses[groups[item]], s) for item, s in scales.items()}
