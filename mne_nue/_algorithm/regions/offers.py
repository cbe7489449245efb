"""The groups by which a region can enter another's regression, on trial."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._kernels.moments import DEPENDENT
from ..._kernels.regression import VALUE, Singles
from ..._kernels.tree import Ints
from ..regression.groups import SHARES, Group, columns_of, value
from ..settings import Term
from .fit import JointTrial, RegionFit

_MULTIPLIERS = 4  # that each channel of the target may have had
_PLANES = {Group.CURVE: (1, 2, 3, 4), Group.SQUARE: (5,)}  # of the curves' screen


class Offer(NamedTuple):
    """A group of one region."""

    terms: list[Term]
    group: int
    lag: int
    trial: JointTrial
    penalty: float  # for the region's other groups

    @property
    def plain(self) -> float:
        """The p-value without factors."""
        return self.trial.plain * self.penalty

    @property
    def order(self) -> tuple[float, float]:
        """What sorts the most promising first. BIC does where p-values vanish."""
        return max(self.plain, 1e-100), -self.trial.score


def linear_offers(fit: RegionFit, source: Ints, whole: float) -> list[Offer]:
    """Try all channels of a source at their best lag, and at all lags.

    `whole` is the sum of the shares that the search uses.
    """
    basis, n = fit.basis, len(source)
    lags, columns = basis.lags.tolist(), basis.lag_columns[source].swapaxes(0, 1)
    new = fit.project(columns.reshape(-1, columns.shape[-1]))
    places = np.arange(len(lags) * n).reshape(-1, n)
    variances, axes = np.linalg.eigh(new.moments[places[..., None], places[:, None]])
    scales = np.where(variances > DEPENDENT * basis.n_rows, variances, np.inf) ** -0.5
    cross = new.moments[places, -len(fit.channels) :] @ fit.whitener.T
    cross = (axes * scales[:, None]).swapaxes(1, 2) @ cross
    squares = np.linalg.svd(cross, compute_uv=False) ** 2

    def offer(group: Group, at: int, some: Ints, count: int) -> Offer:
        chosen = [lags[at], *lags[:at], *lags[at + 1 :]][: len(some) // n]
        terms = [
            Term(c, lag, group=int(group)) for lag in chosen for c in source.tolist()
        ]
        penalty = count * whole / SHARES[group]
        return Offer(terms, int(group), lags[at], JointTrial(fit, new, some), penalty)

    best = squares.max(axis=1, initial=0).argmax(), squares.sum(axis=1).argmax()
    offers = [offer(Group.LAG, at, places[at], len(lags)) for at in dict.fromkeys(best)]
    offers.sort(key=lambda one: one.order)
    if has_room(fit, places.size):
        offers.append(offer(Group.LAGS, lags.index(offers[0].lag), places.ravel(), 1))
    return offers


def curved_offer(fit: RegionFit, source: Ints, term: Term) -> Offer:
    """Try a curve, a square or a product, for what it adds to its plain values."""
    terms, group = [term], Group(term.group)
    count, lag = len(fit.basis.lags) * len(source), term.lag
    columns = columns_of(term)
    if group == Group.PRODUCT:
        terms.append(Term(term.partner, term.partner_lag, group=int(Group.LAG)))
        columns = list(dict.fromkeys([value(*terms[1][:2]), *columns]))
        count *= _MULTIPLIERS * len(fit.channels)
        lag = lag if term.source in source else term.partner_lag
    n_given = sum(column[0] == VALUE for column in columns)
    trial = JointTrial(fit, fit.project(columns), np.arange(len(columns)), n_given)
    return Offer(terms, int(group), lag, trial, count / SHARES[group])


def screened_terms(fit: RegionFit, regions: Sequence[Ints]) -> list[list[Term]]:
    """Give each region's best curve and square, judged by all of the residuals."""
    basis, residuals = fit.basis, fit.residuals.astype(np.float32)

    def present(start: int, stop: int) -> Singles:
        return residuals[:, start:stop]

    curves, plain = (
        s(present, fit.rank) for s in (basis.curve_screen, basis.plain_screen)
    )
    found: list[list[Term]] = [[] for _ in regions]
    for group, planes in _PLANES.items():
        slopes, inverse = basis.beyond_value(planes)
        sums = curves[:, np.subtract(planes, 1)] - slopes.T[:, None] * plain
        gains = np.einsum("rilc,cij,rjlc->lc", sums, inverse, sums, optimize=True)
        for channels, terms in zip(regions, found, strict=True):
            if len(channels):
                at, c = divmod(int(gains[:, channels].argmax()), len(channels))
                terms.append(
                    Term(int(channels[c]), int(basis.lags[at]), group=int(group))
                )
    return found


def has_room(fit: RegionFit, n_columns: int) -> bool:
    """Tell whether a fit with so many more columns would keep half of its rows."""
    return fit.design.n_columns + n_columns + fit.rank <= fit.basis.n_free // 2
