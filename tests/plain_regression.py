"""The regression search as doc/regression.rst gives it, plainly and slowly.

It shares no code with the package. Every column is written out, every fit starts
again from a QR decomposition, and all arithmetic is in double precision.

A column is ``(form, (channel, lag), ...)``, with a second pair for a product.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.fft import next_fast_len
from scipy.special import eval_legendre
from scipy.stats import chi2

SHARES = dict(
    lag=0.4, lags=0.15, curve=0.15, square=0.1, product=0.1, gain=0.06, swell=0.04
)
FORMS = dict(
    lag=["x"],
    lags=["x"],
    curve=["x", "abs", 1, 2, 3],
    square=["x", "square"],
    gain=["clip"],
    swell=[2],
    bend=["abs", "square", 1, 2, 3, 4, 5, 6, 7, 8],
)
LINEAR = "lag", "lags"
NONLINEAR = *LINEAR, "curve", "square", "product"
GAINS = "gain", "swell"
KINDS = (
    dict.fromkeys(NONLINEAR, "nonlinear")
    | dict.fromkeys(LINEAR, "linear")
    | dict.fromkeys(GAINS, "gain")
)
NEW = 1e-9
FLOOR = 1e-9


class Term(NamedTuple):
    source: int
    lag: int
    group: str
    partner: tuple = ()

    @property
    def columns(self):
        at = self.source, self.lag
        if self.group == "product":
            return [("x", at), ("product", at, self.partner)]
        return [(form, at) for form in FORMS[self.group]]


class Verdict(NamedTuple):
    p_value: float
    cte: float
    group: str
    lag: int


class Result(NamedTuple):
    terms: list
    verdicts: dict  # for every source
    selected: set
    dropped: set


def standardised(data):
    return (data - data.mean(axis=1, keepdims=True)) / data.std(axis=1, keepdims=True)


def ranks_of(x):
    ordered, knots = np.sort(x), []
    for k in range(257):
        quantile = ordered[round(k * (len(x) - 1) / 256)]
        if not knots or quantile - knots[-1][-1][0] > 1e-9:
            knots.append([])
        knots[-1].append((quantile, k / 128 - 1))
    return np.interp(x, *np.transpose([np.mean(knot, axis=0) for knot in knots]))


def agree(series, slots):
    """Tell whether epochs agree by more than three standard errors."""
    total = variance = 0.0
    for slot in np.unique(slots):
        products = np.triu(np.outer(series[slots == slot], series[slots == slot]), 1)
        total, variance = total + products.sum(), variance + (products**2).sum()
    power = np.abs(np.fft.fft(series)) ** 2
    memory = max(np.mean(power**2) / (2 * np.mean(power) ** 2), 1)
    return total > 3 * np.sqrt(variance * memory)


class Data:
    """Pieces end to end. With `events`, they are epochs with those codes."""

    def __init__(self, pieces, n_lags, lag_step=1, events=None):
        lengths = [piece.shape[1] for piece in pieces]
        time = np.concatenate([np.arange(length) for length in lengths])
        piece = np.repeat(np.arange(len(pieces)), lengths)
        n_own = min(
            max(12, n_lags),
            max(np.sum(time >= n_lags * lag_step) // 40, 1),
            max(n_lags, int(np.median(np.take(lengths, piece))) // (3 * lag_step)),
        )
        self.lags = [lag_step * k for k in range(1, n_lags + 1)]
        self.own_lags = [lag_step * k for k in range(1, n_own + 1)]
        self.rows = np.flatnonzero(time >= max(self.lags + self.own_lags))
        self.n = self.n_free = len(self.rows)
        self.labels = [piece[self.rows]] if len(pieces) > 1 else []
        x = standardised(np.hstack(pieces))
        for channel in x:
            levels = np.array([channel[piece == k].mean() for k in range(len(pieces))])
            if np.mean(levels[piece] ** 2) > 0.5:
                channel -= levels[piece]
        if events is not None:
            slots = np.take(events, piece) * max(lengths) + time
            self.labels.insert(0, slots[self.rows])
            self._take_response(x, slots)
        self.x = standardised(x)
        self.u = np.array([ranks_of(channel) for channel in self.x])
        self.channels = range(len(x))

    def _take_response(self, x, slots):
        counts = np.bincount(slots)[slots]
        series = [*x, *np.diff(x, prepend=x[:, :1])]
        if np.median(counts) >= 10 or any(agree(one, slots) for one in series):
            for slot in np.unique(slots[counts > 1]):
                x[:, slots == slot] -= x[:, slots == slot].mean(axis=1, keepdims=True)
            self.n_free -= round(sum(1 / k for k in counts[self.rows] if k > 1))

    def shape(self, form, channel):
        """Give a function of a channel, in all samples."""
        x = self.x[channel]
        if isinstance(form, int):
            return eval_legendre(form, self.u[channel])
        return dict(x=x, abs=abs(x), square=x * x, clip=x.clip(-2.5, 2.5))[form]

    def matrix(self, columns):
        """Write columns out, centred."""
        matrix = np.ones((self.n, len(columns)))
        for out, (form, *factors) in zip(matrix.T, columns, strict=True):
            for channel, lag in factors:
                series = self.shape("x" if form == "product" else form, channel)
                out *= series[self.rows - lag]
        return matrix - matrix.mean(axis=0)

    def spectrum(self, in_rows):
        n_samples = self.x.shape[1]
        block = min(max(2 ** round(np.log2(n_samples / 8)), 4), 512)
        series = np.zeros(int(np.ceil(n_samples / block)) * block)
        series[self.rows] = in_rows
        power = np.sum(np.abs(np.fft.fft(series.reshape(-1, block))) ** 2, axis=0)
        return power / power.mean()


def beside(matrix, others):
    """Give what is left of columns after least squares on others."""
    q = np.linalg.qr(others)[0]
    left = matrix - q @ (q.T @ matrix)
    return left - q @ (q.T @ left)


def independent(left, whole):
    """List the columns that are new, given the fit and those before them."""
    kept = []
    for j in range(left.shape[1]):
        new = beside(left[:, j], left[:, kept])
        if new @ new > NEW * (whole[:, j] @ whole[:, j] + NEW * len(new)):
            kept.append(j)
    return kept


class Fit:
    """The regression of `y` on a constant, the `fixed` matrix and some columns."""

    def __init__(self, data, y, fixed, columns=(), filtered=False):
        self.filtered = filtered
        self.data, self.y, self.fixed, self.columns = data, y, fixed, list(columns)
        design = np.hstack([fixed, data.matrix(self.columns)])
        self.q, self.width = np.linalg.qr(design)[0], design.shape[1]
        self.residual = self.left(y)
        self.rss, self.floor = self.residual @ self.residual, FLOOR * (y @ y)
        self.is_exact = self.rss <= self.floor

    def left(self, matrix):
        left = matrix - self.q @ (self.q.T @ matrix)
        return left - self.q @ (self.q.T @ left)

    def plus(self, columns):
        return Fit(self.data, self.y, self.fixed, self.columns + columns, self.filtered)

    def without(self, source):
        kept = [c for c in self.columns if source not in [at[0] for at in c[1:]]]
        return Fit(self.data, self.y, self.fixed, kept, self.filtered)

    def log_ratio(self, gain):
        return np.log(max(self.rss, self.floor) / max(self.rss - gain, self.floor))

    def statistic(self, gain):
        return max(self.data.n_free - self.width - 2, 0) * self.log_ratio(gain)

    def uneven(self, c):
        if not c @ c > 0:
            return 1.0
        spread = np.sum(c**2 * self.residual**2) * self.data.n
        return max(spread / (c @ c * max(self.rss, self.floor)), 1.0)

    def lasting(self, c):
        spectra = self.data.spectrum(c) * self.data.spectrum(self.residual)
        return np.clip(spectra.mean(), 1, 4)

    def shifted(self, c):
        series = np.zeros((2, next_fast_len(self.data.x.shape[1], real=True)))
        series[:, self.data.rows] = c, self.residual
        sums = np.correlate(np.tile(series[0], 2)[:-1], series[1])
        return sums @ sums / (c @ c * self.rss)

    def clustered(self, c, width):
        products = np.zeros(self.data.x.shape[1])
        products[self.data.rows] = c * self.residual - np.mean(c * self.residual)
        runs = np.convolve(products, np.ones(width))[: len(products)]
        return runs @ runs / width * self.data.n / (c @ c * self.rss)

    def factor(self, trial, group):
        if not trial.gain > 0:
            return np.inf
        c, width = trial.change, 4 if group in LINEAR else 2
        lasting = self.lasting(c)
        if self.filtered:
            narrow = self.rss < 1e-5 * (self.y @ self.y)
            lasting = max(lasting, self.shifted(c)) * (lasting if narrow else 1)
        return max(self.uneven(c) * lasting, self.clustered(c, width))


class Trial:
    """What some columns would add to a fit."""

    def __init__(self, fit, columns):
        self.columns, whole = tuple(columns), fit.data.matrix(columns)
        left = fit.left(whole)
        kept = independent(left, whole)
        self.kept, self.rank = [columns[j] for j in kept], len(kept)
        self.weights = np.linalg.lstsq(left[:, kept], fit.residual, rcond=None)[0]
        self.change = left[:, kept] @ self.weights
        self.gain = self.change @ self.change
        self.statistic = fit.statistic(self.gain)


@dataclass
class Offer:
    """A channel's best group of one sort."""

    term: Term
    rank: int
    weights: tuple = (0.0, 1.0)  # of the columns, for its direction
    beyond: float = 0.0  # the estimated gain beyond the plain value's
    factor: float = 1.0


