"""The sampling skew of an amplifier that reads its channels one after the other.

Sources that reach all channels at once have real cross-spectra. Skew turns the phase
of each pair by the frequency times the difference of their delays. So the delays are
fitted to the imaginary parts, by generalised least squares in each of several bands.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft, linalg, ndimage

from .._kernels.tree import Floats, Ints

FEWEST_CHANNELS = 6  # among fewer, a few true links can pass for a line
SHORTEST, WINDOW = 16, 128  # samples of one spectrum
_FEWEST_SAMPLES = 256
_MIXED = 0.15  # the correlation of a typical channel's steps with its closest partner's
_N_BANDS = 8
_HIGHEST = 0.35  # of the rate; above, aliases come in, whose phases turn the other way
_STOP_BAND = 1e-4  # of the peak power; what lies below is leakage
_PEAK = 3.0  # times the power nearby: line noise and rhythms have phases of their own
_RIDGE = 0.02
_TOTALS = 0.05, 1.25  # samples
_STRIDE = 0.3  # samples; far from the answer, the pull says little of the distance
_STRAIGHT = 0.8
_STANDARD_ERRORS = 6.0
_AGREEMENT = 0.3  # how far the total may change without the strongest wave
_REMAINING = 0.25  # the share of the evidence that must not rest on that wave


class Line(NamedTuple):
    """Delays that grow by `slope` samples from one place in the order to the next."""

    slope: float
    total: float  # from the first channel to the last
    error: float  # of the total, from how the bands disagree
    r2: float  # the share of the channels' own delays that the line explains
    rest: float  # the total without the strongest wave, if the line is otherwise clear

    @property
    def clear(self) -> bool:
        """Whether this is an amplifier's doing: straight, small, and in every band."""
        least = max(_TOTALS[0], _STANDARD_ERRORS * self.error)
        return bool(
            least <= abs(self.total) <= _TOTALS[1]
            and self.r2 >= _STRAIGHT
            and abs(self.rest - self.total) <= _AGREEMENT * abs(self.total)
        )


class Spectra(NamedTuple):
    """The cross-spectra of standardised channels."""

    cross: NDArray[np.complex128]  # frequency, channel, channel
    angles: Floats  # radians per sample
    spreads: Floats  # by which the channels were divided


def is_mixed(pieces: Sequence[Floats]) -> bool:
    """Tell whether channels share enough for a skew to show, or to matter."""
    steps = np.hstack([np.diff(piece) for piece in pieces])
    products = steps @ steps.T
    sizes = np.sqrt(products.diagonal())
    shared = np.abs(products / sizes / sizes[:, None] - np.eye(len(steps)))
    chance = 3 / np.sqrt(steps.shape[1])
    return bool(np.median(shared.max(axis=1)) > max(_MIXED, chance))


