"""Each channel's best group of each sort, as far as can be told without a trial.

Linear groups are known exactly, from moments. The others are *screened*: their
columns are multiplied with the residual as they are, not made orthogonal to the fit.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from math import nan

import numpy as np

from ..._kernels import moments as algebra
from ..._kernels import regression as kernels
from ..._kernels.moments import DEPENDENT
from ..._kernels.regression import PIECE, Singles
from ..._kernels.tree import Floats, Ints
from ..segment import Mask
from ..settings import Term
from .basis import Basis
from .correlation import Series
from .fit import Fit
from .groups import FORMS, GAINS, Group, columns_of


class Offers(ABC):
    """Arrays of ``(n_groups, n_channels)``, about the best lag of each.

    `factors` holds what is known so far of the factors that a test would divide by.
    """

    groups: tuple[Group, ...]

    def __init__(self, basis: Basis) -> None:
        self.basis, shape = basis, (len(self.groups), basis.n_channels)
        widths = np.array([len(FORMS[group]) for group in self.groups])
        self.ranks = np.repeat(widths[:, None], shape[1], axis=1)
        self.lags, self.partners = np.zeros((2, *shape), int)
        self.gains, self.screened = np.zeros((2, *shape))
        self.factors, self.weights = np.ones(shape), np.zeros((*shape, widths.max()))
        self.weights[np.arange(shape[0]), :, widths - 1] = 1.0
        self.multipliers: list[tuple[int, int]] = []  # the terms that products take
        self._channels = np.arange(basis.n_channels)

    @staticmethod
    @abstractmethod
    def screen(all_offers: Sequence["Offers"], fits: Sequence[Fit]) -> None:
        """Renew the screened groups of several targets together."""

    def update(self, fit: Fit, n_new: int | None = None) -> None:
        """Follow a fit that has gained some directions, or changed altogether."""
        self.gains = self.screened.copy()

    def look_closely(self, fit: Fit, channels: list[int]) -> None:
        """Find some channels' best screened groups exactly, by projecting them all."""
        for channel in channels:
            self._look_closely(fit, channel)

    def _look_closely(self, fit: Fit, channel: int) -> None:
        rows = {
            row: [
                columns_of(Term(channel, 0, 0, 0, 0, 0, group, *partner))
                for partner in (
                    self.multipliers if group == Group.PRODUCT else [(0, 0)]
                )
            ]
            for row, group in enumerate(self.groups)
            if group > Group.LAGS
        }
        listed = [*dict.fromkeys(c for some in rows.values() for g in some for c in g)]
        columns, lags = np.array([listed] * len(self.basis.lags)), self.basis.lags
        # A lag of 0 stands for the term's own.
        columns[..., 2::2] += (columns[..., 2::2] == 0) * lags[:, None, None]
        moments, sizes, fits = fit.project_each(columns)
        moments += 10 * DEPENDENT * sizes[..., None] * np.eye(len(listed))
        for row, groups in rows.items():
            at = np.array([[listed.index(column) for column in g] for g in groups])
            some = fits[:, at, None]
            solved = np.linalg.solve(moments[:, at[:, :, None], at[:, None]], some)
            best = int((gains := (solved * some).sum(axis=(2, 3)).T.ravel()).argmax())
            self.partners[row, channel], self.lags[row, channel] = divmod(
                best, len(lags)
            )
            self.screened[row, channel], self.factors[row, channel] = 0.0, 1.0
            self.update(fit, 0)
            self.screened[row, channel] = gains[best] - self.gains[row, channel]
        self.update(fit, 0)

    def count(self, group: int) -> int:
        """Count the groups of a sort that one channel offers."""
        n_products = len(self.multipliers) if group == Group.PRODUCT else 1
        return 1 if group == Group.LAGS else len(self.basis.lags) * n_products

    def term(self, row: int, channel: int) -> Term:
        """Spell out an offer, at its best lag."""
        group, lag = self.groups[row], self.basis.lags[self.lags[row, channel]]
        partner = (0, 0)
        if group == Group.PRODUCT:
            partner = self.multipliers[self.partners[row, channel]]
        return Term(channel, int(lag), nan, nan, nan, nan, int(group), *partner)

    def check(self, fit: Fit, chosen: Mask) -> None:
        """Work offers out from the samples, with the factor for uneven variance."""
        rows, channels = chosen.nonzero()
        if not len(rows):
            return
        parts, scratch, n = [], np.empty(PIECE), self.basis.n_rows
        for row in np.unique(rows).tolist():
            columns, weights = self._directions(row, channels[rows == row])
            parts.append(out := np.zeros((5, len(columns))))
            kernels.rough_sums(
                fit.samples, columns, weights, fit.residual, scratch, out
            )
        sums = np.hstack(parts)
        mean, size = sums[0] / n, sums[1] - sums[0] ** 2 / n
        size = np.where(size > DEPENDENT * sums[1] + 1e-200, size, np.inf)
        spread = sums[4] - 2 * mean * sums[3] + mean**2 * fit.rss
        uneven = spread * n / (size * max(fit.rss, fit.floor))
        self.factors[chosen] = np.maximum(uneven, 1.0)
        screened = np.array(self.groups)[rows] > Group.LAGS
        self.screened[chosen] = screened * sums[2] ** 2 / size
        self.update(fit, 0)

    def _directions(self, row: int, channels: Ints) -> tuple[Ints, Floats]:
        """Give the columns and weights of some offers' best guesses."""
        forms = FORMS[self.groups[row]]
        plain = self.basis.lag_columns[channels, self.lags[row, channels]]
        columns = np.repeat(plain[:, None], len(forms), axis=1)
        columns[..., 0] = forms
        if self.groups[row] == Group.PRODUCT:
            columns[:, 1, 3:] = np.array(self.multipliers)[self.partners[row, channels]]
        return columns, self.weights[row, channels, : len(forms)]

    def _nominate(self, row: int, gains: Floats, linear: Floats | float) -> Ints:
        """Keep each channel's best of ``(n_partners, n_lags, n_channels)``."""
        best = (gains + linear).reshape(-1, len(self._channels)).argmax(axis=0)
        self.partners[row], self.lags[row] = np.divmod(best, gains.shape[1])
        self.screened[row] = gains.reshape(-1, len(best))[best, self._channels]
        return self.lags[row]


