"""A recording, checked and ready to be handed out as segments."""

from collections import Counter
from collections.abc import Iterator
from functools import partial
from math import ceil, floor

import numpy as np

from .._algorithm.evoked import EvokedAverage
from .._algorithm.segment import (
    Piece,
    Segment,
    find_twins,
    is_flat,
    make_segment,
    standardize,
    usable_channels,
)
from .._algorithm.settings import Settings
from .._algorithm.unmixing import ROWS_PER_CHANNEL, Unmixer
from .._kernels.tree import Floats, Ints
from .._log import info, warn
from .blas import one_blas_thread
from .layout import Cut, Layout, Part, check_pairs
from .options import Options
from .recording import Recording
from .resampling import PASS_BAND, resample
from .survey import FEW_VALUES, SHORT_SEGMENT, Survey

_KEPT_BYTES = 16 << 20  # of filtered data; the rest is read again when it is needed
_BLOCK_VALUES = 2**19
_OTHER_UNIT = 30.0  # so large a jump in amplitude sets an array's channels apart


class Analysis:
    """Go through a recording to check it, and to fit what all segments share.

    With `for_surrogates`, segments also carry the response that epochs share.
    `n_links` is the number of links that the result will report.
    """

    def __init__(
        self,
        recording: Recording,
        options: Options,
        settings: Settings,
        *,
        for_surrogates: bool,
        n_links: int = 0,
    ) -> None:
        self.recording, self.options, self.settings = recording, options, settings
        check_pairs(len(recording.names), settings.n_lags)
        self.layout = layout = Layout(recording, options, settings, n_links)
        self._kept: dict[Cut, tuple[Floats, Ints]] = {}
        self._room = _KEPT_BYTES
        self._unmixer: Unmixer | None = None
        self._responses: dict[int, tuple[Floats, Floats]] = {}

        survey = Survey(recording.names, settings.lag_step)
        for part in layout.wholes:
            pieces, n_values = zip(*map(self._filtered, part.cuts), strict=True)
            survey.add(pieces, np.max(n_values, axis=0))
        pooled = options.combine == "pool" and layout.n_epochs_used > 1
        self.diagnostics = survey.conclude(pooled=pooled, unmix=options.unmix)
        self.diagnostics["n_samples"] = int(np.median([p.length for p in layout.parts]))
        self._live = survey.spreads > 0  # the channels that some network uses
        if pooled:
            self._live &= ~survey.flat_somewhere
        self._describe()
        if options.unmix:
            with one_blas_thread():
                self._unmixer = self._fit_unmixer(survey.spreads)
        if for_surrogates and recording.n_items > 1:
            self._average_epochs()

    def segments(self) -> Iterator[tuple[Part, Segment]]:
        """Make one segment after the other."""
        for part in self.layout.parts:
            data = [self._filtered(cut)[0] for cut in part.cuts]
            twins = find_twins(data)
            pieces = [
                Piece(piece, twins, self._response(cut))
                for piece, cut in zip(self._unmixed(data), part.cuts, strict=True)
            ]
            yield part, make_segment(pieces, self.settings, ~self._live)

    def row_times(self, cut: Cut) -> Floats:
        """Give the times of the samples of a cut that are predicted."""
        samples = np.arange(cut.first + self.settings.max_lag, cut.stop)
        return self.recording.time_of(cut.origin + samples * self.layout.ratio)

    def _describe(self) -> None:
        layout, settings, rate = self.layout, self.settings, self.layout.rate
        lags = settings.lag_step, settings.max_lag
        if rate is None:
            info(
                f"Using the array as it is, with lags of {lags[0]} to {lags[1]} samples"
            )
        else:
            band = rate * (PASS_BAND if layout.ratio > 1 else 0.5)
            info(
                f"Analysing at {rate:g} Hz, which keeps 0 to {band:g} Hz, with lags of "
                f"{1000 * lags[0] / rate:.4g} to {1000 * lags[1] / rate:.4g} ms"
            )
        lengths = np.array([part.length for part in layout.parts])
        short = lengths[lengths < SHORT_SEGMENT].sum() > lengths.sum() / 2
        if short and self.options.combine == "mean" and layout.n_epochs > 1:
            warn(
                f"Segments of about {np.median(lengths):.0f} samples are short: below "
                f'{SHORT_SEGMENT}, links are easily missed. Consider combine="pool".'
            )

    def _filtered(self, cut: Cut) -> tuple[Floats, Ints]:
        """Downsample a cut, and count its channels' distinct values as recorded."""
        if cut in self._kept:
            return self._kept[cut]
        (item, start, stop), ratio = cut.stretch, self.layout.ratio
        read = partial(self.recording.read, item)
        position = cut.origin + cut.first * ratio
        data = resample(read, (start, stop), position, ratio, cut.length)

        # Flatness is judged as recorded: the filter's tails reach in from outside.
        first = max(floor(position), start)
        last = min(ceil(position + (cut.length - 1) * ratio) + 1, stop)
        size = max(_BLOCK_VALUES // len(data), 1)
        extremes, n_values = [], np.ones(len(data), np.int64)
        for at in range(first, last, size):
            block = read(at, min(at + size, last))
            extremes += [block.min(axis=1), block.max(axis=1)]
            for head in (64, size):  # a glance is enough for most channels
                open_ = n_values <= FEW_VALUES
                counts = 1 + np.count_nonzero(
                    np.diff(np.sort(block[open_, :head])), axis=1
                )
                n_values[open_] = np.maximum(n_values[open_], counts)
        flat = is_flat(np.array(extremes).T)
        n_values[flat] = 1
        data = np.where(flat[:, None], extremes[0][:, None], data)

        result = data, n_values
        if data.nbytes <= self._room:
            self._room -= data.nbytes
            self._kept[cut] = result
        return result

    def _unmixed(self, pieces: list[Floats]) -> list[Floats]:
        """Unmix the pieces of one network, all by the same matrix."""
        if self._unmixer is None:
            return pieces
        live = self._live
        usable = usable_channels(pieces)[live]
        unmixed = [piece.copy() for piece in pieces]
        with one_blas_thread():
            for piece in unmixed:
                piece[live] = self._unmixer.apply(piece[live], usable)
        return unmixed

    def _response(self, cut: Cut) -> Floats | None:
        if cut.stretch.item not in self._responses:
            return None
        response, scale = self._responses[cut.stretch.item]
        return response[:, self._on_grid(cut)] * scale

    def _on_grid(self, cut: Cut) -> slice:
        return slice(
            cut.first - self.layout.grid.start, cut.stop - self.layout.grid.start
        )

    def _fit_unmixer(self, spreads: Floats) -> Unmixer:
        live = self._live
        cuts = [cut for part in self.layout.wholes for cut in part.cuts]
        n_rows = sum(max(cut.length - self.settings.max_lag, 0) for cut in cuts)
        if n_rows < ROWS_PER_CHANNEL * live.sum():
            raise ValueError(
                f"unmix=True needs at least {ROWS_PER_CHANNEL * live.sum()} samples "
                f"for {live.sum()} channels, and has {n_rows}. Use more data or fewer "
                "channels."
            )
        units = _units(spreads * live, self.recording.kinds)[live]
        unmixer = Unmixer(units, n_rows, self.settings.n_lags, self.settings.lag_step)
        for cut in cuts:
            unmixer.add(self._filtered(cut)[0][live])
        rank = unmixer.rank(live[live])
        if rank < 2:
            raise ValueError(
                "unmix=True needs at least two independent signals, but the "
                f"unpredictable part of these data has rank {rank}. The channels are "
                "copies of one signal, or free of noise. Use other channels, or "
                "unmix=False."
            )
        info(f"Unmixing {live.sum()} channels of rank {rank}")
        return unmixer

    def _average_epochs(self) -> None:
        """Find the response shared by the epochs of each event, in each one's scale."""
        recording, n_times = self.recording, len(self.layout.grid)
        events = recording.labels.get("events", np.zeros((recording.n_items, 3), int))
        codes = events[:, 2].tolist()
        sizes = Counter(codes)
        # An epoch alone with its event code is compared with all the others.
        groups = [code if sizes[code] > 1 else None for code in codes]
        averages = {
            g: EvokedAverage(len(recording.names), n_times) for g in set(groups)
        }
        scales = {}
        for part in self.layout.wholes:
            pieces = self._unmixed([self._filtered(cut)[0] for cut in part.cuts])
            data = np.concatenate(pieces, axis=1)
            scores, covered = np.zeros((len(data), n_times)), np.zeros(n_times)
            for cut in part.cuts:
                covered[self._on_grid(cut)] = 1
            scores[:, covered > 0], scales[part.epoch] = standardize(data)
            for group in {groups[part.epoch], None} & averages.keys():
                averages[group].add(scores, covered)
        responses = {group: average.response() for group, average in averages.items()}
        self._responses = {
            item: (responses[groups[item]], scale) for item, scale in scales.items()
        }


def _units(spreads: Floats, kinds: list[str] | None) -> Floats:
    """Give channels that were recorded in one unit their median amplitude."""
    live = np.flatnonzero(spreads > 0)
    if kinds is None:
        live = live[np.argsort(spreads[live])]
        groups = np.cumsum([0, *(spreads[live[1:]] > _OTHER_UNIT * spreads[live[:-1]])])
    else:
        groups = np.array(kinds)[live]
    units = np.ones(len(spreads))
    for group in set(groups.tolist()):
        members = live[groups == group]
        units[members] = np.median(spreads[members])
    return units
