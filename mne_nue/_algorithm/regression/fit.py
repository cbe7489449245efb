"""One least-squares fit as it grows, and the test of a group of columns."""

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
    along: Floats  # their parts along the fit's orthonormal directions
    moments: Floats  # of what is left
    sizes: Floats  # their whole sums of squares
    fits: Floats  # their products with the residual

    def take(self, some: list[int]) -> "Projection":
        """Keep some of the columns."""
        moments = self.moments.take(some, 0).take(some, 1)
        columns, along = self.columns.take(some, 0), self.along.take(some, 0)
        return Projection(columns, along, moments, self.sizes[some], self.fits[some])


class Trial:
    """What some columns would add to a fit: `gain` off the RSS, with `rank` of them."""

    def __init__(self, fit: "Fit", new: Projection) -> None:
        self.fit, self.new = fit, new
        whitener = np.zeros_like(new.moments)
        kernels.whiten(new.moments, DEPENDENT * new.sizes, whitener)
        self.kept: Mask = whitener.diagonal() > 0
        self.rank = int(np.count_nonzero(self.kept))
        self.whitener = whitener if self.rank == len(whitener) else whitener[self.kept]
        self.scores = self.whitener @ new.fits
        self.gain = float(self.scores @ self.scores)
        self._change: Floats | None = None

    @property
    def change(self) -> Floats:
        """What the prediction would gain, sample by sample."""
        if self._change is None:
            fit, weights = self.fit, self.scores @ self.whitener
            others = -(weights @ self.new.along) @ fit.directions
            self._change = fit.combine(
                np.concatenate([fit.columns, self.new.columns]),
                np.concatenate([others, weights]),
            )
        return self._change

    def test(self) -> tuple[float, float]:
        """Give the statistic, and the factor that it has to be divided by.

        Both factors are taken along the one direction in which the group improves the
        fit. By Cauchy and Schwarz, that errs on the safe side of a robust Wald test.
        """
        fit, change = self.fit, self.change
        products, size = change * fit.residual, float(change @ change)
        if not size > 0:
            return 0.0, 1.0
        # From the samples, where rounding in the moments cannot raise it.
        statistic = float(fit.statistic(products.sum() ** 2 / size))
        uneven = float(products @ products) * fit.basis.n_rows / (size * fit.rss)
        spectrum = fit.basis.spectrum(change)
        lasting = min(float(spectrum @ fit.spectrum) / len(spectrum), MOST_LASTING)
        return statistic, max(uneven, 1.0) * max(lasting, 1.0)


class Fit:
    """The regression of a series on a constant and some columns.

    The rows of `directions` weigh the columns so that they are orthonormal. With
    `linear`, `cross` has the columns' moments with all lagged channels.
    """

    _spectrum: Floats | None

    def __init__(
        self, basis: Basis, response: Column, extra: Floats | None = None
    ) -> None:
        self.basis, self.linear = basis, extra is None
        self.samples = basis.samples
        if extra is not None:
            self.samples = self.samples._replace(extra=extra)
        self.columns = np.empty((0, 5), np.int64)
        self.directions, self.scores = np.empty((0, 0)), np.empty(0)
        self.cross = np.empty((0, len(basis.gram) * self.linear))
        self._set_residual(self.combine(np.array([response]), _ONE))
        self.total = self.rss
        self.floor = FLOOR * self.total + 1e-300

    @property
    def is_exact(self) -> bool:
        """Whether nothing is left to predict."""
        return self.rss <= self.floor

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
        return max(self.basis.n_free - len(self.columns) - 2, 0) * self.log_ratio(gain)

    def combine(self, columns: Ints, weights: Floats) -> Floats:
        """Make a weighted sum of columns, centred."""
        series = np.empty(self.basis.n_samples)
        kernels.combine(self.samples, columns, weights, series)
        return series

    def dots(self, series: Floats, columns: Ints) -> Floats:
        """Multiply centred series with columns, as ``(n_series, n_columns)``."""
        out = np.zeros((len(series), len(columns)))
        kernels.dots(self.samples, columns, series, np.empty(PIECE + 1), out)
        return out

    def project(self, group: list[Column]) -> Projection:
        """Make columns orthogonal to the fit."""
        columns, basis, k = np.array(group), self.basis, len(self.columns)
        plain = [at for at, column in enumerate(group) if column[0] == VALUE]
        rest = [at for at, column in enumerate(group) if column[0] != VALUE]
        moments = np.empty((len(group), k + len(group)))
        if plain:
            entries = basis.entries(columns[plain, 1], columns[plain, 2])
            moments[plain, :k] = self.cross.take(entries, 1).T
            moments[np.array(plain)[:, None], np.add(plain, k)] = basis.gram[
                entries[:, None], entries
            ]
        if rest:
            both = np.concatenate([self.columns, columns])
            moments[rest] = self._moments(both, np.add(rest, k))
            moments[:, np.add(rest, k)] = moments[rest, k:].T
        along, own = moments[:, :k] @ self.directions.T, moments[:, k:]
        fits = self.dots(self.residual[None], columns)[0]
        sizes = own.diagonal() + DEPENDENT * basis.n_rows  # a constant is not new
        return Projection(columns, along, own - along @ along.T, sizes, fits)

    def trial(self, group: list[Column]) -> Trial:
        """Find what columns would add."""
        return Trial(self, self.project(group))

    def add(self, trial: Trial) -> None:
        """Take in the columns of a trial that add something."""
        new, (n, k) = trial.new.columns[trial.kept], self.directions.shape
        directions = np.zeros((n + trial.rank, k + trial.rank))
        directions[:n, :k] = self.directions
        directions[n:, :k] = -(trial.whitener @ trial.new.along) @ self.directions
        directions[n:, k:] = trial.whitener[:, trial.kept]
        self._set_residual(self.residual - trial.change)
        self.directions, self.columns = directions, np.concatenate([self.columns, new])
        self.scores = np.concatenate([self.scores, trial.scores])
        self.cross = np.concatenate([self.cross, self._cross(new)])

    def involves(self, channel: int) -> Mask:
        """Mark the columns that read a channel."""
        forms, first, _, second, _ = self.columns.T
        return ((first == channel) | (second == channel)) & (forms != EXTRA)

    def without(self, gone: Mask) -> "Fit":
        """Give the fit that lacks some columns."""
        fit = copy(self)
        # What only those columns span, in terms of the orthonormal directions.
        lost = np.linalg.qr(self.directions[:, gone])[0]
        weights, scores = lost.T @ self.directions, self.scores @ lost
        fit._set_residual(self.residual + self.combine(self.columns, scores @ weights))
        fit.directions = (self.directions - lost @ weights)[:, ~gone]
        fit.scores = self.scores - lost @ scores
        fit.columns, fit.cross = self.columns[~gone], self.cross[~gone]
        return fit

    def _set_residual(self, residual: Floats) -> None:
        self.residual, self.rss = residual, float(residual @ residual)
        self._spectrum = None

    def _moments(self, columns: Ints, some: Ints) -> Floats:
        """Give the centred moments of some of the columns with all of them."""
        if len(some) <= _FEW:
            return self.dots(self._series(columns[some]), columns)
        first, n_samples = self.samples.first, self.basis.n_samples
        moments, sums = np.zeros((len(some), len(columns))), np.zeros(len(columns))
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

    def _cross(self, columns: Ints) -> Floats:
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
