"""Whether channels are mixed at lag 0, and the innovations that show it."""

from dataclasses import replace

import numpy as np
from scipy.linalg import cho_factor, solve_triangular
from scipy.special import ndtri

from ..._kernels.tree import Floats
from ..segment import Segment
from ..settings import Settings
from .basis import Basis
from .moments import lagged_gram
from .network import search_means
from .starts import own_fit

LEAST_CORRELATION = 0.1
# Coarse sampling correlates coupled channels a little. So a correlation below
# _LARGE counts only at _CLEAR standard errors, where mixing would begin to make links.
_LARGE, _CLEAR = 0.3, 7.0
_CHANCE = 1e-3  # of taking unmixed channels for mixed
_PAIRS_TRIED = 4
_MOST_TERMS = 40
_ORDER = 8  # of the autoregression of all channels
_ROWS_PER_COEFFICIENT = 8
_MOST_COEFFICIENTS = 1300
_RIDGE = 1e-10
_EMPTY = 1e-8  # relative variance below which a direction holds only rounding


def strongest_mixing(sample: Segment, settings: Settings) -> float:
    """Give a correlation of two channels' innovations that is beyond chance, or 0.

    A driver that two channels share correlates what their own past leaves of them.
    So the pairs that stand out are searched in full, and have to stand out still.
    """
    basis = Basis(sample, replace(settings, method="regression"))
    nodes = np.flatnonzero(sample.usable[: basis.n_nodes])
    fits = [own_fit(basis, channel)[0] for channel in nodes.tolist()]
    live = np.array([not fit.is_exact for fit in fits])
    errors = ndtri(1 - _CHANCE / max(len(nodes) * (len(nodes) - 1), 1))
    excess = _excess(np.array([fit.residual for fit in fits]), errors, basis)
    apart = np.array(
        [sample.sources_of(node)[nodes] for node in nodes.tolist()]
    )  # no twins
    if sizes := settings.region_sizes:  # within a region, mixing does no harm
        region = np.repeat(np.arange(len(sizes)), sizes)[nodes]
        apart &= region != region[:, None]
    excess = np.triu(excess * apart * live * live[:, None], 1)
    bounded = replace(settings, max_terms=_MOST_TERMS, guard=False)
    for at in np.argsort(-excess, axis=None, kind="stable")[:_PAIRS_TRIED]:
        if not excess.flat[at]:
            break
        pair = nodes[list(divmod(at, len(nodes)))].tolist()
        ends = [j.search.fit for j in search_means(basis, bounded, pair, True).values()]
        left = _excess(np.array([fit.residual for fit in ends]), errors, basis)[0, 1]
        if left and not any(fit.is_exact for fit in ends):
            return float(left)
    return 0.0


def _excess(residuals: Floats, errors: float, basis: Basis) -> Floats:
    """Give the absolute correlations that are large and beyond chance, and else 0."""
    units = residuals / (np.linalg.norm(residuals, axis=1, keepdims=True) + 1e-300)
    correlations, squares = np.abs(units @ units.T), units**2
    variances = np.maximum(squares @ squares.T * basis.n_rows, 1) / basis.n_free
    spectra = np.array([basis.spectrum(unit) for unit in units])
    variances *= np.maximum(spectra @ spectra.T, 1)
    plain = np.clip(_CLEAR * np.sqrt(variances), LEAST_CORRELATION, _LARGE)
    least = np.maximum(errors * np.sqrt(variances), plain)
    return np.where(correlations > least, correlations, 0.0)


def innovations(values: Floats, lengths: tuple[int, ...], step: int) -> Floats:
    """Give the covariance of what one autoregression of all channels leaves."""
    n, spread = len(values), values.std(axis=1) + 1e-300
    most = min(values.shape[1] // _ROWS_PER_COEFFICIENT, _MOST_COEFFICIENTS) // n
    order = max(min(_ORDER, most, (max(lengths) - 1) // (2 * step)), 1)
    is_row = np.concatenate([np.arange(length) >= order * step for length in lengths])
    gram = lagged_gram(values / spread[:, None], is_row.astype(float), order, step)[0]
    past = gram[n:, n:] + _RIDGE * is_row.sum() * np.eye(n * order)
    factor = cho_factor(past, lower=True, overwrite_a=True, check_finite=False)[0]
    explained = solve_triangular(factor, gram[n:, :n], lower=True, check_finite=False)
    variances, axes = np.linalg.eigh(gram[:n, :n] - explained.T @ explained)
    variances[variances < _EMPTY * variances[-1]] = 0
    return (axes * variances) @ axes.T * np.outer(spread, spread)
