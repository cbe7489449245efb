"""What all regressions of one segment share: its rows, ranks and moments."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import fft

from ..._kernels.regression import CLIP, VALUE, Samples, Singles
from ..._kernels.tree import Floats, Ints
from ..segment import Mask, Segment, standardize
from ..settings import Settings
from .baseline import without_baselines
from .correlation import Correlator
from .moments import lagged_gram, lagged_products, present_products

OWN_LAGS = 12
ROWS_PER_OWN_LAG = 40
_QUANTILES = 256
_STOP_BAND = 1e-5  # of a channel's variance; what was not filtered has more everywhere
_JUDGED = 2**16  # samples that the channels' distributions and spectra are judged by


def lag_counts(lengths: tuple[int, ...], settings: Settings) -> tuple[int, int]:
    """Count a target's own first lags, and the lags that a row must have."""
    sizes, n_lags = np.array(lengths), settings.n_lags
    typical = int(np.median(np.repeat(sizes, sizes))) if len(sizes) > 1 else lengths[0]
    n_own = min(
        max(OWN_LAGS, n_lags),
        max(int((sizes - settings.max_lag).clip(0).sum()) // ROWS_PER_OWN_LAG, 1),
        # Short epochs keep most of their rows.
        max(n_lags, typical // (3 * settings.lag_step)),
    )
    return n_own, max(n_own, n_lags)


class Basis:
    """The columns on offer in a segment.

    Attributes
    ----------
    lags : array
        The candidates' lags, in samples.
    own_lags : array
        The lags of its own that each target starts from.
    n_free : int
        The rows, less the means that were taken off.
    """

    def __init__(self, segment: Segment, settings: Settings) -> None:
        self.segment, step, n_lags = segment, settings.lag_step, settings.n_lags
        lengths = np.array(segment.lengths)
        n_own, self.reach = lag_counts(segment.lengths, settings)
        self.step = step
        self.lags, self.own_lags = (step * np.arange(1, n + 1) for n in (n_lags, n_own))
        within = np.arange(lengths.sum()) - np.repeat(
            lengths.cumsum() - lengths, lengths
        )
        self.is_row = (within >= self.reach * step).astype(float)
        self.n_rows = int(self.is_row.sum())
        values, n_lost = without_baselines(segment, self.is_row > 0)
        as_given = values is segment.data
        self.values = values if as_given else standardize(values, out=values)[0]
        self.n_free = self.n_rows - n_lost
        self.n_channels, self.n_samples = self.values.shape
        self.n_nodes = self.n_channels - settings.n_confounds  # which come last
        lagged = self.values, self.is_row, self.reach, step
        self.products = lagged_products(*lagged)
        sums = segment.products if as_given else None
        if sums is None:
            sums = present_products(self.values, self.is_row, self.products)
        self.gram, self.means = lagged_gram(*lagged, sums)
        ranks, extra = np.zeros(self.values.shape, np.float32), np.empty((0, 0), "f4")
        self.samples = Samples(
            self.values, ranks, extra, self.is_row, self.reach * step
        )
        if settings.method != "linear":  # which reads none
            for channel, out in zip(self.values, ranks, strict=True):
                out[:] = _ranks(channel)
        self._block = int(np.clip(2 ** round(np.log2(self.n_samples / 8)), 4, 512))
        self._folds = np.sqrt(np.r_[1, [2] * (self._block // 2 - 1), 1])
        #: The screens, in single precision.
        self.plain_screen, self.curve_screen, self.gain_screen = (
            Correlator(self.samples, planes, self.lags)
            for planes in (_plain, _curves, _gains)
        )
        channels = np.arange(self.n_channels)
        #: Each channel's plain columns at the candidates' lags.
        self.lag_columns = np.full((self.n_channels, n_lags, 5), VALUE)
        self.lag_columns[..., 1::2] = channels[:, None, None]
        self.lag_columns[..., 2::2] = self.lags[:, None]
        entries = self.entries(channels, self.lags[:, None])
        #: Their moments, as ``(n_lags, n_lags, n_channels)``.
        self.lag_moments = self.gram[entries[:, None], entries]
        self._beyond: dict[tuple[int, ...], tuple[Any, Any]] = {}

    @cached_property
    def shapes(self) -> Floats:
        """Each channel's moments of its value, its `_curves` and its clipped value."""
        shapes = np.array([self._shape(c) for c in range(self.n_channels)])
        return shapes + 1e-6 * self.n_rows * np.eye(shapes.shape[1])

    @cached_property
    def singles(self) -> Singles:
        """The values in single precision."""
        return self.values.astype(np.float32)

    @cached_property
    def spectra(self) -> Floats:
        """Each channel's `spectrum`."""
        return np.array([self.spectrum(x * self.is_row) for x in self.values])

    @cached_property
    def filtered(self) -> Mask:
        """Mark the channels with a stop band: a sum of their lags all but vanishes."""
        lags = self.step * np.arange(1, self.reach + 1)
        entries = self.entries(np.arange(self.n_channels)[:, None], lags)
        moments = self.gram[entries[:, :, None], entries[:, None]]
        return np.linalg.eigvalsh(moments)[:, 0] < _STOP_BAND * self.n_rows

    def beyond_value(self, planes: tuple[int, ...]) -> tuple[Floats, Floats]:
        """Regress planes of `_curves`, counted from 1, on the value of their channel.

        Give the slopes, and the inverse of the moments that are left.
        """
        if planes not in self._beyond:
            shapes = self.shapes[:, [0, *planes]][:, :, [0, *planes]]
            slopes = shapes[:, 0, 1:] / shapes[:, :1, 0]
            self._beyond[planes] = slopes, np.linalg.inv(shapes)[:, 1:, 1:]
        return self._beyond[planes]

    def entries(self, channels: Ints, lags: Ints) -> Ints:
        """Find lagged channels in `gram`."""
        return lags // self.step * self.n_channels + channels

    def spectrum(self, series: Floats) -> Floats:
        """Give a smoothed spectrum by Bartlett's method, up to half the rate.

        The dot product of two is the mean product of whole spectra with a mean of 1.
        """
        blocks = np.zeros(-(-len(series) // self._block) * self._block, np.float32)
        blocks[: len(series)] = series
        parts = fft.rfft(blocks.reshape(-1, self._block)).view(np.float32)
        power = np.einsum("ij,ij->j", parts, parts).astype(float)
        power = power[::2] + power[1::2] + 1e-300
        return power * self._folds * (self._block**0.5 / (power @ self._folds**2))

    def shifted_variance(self, changes: Floats, residuals: Floats, far: bool) -> float:
        """Give the variance of summed products, over shifts of one against the other.

        Unlike a product of smoothed spectra, it sees the lines that a filter leaves,
        and what several pairs of series share. With `far`, the shifts at which a link
        itself would show are left out.
        """
        size = fft.next_fast_len(self.n_samples, real=True)
        cross = np.zeros(size // 2 + 1, complex)
        for change, residual in zip(changes, residuals, strict=True):
            cross += fft.rfft(change, size) * fft.rfft(residual, size).conj()
        near, sums = min(self.reach * self.step, size // 4), fft.irfft(cross, size)
        sums = sums[near + 1 : size - near] if far else sums
        return float(np.mean(sums**2)) * size / self.n_rows

    def _shape(self, channel: int) -> Floats:
        some = slice(None, None, -(-self.n_samples // _JUDGED))
        x, u = self.values[None, channel, some], self.samples.ranks[None, channel, some]
        planes = np.concatenate([x, _curves(x, u), x.clip(-CLIP, CLIP)])
        planes -= planes.mean(axis=1, keepdims=True)
        return planes @ planes.T * (self.n_rows / planes.shape[1])


def _plain(x: Floats, u: Singles) -> Singles:
    return x.astype(np.float32)


def _curves(x: Floats, u: Singles) -> Singles:
    """Give |x|, P_1, P_2, P_3 and x² of some channels, one after the other."""
    planes, square = np.empty((5, *x.shape), np.float32), u * u
    planes[0] = x
    np.abs(planes[0], out=planes[0])
    planes[1] = u
    planes[2] = 1.5 * square - 0.5
    planes[3] = (2.5 * square - 1.5) * u
    np.square(planes[0], out=planes[4])
    return planes.reshape(-1, x.shape[1])


def _gains(x: Floats, u: Singles) -> Singles:
    return np.concatenate([_plain(x, u).clip(-CLIP, CLIP), 1.5 * u * u - 0.5])


def _ranks(channel: Floats) -> Floats:
    """Map values to -1..1, linearly between quantiles. Equal ones get equal ranks."""
    at = np.linspace(0, len(channel) - 1, _QUANTILES + 1).round().astype(int)
    quantiles, levels = np.sort(channel)[at], np.linspace(-1, 1, len(at))
    knot = np.cumsum(np.diff(quantiles, prepend=quantiles[0]) > 1e-9)
    counts = np.bincount(knot)
    knots, ranks = (np.bincount(knot, v) / counts for v in (quantiles, levels))
    return np.interp(channel, knots, ranks)