class LinearOffers(Offers):
    """One lag, and a channel's lags together."""

    groups: tuple[Group, ...] = Group.LAG, Group.LAGS

    def __init__(self, basis: Basis, target: int) -> None:
        super().__init__(basis)
        n_lags, n = len(basis.lags), basis.n_channels
        self._span, self._target = slice(n, n * (n_lags + 1)), target
        self._least = DEPENDENT * (basis.lag_moments.diagonal().T.copy() + DEPENDENT)
        self._solved = np.empty((2 * n_lags + 2, n))
        self._single = self._solved[:n_lags]

    @staticmethod
    def screen(all_offers: Sequence[Offers], fits: Sequence[Fit]) -> None:
        """Do nothing: these are always up to date."""

    def update(self, fit: Fit, n_new: int | None = None) -> None:
        """Follow a fit that has gained some directions, or changed altogether."""
        basis, solved = self.basis, self._solved
        if n_new is None:
            fits = basis.gram[self._target, self._span].reshape(1, *self._least.shape)
            self._blocks, n_new = (
                np.concatenate([basis.lag_moments, fits]),
                len(fit.scores),
            )
            self._fits = self._blocks[-1]
        if n_new:
            rows = fit.directions[-n_new:] @ fit.cross[:, self._span]
            rows = rows.reshape(n_new, *self._fits.shape)
            algebra.take_out(rows, fit.scores[-n_new:], self._blocks)
            scratch = np.empty_like(self._blocks)
            algebra.block_gains(self._blocks, self._least, scratch, solved)
            self.lags[:2] = self._single.argmax(axis=0)
            self.ranks[1] = np.maximum(solved[-1], 1)
        self.gains = self._single[self.lags, self._channels] + self.screened
        self.gains[1] = solved[-2]

    def _directions(self, row: int, channels: Ints) -> tuple[Ints, Floats]:
        if row != 1:
            return super()._directions(row, channels)
        weights = self._solved[len(self._single) : -2, channels].T.copy()
        return self.basis.lag_columns[channels], weights


class NonlinearOffers(LinearOffers):
    """Also a curve, a square, and a product with another term."""

    groups = (*LinearOffers.groups, Group.CURVE, Group.SQUARE, Group.PRODUCT)

    @staticmethod
    def screen(all_offers: Sequence[Offers], fits: Sequence[Fit]) -> None:
        """Renew the screened groups of several targets, in one matrix product."""
        basis = fits[0].basis
        factors = [
            (fit.residual, basis.values[channel], lag)
            for offers, fit in zip(all_offers, fits, strict=True)
            for channel, lag in offers.multipliers
        ]

        def weighted(start: int, stop: int) -> Singles:
            series = np.empty((len(factors), stop - start), np.float32)
            for (residual, x, lag), out in zip(factors, series, strict=True):
                np.multiply(residual[start:stop], x[start - lag : stop - lag], out=out)
            return series

        curves = basis.curve_screen(_residuals(fits), len(fits))
        products = basis.plain_screen(weighted, len(factors))[:, 0]
        ends = np.cumsum([len(offers.multipliers) for offers in all_offers])
        for offers, fit, planes, sums in zip(
            all_offers, fits, curves, np.split(products, ends[:-1]), strict=True
        ):
            assert isinstance(offers, NonlinearOffers)
            offers._nominate_shape(2, planes, [1, 2, 3, 4])
            offers._nominate_shape(3, planes, [5])
            offers._nominate(4, sums**2 / basis.n_rows, offers._single)
            offers.update(fit, 0)

    def _nominate_shape(self, row: int, sums: Floats, planes: list[int]) -> None:
        """Nominate by what some planes of the curves' screen add to the plain value."""
        slopes, inverse = self.basis.beyond_value(tuple(planes))
        sums = sums[np.subtract(planes, 1)].transpose(2, 0, 1)
        sums = sums - slopes[..., None] * self._fits.T[:, None]
        weights = inverse @ sums
        best = self._nominate(row, (weights * sums).sum(axis=1).T[None], self._single)
        chosen = weights[self._channels, :, best]
        self.weights[row, :, 0] = -(chosen * slopes).sum(axis=1)
        self.weights[row, :, 1 : 1 + len(planes)] = chosen


class GainOffers(Offers):
    """A term that sets the size of the error."""

    groups = GAINS

    @staticmethod
    def screen(all_offers: Sequence[Offers], fits: Sequence[Fit]) -> None:
        """Renew the screened groups of several targets, in one matrix product."""
        basis = fits[0].basis
        sizes = basis.shapes[:, 6, 6], basis.shapes[:, 3, 3]
        sums = basis.gain_screen(_residuals(fits), len(fits))
        for offers, fit, some in zip(all_offers, fits, sums, strict=True):
            for row, (plane, size) in enumerate(zip(some, sizes, strict=True)):
                offers._nominate(row, plane[None] ** 2 / size, 0.0)
            offers.update(fit)


def _residuals(fits: Sequence[Fit]) -> Series:
    return lambda start, stop: np.array([f.residual[start:stop] for f in fits], "f4")
