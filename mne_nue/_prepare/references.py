"""References that were subtracted from channels which were still skewed.

Undoing the skew then delays such a reference differently in each channel. What is
left is its slope, in a pattern that grows with the delay, and that looks like flow.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from mne.io.constants import FIFF

from .._algorithm.skew import FEWEST_CHANNELS
from .._input.caution import Caution
from .._input.recording import Recording
from .._input.stretches import Stretch
from .._kernels.tree import Ints

_ELECTRODES = "eeg", "ecog", "seeg", "dbs"
_SAMPLES = 256
_NOTHING = 1e-8  # of the channels' variance: a sum that holds only rounding


class Referenced(NamedTuple):
    """The picked channels of one kind, and whether all good ones add up to nothing."""

    rows: Ints
    is_average: bool


def referenced(recording: Recording, stretches: Sequence[Stretch]) -> list[Referenced]:
    """Give the picked channels of each kind that got a new reference after sampling."""
    inputs, info = recording.inputs, recording.inputs.info
    if not stretches or not len(good := inputs.good()):
        return []
    kinds = np.array(info.get_channel_types() if info else ["eeg"] * inputs.count)
    marked = info is not None and (
        info["custom_ref_applied"]
        or any(
            proj["active"] and proj["kind"] == FIFF.FIFFV_PROJ_ITEM_EEG_AVREF
            for proj in info["projs"]
        )
    )
    item, start, stop = max(stretches, key=lambda span: span.stop - span.start)
    steps = np.diff(
        inputs.reader(good.tolist())(item, start, min(start + _SAMPLES, stop))
    )
    picked, groups = kinds[inputs.rows(recording.picks)], []
    for kind in (kind for kind in _ELECTRODES if kind in picked):
        own = steps[kinds[good] == kind]
        is_average = bool((own.sum(axis=0) ** 2).sum() < _NOTHING * (own**2).sum())
        if marked or is_average:
            groups.append(Referenced(np.flatnonzero(picked == kind), is_average))
    return groups


def of_reference(
    recording: Recording, stretches: Sequence[Stretch], mend: bool
) -> list[Caution]:
    """Say that the reference came first, and whether its trace is taken off."""
    if not (groups := referenced(recording, stretches)):
        return []
    cause = "The reference was changed before the sampling skew was undone, "
    cure = "Call mne_nue.align_channels first, and set the reference afterwards."
    if mend and all(g.is_average and len(g.rows) >= FEWEST_CHANNELS for g in groups):
        cause += "so the channels lost the pattern in which that leaves a trace."
        return [Caution("skew-reference", cause, cure, level="info")]
    cause += "which leaves a trace of the skew that can make false links."
    return [Caution("skew-reference", cause, cure)]
