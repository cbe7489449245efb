"""One least-squares fit as it grows, and the test of a group of columns.

A fit lives in moments. The samples are read only for the moments of a nonlinear
column, for the residual, and for the two factors of a test.
"""

from copy import copy
from typing import NamedTuple

import numpy as np

from ..._kernels import regression as kernels
from ..._kernels.jit import chunks
from ..._kernels.regression import EXTRA, PIECE, VALUE
from ..._kernels.tree import Floats, Ints
from ..segment import Mask
from .basis import Basis
from .groups import Column
from .moments import correlate

DEPENDENT = 1e-9  # a column of which less than this share is new adds nothing
FLOOR = 1e-9  # of the target's variance: the least RSS
MOST_LASTING = 4.0  # the largest factor for autocorrelation
_FEW = 6  # series; more are multiplied as a matrix
_ONE = np.ones(1)


class Projection(NamedTuple):
    """Some columns, and what is left of them beside a fit."""

    columns: Ints
    raw: Floats  # their moments with the response, the fit's columns and each other
    along: Floats  # their parts along the fit's orthonormal directions
    moments: Floats  # of what is left
    sizes: Floats  # their whole sums of squares
    fits: Floats  # their products with the residual

    def take(self, some: list[int]) -> "Projection":
        """Keep some of the columns, for a trial that will not be added."""
        moments = self.moments.take(some, 0).take(some, 1)
        return Projection(
            self.columns.take(some, 0),
            self.raw[:0],
            self.along.take(some, 0),
            moments,
            self.sizes.take(some),
            self.fits.take(some),
        )


class Trial:
    """What some columns would add to a fit: `gain` off the RSS, with `rank` of them."""

    def __init__(self, fit: "Fit", new: Projection) -> None:
        self.fit, self.new = fit, new
        whitener = np.zeros(new.moments.shape)
        kernels.whiten(new.moments, DEPENDENT * new.sizes, whitener)
        self.kept: Mask = whitener.diagonal() > 0
        self.rank = int(np.count_nonzero(self.kept))
        self.whitener = whitener if self.rank == len(whitener) else whitener[self.kept]
        self.scores = self.whitener @ new.fits
        self.gain = float(self.scores @ self.scores)
        self.statistic = float(fit.statistic(self.gain))

    def change(self) -> Floats:
        """Give what the prediction would gain, sample by sample."""
        fit, weights = self.fit, self.scores @ self.whitener
        others = -(weights @ self.new.along) @ fit.directions
        columns = np.concatenate([fit.columns[1:], self.new.columns])
        return fit.combine(columns, np.concatenate([others, weights]))

    def factor(self) -> float:
        """Give what the statistic has to be divided by.

        Both factors are taken along the one direction in which the group improves the
        fit. By Cauchy and Schwarz, that errs on the safe side of a robust Wald test.
        """
        fit, change = self.fit, self.change()
        products, size = change * fit.residual, float(change @ change)
        # From the samples, where rounding in the moments cannot have raised it.
        statistic = float(fit.statistic(products.sum() ** 2 / (size + 1e-300)))
        if not statistic > 0:
            return np.inf
        uneven = float(products @ products) * fit.basis.n_rows / (size * fit.rss)
        spectrum = fit.basis.spectrum(change)
        lasting = min(float(spectrum @ fit.spectrum) / len(spectrum), MOST_LASTING)
        return max(uneven, 1) * max(lasting, 1) * max(self.statistic / statistic, 1)


