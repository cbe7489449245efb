"""Take off what sets trials apart without being coupling: responses and amplitudes."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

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
    for at in np.flatnonzero(segment.usable):
        channel = data[at]
        responses = np.array([_response(channel[e], known[e]) for e in events])
        for event, response in zip(events, responses, strict=True):
            channel[event] -= response * known[event]
        responses /= _even_conditions(channel, known, trials.in_a)[
            [event.argmax() for event in events]
        ]
        channel -= _varying_part(channel, known, events, responses)
    nodes = segment.usable & (np.arange(len(data)) < n_nodes)
    common, own = _sizes(data[nodes], known, trials.in_a)
    data[nodes] /= own[..., None]
    data /= common[:, None]
    for channel in data:
        _even_conditions(channel, known, trials.in_a)
    return replace(
        segment, data=standardize(np.ascontiguousarray(data[:, *places]))[0], slots=None
    )


def _even_conditions(channel: Floats, known: Mask, in_a: Mask) -> Floats:
    """Give each condition a mean square of 1, in place. Return the divisors."""
    squares = [(channel[side] ** 2).sum() / known[side].sum() for side in (in_a, ~in_a)]
    divisors = np.sqrt(np.where(in_a, *squares)).clip(_ROUNDING)[:, None]
    channel /= divisors
    return divisors


def _response(trials: Floats, known: Mask) -> Floats:
    """Average trials, with less weight on the loud, whose noise would reach all."""
    response = trials.sum(axis=0) / known.sum(axis=0).clip(1)
    for _ in range(2):
        sizes = _relative_sizes((trials - response) * known, known).max(axis=0)
        weights = sizes.clip(1 / _OUTLIER) ** -2.0
        response = weights @ trials / (weights @ known + _TINY)
    return response


def _relative_sizes(data: Floats, known: Mask) -> Floats:
    """Size up each trial against the median one: by its steps, and by its values."""
    pairs = known[:, 1:] & known[:, :-1]
    steps = (np.diff(data) ** 2 * pairs).sum(axis=-1) / pairs.sum(axis=1).clip(1)
    sizes = np.sqrt([steps, (data**2).sum(axis=-1) / known.sum(axis=1)])
    least = _QUIET * sizes.mean(axis=-1, keepdims=True) + _TINY
    return sizes / np.maximum(np.median(sizes, axis=-1, keepdims=True), least)


def _sizes(data: Floats, known: Mask, in_a: Mask) -> tuple[Floats, Floats]:
    """Give each trial's size, and each channel's size within that.

    One factor for all channels leaves their relations alone. So a channel gets its own
    only if its size varies more in one condition, which would weaken its links there.
    """
    sizes, sides = np.empty((2, *data.shape[:2])), (in_a, ~in_a)
    for side in sides:
        sizes[..., side] = _relative_sizes(data[:, side], known[side]).clip(_QUIET)
    logs = np.log(sizes[0])
    common = logs.mean(axis=0)
    a, b = (np.abs(logs - common)[:, side] for side in sides)
    error = np.sqrt(sum(x.var(axis=1, ddof=1) / x.shape[1] for x in (a, b)))
    uneven = np.abs(a.mean(axis=1) - b.mean(axis=1)) > _EVIDENCE * error
    own = np.exp((logs - common) * uneven[:, None])
    return np.maximum(np.exp(common), (sizes / own).max(axis=(0, 1)) / _OUTLIER), own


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
        slope = np.gradient(response)
        shapes = np.array([response - response.mean(), slope, np.gradient(slope)])
        images, n = whitener(shapes), event.sum()
        if n * np.mean(images[0] ** 2) < _CLEAR * powers[event].mean():
            continue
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


class _Whitener:
    """A channel's autoregression, with lower orders for a trial's first samples.

    `known` marks the whitened samples that read no gap.
    """

    def __init__(self, channel: Floats, known: Mask) -> None:
        self._width = width = min(_ORDER, channel.shape[1] // 4) + 1
        whole = sliding_window_view(known, width, axis=1).all(axis=2)
        self.known = np.hstack([np.repeat(whole[:, :1], width - 1, axis=1), whole])
        rows = sliding_window_view(channel, width, axis=1)[whole]
        moments = rows.T @ rows / max(len(rows), 1) + _ROUNDING * np.eye(width)
        self._taps = np.linalg.inv(np.linalg.cholesky(moments))

    def __call__(self, series: Floats) -> Floats:
        windows = sliding_window_view(series, self._width, axis=1)
        return np.hstack([windows[:, 0] @ self._taps[:-1].T, windows @ self._taps[-1]])
