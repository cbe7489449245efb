"""Select links on all trials together, and score each link in each trial.

A trial's score is Fisher's z of a correlation within it: of what the source's columns
predict, with what the target's other columns leave. It is the same for any amplitude.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from types import SimpleNamespace
from typing import NamedTuple, cast

import numpy as np
from scipy.special import chdtrc

from ..._kernels import regression as kernels
from ..._kernels.blas import one_blas_thread
from ..._kernels.regression import EXTRA, VALUE
from ..._kernels.tree import Floats, Ints
from ..problem import Problem
from ..regression.basis import Basis
from ..regression.fit import Fit
from ..regression.groups import GAINS, Group, columns_of
from ..regression.network import embed_together
from ..regression.refit import refit
from ..regression.starts import size_fit
from ..segment import Mask, Segment
from ..settings import Embedding, Settings
from .evening import Trials, evened

_RIDGE = 1e-10  # of a column's sum of squares
_OTHER_SHAPE = 1e-4  # the p-value below which conditions do not share a link's shape
_TINY = 1e-150


def score_targets(
    trials: Trials,
    nonlinear: bool,
    echo_level: float,
    problem: Problem,
    targets: tuple[int, ...],
) -> list[dict[int, Floats]]:
    """Give each target's selected sources, with a score for each trial.

    Under the guard, a nonlinear or gain link counts only up to a p of `echo_level`.
    """
    with one_blas_thread():
        rows = problem.shared(partial(Rows, trials))
        settings = problem.settings
        embeddings = embed_together(rows.basis, settings, targets, nonlinear)
        return [
            score_links(rows, target, embedding, echo_level if settings.guard else None)
            for target, embedding in zip(targets, embeddings, strict=True)
        ]


class Rows:
    """The rows of both conditions. Those of a come first."""

    def __init__(self, trials: Trials, segment: Segment, settings: Settings) -> None:
        n_nodes = len(segment.data) - settings.n_confounds
        self.trials = trials
        self.basis = Basis(evened(segment, trials, n_nodes), settings)
        self.places = np.flatnonzero(self.basis.is_row)
        self.basis.segment = replace(self.basis.segment, slots=segment.slots)
        self.trial = np.repeat(trials.of_piece, segment.lengths)[self.places]
        self.counts = np.bincount(self.trial, minlength=len(trials.in_a))
        self._spans = trials.sizes.clip(2, trials.span)
        self.basis.n_free -= round((self.counts / self._spans).sum())  # responses
        border = int(self.counts[trials.in_a].sum())
        self.sides = slice(0, border), slice(border, len(self.places))
        self.members = trials.in_a, ~trials.in_a
        #: Trials count by their rows. The mean is 1 in each condition.
        self.weights = (self.counts - 2.0).clip(_TINY)
        for member in self.members:
            self.weights[member] /= self.weights[member].mean()

    def sums(self, values: Floats) -> Floats:
        """Add up each trial's rows."""
        return np.bincount(self.trial, values, len(self.counts)).astype(float)

    def widened(self, scores: Floats, pulls: Floats, n_columns: int) -> Floats:
        """Spread scores about their condition's mean, as their share in its error.

        `pulls` is what each trial adds to the sum of all scores through the fit. The
        trials of an event share its response, and so vary less than independent ones.
        """
        scores = scores.copy()
        for member in self.members:
            spans, n_rows = self._spans[member], self.counts[member].sum()
            n = len(spans)
            variance = (spans / (spans - 1)).sum() / n**2  # of the mean
            factor = variance * (n - 1) / (1 - variance)
            factor *= n_rows / max(n_rows - n_columns, 1)
            weights = self.weights[member]
            mean = np.mean(weights * scores[member])
            shares = weights * (scores[member] - mean) + pulls[member]
            scores[member] = mean + np.sqrt(factor) * shares
        return scores

    def with_means(self, scores: Floats, change: Callable[[Floats], Floats]) -> Floats:
        """Move each condition's scores, so that their mean m becomes ``change(m)``."""
        means = np.array([scores[member].mean() for member in self.members])
        return scores + np.where(self.trials.in_a, *(change(means) - means))


class _Part(NamedTuple):
    """A source's columns in one condition, less what the other columns explain."""

    left: Floats  # the weights that give the residual without the source
    axes: Floats  # the weights that give the source's columns, made orthonormal
    along: Floats  # the residual's parts along those, in standard errors


