"""The scores of a contrast, written plainly: trial by trial, from the samples.

Trials are arrays of shape (n_trials, n_channels, n_times), one for each condition. A
column is a function that gives its values in a trial.
"""

import numpy as np
from scipy import stats
from scipy.linalg import sqrtm


def relative_sizes(trials):
    steps = np.sqrt((np.diff(trials) ** 2).mean(axis=2))
    values = np.sqrt((trials**2).mean(axis=2))
    return steps / np.median(steps, 0), values / np.median(values, 0)


def trial_sizes(trials, gains=1):
    steps, values = relative_sizes(trials)
    return np.array(
        [
            max(np.prod(s) ** (1 / len(s)), max(s_left) / 3, max(v) / 3)
            for s, s_left, v in zip(steps, steps / gains, values / gains, strict=True)
        ]
    )


def without_response(trials, span):
    n, weights = len(trials), np.ones(len(trials))
    for _ in range(2):
        weights = trial_sizes(trials - np.average(trials, 0, weights)).clip(1 / 3) ** -2
    left = np.empty(trials.shape)
    for at in range(n):
        around = (at - span // 2 + np.arange(span)) % n
        left[at] = trials[at] - np.average(trials[around], 0, weights[around])
    return left


def evened(conditions):
    """Even two conditions, each of one event whose response is steady."""
    span = min(map(len, conditions))
    conditions = [without_response(trials, span) for trials in conditions]
    steps = [relative_sizes(trials)[0] for trials in conditions]
    gains = [s / stats.gmean(s, axis=1, keepdims=True) for s in steps]
    t = stats.ttest_ind(*(abs(np.log(g)) for g in gains), equal_var=False).statistic
    for trials, own in zip(conditions, gains, strict=True):
        own[:, abs(t) <= 2.5] = 1
        trials /= (own * trial_sizes(trials, own)[:, None])[..., None]
        trials /= np.sqrt((trials**2).mean(axis=(0, 2), keepdims=True))
    return np.concatenate(conditions)


def fisher(y, effect, z, weights):
    """Score each trial, after a weighted fit of the other columns."""
    root = np.repeat(weights, len(y) // len(weights)) ** 0.5
    left = (
        v - z @ np.linalg.lstsq(z * root[:, None], v * root)[0] for v in (y, effect)
    )
    found = []
    for u, v in zip(*(np.split(v, len(weights)) for v in left), strict=True):
        r = u @ v / np.sqrt((u @ u) * (v @ v))
        found.append(np.arctanh(r) - r / (2 * len(u)))
    return np.array(found)


def scores(conditions, series, tested, others, span, share_shape):
    """Give each condition's scores."""
    parts = []
    for trials in conditions:
        y, x, z = (
            np.array([np.hstack([f(trial) for trial in trials]) for f in some]).T
            for some in ([series], tested, others)
        )
        z = np.c_[z, np.ones(len(z))]
        y, x = (v - z @ np.linalg.lstsq(z, v)[0] for v in (y[:, 0], x))
        x = x @ np.linalg.inv(sqrtm(x.T @ x))
        parts.append((y, x, z, x.T @ y / y.std()))
    shared = sum(len(y) ** 0.5 * shape for y, _, _, shape in parts)
    result = []
    for trials, (y, x, z, own) in zip(conditions, parts, strict=True):
        n, effect = len(trials), x @ (shared if share_shape else own)
        found = fisher(y, effect, z, np.ones(n))
        pulls = [
            np.sum(fisher(y, effect, z, 1 + step) - fisher(y, effect, z, 1 - step))
            / 2e-4
            for step in 1e-4 * np.eye(n)
        ]
        variance = span / (span - 1) / n
        factor = variance * (n - 1) / (1 - variance)
        factor *= len(y) / (len(y) - 1 - len(tested) - len(others))
        mean = np.mean(found)
        result.append(abs(mean) + factor**0.5 * (found - mean + pulls))
    return result
