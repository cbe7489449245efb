"""Where a recording is bad, cut or paused, by the marks that its reader left."""

import re
from collections.abc import Iterator
from copy import copy
from math import ceil
from typing import Any

import mne
import numpy as np

from .._kernels.tree import Floats
from .._log import quietly
from .edf import pauses

Gap = tuple[int, int]  # samples start:stop; an empty one is a border alone

_ONSET_ERROR = 0.1  # of a sample; files keep annotations in single precision
_EXPORTED = "(comment/)?"  # which MNE puts before a description in a BrainVision file
_SPAN = re.compile(_EXPORTED + "(bad|edge|impedance$)", re.IGNORECASE)
# The duration of these is that of the data that are gone, or means nothing.
_CUT = re.compile(
    _EXPORTED
    + r"""( boundary$ | -99(\.0)?$                   # EEGLAB, ERPLAB
          | new\ segment | dc\ correction            # BrainVision
          | 32766$                                   # GDF: a new segment after a break
          | amplifier\ (dis|re)connected             # ANT
          | (segment:\ )?rec\ start                  # Nihon Kohden, also as EDF
          | recording\ (gap|paused|resumed|starts|ends)
        )""",
    re.IGNORECASE | re.VERBOSE,
)
_NEW_EPOCH = 1 << 16  # BioSemi's bit for a recording that resumes
_BLOCK = 2**20


def _marked(notes: Any, names: list[str], legacy: bool) -> Iterator[tuple[float, ...]]:
    """Give onset, duration and 1 for a cut, of the marks that concern some channels."""
    picked = set(names)
    for onset, duration, description, channels in zip(
        notes.onset, notes.duration, notes.description, notes.ch_names, strict=True
    ):
        if len(channels) and picked.isdisjoint(channels):
            continue
        if legacy:
            if description.upper().startswith(("BAD", "EDGE")):
                yield onset, duration, 0
        elif _SPAN.match(description):
            yield onset, np.nan_to_num(duration), 0
        elif _CUT.match(description.strip()):
            yield onset, 0, 1


def _gap(start: float, length: float, is_cut: float, legacy: bool = False) -> Gap:
    """Turn a mark into whole samples. A border between two lies before the later."""
    if not length and not legacy and (is_cut or abs(start % 1 - 0.5) < _ONSET_ERROR):
        start = ceil(start - _ONSET_ERROR)
    stop = ceil(start + length - _ONSET_ERROR) if length else round(start)
    return round(start), max(stop, round(start))


def raw_gaps(raw: mne.io.BaseRaw, names: list[str], legacy: bool) -> list[Gap]:
    """List the bad spans that concern some channels, and the borders."""
    sfreq, first = raw.info["sfreq"], raw.first_time
    gaps = [
        _gap((onset - first) * sfreq, duration * sfreq, is_cut, legacy)
        for onset, duration, is_cut in _marked(raw.annotations, names, legacy)
    ]
    borders, at, expected = [], 0, None
    for path, start, stop in file_spans(raw):
        if expected not in (None, start):  # the parts of a split file do not jump
            borders.append(at)
        for time in () if legacy else pauses(path):
            if start < (sample := ceil(time * sfreq - _ONSET_ERROR)) < stop:
                borders.append(at + sample - start)
        at, expected = at + stop - start, stop
    if not legacy:
        borders += _resumptions(raw)
    return gaps + [(border, border) for border in borders]


def file_spans(raw: mne.io.BaseRaw) -> list[tuple[Any, int, int]]:
    """Give each file behind a Raw, and which of its samples the Raw holds.

    set_annotations wipes the marks of joins. Only private attributes still show them,
    so they are a fallback, used where MNE has them and they add up.
    """
    paths = list(raw.filenames) or [None]
    firsts, lasts = (getattr(raw, name, ()) for name in ("_first_samps", "_last_samps"))
    if 1 < len(firsts) == len(lasts):
        paths = paths if len(paths) == len(firsts) else [None] * len(firsts)
        spans = [
            (path, int(first), int(last) + 1)
            for path, first, last in zip(paths, firsts, lasts, strict=True)
        ]
        if sum(stop - start for _, start, stop in spans) == raw.n_times:
            return spans
    return [(paths[0], int(raw.first_samp), int(raw.first_samp + raw.n_times))]


def _resumptions(raw: mne.io.BaseRaw) -> list[int]:
    """Find where a BioSemi recording was resumed, by its Status channel."""
    if "Status" not in raw.ch_names or raw.get_channel_types("Status") != ["stim"]:
        return []
    found, row = [], raw.ch_names.index("Status")
    for at in range(0, raw.n_times - 1, _BLOCK):
        with quietly():
            status = raw.get_data([row], at, min(at + _BLOCK + 1, raw.n_times))[0]
        bit = np.nan_to_num(status).astype(np.int64) & _NEW_EPOCH
        found += (at + 1 + np.flatnonzero(np.diff(bit) > 0)).tolist()
    return found


def event_times(epochs: mne.BaseEpochs) -> Floats:
    """Give each epoch's time 0 on the clock of its annotations, in seconds.

    Events count samples at the rate of the Raw, which Epochs do not tell. So ask where
    an annotation that covers them all begins.
    """
    probe, early = copy(epochs), -1e4 + min(epochs.tmin, 0)
    with quietly():
        probe.set_annotations(mne.Annotations(early, 1e12, "all"))
    found = probe.get_annotations_per_epoch()
    return np.array([early - some[0][0] if some else np.nan for some in found])


def epoch_gaps(
    epochs: mne.BaseEpochs, zeros: Floats, names: list[str]
) -> dict[int, list[Gap]]:
    """List the bad spans and borders inside each epoch that has any."""
    gaps: dict[int, list[Gap]] = {}
    if epochs.annotations is None:
        return gaps
    sfreq, n_times = epochs.info["sfreq"], len(epochs.times)
    order = np.argsort(zeros)
    starts = (zeros[order] + epochs.tmin) * sfreq
    for onset, duration, is_cut in _marked(epochs.annotations, names, False):
        start, length = onset * sfreq, duration * sfreq
        low, high = np.searchsorted(starts, [start - n_times, start + length])
        for at in range(low, high):
            first, stop = _gap(start - starts[at], length, is_cut)
            if first < n_times and stop > 0:
                gap = max(first, 0), min(stop, n_times)
                gaps.setdefault(int(order[at]), []).append(gap)
    return gaps