class Regression:
    """A series, which is column 0, regressed on the others in each condition apart."""

    def __init__(
        self, rows: Rows, columns: Ints, samples: kernels.Samples | None = None
    ) -> None:
        samples = rows.basis.samples if samples is None else samples
        self.rows, self.columns, first = rows, columns, samples.first
        series = np.empty((len(columns), rows.basis.n_samples - first))
        kernels.fill(samples, columns, first, np.ones(1), series)
        series = series.take(rows.places - first, axis=1)
        #: The columns that are not linear. Their level follows a trial's amplitude.
        self.curved = ~np.isin(columns[:, 0], (VALUE, EXTRA))
        for at in np.flatnonzero(self.curved):
            series[at] -= (rows.sums(series[at]) / rows.counts.clip(1))[rows.trial]
        self._series = [series[:, side] for side in rows.sides]
        self._grams = []
        for some in self._series:
            some -= some.mean(axis=1, keepdims=True)
            gram = some @ some.T
            gram[np.diag_indices_from(gram)] += _RIDGE * (gram.diagonal() + _RIDGE)
            self._grams.append(gram)

    def reads(self, channel: int) -> Mask:
        """Mark the regressors that read a channel."""
        forms, first, _, second, _ = self.columns.T
        return ((first == channel) | (second == channel)) & (forms != EXTRA)

    def residual(self) -> Floats:
        """Give what all columns leave, row by row."""
        none = np.zeros(len(self.columns), bool)
        return self._combined([self._left(gram, none)[0] for gram in self._grams])

    def scores(self, tested: Mask, *, share_shape: bool = True) -> Floats:
        """Score some columns, given the others. No condition's mean is below 0.

        Weights fitted to one condition flatter it, the more so the fewer its trials.
        So both get the same weights, unless they clearly differ in more than size.
        """
        parts = [self._part(side, tested) for side in range(2)]
        own = [part.along for part in parts]
        if not share_shape:
            return self._scores(tested, parts, own)
        counts = np.array([some.shape[1] for some in self._series])
        shared = np.sqrt(counts) @ np.array(own)
        shared /= np.linalg.norm(shared) + _TINY
        scores = self._scores(tested, parts, [shared, shared])
        misfit = 0.0
        for along, member, count in zip(own, self.rows.members, counts, strict=True):
            factor = max(scores[member].var(ddof=1) * count / member.sum(), 1)
            misfit += (along @ along - (along @ shared) ** 2) / factor
        if len(shared) > 1 and chdtrc(len(shared) - 1, max(misfit, 0)) < _OTHER_SHAPE:
            return self._scores(tested, parts, own)
        return scores

    def _left(self, gram: Floats, tested: Mask) -> Floats:
        """Weigh columns so as to leave the series, and each tested one, unexplained."""
        wanted = np.append(0, np.flatnonzero(tested))
        others = np.flatnonzero(~tested)[1:]
        weights = np.eye(len(gram))[wanted]
        weights[:, others] = -np.linalg.solve(
            gram[np.ix_(others, others)], gram[np.ix_(others, wanted)]
        ).T
        return weights

    def _part(self, side: int, tested: Mask) -> _Part:
        gram, n_rows = self._grams[side], self._series[side].shape[1]
        weights = self._left(gram, tested)
        moments = weights @ gram @ weights.T
        variances, axes = np.linalg.eigh(moments[1:, 1:])
        root = axes / np.sqrt(variances.clip(_RIDGE**2)) @ axes.T
        error = np.sqrt(max(moments[0, 0], _TINY) / n_rows)
        return _Part(weights[0], root @ weights[1:], root @ moments[1:, 0] / error)

    def _combined(self, weights: list[Floats]) -> Floats:
        return np.hstack([w @ x for w, x in zip(weights, self._series, strict=True)])

    def _scores(self, tested: Mask, parts: list[_Part], shapes: list[Floats]) -> Floats:
        rows, left = self.rows, self._combined([part.left for part in parts])
        effect = self._combined(
            [shape @ part.axes for part, shape in zip(parts, shapes, strict=True)]
        )
        both = np.array([left, effect])
        sizes = (np.sqrt([rows.sums(x**2) for x in both]) + _TINY)[:, rows.trial]
        units = both / sizes
        r = rows.sums(units[0] * units[1]).clip(-1 + 1e-9, 1 - 1e-9)
        bias = 1 / (2 * rows.counts.clip(1))  # of Fisher's z, as a share of r
        slopes = (rows.weights * (1 / (1 - r**2) - bias))[rows.trial]
        gradients = slopes * (units[::-1] - r[rows.trial] * units) / sizes
        pulls = self._pulls(tested, both, gradients)
        scores = rows.widened(np.arctanh(r) - bias * r, pulls, len(self.columns))
        return rows.with_means(scores, abs)

    def _pulls(self, tested: Mask, residuals: Floats, gradients: Floats) -> Floats:
        """Give how far each trial moves the sum of all scores, by moving the fit.

        An error of the other columns' weights shifts a whole condition's scores, and
        does not show in their spread. Where trials differ in size or spectrum, it is of
        the first order. This is its infinitesimal jackknife. `gradients` holds the
        sum's derivatives by each row of `residuals`.
        """
        others, fitted = np.flatnonzero(~tested)[1:], np.empty(gradients.shape)
        for side, x, gram in zip(
            self.rows.sides, self._series, self._grams, strict=True
        ):
            some, x = gradients[:, side], x[others]
            weights = np.linalg.solve(gram[np.ix_(others, others)], x @ some.T)
            fitted[:, side] = weights.T @ x + some.mean(axis=1, keepdims=True)
        return -self.rows.sums((fitted * residuals).sum(axis=0))


