"""Steps and bursts that most channels share, which act as a common driver."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage, special

from .._kernels.tree import Floats, Ints
from .traces import Trace, block_means

_SIDE = 100  # samples to either side of a step
_LASTING = 400  # over which it has to hold too, as a blink does not
_FEWEST_BESIDE = 30
_ABRUPT = {2: 5.0, 10: 4.0, 50: 3.0}  # samples averaged, and deviations of their change
_HEIGHT = 1.0  # deviations of the signal beside the step
_BLOCK = 25  # samples
# Blocks in a row, times the usual size, and the share of channels to exceed. A strong
# nonlinear link also carries a brief peak to several channels.
_LOUD = (1, 8.0, 0.8), (2, 4.0, 0.8), (4, 2.4, 0.6), (4, 3.2, 0.5)
_SHORT = 800  # samples, in which a step itself spoils what is usual
_SPLIT = 5.5  # standard errors
_CHANCE = 0.01
_MOST_STEPS = 200  # that are looked at in one run
_FEWEST_REPEATS = 4
_ALIKE = 0.5  # the correlation between two repeats of a response


class Span(NamedTuple):
    """Samples ``first:stop`` of one of the traces."""

    trace: int
    first: int
    stop: int
    size: float = 0.0  # of a burst: its energy, in usual samples


def without_responses(traces: Sequence[Trace], groups: Sequence[int]) -> list[Floats]:
    """Take off what the epochs of an event share. The median ignores a spoilt one."""
    runs = [trace.values for trace in traces]
    for members in _alike(traces, groups):
        if len(members) > 1:
            response = np.median([runs[at] for at in members[:100]], axis=0)
            for at in members:
                runs[at] = runs[at] - response
    return runs


def _alike(traces: Sequence[Trace], groups: Sequence[int]) -> list[list[int]]:
    """Group the traces that cover the same times of different epochs of one event."""
    members: dict[tuple[int, ...], list[int]] = {}
    for at, (cut, _, _) in enumerate(traces):
        members.setdefault(
            (groups[cut.stretch.item], cut.origin, cut.first, cut.stop), []
        ).append(at)
    return list(members.values())


def _most(values: Floats) -> Floats:
    """Give what more than half of the channels reach."""
    return np.sort(values, axis=0)[(len(values) - 1) // 2]


def find_steps(traces: Sequence[Trace], groups: Sequence[int]) -> list[Span]:
    """Find where most channels move abruptly to a level at which they stay."""
    runs, steps = without_responses(traces, groups), []
    usual = {width: _usual_change(traces, width) for width in _ABRUPT}
    brief = sum(run.shape[1] for run in runs) < _SHORT
    for at, run in enumerate(runs):
        score = np.zeros(run.shape[1])
        for width, limit in _ABRUPT.items():
            if (known := usual[width]) and run.shape[1] > 2 * width:
                centre, scale = known
                places, changes = _changes(run, width)
                abrupt = _most(np.abs(changes - centre) / scale) / limit
                score[places] = np.maximum(score[places], abrupt)
        if brief and not (score >= 1).any() and (split := _split(run)):
            score[split] = 1
        if score.max() < 1:
            continue
        peaks = np.flatnonzero(score >= ndimage.maximum_filter1d(score, _SIDE).clip(1))
        peaks = peaks[
            np.diff(peaks, prepend=-_SIDE) > _SIDE // 2
        ]  # of a tie, the first
        for peak in sorted(peaks[np.argsort(-score[peaks])[:_MOST_STEPS]].tolist()):
            if all(
                _lasts(values, peak, side)
                for values in (run, traces[at].values)
                for side in (_SIDE, _LASTING)
            ):
                steps.append(Span(at, peak, peak))
    return steps


def _split(run: Floats) -> int:
    """Find where two levels fit most channels better than a smooth curve, or give 0."""
    if (n := run.shape[1]) < _SIDE:
        return 0
    run, before = run - run.mean(axis=1, keepdims=True, dtype=float), np.arange(1, n)
    explained = run.cumsum(axis=1)[:, :-1] ** 2 * n / (before * (n - before))
    at = int(_most(explained / (run.var(axis=1, keepdims=True) + 1e-12)).argmax()) + 1
    rest = np.hstack([p - p.mean(axis=1, keepdims=True) for p in np.hsplit(run, [at])])
    variance = rest.var(axis=1) + 1e-12
    memory = ((rest[:, 1:] * rest[:, :-1]).mean(axis=1) / variance).clip(0, 0.99)
    evidence = explained[:, at - 1] * (1 - memory) / ((1 + memory) * variance)
    cubic = np.linalg.qr(np.vander(np.linspace(-1, 1, n), 4))[0]
    abrupt = explained[:, at - 1] > ((run @ cubic) ** 2).sum(axis=1)
    return at * bool(_most(evidence * abrupt * (memory < 0.8)) > _SPLIT**2)


def _changes(run: Floats, width: int) -> tuple[Ints, Floats]:
    """Give places, and the mean of `width` samples after each less that before it."""
    size = max(width // 5, 1)
    count, means = width // size, block_means(run, size)
    sums = sum(means[:, at : means.shape[1] - count + 1 + at] for at in range(count))
    changes = np.subtract(np.asarray(sums)[:, count:], np.asarray(sums)[:, :-count])
    return size * (count + np.arange(changes.shape[1])), changes / count


def _usual_change(traces: Sequence[Trace], width: int) -> tuple[Floats, Floats] | None:
    """Give the centre and the deviation of changes, if there are enough of them."""
    runs = [t.values[:, : 400 * width] for t in traces if t.values.shape[1] > 2 * width]
    if (n_samples := sum(run.shape[1] - width for run in runs)) < 6 * width:
        return None
    runs = runs[:: -(-n_samples // (800 * width))]
    changes = np.hstack([_changes(run, width)[1] for run in runs])
    centre = np.median(changes, axis=1, keepdims=True)
    scale = 1.48 * np.median(np.abs(changes - centre), axis=1, keepdims=True)
    return centre, np.where(scale > 1e-6, scale, np.inf)


def _lasts(run: Floats, at: int, side: int) -> bool:
    before, after = run[:, max(at - side, 0) : at], run[:, at : at + side]
    if min(before.shape[1], after.shape[1]) < _FEWEST_BESIDE:
        return False
    # The halves that lie further off count too, since a wave has died down there.
    (far, near), (next_, last) = (
        [np.median(half, axis=1) for half in np.array_split(part, 2, axis=1)]
        for part in (before, after)
    )
    height = np.minimum(np.abs(next_ - near), np.abs(last - far))
    spread = np.maximum(before[:, :-3].std(axis=1), after[:, 3:].std(axis=1))
    return bool(_most(height / (spread + 1e-6)) > _HEIGHT)


def find_bursts(
    traces: Sequence[Trace], groups: Sequence[int], together: bool
) -> list[Span]:
    """Find where most channels change far faster than usual, and not by coincidence.

    What is usual is judged over all traces if they are analysed `together`.
    """
    energies = [block_means(np.diff(trace.values) ** 2, _BLOCK) for trace in traces]
    counts = np.array([energy.shape[1] for energy in energies])
    if counts.sum() < 8:
        return []
    usual = np.median(np.hstack(energies), axis=1, keepdims=True)
    ratios = list(energies)
    for members in _alike(traces, groups):
        floor = usual
        if len(members) > 1 and counts[members[0]]:  # a response comes in every epoch
            same_time = [energies[at] for at in members]
            floor = np.maximum(usual, np.quantile(same_time, 0.5, 0, method="lower"))
        for at in members:
            own = floor
            if not together and counts[at]:
                own = np.maximum(floor, np.median(energies[at], axis=1, keepdims=True))
            ratios[at] = energies[at] / (own + 1e-12)
    ratio, owner = np.hstack(ratios), np.repeat(np.arange(len(traces)), counts)
    shared = np.zeros(len(owner), bool)
    for width, limit, share in _LOUD:
        windows = np.lib.stride_tricks.sliding_window_view(ratio, width, axis=1)
        found = _coincide(2 * (windows > limit**2).sum(axis=2) > width, share)
        shared |= np.convolve(found, np.ones(width)) > 0
    shared &= (typical := _most(ratio)) > 2
    bursts: list[Span] = []
    for block in np.flatnonzero(shared):
        at = int(owner[block])
        first = _BLOCK * int(block - np.searchsorted(owner, at))
        start, size = first, _BLOCK * float(typical[block])
        if bursts and bursts[-1].trace == at and first - bursts[-1].stop <= _BLOCK:
            _, start, _, earlier = bursts.pop()
            size += earlier
        bursts.append(Span(at, start, first + _BLOCK, size))
    return [] if _is_a_response(traces, bursts) else bursts


def _coincide(loud: Floats, share: float) -> Floats:
    """Mark where more channels are loud than their own bursts would make so."""
    n, counts = len(loud), loud.sum(axis=0)
    most = 2 * counts > n
    rate = (counts[~most].sum() + 0.3) / (n * (~most).sum() + 1)
    return (counts > share * n) & (
        len(counts) * special.bdtrc(counts - 1, n, rate) < _CHANCE
    )


def _is_a_response(traces: Sequence[Trace], bursts: Sequence[Span]) -> bool:
    """Tell whether bursts repeat one wave, as evoked responses in a Raw do."""
    if len(bursts) < _FEWEST_REPEATS:
        return False
    waves = [
        np.diff(traces[at].values[:, max(first - _BLOCK, 0) : stop + _BLOCK][:, :400])
        for at, first, stop, _ in bursts[:: -(-len(bursts) // 12)]
    ]
    spectra = np.array([np.fft.rfft(w / np.linalg.norm(w), 1024) for w in waves])
    likeness = np.fft.irfft((spectra[1:] * spectra[:-1].conj()).sum(axis=1)).max(axis=1)
    return bool(np.median(likeness) > _ALIKE)
