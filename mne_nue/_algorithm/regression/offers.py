"""Each channel's best group of each sort, as far as can be told without a trial.

Linear groups are known exactly, from moments. The others are *screened*: their
columns are multiplied with the residual as they are, not made orthogonal to the fit.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

import numpy as np

from ..._kernels import regression as kernels
from ..._kernels.regression import PIECE, VALUE, Singles
from ..._kernels.tree import Floats, Ints
from ..settings import Term
from .basis import Basis
from .fit import DEPENDENT, Fit
from .groups import Column, Group, columns_of, value
from .moments import correlate

_PLANES = {Group.CURVE: [1, 2, 3], Group.SQUARE: [4], Group.GAIN: [5, 1]}  # of shapes


class Offers(ABC):
    """Arrays of ``(n_groups, n_channels)``, about the best lag of each.

    `factors` holds what is known so far of the factors that a test would divide by.
    """

    groups: tuple[Group, ...]

    def __init__(self, basis: Basis, widths: Sequence[int]) -> None:
        self.basis, shape = basis, (len(self.groups), basis.n_channels)
        self.ranks = np.repeat(np.array(widths)[:, None], shape[1], axis=1)
        self.lags, self.partners = np.zeros((2, *shape), int)
        self.gains, self.screened = np.zeros((2, *shape))
        self.factors, self.weights = np.ones(shape), np.zeros((*shape, 3))
        self.multipliers: list[tuple[int, int]] = []  # the terms that products take
        self._channels = np.arange(basis.n_channels)

    @staticmethod
    @abstractmethod
    def screen(all_offers: Sequence["Offers"], fits: Sequence[Fit]) -> None:
        """Renew the screened groups of several targets, in one matrix product."""

    def update(self, fit: Fit, n_new: int | None = None) -> None:
        """Follow a fit that has gained some directions, or changed altogether."""
        self.gains = self.screened.copy()

    def count(self, group: int) -> int:
        """Count the groups of a sort that one channel offers."""
        n_products = len(self.multipliers) if group == Group.PRODUCT else 1
        return 1 if group == Group.LAGS else len(self.basis.lags) * n_products

    def terms(self, row: int, channel: int) -> list[Term]:
        """Spell out an offer."""
        group, lags = self.groups[row], self.basis.lags
        term = Term(channel, int(lags[self.lags[row, channel]]), group=int(group))
        if group == Group.LAGS:
            return [term._replace(lag=lag) for lag in lags.tolist()]
        if group == Group.PRODUCT:
            partner, lag = self.multipliers[self.partners[row, channel]]
            term = term._replace(partner=partner, partner_lag=lag)
        return [term]

    def check(self, fit: Fit, rows: Ints, channels: Ints) -> None:
        """Work offers out from the samples, with the factor for uneven variance."""
        if not len(rows):
            return
        columns: list[Column] = []
        weights, bounds = [], [0]
        for row, channel in zip(rows.tolist(), channels.tolist(), strict=True):
            some, how = self._direction(row, channel)
            columns += some
            weights.append(how)
            bounds.append(len(columns))
        sums, n = np.zeros((5, len(rows))), self.basis.n_rows
        arrays = np.array(columns), np.concatenate(weights), np.array(bounds)
        kernels.rough_sums(fit.samples, *arrays, fit.residual, np.empty(PIECE), sums)
        mean, size = sums[0] / n, sums[1] - sums[0] ** 2 / n
        size = np.where(size > DEPENDENT * sums[1] + 1e-200, size, np.inf)
        spread = sums[4] - 2 * mean * sums[3] + mean**2 * fit.rss
        uneven = spread * n / (size * max(fit.rss, fit.floor))
        self.factors[rows, channels] = np.maximum(self.factors[rows, channels], uneven)
        screened = np.array(self.groups)[rows] > Group.LAGS
        self.screened[rows, channels] = screened * sums[2] ** 2 / size
        self.update(fit, 0)

    def _direction(self, row: int, channel: int) -> tuple[list[Column], Floats]:
        """Give the columns and weights of an offer's best guess."""
        columns = columns_of(self.terms(row, channel)[0])
        if len(columns) > 1 and columns[0][0] == VALUE:
            return columns[1:], self.weights[row, channel, : len(columns) - 1]
        return columns, self.weights[row, channel, : len(columns)]

    def _nominate(self, row: int, gains: Floats, linear: Floats | float) -> Ints:
        """Keep each channel's best of ``(n_partners, n_lags, n_channels)``."""
        best = (gains + linear).reshape(-1, len(self._channels)).argmax(axis=0)
        self.partners[row], self.lags[row] = np.divmod(best, gains.shape[1])
        self.screened[row] = gains.reshape(-1, len(best))[best, self._channels]
        self.factors[row] = 1.0
        return self.lags[row]

    def _nominate_shape(self, row: int, sums: Floats, linear: Floats | float) -> None:
        """Nominate from each plane's ``(n_lags, n_channels)`` residual sums."""
        planes, shapes = _PLANES[self.groups[row]], self.basis.shapes
        moments = shapes[:, planes][:, :, planes]
        moments = moments + 1e-6 * self.basis.n_rows * np.eye(len(planes))
        sums = sums.transpose(2, 0, 1)
        weights = np.linalg.inv(moments) @ sums
        best = self._nominate(row, (weights * sums).sum(axis=1).T[None], linear)
        self.weights[row, :, : len(planes)] = weights[self._channels, :, best]


