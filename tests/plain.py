"""The algorithm, plainly and slowly: one SciPy tree for each estimate.

This shares no code with the package. It is what the kernels are tested against, and
the baseline of the benchmarks. Variables are ``(n_rows, n_dims)`` arrays, and
``apart[i, j]`` says whether a Theiler window lets two rows meet.
"""

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist
from scipy.special import digamma


def _distances(points, metric, apart):
    return np.where(apart, cdist(points, points, metric), np.inf)


def _neighbors(points, k, apart):
    if apart is None:
        return cKDTree(points).query(points, k + 1)[1][:, 1:]
    return _distances(points, "euclidean", apart).argsort(axis=1)[:, :k]


def msr(y, points, k=10, apart=None):
    return np.mean((y - y[_neighbors(points, k, apart)].mean(axis=1)) ** 2)


def local_cmi(y, w, given, k=10, apart=None):
    joint = np.column_stack([y, w, given])
    if apart is None:
        radii = cKDTree(joint).query(joint, k + 1, p=np.inf)[0][:, k]
    else:
        radii = np.sort(_distances(joint, "chebyshev", apart), axis=1)[:, k - 1]

    def count(*variables):
        points = np.column_stack(variables)
        if not points.shape[1]:
            return len(y) - 1
        if apart is not None:
            return (_distances(points, "chebyshev", apart) < radii[:, None]).sum(axis=1)
        inside = np.nextafter(radii, 0)
        tree = cKDTree(points)
        return tree.query_ball_point(points, inside, p=np.inf, return_length=True) - 1

    with_each = digamma(count(w, given) + 1) + digamma(count(y, given) + 1)
    return digamma(k) + digamma(count(given) + 1) - with_each


def cmi(y, w, given, k=10, apart=None):
    return local_cmi(y, w, given, k, apart).mean()


def la(y, w, given, k=10, apart=None):
    nothing = given[:, :0]
    terms = [
        cmi(w, s, y[:, None], k, apart) - cmi(w, s, nothing, k, apart) for s in given.T
    ]
    return cmi(y, w, nothing, k, apart) + (2 * np.mean(terms) if terms else 0)


def aic(y, points, apart=None):
    n, d = points.shape
    bandwidth = 1.5 * (1 / (d + 2)) ** (1 / (d + 4)) * n ** (-1 / (d + 4))
    inverse = np.linalg.inv(np.atleast_2d(np.cov(points.T)))
    squares = cdist(points, points, "mahalanobis", VI=inverse) ** 2
    weights = np.exp(-squares / (2 * bandwidth**2))
    if apart is not None:
        weights *= apart | np.eye(n, dtype=bool)
    weights /= weights.sum(axis=1, keepdims=True)
    return n * np.log(np.mean((y - weights @ y) ** 2)) + 2 * np.trace(weights)


def local_linear_error(y, points, k, apart=None):
    errors = []
    for row, near in enumerate(_neighbors(points, k, apart)):
        design = np.column_stack([np.ones(k), points[near] - points[row]])
        ridge = np.sqrt(1e-3) * np.eye(design.shape[1])[1:]
        wanted = np.concatenate([y[near], np.zeros(len(ridge))])
        errors.append(
            y[row] - np.linalg.lstsq(np.vstack([design, ridge]), wanted)[0][0]
        )
    return np.mean(np.square(errors))


