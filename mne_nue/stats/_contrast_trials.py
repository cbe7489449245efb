"""Two conditions' trials, as one recording whose events tell them apart."""

import hashlib
from dataclasses import replace
from typing import Any

import mne
import numpy as np

from .._input.loading import loaded
from .._input.recording import Recording, open_recording
from .._input.runs import as_runs
from .._kernels.tree import Ints
from .._log import count, quietly

_FEWEST_TRIALS = 5
_FEWEST_ROWS = 5  # of a trial


class Conditions:
    """Check two sets of trials. `data` holds those of a, and then those of b."""

    def __init__(self, a: Any, b: Any, names: Any, sfreq: Any, cropped: bool) -> None:
        runs, opened = [], []
        for name, given in ("a", a), ("b", b):
            some, given = as_runs(given)
            runs.append(some)
            opened.append(_open(name, some, given, names, sfreq))
        first, second = self._opened = opened
        if bool(runs[0]) != bool(runs[1]):
            raise TypeError(
                "One of a and b is Epochs and the other is not, so their channels "
                "cannot be matched. Pass two of a kind."
            )
        _check_times(first, second, cropped)
        self.n_a, self.names = first.n_items, names if runs[0] else first.names
        if runs[0]:
            self.data = runs[0] + [_starting_at(r, first.first_time) for r in runs[1]]
            return
        if len(first.names) != len(second.names):
            raise ValueError(
                f"a has {len(first.names)} channels and b has {len(second.names)}. "
                "Arrays need the same channels, in the same order."
            )
        self.data = [
            side.read(item, 0, side.length_of(item))[_rows(side, first)]
            for side in opened
            for item in range(side.n_items)
        ]

    @property
    def sfreq(self) -> float | None:
        """The rate, which source estimates bring along."""
        return self._opened[0].sfreq

    def labelled(self, joined: Recording) -> Recording:
        """Give each condition event codes of its own, so that each has its response."""
        _check_apart(joined, self.n_a)
        events = np.zeros((joined.n_items, 3), int)
        events[:, 0] = np.arange(joined.n_items) * joined.n_times
        events = joined.labels.get("events", events).copy()
        for parity, codes in enumerate(np.split(events[:, 2], [self.n_a])):
            _, kinds, sizes = np.unique(codes, return_inverse=True, return_counts=True)
            # Trials that are alone with their code count as one event. A single one
            # would be its own mean, and joins the largest.
            alone = sizes[kinds] == 1
            kinds[alone] = len(sizes) if alone.sum() > 1 else sizes.argmax()
            codes[:] = 2 * kinds + parity
        labels = joined.labels | dict(events=events)
        return replace(joined, labels=labels, first_time=self._opened[0].first_time)


def check_rows(name: str, rows: Ints) -> None:
    """Refuse a condition with too few trials that are long enough to be scored."""
    if (n_trials := int((rows >= _FEWEST_ROWS).sum())) < _FEWEST_TRIALS:
        raise ValueError(
            f"{name} has {count(n_trials, 'trial')} with {_FEWEST_ROWS} or more "
            f"samples to predict, and a contrast needs {_FEWEST_TRIALS}. Samples that "
            "are flat, or that another trial of either condition has, do not count. "
            "Use longer or other trials, or a smaller n_lags."
        )


def _open(name: str, runs: list[Any], given: Any, names: Any, sfreq: Any) -> Recording:
    if runs and isinstance(runs[0], mne.io.BaseRaw):
        raise TypeError(
            f"{name} is a Raw, and a contrast permutes trials. Cut it with mne.Epochs "
            "or mne.make_fixed_length_epochs."
        )
    try:
        if runs:
            recording = open_recording(runs, None, sfreq, "all")
        else:
            recording = open_recording(given, names, sfreq, None)
    except (TypeError, ValueError) as error:
        raise type(error)(f"In {name}: {error}") from None
    if recording.n_items < _FEWEST_TRIALS:
        raise ValueError(
            f"{name} has {count(recording.n_items, 'trial')}, and a contrast needs at "
            f"least {_FEWEST_TRIALS} of each condition. Pass Epochs, or an array of "
            "shape (n_trials, n_channels, n_times), with more."
        )
    return recording


def _rows(side: Recording, first: Recording) -> Any:
    """Put the channels of a table in the first's order, where their names agree."""
    if side.names == first.names or set(side.names) != set(first.names):
        return slice(None)
    return [side.names.index(name) for name in first.names]


def _check_times(a: Recording, b: Recording, cropped: bool) -> None:
    if not np.isclose(a.sfreq or 0, b.sfreq or 0, rtol=1e-6, atol=0):
        raise ValueError(
            f"a is sampled at {a.sfreq} Hz and b at {b.sfreq} Hz. Resample them to one "
            "rate first."
        )
    if a.n_times != b.n_times:
        raise ValueError(
            f"The trials of a have {a.n_times} samples and those of b {b.n_times}. "
            "Crop them to one length."
        )
    if cropped and abs(a.first_time - b.first_time) * (a.sfreq or 1) > 0.5:
        raise ValueError(
            f"The trials of a start at {a.first_time:g} s and those of b at "
            f"{b.first_time:g} s, so tmin and tmax would be unclear. Crop each "
            "condition yourself, and leave them out."
        )


def _starting_at(epochs: mne.BaseEpochs, tmin: float) -> mne.BaseEpochs:
    if abs(epochs.tmin - tmin) * epochs.info["sfreq"] <= 0.5:
        return epochs
    with quietly():
        moved = loaded(epochs).shift_time(tmin, relative=False)
    if moved.annotations is not None:  # which shift_time leaves behind
        moved.annotations.onset += tmin - epochs.tmin
    return moved


def _check_apart(joined: Recording, n_a: int) -> None:
    """Refuse trials that are in both conditions. Events of two runs may be equal."""
    seen: dict[bytes, int] = {}
    shared = []
    for item in range(joined.n_items):
        data = joined.read(item, 0, joined.length_of(item))
        key = hashlib.sha256(data.tobytes()).digest()
        if item < n_a:
            seen.setdefault(key, item)
        elif key in seen and (data != data[:, :1]).any():
            shared.append((seen[key], item - n_a))
    if shared:
        raise ValueError(
            f"a and b share {count(len(shared), 'trial')}: trial {shared[0][0]} of a "
            f"is trial {shared[0][1]} of b. Give each trial to one condition only."
        )