class Search:
    def __init__(self, fit, groups, target, given, alpha, room):
        self.data, self.groups, self.target, self.room = fit.data, groups, target, room
        self.given, self.known = set(given), set(given)
        self.level = {False: alpha / max(len(self.data.channels) - 1, 1), True: alpha}
        self.terms, self.watched, self.hints, self.verdicts = [], [], [], {}
        self.factors = {}
        self.multipliers = [(target, self.data.lags[0])]
        self.multiplied = set(self.multipliers)
        self.offers = {}
        for group in groups:
            for c in self.data.channels:
                term = Term(c, self.data.lags[0], group, self.multipliers[0])
                term = term if group == "product" else term._replace(partner=())
                weights = np.eye(len(term.columns))[-1]
                self.offers[group, c] = Offer(term, len(weights), weights)
        self.refit(fit)

    @property
    def sources(self):
        return sorted({term.source for term in self.terms} - {self.target})

    def penalty(self, group):
        count = 1 if group == "lags" else len(self.data.lags)
        count *= len(self.multipliers) if group == "product" else 1
        return count * (0.55 if self.groups == LINEAR else 1) / SHARES[group]

    def p_value(self, statistic, rank, group):
        return chi2.sf(statistic, max(rank, 1)) * self.penalty(group)

    def passes(self, statistic, rank, group, known):
        return rank > 0 and self.p_value(statistic, rank, group) < self.level[known]

    def refit(self, fit):
        """Take a new fit, and work out the linear offers."""
        self.fit, self.single, self.together = fit, {}, {}
        for c in self.data.channels if self.groups != GAINS else []:
            columns = [("x", (c, lag)) for lag in self.data.lags]
            self.single |= {one[1]: Trial(fit, [one]).gain for one in columns}
            lag = max(self.data.lags, key=lambda lag: self.single[c, lag])
            self.together[c] = Trial(fit, columns)
            self.offers["lags", c].rank = max(self.together[c].rank, 1)
            for group in LINEAR:
                self.offers[group, c].term = Term(c, lag, group)

    def gain(self, offer):
        if offer.term.group == "lags":
            return self.together[offer.term.source].gain
        return self.single.get(offer.term[:2], 0.0) + offer.beyond

    def deflated(self, offer):
        return max(self.fit.statistic(self.gain(offer)), 0) / offer.factor

    def passing(self):
        return [
            offer
            for (group, c), offer in self.offers.items()
            if self.passes(self.deflated(offer), offer.rank, group, c in self.known)
        ]

    def best_offer(self, channel):
        """Give a channel's least p-value, and the offer that has it."""
        offers = [self.offers[group, channel] for group in self.groups]
        p_values = [
            self.p_value(self.deflated(o), o.rank, o.term.group) for o in offers
        ]
        return min(p_values), offers[np.argmin(p_values)]

    def choices(self, group, channel):
        partners = self.multipliers if group == "product" else [()]
        return [Term(channel, k, group, p) for p in partners for k in self.data.lags]

    def screen(self):
        for (group, c), offer in self.offers.items():
            offer.factor = 1.0
            if group not in LINEAR:
                terms = self.choices(group, c)
                found = [self.estimate(term) for term in terms]
                plain = [self.single.get(term[:2], 0.0) for term in terms]
                best = np.argmax(np.add(plain, [gain for gain, _ in found]))
                offer.term, (offer.beyond, offer.weights) = terms[best], found[best]

    def estimate(self, term):
        """Give a group's gain beyond the plain value, and its direction's weights."""
        data = self.data
        sums = self.fit.residual @ data.matrix(term.columns)
        if term.group == "product":
            return sums[1] ** 2 / data.n, (0.0, 1.0)
        shapes = [data.shape(form, term.source) for form in FORMS[term.group]]
        moments = np.atleast_2d(np.cov(shapes, bias=True)) + 1e-6 * np.eye(len(sums))
        moments *= data.n
        if term.group in GAINS:
            return sums[0] ** 2 / moments[0, 0], (1.0,)
        weights = np.linalg.solve(moments, sums)
        weights[0] -= sums[0] / moments[0, 0]
        return weights @ sums, weights

    def check(self, offer):
        columns, weights = offer.term.columns, offer.weights
        if offer.term.group == "lags":
            trial = self.together[offer.term.source]
            columns, weights = trial.kept, trial.weights
        c = self.data.matrix(columns) @ weights
        offer.factor = self.fit.uneven(c)
        if offer.term.group not in LINEAR:
            offer.beyond = (c @ self.fit.residual) ** 2 / (c @ c) if c.any() else 0.0

    def look_closely(self, leapt):
        shares = dict.fromkeys(self.data.channels, 0.0)
        for offer in self.passing():
            c = offer.term.source
            shares[c] = max(shares[c], offer.beyond / offer.factor / self.fit.rss)
        strong = sorted(
            (c for c in shares if shares[c] > 0.02), key=lambda c: -shares[c]
        )
        if not strong and not (leapt and self.watched):
            return
        channels = [*strong, self.target]
        if leapt:
            channels = [*strong, *self.watched, self.target]
            channels += [term.source for term in self.terms]
        self.watched = list(dict.fromkeys(channels))[:6]
        for c in self.watched:
            for group in NONLINEAR[2:]:
                offer, terms = self.offers[group, c], self.choices(group, c)
                gains = [self.ridge_gain(term.columns) for term in terms]
                offer.term, offer.factor = terms[np.argmax(gains)], 1.0
                offer.beyond = max(gains) - self.single[offer.term[:2]]

    def ridge_gain(self, columns):
        whole = self.data.matrix(columns)
        ridge = np.diag(np.sqrt(1e-8 * np.sum(whole**2, axis=0)))
        y = np.concatenate([self.fit.residual, np.zeros(len(columns))])
        left = beside(y, np.vstack([self.fit.left(whole), ridge]))
        return y @ y - left @ left

    def admit(self, term, offer):
        fit, terms = self.fit, [term]
        if term.group == "lags":
            terms = [term._replace(lag=lag) for lag in self.data.lags]
        elif term.partner and term.partner[0] not in self.known:
            terms.append(Term(*term.partner, "lag"))
        columns = [column for one in terms for column in one.columns]
        if fit.is_exact or len(self.terms) + len(terms) > self.room:
            return False
        if fit.width + len(columns) > self.data.n_free // 4:
            return False
        trial, sources = Trial(fit, columns), {one.source for one in terms}
        test = trial.statistic / offer.factor, trial.rank, offer.term.group
        if not self.passes(*test, sources <= self.known):
            return False
        if term.group == "lags":
            if term.source not in self.known:
                exact = trial.statistic / fit.factor(trial, "lags"), *test[1:]
                doubtful = not self.passes(test[0] / 4, *test[1:], False)
                if doubtful and not self.passes(*exact, False):
                    return False
            terms = [one for one in terms if one.columns[0] in trial.kept]
            terms.sort(key=lambda one: one.lag != term.lag)
        self.terms += terms
        self.known |= sources
        self.refit(fit.plus(trial.kept))
        return True

    def admit_best(self):
        def bic(offer):  # single precision, so that rounding does not settle a tie
            statistic = self.fit.statistic(self.gain(offer))
            return np.float32(offer.rank * np.log(self.data.n_free) - statistic)

        for offer in sorted(self.passing(), key=bic):
            term, before, offer.beyond = offer.term, self.fit.rss, 0.0
            if self.admit(term, offer):
                if term.group in ("curve", "square") and self.fit.rss < 0.98 * before:
                    self.admit(term._replace(group="bend"), offer)
                return True
            offer.factor = np.inf
        return False

    def leads(self):
        best = sorted(map(self.best_offer, self.data.channels), key=lambda e: e[0])
        close = [offer.term for p, offer in best[:4] if p < 5 * self.level[False]]
        return [term[:2] for term in self.terms + close]

    def new_multipliers(self):
        if self.groups != NONLINEAR or self.fit.is_exact:
            return False
        lags = {self.target: self.data.lags[0]}
        for channel, lag in self.leads() + self.hints:
            lags.setdefault(channel, lag)
        chosen = list(lags.items())[:4]
        if self.multiplied.issuperset(chosen):
            return False
        self.multipliers, self.multiplied = chosen, self.multiplied | set(chosen)
        return True

    def grow(self):
        again, leapt = True, False
        while again and not self.fit.is_exact:
            self.screen()
            for offer in self.passing():
                if offer.term.group != "lags":
                    self.check(offer)
            if self.groups == NONLINEAR:
                self.look_closely(leapt)
            for offer in self.offers.values():
                if self.groups == GAINS or self.gain(offer) > 0.01 * self.fit.rss:
                    offer.factor = max(offer.factor / 2, 1.0)
            again, stale = False, 0.8 * self.fit.rss
            while self.fit.rss > stale and not self.fit.is_exact and self.admit_best():
                again = True
            leapt = self.fit.rss <= stale
            again = self.new_multipliers() or again

    def judge(self, source):
        """Test a source that is in, in the fit without it."""
        fit, groups = self.fit.without(source), []
        for term in self.terms:
            alone = term.group in ("square", "product")
            columns = term.columns[1:] if alone else term.columns
            if term.source == source and term.group not in (*LINEAR, "bend"):
                groups.append((term.group, term.lag, Trial(fit, columns)))
            elif term.partner[:1] == (source,):
                groups.append((term.group, term.partner[1], Trial(fit, columns)))
        if self.groups != GAINS:
            columns = {lag: ("x", (source, lag)) for lag in self.data.lags}
            singles = {lag: Trial(fit, [columns[lag]]) for lag in columns}
            lag = max(singles, key=lambda lag: singles[lag].gain)
            groups.append(("lag", lag, singles[lag]))
            groups.append(("lags", lag, Trial(fit, list(columns.values()))))

        def order(entry):
            group, _, trial = entry
            bic = trial.rank * np.log(self.data.n_free) - trial.statistic
            return self.p_value(trial.statistic, trial.rank, group), bic

        tests = []
        for group, lag, trial in sorted(groups, key=order):
            least = min([test[0] for test in tests], default=np.inf)
            if least <= max(self.p_value(trial.statistic, trial.rank, group), 1e-15):
                break
            factor, then = self.factors.get(trial.columns, (1, np.inf))
            if not np.exp(-0.2) * then < trial.statistic < np.exp(0.2) * then:
                factor = fit.factor(trial, group)
                self.factors[trial.columns] = factor, trial.statistic
            p_value = self.p_value(trial.statistic / factor, trial.rank, group)
            tests.append((p_value, group, lag))
        least = min(tests, key=lambda test: test[0])
        named = next((test for test in tests if test[0] <= self.level[False]), least)
        return Verdict(least[0], fit.log_ratio(fit.rss - self.fit.rss) / 2, *named[1:])

    def failing(self, sources):
        self.verdicts |= {source: self.judge(source) for source in sources}
        return [s for s in sources if self.verdicts[s][0] > self.level[s in self.given]]

    def prune(self):
        while failing := self.failing(self.sources):
            for worst in sorted(failing, key=lambda s: -self.verdicts[s].p_value):
                if not self.failing([worst]):
                    continue
                self.terms = [
                    Term(*term[:2], "lag") if term.partner[:1] == (worst,) else term
                    for term in self.terms
                    if term.source != worst
                ]
                self.known -= {worst} - self.given
                self.refit(self.fit.without(worst))

    def run(self):
        self.grow()
        self.prune()
        return self

    def judge_offer(self, source):
        """Test a source that was never in."""
        (p_value, offer), data = self.best_offer(source), self.data
        if p_value < 1:
            self.check(offer)
        statistic = self.deflated(offer) / self.fit.lasting(data.x[source, data.rows])
        p_value = self.p_value(statistic, offer.rank, offer.term.group)
        cte = self.fit.log_ratio(max(self.gain(offer), 0)) / 2
        return Verdict(p_value, cte, offer.term.group, offer.term.lag)