class Embedder:
    """Select terms ``(source, lag)`` from ``(n_channels, n_times)`` data, or epochs.

    ``shuffles(step, n_rows)`` gives pairs of permutations for the target and the
    candidate, so that two implementations can be handed the same ones.
    """

    def __init__(
        self,
        data,
        method="msr",
        n_lags=5,
        lag_step=1,
        n_neighbors=10,
        theiler=0,
        msr_weight=1.0,
        gamma=0.0,
        alpha=0.05,
        shuffles=None,
    ):
        data = data.reshape(-1, *data.shape[-2:])
        mean, std = data.mean((0, 2), keepdims=True), data.std((0, 2), keepdims=True)
        self.data, self.first = (data - mean) / std, n_lags * lag_step
        self.method, self.weight, self.gamma = method, msr_weight, gamma
        self.alpha, self.shuffles = alpha, shuffles
        lags = range(lag_step, self.first + 1, lag_step)
        self.candidates = [(c, lag) for c in range(data.shape[1]) for lag in lags]
        self.near = dict(k=n_neighbors, apart=None)
        if theiler:
            epoch, time = np.indices(self.data[:, 0, self.first :].shape).reshape(2, -1)
            other_epoch = epoch[:, None] != epoch
            self.near["apart"] = other_epoch | (abs(time[:, None] - time) > theiler)

    def column(self, source, lag=0, shift=0):
        signal = np.roll(self.data[:, source], -shift, axis=1)
        return signal[:, self.first - lag : signal.shape[1] - lag].ravel()

    def columns(self, terms):
        nothing = np.empty((len(self.column(0)), 0))
        return np.column_stack([nothing, *(self.column(*term) for term in terms)])

    def _information(self, y, w, given):
        return (la if self.method == "la" else cmi)(y, w, given, **self.near)

    def _error(self, y, *variables):
        return msr(y, np.column_stack(variables), **self.near)

    def score(self, y, w, given):
        if self.method != "msr":
            return self._information(y, w, given)
        information = self._information(y, w, given) if self.weight < 1 else 0
        error = self._error(y, given, w) if self.weight > 0 else 0
        return (1 - self.weight) * information - self.weight * error

    def threshold(self, y, w, given):
        pairs = self.shuffles(given.shape[1], len(y))
        null = [self._information(y[a], w[b], given) for a, b in pairs]
        return np.quantile(null, 1 - self.alpha)

    def accepts(self, y, w, given, score):
        if self.method in ("bootstrap", "la"):
            return score > self.threshold(y, w, given)
        if not given.shape[1]:
            return True
        if self.method == "aic":
            grown, apart = np.column_stack([given, w]), self.near["apart"]
            return aic(y, grown, apart) < aic(y, given, apart)
        return self._error(y, given) - self._error(y, given, w) > self.gamma

    def terms(self, target):
        if self.method == "msr" and self.gamma == "auto":
            return self._calibrated_terms(target)
        y, terms = self.column(target), []
        while left := [c for c in self.candidates if c not in terms]:
            given = self.columns(terms)
            scores = [self.score(y, self.column(*c), given) for c in left]
            best = left[np.argmax(scores)]
            if not self.accepts(y, self.column(*best), given, max(scores)):
                break
            terms.append(best)
        return terms

    def _calibrated_terms(self, target):
        """Apply gamma="auto", for one long segment and a weight of 1."""
        y, chosen = self.column(target), {}  # the weight of each term
        n_channels = self.data.shape[1]
        n_shifts = int(np.ceil(1.1 * n_channels / (n_channels - 1) / self.alpha))
        shifts = [i * self.data.shape[2] // n_shifts for i in range(1, n_shifts)]

        def error(terms, *more):
            return self._error(
                y, self.columns(terms) * [chosen[t] for t in terms], *more
            )

        failed = False
        for weight, share in ((1, 1), (1 / 3, 0.9)):
            while weight == 1 or not failed:
                known = {target, *(source for source, _ in chosen)}
                new = [c for c in self.candidates if c[0] not in known]
                old = [c for c in self.candidates if c[0] in known and c not in chosen]
                left = (old if weight == 1 else []) + ([] if failed else new)
                errors = [error(chosen, weight * self.column(*c)) for c in left]
                if not left or chosen and min(errors) >= share * error(chosen):
                    break
                best = left[np.argmin(errors)]
                if best in new and any(
                    error(chosen, weight * self.column(*c, shift)) <= min(errors)
                    for shift in shifts
                    for c in new
                ):
                    failed = True
                else:
                    chosen[best] = weight
            if error(chosen) > 0.1:
                break

        for source in dict.fromkeys(s for s, _ in chosen if s != target):
            others, k = [t for t in chosen if t[0] != source], 30 + len(chosen)
            if others and error(others) <= 1.3 * error(chosen):
                with_it, without = (
                    (k - len(terms))
                    * local_linear_error(
                        y,
                        self.columns(terms) * [chosen[t] for t in terms],
                        k,
                        self.near["apart"],
                    )
                    for terms in (chosen, others)
                )
                if without < with_it * (1 + 0.75 / len(y) ** 0.5):
                    chosen = {term: chosen[term] for term in others}
        return list(chosen)

    def cte(self, target, terms):
        return {
            source: cmi(
                self.column(target),
                self.columns([t for t in terms if t[0] == source]),
                self.columns([t for t in terms if t[0] != source]),
                **self.near,
            )
            for source in {source for source, _ in terms} - {target}
        }
