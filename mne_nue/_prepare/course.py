"""The cautions about what most channels do over time."""

from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np

from .._input.caution import Caution
from .._input.recording import Recording
from .._kernels.tree import Floats
from .._log import listed
from .bandwidth import of_narrow_band
from .drift import of_drift
from .layout import Layout
from .shared import Span, find_bursts, find_steps
from .traces import Trace, in_parts

_NEAR = 60  # samples; a step is also a burst of change
_MILD_SIZE = 3.5  # times the usual changes
_MILD_ENERGY = 0.25  # of that of all the usual changes


def of_course(
    batches: Iterable[Sequence[Trace]],
    recording: Recording,
    layout: Layout,
    *,
    pooled: bool,
    keeps_levels: bool,
) -> list[Caution]:
    """Judge the band, steps, bursts and drift.

    `keeps_levels` tells whether the search sees the differing levels of pooled epochs.
    """
    places: dict[str, list[str]] = {"step": [], "burst": []}
    all_bursts: list[Span] = []
    narrow, drifting, n_batches, n_samples = [], [], 0, 0
    for traces in batches:
        if not traces or len(traces[0].values) < 2:
            continue
        n_batches += 1
        n_samples += sum(trace.cut.length for trace in traces)
        runs = [trace.values for trace in traces]
        narrow += of_narrow_band(runs, layout.rate, recording.inputs.info)
        steps = find_steps(traces, layout.groups)
        bursts = find_bursts(traces, layout.groups, pooled or recording.continuous)
        bursts = [burst for burst in bursts if not _is_a_step(burst, steps)]
        all_bursts += bursts
        for kind, spans in (("step", steps), ("burst", bursts)):
            places[kind] += [_place(span, traces, recording, layout) for span in spans]
        drifting += _drift(traces, steps, layout, pooled, keeps_levels)
    cautions = [c[0] for c in (narrow, drifting) if c and 2 * len(c) >= n_batches]
    for kind, found in places.items():
        if found:
            caution = _of_shared(kind, found, recording)
            mild = kind == "burst" and _are_mild(all_bursts, n_samples)
            cautions.append(caution._replace(level="info") if mild else caution)
    return cautions


def _is_a_step(burst: Span, steps: Sequence[Span]) -> bool:
    return any(
        step.trace == burst.trace
        and burst.stop - _NEAR < step.first < burst.first + _NEAR
        for step in steps
    )


def _drift(
    traces: Sequence[Trace],
    steps: Sequence[Span],
    layout: Layout,
    pooled: bool,
    keeps_levels: bool,
) -> list[Caution]:
    runs = [  # a step is not drift, so the levels to either side of it do not count
        trace.values[:, first:stop]
        for at, trace in enumerate(traces)
        for first, stop in pairwise(
            [0, *(s.first for s in steps if s.trace == at), None]
        )
    ]
    levels = np.array([trace.level for trace in traces])
    if pooled and len(runs) > 1 and not steps and (keeps_levels or _wander(levels)):
        return of_drift(runs, layout.rate, levels)
    length = int(np.median([part.length for part in layout.parts]))
    return of_drift(in_parts(runs, length), layout.rate)


def _wander(levels: Floats) -> bool:
    """Tell whether each epoch's level follows the last, so that there is a slope."""
    jumps = (np.diff(levels, axis=0) ** 2).mean(axis=0)
    return len(levels) >= 8 and bool(np.median(jumps - levels.var(axis=0)) < 0)


def _are_mild(bursts: Sequence[Span], total: int) -> bool:
    """Tell whether bursts are of the small kind that most long recordings have."""
    energy = sum(burst.size for burst in bursts)
    length = sum(burst.stop - burst.first for burst in bursts)
    return energy < min(_MILD_SIZE**2 * length, _MILD_ENERGY * total)


def _place(
    span: Span, traces: Sequence[Trace], recording: Recording, layout: Layout
) -> str:
    cut = traces[span.trace].cut
    times = (
        recording.time_of(cut.origin + (cut.first + sample) * layout.ratio)
        for sample in dict.fromkeys([span.first, span.stop])
    )
    if recording.sfreq:
        text = " to ".join(f"{time:.2f}" for time in times) + " s"
    else:
        text = "sample " + " to ".join(f"{time:.0f}" for time in times)
    return text + f" of epoch {cut.stretch.item}" * (recording.n_items > 1)


def _of_shared(kind: str, places: list[str], recording: Recording) -> Caution:
    what = "a step in level" if kind == "step" else "a burst of activity"
    cause = (
        f"Most channels share {what}, at {listed(places, most=8)}. It acts as a common "
        "driver, and can make false links."
    )
    if recording.n_items > 1:
        cure = "drop those epochs, or annotate those times as BAD before epoching."
    elif recording.continuous:
        cure = "annotate those times as BAD."
    else:
        cure = "cut it out, or make a Raw and annotate those times as BAD."
    return Caution(f"shared-{kind}", cause, f"If it is an artefact, {cure}")
