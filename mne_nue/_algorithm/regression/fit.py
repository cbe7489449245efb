"""One least-squares fit as it grows, and the test of a group of columns.

A fit lives in moments. The samples are read only for the moments of a nonlinear
column, for the residual, and for the two factors of a test.
"""

from collections.abc import Iterator
from math import log
from typing import NamedTuple

import numpy as np

from ..._kernels import moments as algebra
from ..._kernels import regression as kernels
from ..._kernels.jit import chunks
from ..._kernels.regression import EXTRA, PIECE, VALUE, Singles
from ..._kernels.tree import Floats, Ints
from ..segment import Mask
from .basis import Basis
from .groups import Column

FLOOR = 1e-9  # of the target's variance: the least RSS
MOST_LASTING = 4.0  # the largest factor for autocorrelation
_NARROW = 1e-5  # of the target's variance: an RSS below this tells of a narrow band
_CACHED = 2**16  # values that are written out at a time
_MOST_CANCELLED = 1e6  # of a sum of squares, for single precision to do
_WORTH_SINGLES = 2**17  # columns x samples
_FEW = 6  # series; more are multiplied as a matrix
_ONE, _NOTHING = np.ones(1), np.empty((0, 0))


class Projection(NamedTuple):
    """Some columns, and what is left of them beside a fit."""

    columns: Ints
    raw: Floats  # their moments with the response, the fit's columns and each other
    along: Floats  # their parts along the fit's orthonormal directions
    left: Floats  # the next three, one under the other

    @property
    def moments(self) -> Floats:
        """The moments of what is left."""
        return self.left[:-2]

    @property
    def sizes(self) -> Floats:
        """The columns' whole sums of squares."""
        return self.left[-2]

    @property
    def fits(self) -> Floats:
        """Their products with the residual."""
        return self.left[-1]


class Trial:
    """What some columns would add to a fit: `gain` off the RSS, with `rank` of them.

    Only a trial of all columns of its projection can be added.
    """

    def __init__(self, fit: "Fit", new: Projection, some: Ints | None = None) -> None:
        self.fit, self.new = fit, new
        self.some = np.arange(len(new.columns)) if some is None else some
        self._solved = np.zeros((len(self.some) + 1, len(self.some)))
        self.rank, self.gain = algebra.whiten(new.left, self.some, self._solved)
        left = max(fit.rss - self.gain, fit.floor)
        self.statistic = fit.n_free * log(max(fit.rss, fit.floor) / left)

    @property
    def columns(self) -> Ints:
        """The columns on trial."""
        return self.new.columns[self.some]

    @property
    def kept(self) -> Mask:
        """Mark the columns that add something."""
        return self._solved.diagonal() > 0

    @property
    def whitener(self) -> Floats:
        """The combinations of the columns that are orthonormal."""
        whitener = self._solved[:-1]
        return whitener if self.rank == len(whitener) else whitener[self.kept]

    @property
    def scores(self) -> Floats:
        """The residual's parts along those."""
        scores = self._solved[-1]
        return scores if self.rank == len(scores) else scores[self.kept]

    def change(self) -> Floats:
        """Give what the prediction would gain, sample by sample."""
        fit, weights = self.fit, self._solved[-1] @ self._solved[:-1]
        others = -(weights @ self.new.along[self.some]) @ fit.directions
        is_in = fit.is_in[1:]
        columns = np.concatenate([fit.columns[1:][is_in], self.columns])
        weights = np.concatenate([others[is_in], weights])
        return fit.combine_roughly(columns, weights, self.gain)

    def factor(self, change: Floats | None = None) -> float:
        """Give what the statistic has to be divided by.

        The factors are taken along the one direction in which the group improves the
        fit. By Cauchy and Schwarz, that errs on the safe side of a robust Wald test.
        """
        fit, change = self.fit, self.change() if change is None else change
        basis = fit.basis
        size, total, squares, twos, fours = kernels.product_sums(
            change, fit.residual, basis.is_row, basis.n_rows, np.empty(len(change) + 3)
        )
        # From the samples, where rounding in the moments cannot have raised it.
        statistic = float(fit.statistic(total**2 / (size + 1e-300)))
        if not statistic > 0:
            return np.inf
        even = size * fit.rss / basis.n_rows
        lasting = min(
            max(float(basis.spectrum(change) @ fit.spectrum), 1), MOST_LASTING
        )
        if fit.linear and basis.filtered[fit.columns[0, 1]]:
            # Undoing a filter leaves lines in the residual, which smoothing hides.
            shifted = basis.shifted_variance(
                change[None], fit.residual[None], far=False
            )
            leaning = lasting if fit.rss < _NARROW * fit.total else 1
            lasting = max(lasting, shifted / even) * leaning
        # A few events that happen to coincide make products alike from row to row.
        runs = twos if self.columns[:, 0].any() else fours
        factor = max(max(squares / even, 1) * lasting, runs / even)
        return factor * max(self.statistic / statistic, 1)


