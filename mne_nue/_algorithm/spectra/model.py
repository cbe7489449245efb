"""The linear autoregression that a network's regressions stand for."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..._kernels.regression import VALUE
from ..._kernels.tree import Floats
from ..regression.basis import Basis
from ..regression.fit import FLOOR, Fit
from ..regression.groups import value
from ..segment import Mask
from .geweke import Geweke

COST_OF_A_LAG = 2.0  # Akaike's
DETERMINED = 1e-4  # of a channel's variance: the most that the others may leave
_STEPS, _BLOCK = 4096, 256  # of the model's free run


class Autoregression:
    """A sparse model of the nodes, which takes in one regression after the other.

    Confounds are known inputs, so they drop out. So does what a nonlinear term adds to
    a straight line, except in the spectra of the channels that it reads: it is noise
    to a model that lacks them.
    """

    def __init__(self, basis: Basis) -> None:
        self._basis, n = basis, basis.n_channels
        self._weights = np.zeros((basis.reach + 1, n, n))  # by lag, target and source
        self._curved = np.zeros((n, n))  # variances, by target and source
        self._errors = np.zeros((basis.n_nodes, basis.n_samples))

    @property
    def weights(self) -> Floats:
        """The nodes' weights, by lag (from 1), target and source."""
        return self._weights[1:, : self._basis.n_nodes, : self._basis.n_nodes]

    def add(self, fit: Fit) -> None:
        """Take in a target's regression, which is used up."""
        _fill_in_lags(fit)
        self.add_as_it_is(_trim_lags(fit))

    def add_as_it_is(self, fit: Fit) -> None:
        """Take in a regression with just the lags that it has."""
        basis, target, columns = self._basis, fit.columns[0, 1], fit.columns[1:]
        slopes, plain = fit.scores @ fit.directions, columns[:, 0] == VALUE
        weights = self._weights[:, target]
        rests: dict[int, Floats] = {}
        weights[columns[plain, 2] // basis.step, columns[plain, 1]] = slopes[plain]
        for reads in np.unique(columns[~plain, 1:], axis=0):
            some = ~plain & (columns[:, 1:] == reads).all(axis=1)
            curve = fit.combine(columns[some], slopes[some])
            terms = np.unique(reads.reshape(2, 2), axis=0)
            lines = np.array(
                [fit.combine(np.array([value(*t)]), np.ones(1)) for t in terms]
            )
            along = np.linalg.lstsq(lines @ lines.T, lines @ curve, rcond=1e-9)[0]
            weights[terms[:, 1] // basis.step, terms[:, 0]] += along
            for source in set(terms[:, 0].tolist()):
                rests[source] = rests.get(source, 0) + curve - along @ lines
        for source, rest in rests.items():
            self._curved[target, source] = rest @ rest / basis.n_rows
        self._errors[target] = fit.residual

    def determined(self) -> Mask:
        """Mark the channels that are a weighted sum of others at lag 0."""
        basis, n = self._basis, self._basis.n_nodes
        moments = basis.values[:n] @ basis.values[:n].T / basis.n_samples
        inverse = np.linalg.inv(moments + 1e-12 * np.eye(n))
        return (inverse.diagonal() > 1 / DETERMINED) & basis.segment.usable[:n]

    def measure(self, apart: Mask) -> Geweke:
        """Finish the model. The innovations of channels `apart` count as independent.

        Where others give a channel away, none of its links would keep anything.
        """
        return self._measure(apart | apart[:, None])

    def _measure(self, independent: Mask) -> Geweke:
        noise = self._errors @ self._errors.T / self._basis.n_rows
        variances, n = noise.diagonal().clip(FLOOR), len(noise)
        exact = variances <= FLOOR
        noise[independent | exact | exact[:, None]] = 0.0
        np.fill_diagonal(noise, variances)
        return Geweke(self.weights, noise, self._curved[:n, :n])


def linear_cte(fit: Fit, source: int) -> float:
    """Give the CTE that a source's plain lags carry, without its other columns."""
    if not (all_of_it := fit.involves(source)).any():
        return 0.0
    curved, less = all_of_it & (fit.columns[:, 0] != VALUE), fit.without(all_of_it)
    plain = fit.without(curved) if curved.any() else fit
    return float(less.log_ratio(less.rss - plain.rss)) / 2


def unstable(weights: Floats) -> Mask:
    """Mark the channels that do not come to rest when the model runs without noise.

    Eigenvalues would say the same, but take minutes for hundreds of channels. Links
    between loops cannot change them, and are cut so that only the cause is marked.
    """
    n_lags, n, _ = weights.shape
    loops = connected_components(weights.any(axis=0), connection="strong")[1]
    step = sparse.csr_array(np.hstack(list(weights[::-1] * (loops == loops[:, None]))))
    run, sizes = np.empty((n_lags + _BLOCK, n)), []
    run[-n_lags:] = np.cos(np.arange(n_lags * n) ** 2.0).reshape(n_lags, n)
    with np.errstate(over="ignore", invalid="ignore"):
        for _ in range(_STEPS // _BLOCK):
            run[:n_lags] = run[-n_lags:]
            for at in range(_BLOCK):
                run[n_lags + at] = step @ run[at : at + n_lags].ravel()
            sizes.append(np.abs(run[n_lags:]).max(axis=0))
            if (at_rest := sizes[-1] < 1e-9).all():
                break
            run[:, at_rest] = 0.0  # ever smaller numbers are slow
    return ~at_rest & ~(sizes[-1] < 0.99 * sizes[len(sizes) // 2])


def _fill_in_lags(fit: Fit) -> None:
    """Give each source all its lags up to the order that is best.

    One lag is enough to find a link, but has the same gain at every frequency.
    """
    basis, target = fit.basis, fit.columns[0, 1]
    known = [(c, lag) for form, c, lag, *_ in fit.columns.tolist() if form == VALUE]
    for source in dict.fromkeys(c for c, _ in known if target != c < basis.n_nodes):
        lags = [lag for lag in basis.lags.tolist() if (source, lag) not in known]
        room = int(basis.n_free // 4 - fit.n_columns)
        if fit.is_exact or room < 1 or not lags:
            continue
        columns = [value(source, lag) for lag in lags[:room]]
        trial = fit.trial(columns)
        gains = fit.statistic(np.cumsum(np.append(0, trial.scores**2)))
        if n_new := int(np.argmax(gains - COST_OF_A_LAG * np.arange(len(gains)))):
            fit.add(fit.trial(columns[: np.flatnonzero(trial.kept)[n_new - 1] + 1]))


def _trim_lags(fit: Fit) -> Fit:
    """Take each node's longest lags out where they only add ripples. One stays."""
    forms, channels, lags = fit.columns[:, :3].T
    plain = (forms == VALUE) & fit.is_in & (channels < fit.basis.n_nodes)
    for channel in dict.fromkeys(channels[plain].tolist()):
        places = np.flatnonzero(plain & (channels == channel))
        places = places[np.argsort(-lags[places])][:-1]
        if fit.is_exact or not len(places):
            continue
        parts = fit.scores @ np.linalg.qr(fit.directions[:, places - 1])[0]
        losses = -fit.statistic(-np.cumsum(np.append(0, parts**2)))
        if n_gone := int(np.argmin(losses - COST_OF_A_LAG * np.arange(len(losses)))):
            gone = np.isin(np.arange(len(plain)), places[:n_gone])
            fit = fit.without(gone, for_good=True)
    return fit
