"""Take off what sets trials apart without being coupling: responses and amplitudes."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._kernels.tree import Floats, Ints
from ..segment import Mask, Segment

_ORDER = 6  # of the autoregression that whitens a channel
_EVIDENCE = 2.5  # standard errors, from which a response counts as varying
_SAMPLES_PER_SHAPE = 8
_TINY = 1e-300


class Trials(NamedTuple):
    """What is known of the trials of a segment, whose slots hold event and time."""

    of_piece: Ints
    events: Ints  # of each trial. No event is in both conditions.
    in_a: Mask
    n_times: int


def evened(segment: Segment, trials: Trials) -> Segment:
    """Remove each event's response, and give all trials and both conditions a size."""
    assert segment.slots is not None
    places = np.repeat(trials.of_piece, segment.lengths), segment.slots % trials.n_times
    known = np.zeros((len(trials.events), trials.n_times), bool)
    known[places] = True
    data = np.zeros((len(segment.data), *known.shape))
    data[:, *places] = segment.data
    events = [trials.events == event for event in np.unique(trials.events)]
    for channel in data:
        responses = [channel[e].sum(0) / known[e].sum(0).clip(1) for e in events]
        for event, response in zip(events, responses, strict=True):
            channel[event] -= response * known[event]
        _even_conditions(channel, known, trials.in_a)
        channel -= _varying_part(channel, known, events, responses)
    # One factor for all channels of a trial leaves their relations as they are.
    pairs = known[:, 1:] & known[:, :-1]
    steps = (np.diff(data[segment.usable]) ** 2 * pairs).sum(2) / pairs.sum(1).clip(1)
    sizes = np.exp(np.log(steps.clip(1e-12)).mean(axis=0) / 2)
    data /= sizes[:, None]
    for channel in data:
        _even_conditions(channel, known, trials.in_a)
    data[~segment.usable] = 0
    return replace(segment, data=np.ascontiguousarray(data[:, *places]))


def _even_conditions(channel: Floats, known: Mask, in_a: Mask) -> None:
    for side in in_a, ~in_a:
        channel[side] /= np.sqrt((channel[side] ** 2).sum() / known[side].sum()) + _TINY


def _varying_part(
    channel: Floats, known: Mask, events: list[Mask], responses: list[Floats]
) -> Floats:
    """Fit each trial with the responses whose size or latency varies beyond chance.

    What the mean leaves of such a response is shared by channels, like a link. Taking
    it off also takes a little of any true link. So every trial, of either condition,
    is fitted with the same shapes.
    """
    n_times = channel.shape[1]
    order = min(_ORDER, n_times // 4)
    whole = sliding_window_view(known, order + 1, axis=1).all(axis=2)
    windows = sliding_window_view(channel, order + 1, axis=1)
    gram = (rows := windows[whole]).T @ rows
    taps = np.append(-np.linalg.lstsq(gram[:-1, :-1], gram[:-1, -1], 1e-10)[0], 1)
    white = windows @ taps * whole
    units = white / (np.linalg.norm(white, axis=1, keepdims=True) + _TINY)

    found = []
    for event, response in zip(events, responses, strict=True):
        for shape in response - response.mean(), np.gradient(response):
            image = np.correlate(shape, taps)
            shares = (units[event] @ image) ** 2 / (whole[event] @ image**2 + _TINY)
            excess = np.mean(shares * whole[event].sum(axis=1)) - 1
            if (evidence := excess * np.sqrt((event.sum() - 1) / 2)) > _EVIDENCE:
                found.append((evidence, shape / np.linalg.norm(shape)))
    found.sort(key=lambda entry: -entry[0])
    if not (found := found[: n_times // _SAMPLES_PER_SHAPE]):
        return np.zeros(channel.shape)
    shapes = np.array([np.ones(n_times) / n_times**0.5, *(s for _, s in found)])
    images = sliding_window_view(shapes, order + 1, axis=1) @ taps
    inverses = np.linalg.pinv(images * whole[:, None] @ images.T, 1e-10, hermitian=True)
    return np.einsum("ijk,ik->ij", inverses, white @ images.T) @ shapes * known
