"""Data whose links are known, and scoring against those links."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._api.planting import add_link
from ._input.checks import number, whole
from ._results.tables import networks, selected

__all__ = ["add_link", "make_henon", "make_nonlinear_ar", "score_network"]

_BURN_IN = 1000
_MAX_STARTS = 1000


def _truth(links: list[tuple[int, int]]) -> NDArray[np.bool_]:
    truth = np.zeros((5, 5), bool)
    for link in links:
        truth[link] = True
    return truth


def make_henon(
    n_times: int, coupling: float = 0.6, *, rng: Any = None
) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """Simulate a chain of five coupled Hénon maps.

    The two outer maps run freely. Each inner one is driven by both of its
    neighbours, at a lag of one sample. There is no noise.

    Parameters
    ----------
    n_times : int
        The number of samples, after a burn-in. A start that diverges is redrawn.
    coupling : float
        The strength of the links, from 0 to 1.
    rng : None | int | numpy.random.Generator
        The source of the random start.

    Returns
    -------
    data : ndarray, shape (5, n_times)
        The signals.
    truth : ndarray of bool, shape (5, 5)
        The true links, as ``[source, target]``.

    Examples
    --------
    >>> from mne_nue.simulation import make_henon
    >>> data, truth = make_henon(512, rng=0)
    >>> data.shape, int(truth.sum())
    ((5, 512), 6)
    """
    whole("n_times", n_times, 1)
    number("coupling", coupling, "a number from 0 to 1", 0, 1)
    rng = np.random.default_rng(rng)
    links = [(inner + side, inner) for inner in (1, 2, 3) for side in (-1, 1)]
    for _ in range(_MAX_STARTS):
        states = rng.uniform(0, 1, (2, 5)).tolist()
        while len(states) < _BURN_IN + n_times and max(map(abs, states[-1])) < 10:
            older, last = states[-2:]
            mixed = list(last)
            for node in (1, 2, 3):
                pull = (last[node - 1] + last[node + 1]) / 2
                mixed[node] = coupling * pull + (1 - coupling) * last[node]
            states.append(
                [1.4 - m * m + 0.3 * o for m, o in zip(mixed, older, strict=True)]
            )
        if max(map(abs, states[-1])) < 10:
            return np.array(states[_BURN_IN:]).T.copy(), _truth(
                links if coupling else []
            )
    raise ValueError(f"The maps always diverge at coupling={coupling}. Try another.")


def make_nonlinear_ar(
    n_times: int, mixing: float = 0.0, *, rng: Any = None
) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """Simulate a five-channel autoregressive system with quadratic links.

    Channel 0 oscillates and drives 1 and 3 through its square, and 2 linearly.
    Channel 1 drives 2, and 3 drives 4. The lags are one to three samples.

    Parameters
    ----------
    n_times : int
        The number of samples, after a burn-in.
    mixing : float
        Volume conduction, from 0 to 1. Each channel records ``1 - mixing`` times
        its own source plus ``mixing`` times every other, without delay.
    rng : None | int | numpy.random.Generator
        The source of the noise.

    Returns
    -------
    data : ndarray, shape (5, n_times)
        The signals.
    truth : ndarray of bool, shape (5, 5)
        The true links between the sources, as ``[source, target]``.

    Examples
    --------
    >>> from mne_nue.simulation import make_nonlinear_ar
    >>> data, truth = make_nonlinear_ar(512, mixing=0.1, rng=0)
    >>> truth[0].tolist()
    [False, True, True, True, False]
    """
    whole("n_times", n_times, 1)
    number("mixing", mixing, "a number from 0 to 1", 0, 1)
    y = np.random.default_rng(rng).standard_normal((_BURN_IN + n_times, 5)).tolist()
    root = 2**0.5
    for now, y1, y2, y3 in zip(y[3:], y[2:], y[1:], y, strict=False):
        now[0] += 0.95 * root * y1[0] - 0.9125 * y2[0]
        now[1] += 0.5 * y2[0] ** 2
        now[2] += -0.4 * y3[0] + 0.4 * y1[1]
        now[3] += -0.5 * y1[0] ** 2 + 0.25 * root * y1[3]
        now[4] += -0.25 * root * y1[3] + 0.25 * root * y2[4]
    sources = np.array(y[_BURN_IN:]).T.copy()
    data = (1 - 2 * mixing) * sources + mixing * sources.sum(axis=0)
    return data, _truth([(0, 1), (0, 2), (0, 3), (1, 2), (3, 4)])


def score_network(con: Any, truth: ArrayLike) -> dict[str, float]:
    """Compare the links that were selected with the true ones.

    The diagonal is left out, and so is whatever ``indices`` did not ask for. Each
    network of a result that keeps its epochs or windows counts on its own. In a mean
    over epochs, a link counts if any epoch selected it.

    Parameters
    ----------
    con : instance of mne_connectivity.Connectivity
        A result of :func:`~mne_nue.conditional_transfer_entropy`.
    truth : array-like of bool, shape (n_nodes, n_nodes)
        The true links, as ``[source, target]``.

    Returns
    -------
    scores : dict
        ``"accuracy"``, the true positive rate ``"tpr"`` and the true negative rate
        ``"tnr"``, in per cent. A rate with nothing to count is NaN.

    Examples
    --------
    >>> import mne_nue
    >>> data, truth = mne_nue.simulation.make_henon(512, rng=0)
    >>> con = mne_nue.conditional_transfer_entropy(data, verbose=False)
    >>> mne_nue.simulation.score_network(con, truth)
    {'accuracy': 100.0, 'tpr': 100.0, 'tnr': 100.0}
    """
    values = networks(con)
    true = np.asarray(truth).astype(bool)
    if true.shape != values.shape[-2:]:
        raise ValueError(
            f"truth must have shape {values.shape[-2:]}, one row and column for each "
            f"channel of the result, got {true.shape}."
        )
    counted = ~np.isnan(values) & ~np.eye(len(true), dtype=bool)
    right = selected(con) == true
    groups = {"accuracy": counted, "tpr": counted & true, "tnr": counted & ~true}
    return {
        name: float(100 * right[group].mean()) if group.any() else float("nan")
        for name, group in groups.items()
    }
