"""The samples from which one network is estimated."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._kernels.columns import Columns
from .._kernels.jit import chunks
from .._kernels.tree import Exclusion, Floats, Ints
from .settings import Settings, Term

Mask = NDArray[np.bool_]

TWIN_CORRELATION = 0.9999
_TIE = 1e-9  # standardised values this close differ by rounding alone
_LEAST_JITTER = 1e-11
_AT_ONCE = 2**17  # values, so that no step needs a second copy of long data


class Piece(NamedTuple):
    """An unbroken run of samples. No lag reaches from one piece into another."""

    data: Floats  # (n_channels, n_times)
    twins: Ints  # (n_pairs, 2): channels that were copies of each other as recorded
    evoked: Floats | None = None  # the part of data that every epoch shares
    slots: Ints | None = None  # numbers for each sample's event and time in the epoch


@dataclass(frozen=True)
class Segment:
    """Standardised pieces, end to end. A *row* is a sample that is predicted."""

    data: Floats  # (n_channels, n_samples), free of ties
    evoked: Floats | None
    lengths: tuple[int, ...]  # of the pieces
    rows: Ints
    exclusion: Exclusion
    usable: Mask  # per channel: not flat
    twins: Ints
    slots: Ints | None = None
    products: Floats | None = None  # of lagged channels, where windows share them

    def columns(self, sources: Ints, lags: Ints) -> Columns:
        """Point at lagged channels."""
        return Columns(
            self.data.ravel(), sources * self.data.shape[1] - lags, self.rows
        )

    def present(self, channel: int) -> Floats:
        """Give a channel's value in each row."""
        return self.data[channel, self.rows]

    def past(self, terms: Sequence[Term]) -> Floats:
        """Give the terms' values, as ``(n_terms, n_rows)``."""
        sources, lags = (
            np.array([term[:2] for term in terms], np.int64).reshape(-1, 2).T
        )
        return self.columns(sources, lags).dense()

    def sources_of(self, target: int) -> Mask:
        """Mark the channels whose past may be used to predict a target."""
        allowed = self.usable & self.usable[target]
        allowed[self.twins[(self.twins == target).any(axis=1)].ravel()] = False
        allowed[target] = self.usable[target]
        return allowed


def is_flat(data: Floats) -> Mask:
    """Mark the channels that vary by no more than rounding does."""
    low, high = data.min(axis=1), data.max(axis=1)
    return high - low <= 1e-13 * np.maximum(-low, high)


def standardize(data: Floats, out: Floats | None = None) -> tuple[Floats, Floats]:
    """Give mean 0 and deviation 1 to each channel. Also return the deviations.

    A flat channel becomes zeros, with a deviation of 0. `out` may be the data.
    """
    out, spreads = np.empty_like(data) if out is None else out, np.empty((len(data), 1))
    size = _AT_ONCE // max(data.shape[1], 1) if data.flags.c_contiguous else len(data)
    for start, stop in chunks(len(data), size):
        some, scores = data[start:stop], out[start:stop]
        flat = is_flat(some)[:, None]
        np.subtract(some, some.mean(axis=1, keepdims=True), out=scores)
        # Dividing by the peak first keeps squares of any unit from under- or overflow.
        peak = np.where(flat, np.inf, np.abs(scores).max(axis=1, keepdims=True))
        scores /= peak
        spread = scores.std(axis=1, keepdims=True)
        scores /= np.where(flat, 1.0, spread)
        spreads[start:stop] = spread * np.where(flat, 0.0, peak)
    return out, spreads


def find_twins(pieces: Sequence[Floats]) -> Ints:
    """List the pairs of channels that are copies, whatever the level of each piece."""
    varies = [~is_flat(piece)[:, None] for piece in pieces]
    ranges = [np.ptp(p, axis=1, keepdims=True) for p in pieces]
    scale = np.max(np.multiply(ranges, varies), axis=0)
    scale[scale == 0], moments = 1.0, np.zeros((len(scale),) * 2)
    for piece, live in zip(pieces, varies, strict=True):
        mean = piece.mean(axis=1, keepdims=True)
        for start, stop in chunks(piece.shape[1], max(_AT_ONCE // len(piece), 1024)):
            centred = (piece[:, start:stop] - mean) / np.where(live, scale, np.inf)
            moments += centred @ centred.T
    sizes = np.sqrt(moments.diagonal())
    least = TWIN_CORRELATION * np.outer(sizes, sizes)
    return np.argwhere(np.triu(np.abs(moments) > least, 1))


def usable_channels(pieces: Sequence[Floats]) -> Mask:
    """Mark the channels that vary within some piece."""
    return ~np.all([is_flat(piece) for piece in pieces], axis=0)


def break_ties(scores: Floats) -> None:
    """Add noise, in place, far below each standardised channel's resolution.

    The noise is seeded by the channel's own coarse shape. So it is repeatable, differs
    between channels, and does not depend on their order, unit or offset.
    """
    for channel in scores:
        gaps = np.diff(np.sort(channel))
        steps = gaps[gaps > _TIE]
        quantised = 0 < len(steps) < len(gaps)
        size = max(1e-4 * steps.min() * quantised, _LEAST_JITTER) if len(steps) else 0.0
        seed = zlib.crc32(np.rint(channel * np.pi).astype("<i4").tobytes())
        channel += np.random.default_rng(seed).uniform(-size, size, len(channel))


def make_segment(
    pieces: Sequence[Piece],
    settings: Settings,
    left_out: Mask | None = None,
    *,
    with_ties: bool = False,
) -> Segment:
    """Standardise pieces together, and choose the rows whose lags all exist."""
    data = np.concatenate([piece.data for piece in pieces], axis=1)
    scale = standardize(data, out=data)[1]
    usable = usable_channels([piece.data for piece in pieces])
    if left_out is not None:
        usable &= ~left_out
    if not with_ties:
        break_ties(data)

    evoked = None
    if any(piece.evoked is not None for piece in pieces):
        parts = [0 * p.data if p.evoked is None else p.evoked for p in pieces]
        evoked = np.concatenate(parts, axis=1) / np.where(scale > 0, scale, np.inf)

    lengths = tuple(piece.data.shape[1] for piece in pieces)
    within = np.concatenate([np.arange(length) for length in lengths])
    rows = np.flatnonzero(within >= settings.max_lag)
    piece_of = np.repeat(np.arange(len(lengths)), lengths)
    clock = rows + piece_of[rows] * settings.theiler
    shared = set.intersection(*({tuple(pair) for pair in p.twins} for p in pieces))
    twins = np.array(sorted(shared), np.int64).reshape(-1, 2)
    marks = [piece.slots for piece in pieces if piece.slots is not None]
    slots = np.concatenate(marks) if marks else None
    exclusion = Exclusion(clock, settings.theiler)
    return Segment(data, evoked, lengths, rows, exclusion, usable, twins, slots)