class LinearOffers(Offers):
    """One lag, and a channel's lags together."""

    groups: tuple[Group, ...] = Group.LAG, Group.LAGS

    def __init__(self, basis: Basis, target: int) -> None:
        super().__init__(basis, [1, 1, 4, 2, 2][: len(self.groups)])
        entries = basis.entries(self._channels, basis.lags[:, None])
        self._span = slice(entries[0, 0], entries[-1, -1] + 1)
        self._all_blocks = basis.gram[entries[:, None], entries]
        self._all_fits = basis.gram[target, entries]
        self._least = DEPENDENT * (basis.gram[entries, entries] + DEPENDENT)
        self._scratch = np.empty((len(entries) + 1, *entries.shape))
        self.weights[0] = 1.0

    @staticmethod
    def screen(all_offers: Sequence[Offers], fits: Sequence[Fit]) -> None:
        """Do nothing: these are always up to date."""

    def update(self, fit: Fit, n_new: int | None = None) -> None:
        """Follow a fit that has gained some directions, or changed altogether."""
        if n_new is None:
            self._blocks, self._fits = self._all_blocks.copy(), self._all_fits.copy()
            n_new = len(fit.scores)
        if n_new:
            rows = fit.directions[-n_new:] @ fit.cross[:, self._span]
            self._fits -= (fit.scores[-n_new:] @ rows).reshape(self._fits.shape)
            kernels.take_out(rows.reshape(n_new, *self._fits.shape), self._blocks)
            left = self._blocks.diagonal().T
            self._single = self._fits**2 / np.where(left > self._least, left, np.inf)
            self.lags[:2] = self._single.argmax(axis=0)
            out = np.zeros((3, len(self._channels)))
            kernels.block_gains(
                self._blocks, self._fits, self._least, self._scratch, out
            )
            self._together, self.ranks[1] = out[0], np.maximum(out[1], 1)
        self.gains = self._single[self.lags, self._channels] + self.screened
        self.gains[1] = self._together

    def _direction(self, row: int, channel: int) -> tuple[list[Column], Floats]:
        if row != 1:
            return super()._direction(row, channel)
        whitener = np.zeros((len(self._fits),) * 2)
        moments, least = self._blocks[..., channel], self._least[:, channel]
        kernels.whiten(moments.copy(), least.copy(), whitener)
        columns = [value(channel, lag) for lag in self.basis.lags.tolist()]
        return columns, (whitener @ self._fits[:, channel]) @ whitener


class NonlinearOffers(LinearOffers):
    """Also a curve, a square, and a product with another term."""

    groups = (*LinearOffers.groups, Group.CURVE, Group.SQUARE, Group.PRODUCT)

    @staticmethod
    def screen(all_offers: Sequence[Offers], fits: Sequence[Fit]) -> None:
        """Renew the screened groups of several targets, in one matrix product."""
        basis, n = fits[0].basis, len(fits)
        x, where = basis.values, (basis.lags, basis.n_samples)

        def weighted(start: int, stop: int) -> Singles:
            return np.array(
                [
                    fit.residual[start:stop] * x[channel, start - lag : stop - lag]
                    for offers, fit in zip(all_offers, fits, strict=True)
                    for channel, lag in offers.multipliers
                ],
                np.float32,
            )

        curves = correlate(_residuals(fits), basis.curves, *where)
        curves = curves.reshape(n, len(basis.lags), 4, -1).swapaxes(1, 2)
        products = correlate(weighted, lambda a, b: x[:, a:b].astype("f4"), *where)
        ends = np.cumsum([len(offers.multipliers) for offers in all_offers])
        for offers, fit, planes, sums in zip(
            all_offers, fits, curves, np.split(products, ends[:-1]), strict=True
        ):
            assert isinstance(offers, NonlinearOffers)
            offers._nominate_shape(2, planes[:3], offers._single)
            offers._nominate_shape(3, planes[3:], offers._single)
            offers._nominate(4, sums**2 / basis.n_rows, offers._single)
            offers.weights[4] = 1.0
            offers.update(fit, 0)


class GainOffers(Offers):
    """A term that sets the size of the error."""

    groups = (Group.GAIN,)

    def __init__(self, basis: Basis) -> None:
        super().__init__(basis, [2])

    @staticmethod
    def screen(all_offers: Sequence[Offers], fits: Sequence[Fit]) -> None:
        """Renew the screened groups of several targets, in one matrix product."""
        basis = fits[0].basis

        def planes(start: int, stop: int) -> Singles:
            u = basis.samples.ranks[:, start:stop]
            return np.concatenate([u, 1.5 * u * u - 0.5])

        sums = correlate(_residuals(fits), planes, basis.lags, basis.n_samples)
        sums = sums.reshape(len(fits), len(basis.lags), 2, -1).swapaxes(1, 2)
        for offers, fit, some in zip(all_offers, fits, sums, strict=True):
            offers._nominate_shape(0, some, 0.0)
            offers.update(fit)


def _residuals(fits: Sequence[Fit]) -> Callable[[int, int], Singles]:
    return lambda start, stop: np.array([f.residual[start:stop] for f in fits], "f4")
