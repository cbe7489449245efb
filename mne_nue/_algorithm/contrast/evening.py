"""Take off what sets trials apart without being coupling: responses and amplitudes."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.ndimage import uniform_filter1d

from ..._kernels.tree import Floats, Ints
from ..segment import Mask, Segment, standardize

_ORDER = 6  # of the autoregression that whitens a channel
_EVIDENCE = 2.5  # standard errors, from which a response counts as varying
_CLEAR = 2.0  # times the power that chance gives a mean, from which it is a response
_SAMPLES_PER_SHAPE = 8
_OUTLIER = 3.0  # times a channel's size in the median trial
_QUIET = 1e-3  # of a channel's size
_ROUNDING = 1e-10
_TINY = 1e-300


class Trials(NamedTuple):
    """What is known of the trials of a segment, whose slots hold event and time."""

    of_piece: Ints
    events: Ints  # of each trial. No event is in both conditions.
    in_a: Mask
    n_times: int

    @property
    def sizes(self) -> Ints:
        """The number of trials in each trial's event."""
        return np.bincount(self.events)[self.events]

    @property
    def span(self) -> int:
        """The most trials that a response is the mean of.

        The noise of that mean blurs nonlinear links, so both conditions get as much.
        """
        sides = self.in_a, ~self.in_a
        return max(min(int(np.median(self.sizes[side])) for side in sides), 2)


def evened(segment: Segment, trials: Trials, n_nodes: int) -> Segment:
    """Remove each event's response, and give all trials and both conditions one size.

    The result has no slots, so that no search takes the responses off again.
    """
    assert segment.slots is not None
    places = np.repeat(trials.of_piece, segment.lengths), segment.slots % trials.n_times
    known = np.zeros((len(trials.events), trials.n_times), bool)
    known[places] = True
    data = np.zeros((len(segment.data), *known.shape))
    data[:, *places] = segment.data
    events = [trials.events == event for event in np.unique(trials.events)]
    data[~segment.usable] = 0
    nodes = segment.usable & (np.arange(len(data)) < n_nodes)
    responses = np.empty((len(data), len(events), trials.n_times))
    for at, event in enumerate(events):
        weights = _weights(data[np.ix_(nodes, event)], known[event])
        responses[:, at] = _mean(data[:, event], weights)
        data[:, event] -= _mean(data[:, event], weights, trials.span) * known[event]
    firsts = [event.argmax() for event in events]
    for at in np.flatnonzero(segment.usable).tolist():
        responses[at] /= _even_conditions(data[at], known, trials.in_a)[firsts]
        data[at] -= _varying_part(data[at], known, events, responses[at])
    sizes = np.empty((2, nodes.sum(), len(known)))
    for side in trials.in_a, ~trials.in_a:
        sizes[..., side] = _relative_sizes(data[np.ix_(nodes, side)], known[side])
    gains = _uneven_gains(sizes[0], trials.in_a)
    data[nodes] /= gains[..., None]
    data /= _common_size(sizes, gains)[:, None]
    for channel in data:
        _even_conditions(channel, known, trials.in_a)
    values = standardize(np.ascontiguousarray(data[:, *places]))[0]
    return replace(segment, data=values, slots=None)


def _even_conditions(channel: Floats, known: Mask, in_a: Mask) -> Floats:
    """Give each condition a mean square of 1, in place. Return the divisors."""
    squares = [(channel[side] ** 2).sum() / known[side].sum() for side in (in_a, ~in_a)]
    divisors = np.sqrt(np.where(in_a, *squares)).clip(_ROUNDING)[:, None]
    channel /= divisors
    return divisors


def _weights(data: Floats, known: Mask) -> Floats:
    """Weigh an event's samples. Loud trials get less, or their noise reaches all."""
    weights = known.astype(float)
    for _ in range(2):
        sizes = _relative_sizes((data - _mean(data, weights)[:, None]) * known, known)
        weights = known / _common_size(sizes).clip(1 / _OUTLIER)[:, None] ** 2
    return weights


def _mean(data: Floats, weights: Floats, span: int | None = None) -> Floats:
    """Average all trials, or for each trial so many around it, as if on a ring."""
    if span is None:
        return (data * weights).sum(axis=1) / (weights.sum(axis=0) + _TINY)
    sums, totals = (
        uniform_filter1d(x, min(span, len(weights)), axis=-2, mode="wrap")
        for x in (data * weights, weights)
    )
    return sums / np.where(weights > 0, totals, 1.0)