def score_links(
    rows: Rows, target: int, embedding: Embedding, echo_level: float | None
) -> dict[int, Floats]:
    """Score a target's selected sources. `echo_level` is None without the guard."""
    basis, terms = rows.basis, embedding.terms
    sources = {t.source for t in terms if t.source < basis.n_nodes} - {target}
    if not sources:
        return {}
    fit = refit(basis, target, terms)
    regressions = [mean := Regression(rows, fit.columns)]
    if gains := [c for t in terms if t.group in GAINS for c in columns_of(t)]:
        regressions.append(_size_regression(mean, np.array(gains)))
    parts: dict[int, list[Floats]] = {source: [] for source in sorted(sources)}
    if echo_level is not None:
        for source, net in _net_scores(rows, fit.columns[~mean.curved], sources):
            parts[source].append(net)
        sources &= {
            pair.source
            for pair in embedding.pairs
            if pair.group > Group.LAGS and pair.p_value <= echo_level
        }
    for source in sources:
        for regression in regressions:
            tested = regression.reads(source)
            if echo_level is not None:
                tested &= regression.curved
            if tested.any():
                parts[source].append(regression.scores(tested))
    return {source: _as_one(some) for source, some in parts.items() if some}


def _size_regression(mean: Regression, gains: Ints) -> Regression:
    """Regress the size of each condition's own error, as the search does."""
    rows, left = mean.rows, mean.residual()
    residual = np.zeros(rows.basis.n_samples)
    for side in rows.sides:
        residual[rows.places[side]] = left[side] / (left[side].std() + _TINY)
    both = SimpleNamespace(basis=rows.basis, residual=residual, rss=float(len(left)))
    start = size_fit(cast(Fit, both))
    return Regression(rows, np.vstack([start.columns, gains]), start.samples)


def _net_scores(
    rows: Rows, linear: Ints, sources: set[int]
) -> list[tuple[int, Floats]]:
    """Give what linear columns score beyond their score in reversed time.

    Mixing scores the same both ways, whatever the power of each source. But that power
    sets the best weights, so here each condition has its own. What they gain by
    chance is alike both ways too.
    """
    mirrored = linear.copy()
    mirrored[:, [2, 4]] = rows.basis.reach * rows.basis.step - linear[:, [2, 4]]
    forward, backward = Regression(rows, linear), Regression(rows, mirrored)
    nets = []
    for source in sources:
        if (tested := forward.reads(source)).any():
            net = forward.scores(tested, share_shape=False)
            net -= backward.scores(tested, share_shape=False)
            # Less than none is a link the other way, and that has its own row.
            nets.append((source, rows.with_means(net, lambda m: m.clip(0))))
    return nets


def _as_one(parts: list[Floats]) -> Floats:
    """Weigh the parts of a link by their strength over all trials."""
    weights = np.mean(parts, axis=1).clip(1e-12)
    return weights @ np.array(parts) / np.linalg.norm(weights)
