"""What a regression's channels are cleaned of: confounds, and zero-lag mixing."""

from collections.abc import Callable, Sequence

import numpy as np

from .._algorithm.regression.baseline import without_baselines
from .._algorithm.regression.detection import innovations, strongest_mixing
from .._algorithm.segment import Mask, Piece, make_segment, standardize, usable_channels
from .._algorithm.unmixing import ROWS_PER_CHANNEL, KnownUnmixer
from .._input.caution import Caution
from .._input.request import Request
from .._kernels.blas import one_blas_thread
from .._kernels.jit import chunks
from .._kernels.tree import Floats
from .._log import info
from .layout import Cut
from .unmixing import units_of

_JUDGED = 2**12  # samples, spread over the recording, that decide on the guard
_FITTED = 2**15  # and that leaks and unmixing are fitted to
_RUNS = 8
_BLOCK = 4096  # samples that are cleaned at a time


class Cleaner:
    """Fit the cleaning to a sample of the cuts, which `pieces_of` reads.

    `guard` tells whether the search has to guard against mixing.
    """

    def __init__(
        self,
        request: Request,
        cuts: Sequence[Cut],
        pieces_of: Callable[[Sequence[Cut]], list[Piece]],
        live: Mask,
    ) -> None:
        self._settings, self._live, options = request.settings, live, request.options
        self._n_nodes = n = len(request.recording.nodes)
        self._nodes = live & (np.arange(len(live)) < n)
        self._leaks: Floats | None = None
        self._unmixer: KnownUnmixer | None = None
        self.cautions: list[Caution] = []
        cuts = [cut for cut in cuts if cut.length > request.settings.max_lag]
        if live[n:].any():
            values = self._values(pieces_of(self._spread(cuts, _FITTED)))
            spread = values[n:].std(axis=1, keepdims=True) + 1e-300
            fitted = np.linalg.lstsq((values[n:] / spread).T, values[:n].T, rcond=1e-6)
            self._leaks = (fitted[0] / spread).T * self._nodes[:n, None]

        self.guard, self.correlation = options.unmix or options.mixing is True, 0.0
        if not self.guard:
            pieces = self._cleaned(pieces_of(self._spread(cuts, _JUDGED)))
            sample = make_segment(pieces, self._settings, ~live, with_ties=True)
            self.correlation = round(strongest_mixing(sample, self._settings), 6)
            self.guard = options.mixing == "auto" and self.correlation > 0
            self._explain(options.mixing == "auto", options.tested)
        if self.guard:
            self._fit(request, self._cleaned(pieces_of(self._spread(cuts, _FITTED))))

    def apply(self, pieces: list[Floats]) -> list[Floats]:
        """Clean the pieces of one network."""
        if self._leaks is None and self._unmixer is None:
            return pieces
        n, cleaned = self._n_nodes, [piece.copy() for piece in pieces]
        blocks = [p[:, a:b] for p in cleaned for a, b in chunks(p.shape[1], _BLOCK)]
        with one_blas_thread():
            if self._leaks is not None:
                for block in blocks:
                    block[:n] -= self._leaks @ block[n:]
            if self._unmixer is not None:
                nodes = self._nodes
                usable = usable_channels(cleaned)[nodes]
                for block in blocks:
                    block[nodes] = self._unmixer.apply(block[nodes], usable)
        return cleaned

    def _cleaned(self, pieces: list[Piece]) -> list[Piece]:
        data = self.apply([piece.data for piece in pieces])
        return [p._replace(data=d) for p, d in zip(pieces, data, strict=True)]

    def _spread(self, cuts: Sequence[Cut], n_samples: int) -> list[Cut]:
        """Take about so many samples, from all over the cuts."""
        if sum(cut.length for cut in cuts) <= n_samples:
            return list(cuts)
        size = max(n_samples // _RUNS, 4 * self._settings.max_lag)
        runs = [
            cut._replace(first=first, stop=min(first + size, cut.stop))
            for cut in cuts
            for first in range(cut.first, cut.stop - self._settings.max_lag, size)
        ]
        count = -(-n_samples * len(runs) // sum(run.length for run in runs))
        chosen = np.unique(np.linspace(0, len(runs) - 1, max(count, 2)).astype(int))
        return [runs[at] for at in chosen]

    def _values(self, pieces: list[Piece]) -> Floats:
        """Join pieces in their own units, less their levels and their mean response."""
        segment = make_segment(pieces, self._settings, with_ties=True)
        spread = standardize(np.hstack([piece.data for piece in pieces]))[1]
        values = without_baselines(segment, np.ones(segment.data.shape[1], bool))[0]
        return values * spread * self._live[:, None]

    def _explain(self, auto: bool, tested: bool) -> None:
        cause = (
            f"Channels show zero-lag correlation ({self.correlation:.2f} once the past "
            "of all is allowed for), as volume conduction or a shared reference gives."
        )
        if self.guard:
            cure = (
                "They were unmixed, and each link had to pass a test against mixing. "
                "That costs power, and equal links both ways can cancel."
            )
            self.cautions.append(Caution("guarded", cause, cure, level="info"))
        elif self.correlation:
            cause += " That makes false links, and this search has no guard against it."
            cure = "Use mixing=True." if tested else "Use unmix=True, which adds one."
            self.cautions.append(Caution("zero-lag", cause, cure))
        elif auto:
            info("No zero-lag mixing was found, so the guard against it stays off")

    def _fit(self, request: Request, pieces: list[Piece]) -> None:
        nodes, lengths = self._nodes, tuple(piece.data.shape[1] for piece in pieces)
        if sum(lengths) - len(lengths) < ROWS_PER_CHANNEL * self._live.sum():
            self.cautions.append(
                Caution(
                    "not-unmixed",
                    f"{sum(lengths)} samples are too few to unmix {nodes.sum()} "
                    "channels. Links are still tested against mixing, but may be "
                    "credited to a neighbour.",
                    "Use more data, or fewer channels.",
                )
            )
            return
        values, kinds = self._values(pieces), request.recording.kinds
        units = units_of(values.std(axis=1) * nodes, kinds)[nodes]
        covariance = innovations(values[self._live], lengths, self._settings.lag_step)
        self._unmixer = KnownUnmixer(units, covariance[: len(units), : len(units)])