def _relative_sizes(data: Floats, known: Mask) -> Floats:
    """Size up each trial against the median one: by its steps, and by its values."""
    pairs = known[:, 1:] & known[:, :-1]
    steps = (np.diff(data) ** 2 * pairs).sum(axis=-1) / pairs.sum(axis=1).clip(1)
    sizes = np.sqrt([steps, (data**2).sum(axis=-1) / known.sum(axis=1)])
    least = _QUIET * sizes.mean(axis=-1, keepdims=True) + _TINY
    typical = np.maximum(np.median(sizes, axis=-1, keepdims=True), least)
    return (sizes / typical).clip(_QUIET)


def _common_size(sizes: Floats, gains: Floats | float = 1.0) -> Floats:
    """Give each trial one size for all channels, which leaves their relations alone.

    An artefact in any one channel makes it large.
    """
    typical = np.exp(np.log(sizes[0]).mean(axis=0))
    return np.maximum(typical, (sizes / gains).max(axis=(0, 1)) / _OUTLIER)


def _uneven_gains(sizes: Floats, in_a: Mask) -> Floats:
    """Give a channel's own size in each trial, if that varies more in one condition.

    Its links would seem weaker there. Other channels get 1.
    """
    logs = np.log(sizes) - np.log(sizes).mean(axis=0)
    a, b = np.abs(logs[:, in_a]), np.abs(logs[:, ~in_a])
    error = np.sqrt(sum(x.var(axis=1, ddof=1) / x.shape[1] for x in (a, b)))
    uneven = np.abs(a.mean(axis=1) - b.mean(axis=1)) > _EVIDENCE * error
    return np.exp(logs * uneven[:, None])


def _varying_part(
    channel: Floats, known: Mask, events: list[Mask], responses: Floats
) -> Floats:
    """Fit each trial with the responses whose size or latency varies beyond chance.

    What the mean leaves of such a response is shared by channels, like a link. Taking
    it off also takes a little of any true link. So every trial, of either condition,
    is fitted with the same shapes.
    """
    n_times, whitener = channel.shape[1], _Whitener(channel, known)
    white, weights = whitener(channel) * whitener.known, whitener.known
    powers = (white**2).sum(axis=1) / weights.sum(axis=1).clip(1) + _TINY
    found = []
    for event, response in zip(events, responses, strict=True):
        n, wave = event.sum(), whitener(response[None] - response.mean())
        if n * np.mean(wave**2) < _CLEAR * powers[event].mean():
            continue
        shapes = _shapes(response, channel[event])
        images = whitener(shapes)
        gains = (white[event] @ images.T) ** 2 / (weights[event] @ images.T**2 + _TINY)
        excess = np.mean(gains / powers[event, None], axis=0) - 1
        for shape, evidence in zip(shapes, excess * np.sqrt((n - 1) / 2), strict=True):
            if evidence > _EVIDENCE:
                found.append((evidence, shape / np.linalg.norm(shape)))
    found.sort(key=lambda entry: -entry[0])
    if not (found := found[: n_times // _SAMPLES_PER_SHAPE]):
        return np.zeros(channel.shape)
    shapes = np.array([np.ones(n_times) / n_times**0.5, *(s for _, s in found)])
    images = whitener(shapes)
    moments = images * weights[:, None] @ images.T
    inverses = np.linalg.pinv(moments, _ROUNDING, hermitian=True)
    return np.einsum("ijk,ik->ij", inverses, white @ images.T) @ shapes * known


def _shapes(response: Floats, trials: Floats) -> Floats:
    """Give how a response changes with its size, and to second order with latency.

    The noise of the mean would be added to each trial, so frequencies that hold little
    else are left out.
    """
    parts, noise = (
        fft.dct(response),
        np.mean(fft.dct(trials) ** 2, axis=0) / len(trials),
    )
    smooth = fft.idct(parts * (1 - _CLEAR * noise / (parts**2 + _TINY)).clip(0))
    slope = np.gradient(smooth)
    return np.array([smooth - smooth.mean(), slope, np.gradient(slope)])


class _Whitener:
    """A channel's autoregression, with lower orders for a trial's first samples.

    `known` marks the whitened samples that read no gap.
    """

    def __init__(self, channel: Floats, known: Mask) -> None:
        self._width = width = min(_ORDER, channel.shape[1] // 4) + 1
        whole = np.asarray(sliding_window_view(known, width, axis=1).all(axis=2))
        self.known = np.hstack([np.repeat(whole[:, :1], width - 1, axis=1), whole])
        rows = sliding_window_view(channel, width, axis=1)[whole]
        moments = rows.T @ rows / max(len(rows), 1) + _ROUNDING * np.eye(width)
        self._taps = np.linalg.inv(np.linalg.cholesky(moments))

    def __call__(self, series: Floats) -> Floats:
        windows = sliding_window_view(series, self._width, axis=1)
        return np.hstack([windows[:, 0] @ self._taps[:-1].T, windows @ self._taps[-1]])
