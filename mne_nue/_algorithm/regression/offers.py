"""Each channel's best group of each sort, as far as can be told without a trial.

Linear groups are known exactly, from moments. The others are *screened*: their
columns are multiplied with the residual as they are, not made orthogonal to the fit.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

import numpy as np

from ..._kernels import regression as kernels
from ..._kernels.regression import CLIP, PIECE, Singles
from ..._kernels.tree import Floats, Ints
from ..settings import Term
from .basis import Basis
from .fit import DEPENDENT, Fit
from .groups import FORMS, GAINS, Column, Group, columns_of, value
from .moments import correlate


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
        """Renew the screened groups of several targets, in one matrix product."""

    def update(self, fit: Fit, n_new: int | None = None) -> None:
        """Follow a fit that has gained some directions, or changed altogether."""
        self.gains = self.screened.copy()

    def look_closely(self, fit: Fit, channels: list[int]) -> None:
        """Find some channels' best screened groups exactly, by projecting them all."""
        for channel in channels:
            self._look_closely(fit, channel)

    def _look_closely(self, fit: Fit, channel: int) -> None:
        lags, rows = self.basis.lags.tolist(), {}
        for row, group in enumerate(self.groups):
            if group > Group.LAGS:
                partners = self.multipliers if group == Group.PRODUCT else [(0, 0)]
                rows[row] = [
                    columns_of(Term(channel, lag, 0, 0, 0, 0, group, *partner))
                    for partner in partners
                    for lag in lags
                ]
        columns = dict.fromkeys(c for some in rows.values() for g in some for c in g)
        places = {column: at for at, column in enumerate(columns)}
        new = fit.project(list(columns))
        moments = new.moments + np.diag(10 * DEPENDENT * new.sizes)
        for row, groups in rows.items():
            at = np.array([[places[column] for column in group] for group in groups])
            fits = new.fits[at][..., None]
            solved = np.linalg.solve(moments[at[:, :, None], at[:, None]], fits)
            best = int((gains := (solved * fits).sum(axis=(1, 2))).argmax())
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
        self.factors[rows, channels] = np.maximum(uneven, 1.0)
        screened = np.array(self.groups)[rows] > Group.LAGS
        self.screened[rows, channels] = screened * sums[2] ** 2 / size
        self.update(fit, 0)

    def _direction(self, row: int, channel: int) -> tuple[list[Column], Floats]:
        """Give the columns and weights of an offer's best guess."""
        columns = columns_of(self.terms(row, channel)[0])
        return columns, self.weights[row, channel, : len(columns)]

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
        entries = basis.entries(self._channels, basis.lags[:, None])
        self._span = slice(entries[0, 0], entries[-1, -1] + 1)
        self._all_blocks = basis.gram[entries[:, None], entries]
        self._all_fits = basis.gram[target, entries]
        self._least = DEPENDENT * (basis.gram[entries, entries] + DEPENDENT)
        self._scratch = np.empty((len(entries) + 1, *entries.shape))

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
        curves = curves.reshape(n, len(basis.lags), 5, -1).swapaxes(1, 2)
        products = correlate(weighted, lambda a, b: x[:, a:b].astype("f4"), *where)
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
        """Nominate by what some planes of `Basis.curves` add to the plain value."""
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

        def planes(start: int, stop: int) -> Singles:
            u = basis.samples.ranks[:, start:stop]
            x = basis.values[:, start:stop].astype("f4").clip(-CLIP, CLIP)
            return np.concatenate([x, 1.5 * u * u - 0.5])

        sums = correlate(_residuals(fits), planes, basis.lags, basis.n_samples)
        sums = sums.reshape(len(fits), len(basis.lags), 2, -1).swapaxes(1, 2)
        for offers, fit, some in zip(all_offers, fits, sums, strict=True):
            for row, (plane, size) in enumerate(
                zip(some, basis.gain_sizes, strict=True)
            ):
                offers._nominate(row, plane[None] ** 2 / size, 0.0)
            offers.update(fit)


def _residuals(fits: Sequence[Fit]) -> Callable[[int, int], Singles]:
    return lambda start, stop: np.array([f.residual[start:stop] for f in fits], "f4")
