"""Read a Raw or Epochs that are on disk as if they had been preloaded.

MNE upsamples the slower channels of an EDF file anew in each read, and rightly only
if it reads the whole file. Such channels are read once, and kept.
"""

import warnings
from collections.abc import Callable
from functools import cache
from typing import Any

import mne
import numpy as np

from .._kernels.tree import Floats
from .._log import quietly, silently
from .marks import file_spans

_PROBE, _N_PROBES = 256, 5  # samples, and places


def _slower(raw: Any, rows: list[int]) -> list[int]:
    """Find the channels whose samples depend on where a read starts."""
    if raw.preload or not type(raw).__module__.startswith("mne.io.edf"):
        return []
    size = min(max(_PROBE, round(4 * raw.info["sfreq"])), raw.n_times)
    differs = np.zeros(len(rows), bool)
    for at in np.linspace(0, raw.n_times - size, _N_PROBES * (size > 1), dtype=int):
        with silently():  # MNE warns of the very fault that is looked for
            both = [raw.get_data(rows, at + late, at + size) for late in (0, 1)]
        differs |= (both[0][:, 1:] != both[1]).any(axis=1)
    return [row for row, odd in zip(rows, differs, strict=True) if odd]


def _whole(raw: Any, rows: list[int]) -> Floats:
    """Read channels from whole files, also if the Raw was cropped."""
    spans, wide = file_spans(raw), raw.copy()
    try:
        sizes = np.array([extras["nsamples"] for extras in wide._raw_extras])
        wide._first_samps[:], wide._last_samps[:] = 0, sizes - 1
    except (AttributeError, KeyError, TypeError, ValueError):
        with quietly():  # right unless cropped, and MNE warns if it is
            return raw.get_data(rows)
    with quietly():
        data = wide.get_data(rows)
    return np.hstack(
        [
            data[:, at + start : at + stop]
            for at, (_, start, stop) in zip(sizes.cumsum() - sizes, spans, strict=True)
        ]
    )


def raw_reader(raw: Any, rows: list[int], legacy: bool) -> Callable[[int, int], Floats]:
    """Give a function that reads samples ``start:stop`` of some channels."""

    @cache
    def kept() -> tuple[Any, Floats | None]:
        slower = [] if legacy else _slower(raw, rows)
        return np.isin(rows, slower), _whole(raw, slower) if slower else None

    def read(start: int, stop: int) -> Floats:
        is_slower, slower = kept()
        with silently() if legacy else quietly():
            if slower is None:
                return raw.get_data(rows, start, stop)
            data = np.empty((len(rows), stop - start))
            data[is_slower] = slower[:, start:stop]
            if not is_slower.all():
                data[~is_slower] = raw.get_data(np.array(rows)[~is_slower], start, stop)
        return data

    return read


def loaded(inst: Any) -> Any:
    """Give a copy of a Raw or of Epochs, in memory."""
    if isinstance(inst, mne.BaseEpochs):
        inst, slower = without_rejected(inst, False), []
    else:
        slower = _slower(inst, list(range(len(inst.ch_names))))
    with silently() if slower else quietly():  # what it would warn of is mended below
        result = inst.copy().load_data()
    if slower:
        result[slower, :] = _whole(inst, slower)
    return result


def without_rejected(epochs: mne.BaseEpochs, legacy: bool) -> mne.BaseEpochs:
    """Give Epochs that can be read without a change to the caller's."""
    if epochs.preload:
        return epochs
    epochs = epochs.copy()  # reading would drop the rejected ones from the caller's
    raw: Any = getattr(epochs, "_raw", None)
    is_raw = isinstance(raw, mne.io.BaseRaw)
    if is_raw and not legacy and _slower(raw, list(range(len(raw.ch_names)))):
        epochs._raw = loaded(raw)
    with silently() if legacy else quietly(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "All epochs were dropped")  # an error follows
        epochs.drop_bad()
    return epochs
