"""Small groups of analysed subjects, each computed once."""

from functools import cache

import numpy as np
from mne_connectivity import Connectivity

import mne_nue

NAMES = "ABCDEF"


@cache
def subject(seed, strength=0.0, picks=NAMES, n_times=600, flat="", **options):
    """Analyse noise in which A drives B at 30 ms."""
    data = np.random.default_rng(seed).standard_normal((len(NAMES), n_times))
    data[1, 3:] += strength * data[0, :-3]
    data[[name in flat for name in NAMES]] = 0
    options = dict(sfreq=100, n_lags=5, nonlinear=False, verbose="error") | options
    return mne_nue.infer_network(data, list(NAMES), picks=list(picks), **options)


def group():
    """Give eight who lack different channels. Six have A and B, and four the link."""
    picks = "BCDEF", "ACDEF", "FEDCBA", "ABCD", "ABDEF", "ABCEF", NAMES, "ABCDE"
    return {f"s{i}": subject(i, 0.5 * (i < 6), own) for i, own in enumerate(picks)}


def graded(cons):
    """Give each pair's values as a list, with NaN for a subject who lacks it."""
    pairs = {}
    for at, con in enumerate(cons):
        for row in mne_nue.get_links(con, all_pairs=True).itertuples():
            pairs.setdefault((row.source, row.target), [np.nan] * len(cons))
            pairs[row.source, row.target][at] = row.cte
    return {pair: np.array(values) for pair, values in pairs.items()}


def made_up(values, names=None):
    """Wrap matrices, each without the channels whose diagonal is NaN."""
    cons = []
    for matrix in values:
        has = np.flatnonzero(~np.isnan(matrix.diagonal()))
        own = [(names or NAMES)[at] for at in has]
        cons.append(Connectivity(matrix[np.ix_(has, has)].ravel(), len(has), own))
    return cons


def with_gaps(n_subjects, rng, n=4):
    """Give skewed values, of which each subject may lack one channel but A and B."""
    values = rng.exponential(0.01, (n_subjects, n, n))
    for matrix, lost in zip(values, rng.integers(2, n + 2, n_subjects), strict=True):
        matrix[lost : lost + 1] = matrix[:, lost : lost + 1] = np.nan
    return values


def by_pair(table):
    return table.set_index(["source", "target"])
