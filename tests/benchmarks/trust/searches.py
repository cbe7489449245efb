"""infer_network and the two searches that it is compared with, on data at 100 Hz."""

from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import stats

import mne_nue
from mne_nue._results.tables import selected

from .. import recordings

SEARCHES = OURS, DEFAULT, GRANGER = "infer_network", "Neighbours", "Granger"
ALPHA = 0.05

infer = partial(recordings.quietly, mne_nue.infer_network)
estimate = partial(recordings.quietly, mne_nue.conditional_transfer_entropy)


def granger(data, order):
    """Give the conditional F test's p-values, as [source, target].

    Epochs are pooled, less their mean. All is NaN if the model has too many columns.
    """
    epochs = data.reshape(-1, *data.shape[-2:])
    n_epochs, n, n_times = epochs.shape
    freedom = max(n_epochs - 1, 1) * (n_times - order) - n * order - 1
    if freedom < 1:
        return np.full((n, n), np.nan)
    if n_epochs > 1:
        epochs = epochs - epochs.mean(axis=0)
    windows = sliding_window_view(epochs, order + 1, axis=2)
    rows = windows.transpose(0, 2, 1, 3).reshape(-1, n, order + 1)
    rows = stats.zscore(rows)
    past, present = rows[..., :-1].reshape(len(rows), -1), rows[..., -1]
    q, r = np.linalg.qr(past)
    fit = q.T @ present
    variance = ((present - q @ fit) ** 2).sum(axis=0) / freedom
    # A source's rows of the inverse span what it alone adds to the model.
    own = np.linalg.qr(np.linalg.inv(r).reshape(n, order, -1).transpose(0, 2, 1))[0]
    gains = ((own.transpose(0, 2, 1) @ fit) ** 2).sum(axis=1)
    p = stats.f.sf(gains / order / variance, order, freedom)
    np.fill_diagonal(p, np.nan)
    return p


def links(search, data, n_lags=None, correction="fwe"):
    """Mark the links that a search finds, as [source, target].

    Without ``n_lags``, each takes its default, and the F test order 5.
    """
    n, options = data.shape[-2], dict(n_lags=n_lags) if n_lags else {}
    if search == GRANGER:
        n_tests = (n - 1) * (n if correction else 1)
        return granger(data, n_lags or 5) < ALPHA / n_tests
    if search == OURS:
        con = infer(data, sfreq=100, correction=correction, **options)
    else:
        pool = data.ndim == 3 and len(data) > 1
        con = estimate(data, sfreq=100, combine="pool" if pool else "mean", **options)
    return selected(con).reshape(n, n) & ~np.eye(n, dtype=bool)
