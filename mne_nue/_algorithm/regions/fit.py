"""All channels of a region, regressed on the same columns, and the joint test."""

from collections.abc import Callable, Sequence
from functools import cached_property
from math import log
from typing import NamedTuple

import numpy as np

from ..._kernels import regression as kernels
from ..._kernels.jit import chunks
from ..._kernels.regression import PIECE
from ..._kernels.tree import Floats, Ints
from ..regression.basis import Basis
from ..regression.fit import FLOOR, Fit, Projection, Trial
from ..regression.groups import GAINS, Column, columns_of, value
from ..regression.starts import confounded_fit
from ..segment import Mask
from ..settings import Term
from .tails import largest_tail, sum_tail

BEYOND_DOUBT = 1e-15  # below this, no better test is looked for
_ROWS_PER_OWN_COLUMN = 5


def members(basis: Basis, sizes: Sequence[int]) -> list[Ints]:
    """List each region's channels that are not flat."""
    regions = np.split(np.arange(basis.n_nodes), np.cumsum(sizes)[:-1])
    return [channels[basis.segment.usable[channels]] for channels in regions]


class RegionFit:
    """The regression of some channels on the columns of `design`.

    Directions in which nothing is left to predict do not count. Those are what a
    region lacks of full rank, and what is free of noise.
    """

    def __init__(self, design: Fit, channels: Ints, origin: int = 0) -> None:
        self.design, self.basis = design, design.basis
        self.channels, self.origin = channels, origin
        self._present = np.array([value(c, origin) for c in channels.tolist()])
        self._own = design.project(self._present)
        self.covariance = self._own.moments  # of the residuals, as sums
        variances, axes = np.linalg.eigh(self.covariance)
        self.floor = FLOOR * self.basis.n_rows
        live = variances > self.floor
        self.rank = int(live.sum())
        self.log_det = float(np.log(variances.clip(self.floor)).sum())
        #: The combinations of the channels whose residuals are orthonormal.
        self.whitener = (axes[:, live] / np.sqrt(variances[live])).T

    @classmethod
    def start(cls, basis: Basis, channels: Ints) -> "RegionFit":
        """Regress channels on the confounds alone."""
        return cls(confounded_fit(basis, int(channels[0])), channels)

    @classmethod
    def of(cls, basis: Basis, channels: Ints, terms: Sequence[Term]) -> "RegionFit":
        """Regress channels on their terms, but for those of gain."""
        columns = (c for t in terms if t.group not in GAINS for c in columns_of(t))
        return cls.start(basis, channels).plus(list(dict.fromkeys(columns)))

    @property
    def own_lags(self) -> list[int]:
        """The lags of its own that the region starts from."""
        most = self.basis.n_free // (_ROWS_PER_OWN_COLUMN * max(self.rank, 1))
        return self.basis.own_lags[: max(most, 1)].tolist()

    @property
    def error(self) -> float:
        """The share of the channels' variance that is not predicted."""
        return max(float(self.covariance.trace() / self._own.sizes.sum()), 0.0)

    @cached_property
    def residuals(self) -> Floats:
        """Orthonormal series that span what is not predicted."""
        return self.beside(self._own, self.whitener)

    def plus(self, columns: list[Column] | Ints) -> "RegionFit":
        """Give the fit with further columns. This one is used up."""
        if len(columns) and (trial := self.design.trial(columns)).rank:
            self.design.add(trial)
        return RegionFit(self.design, self.channels, self.origin)

    def involves(self, channels: Ints) -> Mask:
        """Mark the regressors that read any of some channels."""
        reads = np.isin(self.design.columns[:, 1::2], channels)
        return reads.any(axis=1) & self.design.is_in

    def without(self, gone: Mask, *, for_good: bool = False) -> "RegionFit":
        """Give the fit that lacks some columns. Only one `for_good` can go on."""
        if not gone.any():
            return self
        design = self.design.without(gone, for_good=for_good)
        return RegionFit(design, self.channels, self.origin)

    def cte(self, less: "RegionFit") -> float:
        """Give half the log ratio of the determinants of a smaller fit and this."""
        return max(less.log_det - self.log_det, 0.0) / 2

    def surprise(self) -> Floats:
        """Give each sample's squared distance from its prediction, with a mean of 0."""
        distances = np.einsum("ij,ij->j", self.residuals, self.residuals)
        return distances * self.basis.n_rows - self.rank * self.basis.is_row

    def project(self, columns: list[Column] | Ints) -> Projection:
        """Make columns orthogonal to the fit. The channels themselves come last."""
        return self.design.project(np.concatenate([columns, self._present]))

    def beside(self, new: Projection, weights: Floats) -> Floats:
        """Make weighted sums of what the fit leaves of some columns, as series."""
        design, basis, used = self.design, self.basis, weights.any(axis=0)
        is_in, first = design.is_in[1:], design.samples.first
        others = -(weights @ new.along) @ design.directions
        columns = np.concatenate([design.columns[1:][is_in], new.columns[used]])
        weights = np.hstack([others[:, is_in], weights[:, used]])
        if len(weights) == 1:
            return design.combine(columns, weights[0])[None]
        series = np.zeros((len(weights), basis.n_samples))
        for start, stop in chunks(basis.n_samples - first, PIECE // 4):
            piece = np.empty((len(columns), stop - start))
            kernels.fill(design.samples, columns, first + start, np.ones(1), piece)
            series[:, first + start : first + stop] = weights @ piece
        series -= series.sum(axis=1, keepdims=True) / basis.n_rows * basis.is_row
        return series


class View(NamedTuple):
    """One way to test a group: against some directions of the residuals."""

    axes: Floats  # orthonormal, among the fit's `residuals`
    ratio: float  # the log ratio of determinants along them
    tail: Callable[[float], float]  # from that to a p-value


class JointTrial:
    """What some columns of a projection would add to the fit of a region.

    The first `n_given` columns get no credit. They are the plain values of a nonlinear
    group, which the linear groups test.
    """

    def __init__(
        self, fit: RegionFit, new: Projection, some: Ints, n_given: int = 0
    ) -> None:
        self.fit, self.new, self.some = fit, new, some
        trial, n = Trial(fit.design, new, some), len(fit.channels)
        cross = trial.whitener @ new.moments[some, -n:] @ fit.whitener.T
        self.rank = trial.rank
        n_free, skipped = fit.design.n_free, int(trial.kept[:n_given].sum())
        #: The fall in the log of the determinant, and the same less what BIC asks.
        self.ratio = _ratio(np.linalg.svd(cross, compute_uv=False))
        self.score = n_free * self.ratio - cross.size * log(fit.basis.n_free)
        self._whitener, self._cross = trial.whitener[skipped:], cross[skipped:]
        self.views = self._views(n_free + 1 - trial.rank, by_channel=n_given > 0)
        #: The p-value without factors.
        self.plain = min((view.tail(view.ratio) for view in self.views), default=np.inf)

    def p_value(self, enough: float = BEYOND_DOUBT) -> float:
        """Give the p-value with its factors, or any that is low `enough`."""
        least = np.inf
        for view in sorted(self.views, key=lambda view: view.tail(view.ratio)):
            if least > max(view.tail(view.ratio), enough):
                least = min(least, view.tail(view.ratio / self.factor(view)))
        return least

    def changes(self, view: View) -> Floats:
        """Give what the prediction would gain along each axis, sample by sample."""
        weights = np.zeros((len(view.axes), len(self.new.columns)))
        weights[:, self.some] = view.axes @ self._cross.T @ self._whitener
        return self.fit.beside(self.new, weights)

    def factor(self, view: View) -> float:
        """Give what a ratio has to be divided by, as for one channel.

        Each row's products of change and residual are summed over the axes. So the
        factors are again those of the one direction in which the fit improves.
        """
        basis, changes = self.fit.basis, self.changes(view)
        residuals, n = view.axes @ self.fit.residuals, basis.n_rows
        products = np.einsum("ij,ij->j", changes, residuals)
        sizes = np.einsum("ij,ij->i", changes, changes)
        _, total, squares, twos, fours = kernels.product_sums(
            products, basis.is_row, basis.is_row, n, np.empty(len(products) + 3)
        )
        if not total > 1e-200:
            return np.inf
        even = (sizes.sum() + sizes @ sizes) / n  # the variance, if all were Gaussian
        overlaps = [
            basis.spectrum(change) @ basis.spectrum(residual)
            for change, residual in zip(changes, residuals, strict=True)
        ]
        # Among a region's many directions are some with lines in their spectra.
        by_shifts = (
            basis.shifted_variance(changes, residuals, far=True) * n / sizes.sum()
        )
        lasting = max(sizes @ overlaps / sizes.sum(), by_shifts, 1)
        # Directions differ in this, and the fit leans towards the worst by less than
        # the statistic does. So the excess counts twice.
        lasting = 2 * lasting - 1
        runs = twos if self.new.columns[self.some, 0].any() else fours
        factor = max(max((squares - total**2 / n) / even, 1) * lasting, runs / even)
        # From the samples, where rounding in the moments cannot have raised it.
        claimed = np.sum((self._cross @ view.axes.T) ** 2)
        return float(factor * max(claimed * sizes.sum() / total**2, 1))

    def _views(self, n_free: int, by_channel: bool) -> list[View]:
        """Test the best direction, and either all of them or the best channel."""
        fit, (n_columns, rank) = self.fit, self._cross.shape
        if not self._cross.size or n_free <= rank + 1:
            return []
        axes = np.linalg.svd(self._cross, full_matrices=False)[2]
        n_views = 1 + (rank > 1 if by_channel else len(axes) > 1)

        def view(axes: Floats, tail: Callable[..., float], n: int, tries: int) -> View:
            return View(
                axes,
                _ratio(np.linalg.norm(self._cross @ axes.T, axis=0)),
                lambda ratio: tail(ratio, n_columns, n, n_free) * n_views * tries,
            )

        views = [view(axes[:1], largest_tail, rank, 1)]
        if n_views > 1 and by_channel:
            own = fit.covariance @ fit.whitener.T
            own = own[fit.covariance.diagonal() > fit.floor]
            own /= np.linalg.norm(own, axis=1, keepdims=True) + 1e-300
            if len(own):
                best = np.linalg.norm(self._cross @ own.T, axis=0).argmax()
                views.append(view(own[best, None], sum_tail, 1, len(own)))
        elif n_views > 1:
            views.append(view(axes, sum_tail, rank, 1))
        return views


def _ratio(correlations: Floats) -> float:
    return float(-np.log(np.maximum(1 - correlations**2, FLOOR)).sum())