class Fit:
    """The regression of a series, which is column 0, on a constant and the others.

    The rows of `directions` weigh those others so that they are orthonormal, and
    `scores` are the series' parts along them. A column that has left keeps its place,
    with no weight. Unless the series is `extra`, `cross` has each column's moments
    with all lagged channels.
    """

    _residual: Floats | None
    _spectrum: Floats | None
    _lacking: Floats | None

    def __init__(
        self, basis: Basis, response: Column, extra: Singles | None = None
    ) -> None:
        self.basis, self.linear = basis, extra is None
        self.samples = basis.samples
        if extra is not None:
            self.samples = self.samples._replace(extra=extra)
        self.columns, self.is_in = np.array([response]), np.zeros(1, bool)
        self.directions, self.scores = np.empty((0, 0)), np.empty(0)
        self.n_columns = 0
        self._places = {response: 0}  # of the columns that are not plain
        self._cross = self._cross_of(self.columns)
        self._gram = (
            self._cross[:, basis.entries(*self.columns[:, 1:3].T)]
            if self.linear
            else self._moments(self.columns, [0])
        )
        self._lost = _NOTHING  # directions that are yet to be taken out
        self._set_rss(float(self._gram[0, 0]))
        self.total = self.rss + 1e-290
        self.floor = FLOOR * self.total

    @property
    def is_exact(self) -> bool:
        """Whether nothing is left to predict."""
        return self.rss <= self.floor

    @property
    def n_free(self) -> int:
        """The degrees of freedom that a test goes by."""
        return max(self.basis.n_free - self.n_columns - 2, 0)

    @property
    def weights(self) -> Floats:
        """The weights of the columns in the residual."""
        return np.concatenate([_ONE, -self.scores @ self.directions])

    @property
    def cross(self) -> Floats:
        """The regressors' moments with all lagged channels."""
        return self._cross[1 : len(self.columns)]

    @property
    def residual(self) -> Floats:
        """What is not predicted, sample by sample."""
        if self._residual is None:
            used = self.is_in.copy()
            used[0] = True
            self._residual = self.combine(self.columns[used], self.weights[used])
        return self._residual

    @property
    def spectrum(self) -> Floats:
        """The residual's smoothed spectrum."""
        if self._spectrum is None:
            self._spectrum = self.basis.spectrum(self.residual)
        return self._spectrum

    def log_ratio(self, gain: Floats | float) -> Floats:
        """Give the log of the RSS over what a gain would leave of it."""
        left = np.maximum(self.rss - gain, self.floor)
        return np.log(max(self.rss, self.floor) / left)

    def statistic(self, gain: Floats | float) -> Floats:
        """Give the likelihood ratio of a gain: chi-squared, for well-behaved noise."""
        return self.n_free * self.log_ratio(gain)

    def combine(self, columns: Ints, weights: Floats) -> Floats:
        """Make a weighted sum of columns, centred."""
        series = np.empty(self.basis.n_samples)
        kernels.combine(self.samples, columns, weights, series)
        return series

    def combine_roughly(self, columns: Ints, weights: Floats, size: float) -> Floats:
        """Do so in single precision, if a sum of squares of `size` can bear that."""
        basis, plain = self.basis, columns[:, 0] == VALUE
        n, rest = np.count_nonzero(plain), ~plain
        cancels = weights @ weights * basis.n_rows > _MOST_CANCELLED * size
        if cancels or n * basis.n_samples < _WORTH_SINGLES:
            return self.combine(columns, weights)
        some, shares = np.zeros((n + -n % 8, 5), int), np.zeros(n + -n % 8, np.float32)
        some[:n], shares[:n] = columns[plain], weights[plain]
        series = basis.is_row * -(
            basis.means[basis.entries(some[:, 1], some[:, 2])] @ shares
        )
        if n < len(columns):
            series += self.combine(columns[rest], weights[rest])
        where = basis.is_row, self.samples.first, np.empty(2 * PIECE, np.float32)
        kernels.add_roughly(basis.singles, some, shares, *where, series)
        return series

    def lacking(self, whole: "Fit") -> Floats:
        """Give what this lacks of the fit that it was made `without`.

        That also gives its residual, well enough for the factors of a test.
        """
        if self._lacking is None:
            weights, is_in = (whole.scores - self.scores) @ self.directions, whole.is_in
            self._lacking = self.combine_roughly(
                self.columns[is_in], weights[is_in[1:]], self.rss - whole.rss
            )
            self._residual = whole.residual + self._lacking
        return self._lacking

    def project(self, group: list[Column] | Ints) -> Projection:
        """Make columns orthogonal to the fit."""
        columns = np.asarray(group)
        raw = self._raw_moments(columns)
        along = raw[:, 1 : len(self.columns)] @ self.directions.T
        left = np.empty((len(columns) + 2, len(columns)))
        algebra.project(raw, along, self._lost, self.scores, self.basis.n_rows, left)
        return Projection(columns, raw, along, left)

    def project_each(self, sets: Ints) -> tuple[Floats, Floats, Floats]:
        """Give `moments`, `sizes` and `fits` of many sets, but none between sets."""
        (n, width), k = sets.shape[:2], len(self.columns)
        columns, n_rows = np.vstack([self.columns, *sets]), self.basis.n_rows
        own, raw = np.zeros((n, width, width + 1)), np.zeros((n * width, k))
        sums = np.zeros(k)
        for piece in self._pieces(columns):
            kernels.add_set_moments(piece[k:], own)
            raw += piece[k:] @ piece[:k].T
            sums += piece[:k].sum(axis=1)
        totals = own[..., -1:]
        raw -= np.outer(totals, sums / n_rows)
        own = own[..., :-1] - totals * totals.swapaxes(1, 2) / n_rows
        along = (raw[:, 1:] @ self.directions.T).reshape(n, width, -1)
        fits = raw[:, 0].reshape(n, width) - along @ self.scores
        sizes = own.diagonal(axis1=1, axis2=2) + algebra.DEPENDENT * n_rows
        return own - along @ along.swapaxes(1, 2), sizes, fits

    def trial(self, group: list[Column] | Ints) -> Trial:
        """Find what columns would add."""
        return Trial(self, self.project(group))

    def add(self, trial: Trial) -> None:
        """Take in the columns of a trial that add something."""
        (columns, raw, along, _), whitener = trial.new, trial.whitener
        k, m = len(self.scores), trial.rank
        directions, gram = np.zeros((k + m, k + m)), np.empty((1 + k + m,) * 2)
        directions[:k, :k] = self.directions
        directions[k:, :k] = -(whitener @ along) @ self.directions
        if m < len(columns):
            kept = trial.kept
            columns, whitener = columns[kept], whitener[:, kept]
            raw = raw[kept][:, np.concatenate([np.ones(1 + k, bool), kept])]
        directions[k:, k:] = whitener
        gram[: 1 + k, : 1 + k], gram[1 + k :] = self._gram, raw
        gram[: 1 + k, 1 + k :] = raw[:, : 1 + k].T
        if len(self._cross) < len(gram):
            cross = np.empty((2 * len(gram) + 32, self._cross.shape[1]))
            cross[: 1 + k] = self._cross[: 1 + k]
            self._cross = cross
        self._cross[1 + k : len(gram)] = self._cross_of(columns)
        if columns[:, 0].any():
            self._places |= {
                tuple(c): at for at, c in enumerate(columns.tolist(), 1 + k)
            }
        self.columns = np.concatenate([self.columns, columns])
        self.is_in = np.concatenate([self.is_in, np.ones(m, bool)])
        self.directions, self._gram = directions, gram
        self.scores = np.concatenate([self.scores, trial.scores])
        self.n_columns += m
        self._set_rss(self.rss - trial.gain)

    def involves(self, channel: int) -> Mask:
        """Mark the regressors that read a channel."""
        columns = self.columns
        reads = ((columns[:, 1] == channel) | (columns[:, 3] == channel)) & self.is_in
        return reads if self.linear else reads & (columns[:, 0] != EXTRA)

    def without(self, gone: Mask, *, for_good: bool = False) -> "Fit":
        """Give the fit that lacks some columns. Only one `for_good` can go on."""
        fit, places = Fit.__new__(Fit), gone.nonzero()[0]
        fit.__dict__.update(self.__dict__)
        fit.scores, fit.is_in = self.scores.copy(), self.is_in & ~gone
        lost = fit._lost = np.empty((len(places), len(self.scores)))
        fit.n_columns -= len(places)
        fit._set_rss(self.rss + algebra.lose(self.directions, places, fit.scores, lost))
        if for_good:
            fit.directions = self.directions - lost.T @ (lost @ self.directions)
            fit.directions[:, places - 1], fit._lost = 0.0, _NOTHING
        return fit

    def _set_rss(self, rss: float) -> None:
        self.rss = max(rss, 0.0)
        self._residual = self._spectrum = self._lacking = None

    def _raw_moments(self, columns: Ints) -> Floats:
        """Look moments up where they are known, and take the rest from the samples."""
        basis, k = self.basis, len(self.columns)
        raw = np.empty((len(columns), k + len(columns)))
        known = self._cross, basis.gram, basis.step, basis.n_channels
        if algebra.gather(columns, *known, raw):
            is_plain = columns[:, 0] == VALUE
            plain, rest = is_plain.nonzero()[0], (~is_plain).nonzero()[0]
            places = [self._places.get(tuple(c), -1) for c in columns[rest].tolist()]
            if min(places) < 0:
                both = np.concatenate([self.columns, columns])
                raw[rest] = self._moments(both, rest + k)
            else:
                raw[rest, :k] = rows = self._gram[places]
                raw[rest[:, None], rest + k] = rows[:, places]
                raw[rest[:, None], plain + k] = raw[plain[:, None], places].T
            raw[:, rest + k] = raw[rest, k:].T
        return raw

    def _moments(self, columns: Ints, some: Ints | list[int]) -> Floats:
        """Give the centred moments of some of the columns with all of them."""
        moments, sums = np.zeros((len(some), len(columns))), np.zeros(len(columns))
        if len(some) <= _FEW:
            series, scratch = self._series(columns[some]), np.empty(PIECE + 1)
            kernels.dots(self.samples, columns, series, scratch, moments)
            return moments
        for piece in self._pieces(columns):
            moments += piece[some] @ piece.T
            sums += piece.sum(axis=1)
        return moments - np.outer(sums[some], sums / self.basis.n_rows)

    def _pieces(self, columns: Ints) -> Iterator[Floats]:
        first, size = self.samples.first, max(_CACHED // len(columns), 256)
        for start, stop in chunks(self.basis.n_samples - first, size):
            piece = np.empty((len(columns), stop - start))
            kernels.fill(self.samples, columns, first + start, _ONE, piece)
            yield piece

    def _series(self, columns: Ints) -> Floats:
        series = np.empty((len(columns), self.basis.n_samples))
        for column, out in zip(columns, series, strict=True):
            kernels.combine(self.samples, column[None], _ONE, out)
        return series

    def _cross_of(self, columns: Ints) -> Floats:
        basis, rest = self.basis, columns[:, 0] != VALUE
        if not self.linear:
            return np.empty((len(columns), 0))
        cross = basis.gram[basis.entries(columns[:, 1], columns[:, 2])]
        if rest.any():
            series = self._series(columns[rest])
            sums = basis.products(
                lambda start, stop: series[:, start:stop], len(series)
            )
            cross[rest] = sums.reshape(len(series), -1)
        return cross
