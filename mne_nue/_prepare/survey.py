"""A look at all the data before the long computation, and the cautions it gives."""

from collections.abc import Iterator, Sequence

import numpy as np

from .._algorithm.segment import Mask, find_twins, standardize
from .._algorithm.unmixing import zero_lag_correlation
from .._input.caution import Caution
from .._kernels.tree import Floats, Ints
from .._log import listed, quoted
from .cautions import FEW_VALUES
from .layout import Cut
from .traces import Traces

_JUDGED = 30  # samples; a shorter piece can be flat or coarse by chance
_SAMPLE = 4000  # samples kept to judge mixing by
_SPECTRUM = 32  # samples in a stretch that the bandwidth is judged by


class Survey:
    """Collect what is odd about a recording, one epoch at a time."""

    def __init__(self, names: list[str], lag_step: int) -> None:
        self._names, self._lag_step = names, lag_step
        #: `spreads` is each channel's deviation, up to a common factor.
        self._n_flat, self._n_values, self.spreads = np.zeros((3, len(names)))
        self._n_epochs = self._most_usable = 0
        self.traces = Traces(len(names))
        self._twins: set[tuple[int, int]] = set()
        self._sample: list[Floats] = []
        self._drifts: list[float] = []
        self._high_shares: list[float] = []
        self._flat_somewhere: Mask = np.zeros(len(names), bool)

    def add(
        self,
        cuts: Sequence[Cut],
        pieces: Sequence[Floats],
        n_values: Floats,
        frozen: list[int],
    ) -> None:
        """Add an epoch, with its channels' counts of distinct values as recorded.

        The `frozen` channels were made flat, and have had their caution.
        """
        flat, length = np.ones(len(self._names), bool), 0
        for cut, piece in zip(cuts, pieces, strict=True):
            scores, spread = standardize(piece)
            live = spread[:, 0] > 0
            flat &= ~live
            length += scores.shape[1]
            self.spreads += spread[:, 0] * scores.shape[1]
            if live.any() and scores.shape[1] > 2:
                self._look_at(scores, live)
                self.traces.add(cut, piece, scores, spread[:, 0])
        if length >= _JUDGED:
            self._twins.update(map(tuple, find_twins(pieces).tolist()))
            self._n_values = np.maximum(self._n_values, n_values)
            self._flat_somewhere |= flat
        self._n_epochs += 1
        self._most_usable = max(self._most_usable, int((~flat).sum()))
        flat[frozen] = False
        self._n_flat += flat

    def _look_at(self, scores: Floats, live: Mask) -> None:
        room = _SAMPLE - sum(part.shape[1] for part in self._sample)
        if room > 0:
            self._sample.append(scores[:, :room].copy())
        line = np.linspace(-1, 1, scores.shape[1])
        explained = (
            np.einsum("ct,t->c", scores, line / len(line))[live] ** 2 / line.var()
        )
        self._drifts.append(float(np.median(explained)))
        steps = np.diff(scores[live, : 1024 * self._lag_step : self._lag_step])
        if steps.shape[1] >= _SPECTRUM:  # differences, so that drift does not weigh in
            power = np.abs(np.fft.rfft(steps * np.blackman(steps.shape[1]))) ** 2
            high = power[:, np.fft.rfftfreq(steps.shape[1]) > 0.2].sum(axis=1)
            self._high_shares.append(
                float(np.median((high + 1e-30) / (power.sum(axis=1) + 1e-30)))
            )

    def usable(self, pooled: bool) -> Mask:
        """Mark the channels that some network can use, of which there must be two."""
        live = (self.spreads > 0) & ~(self._flat_somewhere & pooled)
        if self._most_usable < 2 or live.sum() < 2:
            flat = np.array(self._names)[~live | (self._n_flat > 0) & (not pooled)]
            raise ValueError(
                "A network needs at least two usable channels, but these are flat, "
                f"throughout or at times: {listed(map(quoted, flat))}. Check picks, "
                "and drop flat epochs or mark flat spans as BAD."
            )
        return live

    def figures(self) -> dict[str, float]:
        """Give the measures of mixing and of drift."""
        zero_lag = round(zero_lag_correlation(self._sample), 6)  # BLAS rounds the rest
        return dict(zero_lag=zero_lag, drift=float(np.median(self._drifts or [0.0])))

    def cautions(
        self, pooled: bool, arguments: frozenset[str], owners: Ints
    ) -> Iterator[Caution]:
        """Tell what is odd about single channels, and about the bandwidth.

        Copies do no harm among channels that have the same of the `owners`.
        """
        names, n = np.array(self._names, object), self._n_epochs
        if (flat := (self._n_flat > 0) & ~(self.usable(pooled) & pooled)).any():
            found = listed(
                quoted(name) + f" (in {count:.0f} of {n} epochs)" * (n > 1)
                for name, count in zip(names[flat], self._n_flat[flat], strict=True)
            )
            where = "in the pooled network" if pooled else "where they are flat"
            yield Caution(
                "flat",
                f"Flat channels get no links {where}: {found}.",
                'Add them to info["bads"], or drop those epochs.',
                tuple(names[flat]),
            )
        if (coarse := (self._n_values > 1) & (self._n_values <= FEW_VALUES)).any():
            yield Caution(
                "few-values",
                f"Too few distinct values ({FEW_VALUES} or fewer) for estimators of "
                f"continuous signals: {listed(map(quoted, names[coarse]))}.",
                "Leave triggers out with picks.",
                tuple(names[coarse]),
            )
        if twins := sorted((a, b) for a, b in self._twins if owners[a] != owners[b]):
            pairs = listed(f'"{names[a]}" and "{names[b]}"' for a, b in twins)
            yield Caution(
                "twins",
                f"Identical or bridged channels: {pairs}. In a network where they are "
                "so, neither is a candidate for the other, and either may get the "
                "links of both.",
                "Mark one of each pair as bad.",
                tuple(names[np.unique(twins)]),
            )
        if self._high_shares and np.median(self._high_shares) < 1e-3:
            yield Caution(
                "oversampled",
                "The data hold next to nothing above a fifth of the rate analysed, and "
                "such oversampled data predict themselves.",
                "Lower resample to about 2.5 times the low-pass frequency"
                + ", or raise lag_step" * ("lag_step" in arguments)
                + ".",
            )