class Fit:
    """The regression of a series, which is column 0, on a constant and the others.

    The rows of `directions` weigh those others so that they are orthonormal, and
    `scores` are the series' parts along them. A column that has left keeps its place,
    with no weight. Unless the series is `extra`, `cross` has each column's moments
    with all lagged channels.
    """

    _residual: Floats | None
    _spectrum: Floats | None

    def __init__(
        self, basis: Basis, response: Column, extra: Floats | None = None
    ) -> None:
        self.basis, self.linear = basis, extra is None
        self.samples = basis.samples
        if extra is not None:
            self.samples = self.samples._replace(extra=extra)
        self.columns, self.is_in = np.array([response]), np.zeros(1, bool)
        self.directions, self.scores = np.empty((0, 0)), np.empty(0)
        self.n_columns = 0
        self._places = {response: 0}
        self._cross = self._cross_of(self.columns)
        self._gram = (
            self._cross[:, basis.entries(*self.columns[:, 1:3].T)]
            if self.linear
            else self._moments(self.columns, [0])
        )
        self._lost: Floats | None = None  # directions that are yet to be taken out
        self._set_rss(float(self._gram[0, 0]))
        self.total = self.rss + 1e-290
        self.floor = FLOOR * self.total

    @property
    def is_exact(self) -> bool:
        """Whether nothing is left to predict."""
        return self.rss <= self.floor

    @property
    def cross(self) -> Floats:
        """The regressors' moments with all lagged channels."""
        return self._cross[1 : len(self.columns)]

    @property
    def residual(self) -> Floats:
        """What is not predicted, sample by sample."""
        if self._residual is None:
            weights = np.concatenate([_ONE, -self.scores @ self.directions])
            self._residual = self.combine(self.columns, weights)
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
        return max(self.basis.n_free - self.n_columns - 2, 0) * self.log_ratio(gain)

    def combine(self, columns: Ints, weights: Floats) -> Floats:
        """Make a weighted sum of columns, centred."""
        series = np.empty(self.basis.n_samples)
        kernels.combine(self.samples, columns, weights, series)
        return series

    def project(self, group: list[Column]) -> Projection:
        """Make columns orthogonal to the fit."""
        columns, k = np.array(group), len(self.columns)
        raw = self._raw_moments(group, columns)
        along, own = raw[:, 1:k] @ self.directions.T, raw[:, k:]
        if self._lost is not None:
            along -= (along @ self._lost) @ self._lost.T
        sizes = own.diagonal() + DEPENDENT * self.basis.n_rows  # a constant is not new
        fits = raw[:, 0] - along @ self.scores
        return Projection(columns, raw, along, own - along @ along.T, sizes, fits)

    def trial(self, group: list[Column]) -> Trial:
        """Find what columns would add."""
        return Trial(self, self.project(group))

    def add(self, trial: Trial) -> None:
        """Take in the columns of a trial that add something."""
        new, kept = trial.new, trial.kept
        (n, k), m = self.directions.shape, trial.rank
        directions, gram = np.zeros((n + m, k + m)), np.empty((1 + k + m,) * 2)
        directions[:n, :k] = self.directions
        directions[n:, :k] = -(trial.whitener @ new.along) @ self.directions
        directions[n:, k:] = trial.whitener[:, kept]
        gram[: 1 + k, : 1 + k] = self._gram
        gram[1 + k :, : 1 + k] = new.raw[kept, : 1 + k]
        gram[1 + k :, 1 + k :] = new.raw[kept, 1 + k :][:, kept]
        gram[: 1 + k, 1 + k :] = gram[1 + k :, : 1 + k].T
        if len(self._cross) < len(gram):
            cross = np.empty((2 * len(gram) + 32, self._cross.shape[1]))
            cross[: 1 + k] = self._cross[: 1 + k]
            self._cross = cross
        self._cross[1 + k : len(gram)] = self._cross_of(new.columns[kept])
        for at, column in enumerate(new.columns[kept].tolist(), 1 + k):
            self._places[tuple(column)] = at
        self.columns = np.concatenate([self.columns, new.columns[kept]])
        self.is_in = np.concatenate([self.is_in, kept[kept]])
        self.directions, self._gram = directions, gram
        self.scores = np.concatenate([self.scores, trial.scores])
        self.n_columns += m
        self._set_rss(self.rss - trial.gain)

    def involves(self, channel: int) -> Mask:
        """Mark the regressors that read a channel."""
        forms, first, _, second, _ = self.columns.T
        return (
            ((first == channel) | (second == channel)) & (forms != EXTRA) & self.is_in
        )

    def without(self, gone: Mask, *, for_good: bool = False) -> "Fit":
        """Give the fit that lacks some columns. Only one `for_good` can go on."""
        fit, spanned = copy(self), self.directions[:, gone[1:]]
        # What only those columns span, in terms of the orthonormal directions.
        lost = fit._lost = _orthonormal(spanned)
        scores = self.scores @ lost
        fit.scores, fit.is_in = self.scores - lost @ scores, self.is_in & ~gone
        fit.n_columns -= spanned.shape[1]
        fit._set_rss(self.rss + float(scores @ scores))
        if for_good:
            fit.directions = self.directions - lost @ (lost.T @ self.directions)
            fit.directions[:, gone[1:]], fit._lost = 0.0, None
        return fit

    def _set_rss(self, rss: float) -> None:
        self.rss = max(rss, 0.0)
        self._residual = self._spectrum = None

    def _raw_moments(self, group: list[Column], columns: Ints) -> Floats:
        """Look moments up where they are known, and take the rest from the samples."""
        basis, k = self.basis, len(self.columns)
        raw = np.empty((len(group), k + len(group)))
        plain = np.flatnonzero(columns[:, 0] == VALUE)
        if len(plain):
            entries = basis.entries(columns[plain, 1], columns[plain, 2])
            raw[plain, :k] = self._cross[:k, entries].T
            raw[plain[:, None], plain + k] = basis.gram[entries[:, None], entries]
        if len(plain) < len(group):
            rest = np.flatnonzero(columns[:, 0] != VALUE)
            places = np.array([self._places.get(group[at], -1) for at in rest])
            if places.min() < 0:
                both = np.concatenate([self.columns, columns])
                raw[rest] = self._moments(both, rest + k)
            else:
                raw[rest, :k] = self._gram[places]
                raw[np.ix_(rest, rest + k)] = self._gram[np.ix_(places, places)]
                raw[np.ix_(rest, plain + k)] = raw[np.ix_(plain, places)].T
            raw[:, rest + k] = raw[rest, k:].T
        return raw

    def _moments(self, columns: Ints, some: Ints | list[int]) -> Floats:
        """Give the centred moments of some of the columns with all of them."""
        moments, sums = np.zeros((len(some), len(columns))), np.zeros(len(columns))
        if len(some) <= _FEW:
            series, scratch = self._series(columns[some]), np.empty(PIECE + 1)
            kernels.dots(self.samples, columns, series, scratch, moments)
            return moments
        first, n_samples = self.samples.first, self.basis.n_samples
        for start, stop in chunks(n_samples - first, PIECE):
            piece = np.empty((len(columns), stop - start))
            kernels.fill(self.samples, columns, first + start, _ONE, piece)
            moments += piece[some] @ piece.T
            sums += piece.sum(axis=1)
        return moments - np.outer(sums[some], sums / self.basis.n_rows)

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
            cross[rest] = correlate(
                lambda start, stop: series[:, start:stop],
                lambda start, stop: basis.values[:, start:stop],
                basis.step * np.arange(basis.reach + 1),
                basis.n_samples,
            ).reshape(len(series), -1)
        return cross


def _orthonormal(vectors: Floats) -> Floats:
    """Orthonormalise columns. Twice is enough, however nearly dependent they are."""
    for _ in range(2):
        moments = vectors.T @ vectors
        whitener = np.zeros(moments.shape)
        kernels.whiten(moments, 1e-15 * moments.diagonal(), whitener)
        vectors = vectors @ whitener.T
    return vectors
