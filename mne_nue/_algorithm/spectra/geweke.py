"""Geweke's conditional measure between sets of channels, from one autoregression.

Without a source's past, all that is unknown about the model's state is that source's
lags. A Kalman filter estimates them from the other channels, and its innovations are
those of the model without the source (Gutknecht and Barnett 2023). Only the channels
that the source drives take part: any other shows its own innovation, which is
regressed out beforehand. So the cost does not grow with the size of the network.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import linalg

from ..._kernels.tree import Floats, Ints

_RIDGE = 1e-10  # of each innovation's variance, so that copies of a channel invert
_DOUBLINGS = 50
_DEEPEST = 30.0  # nats; an exact zero of the target's own part would be infinite


class Spectrum(NamedTuple):
    """The transfer entropy of a link, in nats."""

    values: Floats  # at each frequency
    in_time: float


class Geweke:
    """The links of an autoregression.

    `weights` are by lag (from 1), target and source, and `noise` is the covariance of
    the innovations. `curved` is the variance that each source adds to each target in
    other than linear ways, by target and source. It is noise in that source's spectra.
    """

    def __init__(
        self, weights: Floats, noise: Floats, curved: Floats | None = None
    ) -> None:
        scale = np.sqrt(noise.diagonal())  # the measure is the same in any unit
        self._weights = weights * (scale / scale[:, None])
        self._noise = noise / np.outer(scale, scale) + _RIDGE * np.eye(len(noise))
        self._curved = 0 * noise if curved is None else curved / scale[:, None] ** 2
        self._precision = np.linalg.inv(self._noise)

    def spectra(
        self, source: Ints, targets: Sequence[Ints], cycles: Floats
    ) -> list[Spectrum]:
        """Measure the flow from one set of channels to each of some others.

        `cycles` are the frequencies, in cycles for each sample.
        """
        lags, readers, _ = np.nonzero(self._weights[:, :, source])
        driven = np.union1d(readers, np.concatenate(targets))
        driven, n = np.setdiff1d(driven, source), len(source)
        n_lags = int(lags.max(initial=0)) + 1
        both = np.concatenate([source, driven])
        noise = np.linalg.inv(self._precision[np.ix_(both, both)])
        curved = self._curved[:, source].sum(axis=1)
        noise = (noise + noise.T) / 2 + np.diag(curved[both])
        weights = np.hstack(list(self._weights[:n_lags, both][:, :, source]))
        seen, advance = weights[n:], np.eye(n * n_lags, k=-n)
        advance[:n] = weights[:n]
        enters = np.eye(n * n_lags, n) @ noise[:n]  # the state's and others' covariance

        error = _riccati(advance, seen, enters, noise[n:, n:])
        unknown = seen @ error @ seen.T  # what the source's past would have predicted
        gain = np.linalg.solve(
            unknown + noise[n:, n:], (advance @ error @ seen.T + enters[:, n:]).T
        ).T
        triangle, turn = linalg.schur(advance - gain @ seen, output="complex")
        # How each innovation, with all that goes with it, moves the filter's error.
        moves = turn.conj().T @ (enters[:, n:] - gain @ noise[n:, n:])
        points, seen, spectra = np.exp(2j * np.pi * cycles), seen @ turn, []
        for target in targets:
            at = np.searchsorted(driven, target)
            own = self._noise[np.ix_(target, target)] + np.diag(curved[target])
            response = own + _transfer(seen[at], triangle, moves[:, at], points)
            whole, rest = (
                np.linalg.slogdet(m)[1] for m in (own + unknown[at][:, at], own)
            )
            size = np.maximum(np.linalg.slogdet(response)[1], rest - _DEEPEST)
            values = (whole + rest) / 2 - size
            spectra.append(Spectrum(values.clip(0), max(float(whole - rest) / 2, 0)))
        return spectra


def _riccati(advance: Floats, seen: Floats, enters: Floats, noise: Floats) -> Floats:
    """Give the covariance of a Kalman filter's error, once it has settled.

    Each step doubles the time that the filter has run. Unlike a solver that sorts
    eigenvalues, this also ends where they lie on the unit circle, as pure tones do.
    """
    size, n = len(advance), enters.shape[1] - len(noise)
    shared, solved = enters[:, n:], np.linalg.solve(noise, seen)
    error = enters[:, :n] @ np.eye(n, size) - shared @ np.linalg.solve(noise, shared.T)
    step, known = advance - shared @ solved, seen.T @ solved
    for _ in range(_DOUBLINGS):
        settled = np.linalg.inv(np.eye(size) + error @ known)
        change = step @ settled @ error @ step.T
        known = known + step.T @ known @ settled @ step
        step, error = step @ settled @ step, error + (change + change.T) / 2
        if np.abs(change).max() <= 1e-15 * np.abs(error).max():
            break
    return error


def _transfer(left: Floats, triangle: Floats, right: Floats, points: Floats) -> Floats:
    """Give ``left @ inv(z - triangle) @ right`` at each point z."""
    solved = np.empty((len(triangle), len(points), right.shape[1]), complex)
    for row in reversed(range(len(triangle))):
        later = np.tensordot(triangle[row, row + 1 :], solved[row + 1 :], 1)
        solved[row] = (right[row] + later) / (points - triangle[row, row])[:, None]
    return np.tensordot(left, solved, 1).swapaxes(0, 1)
