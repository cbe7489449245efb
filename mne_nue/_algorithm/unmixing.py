"""Zero-lag mixing: how strong it is, and how to undo it.

Mixing correlates the innovations, the part of each channel that no past predicts.
Undoing it follows Pascual-Marqui et al. 2017 (arXiv:1708.05931).
"""

from collections.abc import Sequence

import numpy as np

from .._kernels.tree import Floats
from .segment import TWIN_CORRELATION, Mask

ROWS_PER_CHANNEL = 3  # the fewest rows that the autoregression needs
_ROWS_PER_COEFFICIENT = 8
_MAX_COEFFICIENTS = 2500
_RANK = 1e-10  # relative variance below which a direction holds only rounding


def _lagged(data: Floats, lags: Sequence[int]) -> Floats:
    """Stack the present and its lags, as ``(1 + n_lags, n_channels, n_rows)``."""
    n_times, longest = data.shape[1], max(lags)
    return np.stack([data[:, longest - lag : n_times - lag] for lag in (0, *lags)])


def zero_lag_correlation(pieces: Sequence[Floats]) -> float:
    """Measure how far a typical channel's innovations follow its closest partner's.

    Lagged coupling also correlates channels. So the past of both, and of their next
    closest channels, is regressed out first, with its squares. The pieces are
    standardised. Partners whose signals correlate below 0.5 count as 0.
    """
    stacks = [_lagged(piece, (1, 2)) for piece in pieces if piece.shape[1] > 2]
    stack = np.concatenate(stacks, axis=2) if stacks else np.empty((0, 0, 0))
    if stack.shape[2] < 100:
        return 0.0
    correlation = np.abs(stack[0] @ stack[0].T) / stack.shape[2]
    channels = np.flatnonzero(correlation.diagonal() > 0)
    correlation[correlation > TWIN_CORRELATION * correlation.diagonal()] = 0
    values = []
    for channel in channels[:: -(-len(channels) // 16) or 1]:
        closest = [c for c in np.argsort(-correlation[channel]) if c != channel][:4]
        if correlation[channel, closest[0]] < 0.5:
            values.append(0.0)
            continue
        past = stack[1:, [channel, *closest]].reshape(-1, stack.shape[2])
        design = np.vstack([past, past**2, np.ones(stack.shape[2])])
        pair = stack[0, [channel, closest[0]]]
        weights = np.linalg.lstsq(design @ design.T, design @ pair.T, rcond=_RANK)[0]
        a, b = pair - weights.T @ design
        values.append(abs(a @ b) / np.sqrt((a @ a + _RANK) * (b @ b + _RANK)))
    return float(np.median(values)) if values else 0.0


class Unmixer:
    """Fit one linear autoregression to all pieces, and orthogonalise its innovations.

    Parameters
    ----------
    units : array, shape (n_channels,)
        What to divide each channel by, so that mixing is symmetric between them.
    n_rows : int
        About how many samples will be added.
    n_lags, lag_step : int
        The lags to use, if there are rows enough.
    """

    def __init__(self, units: Floats, n_rows: int, n_lags: int, lag_step: int) -> None:
        self._units, n = units[:, None], len(units)
        order = min(
            n_lags, min(n_rows // _ROWS_PER_COEFFICIENT, _MAX_COEFFICIENTS) // n
        )
        self._lags = [lag_step * lag for lag in range(1, max(order, 1) + 1)]
        self._moments = np.zeros((1 + len(self._lags), n) * 2)
        self._matrices: dict[bytes, Floats] = {}

    def add(self, data: Floats) -> None:
        """Add a piece to the fit."""
        if data.shape[1] > self._lags[-1]:
            stack = _lagged(
                (data - data.mean(axis=1, keepdims=True)) / self._units, self._lags
            )
            flat = stack.reshape(-1, stack.shape[2])
            self._moments += (flat @ flat.T).reshape(self._moments.shape)

    def apply(self, data: Floats, live: Mask) -> Floats:
        """Unmix the channels that are not flat, as if the others were not there."""
        result = data.copy()
        if live.sum() > 1:
            result[live] = self.matrix(live) @ (data[live] / self._units[live])
        return result

    def matrix(self, live: Mask) -> Floats:
        """Give the unmixing matrix of some channels."""
        key = live.tobytes()
        if key not in self._matrices:
            if len(self._matrices) >= 32:
                self._matrices.clear()
            self._matrices[key] = _orthogonalizer(self._innovations(live))
        return self._matrices[key]

    def rank(self, live: Mask) -> int:
        """Count the independent innovations among some channels."""
        covariance = self._innovations(live)
        total = self._moments[0, :, 0].diagonal()[live] ** 0.5
        return int(
            (np.linalg.eigvalsh(covariance / np.outer(total, total)) > _RANK).sum()
        )

    def _innovations(self, live: Mask) -> Floats:
        n = int(live.sum())
        moments = self._moments[:, live][..., live].reshape(len(self._moments) * n, -1)
        scale = np.sqrt(moments.diagonal()[n:]) + 1e-300
        whitener = _inverse_root(moments[n:, n:] / scale / scale[:, None], _RANK / 100)
        explained = (moments[:n, n:] / scale) @ whitener
        return moments[:n, :n] - explained @ explained.T


class KnownUnmixer(Unmixer):
    """Orthogonalise innovations whose covariance is known already."""

    def __init__(self, units: Floats, covariance: Floats) -> None:
        self._units, self._covariance = (
            units[:, None],
            covariance / np.outer(units, units),
        )
        self._matrices = {}

    def _innovations(self, live: Mask) -> Floats:
        return self._covariance[live][:, live]


def _inverse_root(covariance: Floats, tolerance: float) -> Floats:
    variances, axes = np.linalg.eigh(covariance)
    kept = variances > tolerance * variances[-1]
    return axes[:, kept] / np.sqrt(variances[kept]) @ axes[:, kept].T


def _orthogonalizer(covariance: Floats) -> Floats:
    """Invert the symmetric mixing with unit diagonal that leaves innovations apart.

    That inverse gives the uncorrelated signals that lie closest to the channels. It
    is found by turns: rotate for given sizes, then fit the sizes. Where the
    covariance is short of full rank, the signals are as uncorrelated as they can be.
    """
    covariance = covariance / covariance.diagonal().mean()
    variances, axes = np.linalg.eigh(covariance)
    kept = variances > _RANK * variances[-1]
    factor = axes[:, kept] * np.sqrt(variances[kept])  # channels from white signals
    spreads = np.linalg.norm(factor, axis=1)
    sizes = spreads
    for _ in range(200):
        left, _, right = np.linalg.svd(sizes[:, None] * factor, full_matrices=False)
        rotation = left @ right
        # Without full rank a size can drift to 0, which would lose its channel.
        fitted = (rotation * factor).sum(axis=1) / ((rotation**2).sum(axis=1) + 1e-300)
        previous, sizes = sizes, np.maximum(fitted, 1e-2 * spreads)
        if np.allclose(sizes, previous, rtol=1e-6, atol=0):
            break
    return rotation @ (axes[:, kept] / np.sqrt(variances[kept])).T