def gain_search(mean, alpha):
    data, residual = mean.data, mean.fit.residual
    if mean.groups == LINEAR or mean.fit.is_exact:
        return None
    size = np.sqrt(np.abs(residual) / residual.std())
    size -= size.mean()
    fixed = []
    for labels in data.labels:
        sums = np.array([size[labels == label].sum() for label in labels])
        counts = np.array([np.sum(labels == label) for label in labels])
        fixed.append((sums - size) / np.maximum(counts - 1, 1))
    for memory in (1, 3, 10, 30, 100):
        recent = np.zeros(data.n)
        for i in range(1, data.n):
            if data.rows[i] == data.rows[i - 1] + 1:
                recent[i] = recent[i - 1] + (size[i - 1] - recent[i - 1]) / memory
        fixed.append(recent)
    fixed = np.transpose(fixed) - np.mean(fixed, axis=1)
    fit = Fit(data, size, fixed[:, independent(fixed, fixed)])
    room = mean.room - len(mean.terms)
    return Search(fit, GAINS, mean.target, mean.known, alpha, room).run()


def search(data, target, nonlinear=True, alpha=0.05, max_terms=np.inf):
    """Give one target's terms, and a verdict on each of its sources."""
    lags = sorted({0, *data.lags, *data.own_lags})
    lagged = data.matrix([("x", (target, lag)) for lag in lags])
    filtered = np.linalg.svd(lagged[:, 1:], compute_uv=False)[-1] ** 2 < 1e-5 * data.n
    fit = Fit(data, lagged[:, 0], np.empty((data.n, 0)), filtered=filtered)
    own = Trial(fit, [("x", (target, lag)) for lag in data.own_lags]).kept
    groups = NONLINEAR if nonlinear else LINEAR
    mean = Search(fit.plus(own), groups, target, {target}, alpha, max_terms).run()
    if gain := gain_search(mean, alpha):
        mean.hints = gain.leads()
        if mean.new_multipliers():
            gain = gain_search(mean.run(), alpha)
    both, verdicts = [mean, gain] if gain else [mean], {}
    for source in set(data.channels) - {target}:
        if chosen := [s.verdicts[source] for s in both if source in s.sources]:
            verdict = min(chosen)._replace(cte=sum(one.cte for one in chosen))
        elif failed := [s.verdicts[source] for s in both if source in s.verdicts]:
            verdict = min(failed)
        else:
            nearer = min(both, key=lambda s: s.best_offer(source)[0])
            verdict = nearer.judge_offer(source)
        verdicts[source] = verdict._replace(p_value=min(verdict.p_value, 1.0))
    terms = [Term(*column[1], "lag") for column in own]
    terms += [term for s in both for term in s.terms]
    selected = {source for s in both for source in s.sources}
    dropped = {source for s in both for source in s.verdicts} - selected
    return Result(terms, verdicts, selected, dropped)