def cross_spectra(pieces: Sequence[Floats]) -> Spectra | None:
    """Average over windows, without peaks or stop bands. None if data are too few."""
    lengths = [piece.shape[1] for piece in pieces]
    if sum(lengths) < _FEWEST_SAMPLES:
        return None
    size = min(WINDOW, int(np.median(np.repeat(lengths, lengths))) - 1)
    windows = np.hstack(
        [
            sliding_window_view(np.diff(piece), size, axis=1)[:, :: size // 2]
            for piece in pieces
            if piece.shape[1] > size
        ]
    )
    powers = np.einsum("cwt,cwt->cw", windows, windows)
    spreads = np.sqrt(powers.mean(axis=1))
    if not spreads.all():
        return None
    loudness = np.sqrt((powers / spreads[:, None] ** 2).mean(axis=0))
    windows *= np.blackman(size + 2)[1:-1]
    windows /= spreads[:, None, None] * np.maximum(loudness, 0.1)[:, None]
    bins = np.arange(2, size // 2 + 1)
    waves = np.ascontiguousarray(fft.rfft(windows)[..., bins].transpose(2, 0, 1))
    power = (waves.real**2 + waves.imag**2).sum(axis=(1, 2))
    nearby = ndimage.median_filter(power, 17, mode="nearest")
    peaks = ndimage.binary_dilation(power > _PEAK * nearby)
    kept = (power > _STOP_BAND * nearby.max()) & ~peaks & (bins <= _HIGHEST * size)
    if kept.sum() < 4:
        return None
    cross = waves[kept] @ waves[kept].conj().transpose(0, 2, 1)
    cross *= (len(spreads) / power[kept])[:, None, None]
    return Spectra(cross, 2 * np.pi * bins[kept] / size, spreads)


def fit_line(spectra: Spectra, places: Floats, kinds: Sequence[Any]) -> Line | None:
    """Fit delays that grow with the channels' places. None if nothing tells them."""
    span = np.ptp(places)
    ramp = (places - places.mean()) / span
    # A reference that was subtracted after sampling adds one signal to all channels of
    # a kind, and its slope along the ramp. The fit is blind to both patterns.
    members = (np.array(kinds)[:, None] == np.unique(kinds)) / spectra.spreads[:, None]
    members /= np.linalg.norm(members, axis=0)
    basis = linalg.null_space(np.hstack([members, members * ramp[:, None]]).T)
    if basis.shape[1] < 3:
        return None
    bands = np.array_split(np.arange(len(spectra.angles)), _N_BANDS)
    bands = [band for band in bands if len(band)]
    total, bases = 0.0, [basis] * len(bands)
    step = before = 0.0
    for _ in range(12):
        scores, weights = _normal_equations(spectra, total * ramp, bands, bases)
        pulls, firmness = scores @ ramp, ramp @ weights @ ramp
        if not firmness > 1e-9:
            return None
        # The weights overstate how fast the pull falls. The last step shows how much.
        rate = (before - pulls.sum()) / step / firmness if step else 1.0
        rate = float(np.clip(rate, 0.05, 1.5))
        before = pulls.sum()
        step = float(np.clip(before / (rate * firmness), -_STRIDE, _STRIDE))
        total += step
        if abs(step) < 0.01 or abs(total) > _TOTALS[1] + 2 * _STRIDE:
            break
    error = np.sqrt(pulls.var(ddof=1) * len(pulls)) / (rate * firmness)
    # What each channel would add to the line, counted by how well that is known.
    known = np.maximum(weights.diagonal(), 0)
    left = scores.sum(axis=0) - rate * step * weights @ ramp
    own = np.linalg.solve(
        weights + np.diag(0.02 * known + 1e-9 * firmness), left / rate
    )
    known = np.minimum(known, np.median(known)) + 1e-12
    off, on = (np.cov(part, aweights=known) for part in (own, total * ramp))
    line = Line(total / span, total, error, float(on / (on + off + 1e-300)), total)
    if not line.clear:
        return line
    # An amplifier delays every source, and a travelling wave only itself.
    bases = [_without_wave(spectra.cross[band].mean(axis=0), basis) for band in bands]
    scores, weights = _normal_equations(spectra, total * ramp, bands, bases)
    share = _REMAINING * (1 - 2 / basis.shape[1]) ** 2  # of pairs, fewer are left
    if (remaining := ramp @ weights @ ramp) < share * firmness:
        return line._replace(rest=0.0)
    return line._replace(rest=total + scores.sum(axis=0) @ ramp / (rate * remaining))


def _without_wave(cross: NDArray[np.complex128], basis: Floats) -> Floats:
    """Take from a basis the plane in which the signals turn the most."""
    inner = basis.T @ cross @ basis
    _, turning = linalg.eigh(1j * inner.imag, inner.real + _RIDGE * np.eye(len(inner)))
    pattern = inner.real @ turning[:, -1]
    return basis @ linalg.null_space(np.array([pattern.real, pattern.imag]))


def _normal_equations(
    spectra: Spectra, delays: Floats, bands: list[Ints], bases: list[Floats]
) -> tuple[Floats, Floats]:
    """Give each band's pull on each channel's delay, and the weights of all bands."""
    turns = np.exp(-1j * spectra.angles[:, None] * delays)
    scores, weights = [], np.zeros((len(delays), len(delays)))
    for band, basis in zip(bands, bases, strict=True):
        turn, angle = turns[band], spectra.angles[band].mean()
        cross = (spectra.cross[band] * turn[:, :, None] * turn[:, None].conj()).mean(0)
        real, imaginary = cross.real.copy(), cross.imag.copy()
        inner = basis.T @ real @ basis + _RIDGE * np.eye(basis.shape[1])
        inverse = basis @ np.linalg.solve(inner, basis.T)
        hat = inverse @ real
        scores.append(angle * np.einsum("ij,ji->i", inverse @ imaginary, hat))
        weights += angle**2 * (inverse * (real @ hat) - hat * hat.T)
    return np.array(scores), weights
