"""One way to read every kind of input, a little at a time and without changing it."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import accumulate
from typing import Any

import mne
import numpy as np
from numpy.typing import NDArray

from .._kernels.tree import Floats, Ints
from .._log import listed, log_level, quietly, silently
from .arrays import Arrays, as_real, open_arrays, seems_transposed
from .caution import Caution
from .checks import number
from .loading import raw_reader, without_rejected
from .marks import Gap, epoch_gaps, event_times, raw_gaps
from .regions import find_regions, usable_regions
from .runs import as_runs, joined_labels, of_unshared, places, shared_info


@dataclass(frozen=True)
class Inputs:
    """All channels of the input, picked or not."""

    count: int
    fetcher: Callable[[list[int]], Callable[[int, int, int], NDArray[Any]]]  # of rows
    info: mne.Info | None = None

    def good(self) -> Ints:
        """List the data channels that are not marked as bad."""
        if self.info is None:
            return np.arange(self.count)
        try:
            return np.array(_pick(self.info, None), int)
        except ValueError:  # there is none
            return np.zeros(0, int)

    def rows(self, picks: list[Any]) -> list[int]:
        """Give the places of a recording's picks."""
        return [self.info.ch_names.index(p) for p in picks] if self.info else picks

    def reader(self, rows: list[int]) -> Callable[[int, int, int], Floats]:
        """Give a function that reads some rows, as `Recording.read` does."""
        fetch = self.fetcher(rows)
        return lambda *span: as_real(fetch(*span))


@dataclass(frozen=True)
class Recording:
    """The picked channels of a continuous recording (one item) or of epochs."""

    fetch: Callable[[int, int, int], NDArray[Any]]  # item, start, stop
    names: list[str]
    picks: list[Any]  # the channels in the input: names, or an array's rows
    n_items: int
    n_times: int  # of the longest item
    sfreq: float | None
    inputs: Inputs = field(kw_only=True)
    first_time: float = 0.0
    first_samp: int = 0  # of a Raw, from which its events are counted
    continuous: bool = False
    kinds: list[str] | None = None  # channel types, where known
    gaps: Mapping[int, list[Gap]] = field(default_factory=dict)  # by item
    lengths: list[int] | None = None  # of the items, where they may differ
    #: For each run of Epochs, the samples at which they start by their events.
    onsets: tuple[Floats, ...] = ()
    labels: dict[str, Any] = field(default_factory=dict)  # events, event_id, metadata
    n_confounds: int = 0
    #: Each region's number of channels. They lie in this order, before the confounds.
    regions: Mapping[str, int] = field(default_factory=dict)
    cautions: tuple[Caution, ...] = ()
    legacy: bool = False  # whether to keep to the border rules of format 1

    @property
    def nodes(self) -> list[str]:
        """The names of the channels that are not confounds, which come first."""
        return self.names[: len(self.names) - self.n_confounds]

    @property
    def ends(self) -> list[str]:
        """The names of what links join: the regions if there are any, or the nodes."""
        return list(self.regions) or self.nodes

    @property
    def owners(self) -> Ints:
        """Number each channel by its region, or else on its own."""
        sizes = list(self.regions.values())
        sizes += [1] * (len(self.names) - sum(sizes))
        return np.repeat(np.arange(len(sizes)), sizes)

    def length_of(self, item: int) -> int:
        """Give the number of samples in an item."""
        return self.n_times if self.lengths is None else self.lengths[item]

    def gaps_of(self, item: int) -> list[Gap]:
        """List an item's bad spans and borders, and what it lacks of the longest."""
        return [*self.gaps.get(item, ()), (self.length_of(item), self.n_times)]

    def read(self, item: int, start: int, stop: int) -> Floats:
        """Read samples, as ``(n_channels, n_times)``, which must not be changed."""
        return np.ascontiguousarray(as_real(self.fetch(item, start, stop)))

    def time_of(self, sample: Any) -> Any:
        """Give a sample's time in seconds, or its number where the rate is unknown."""
        return self.first_time + sample / (self.sfreq or 1.0)


def open_recording(
    data: Any,
    names: Any,
    sfreq: Any,
    picks: Any,
    confounds: Any = None,
    regions: Any = None,
    *,
    admit: Callable[[int], None] = lambda n_channels: None,
    legacy: bool = False,
) -> Recording:
    """Wrap any accepted input. `admit` may refuse it before it is all read."""
    if sfreq is not None:
        sfreq = number("sfreq", sfreq, "None or a rate in Hz above 0", 1e-9)
    runs, data = as_runs(data)
    if runs and names is not None and regions is not None:
        raise ValueError(
            "names cannot rename the channels of a Raw or Epochs that regions groups. "
            "Leave names out: the keys of regions name the nodes."
        )
    if runs:
        recording = _from_runs(runs, picks, confounds, regions, legacy)
    else:
        early = admit if picks is None and regions is None else lambda n_channels: None
        arrays = open_arrays(data, sfreq, early, legacy)
        recording = _from_arrays(arrays, names, sfreq, picks, confounds, regions)
        names = None
    recording = replace(recording, legacy=legacy)
    if names is not None:
        n = len(recording.nodes)
        recording = replace(
            recording, names=_check_names(names, n) + recording.names[n:]
        )
    if sfreq is not None and not np.isclose(sfreq, recording.sfreq or sfreq):
        raise ValueError(
            f"sfreq={sfreq:g} contradicts the data's own rate of {recording.sfreq:g} "
            "Hz. Leave sfreq out, and use resample to analyse a lower rate."
        )
    if len(recording.nodes) < 2:
        raise ValueError(
            "A network needs at least two usable channels, got "
            f'{len(recording.nodes)}. Check picks and info["bads"].'
        )
    return recording


def open_channels(inst: Any, rows: list[int]) -> Recording:
    """Wrap some channels of a Raw, of Epochs or of a list of runs, good or bad."""
    runs = as_runs(inst)[0]
    return _open_rows(runs, shared_info(runs), rows, False)


def _open_rows(
    runs: list[Any], info: mne.Info, rows: list[int], legacy: bool
) -> Recording:
    opener = _from_raws if isinstance(runs[0], mne.io.BaseRaw) else _from_epochs
    return opener(runs, info, rows, legacy)


def _from_runs(
    runs: list[Any], picks: Any, confounds: Any, regions: Any, legacy: bool
) -> Recording:
    info = shared_info(runs)
    try:
        rows, roles = _choose(info, picks, confounds, regions)
    except ValueError as error:
        if len(runs) == 1:
            raise
        raise ValueError(
            f"{error} Runs are matched by channel name, and a channel that is bad or "
            "missing in one counts as bad in all."
        ) from None
    recording = replace(_open_rows(runs, info, rows, legacy), **roles)
    lost: dict[str, None] = {}
    for run in runs if len(runs) > 1 else ():
        for wanted in [picks] * (regions is None) + [confounds] * (
            recording.n_confounds > 0
        ):
            if wanted is None or np.array(wanted).dtype.kind == "U":  # not by number
                with suppress(ValueError), log_level("error"):  # it has warned
                    own = _pick(run.info, wanted)
                    lost.update(dict.fromkeys(run.ch_names[row] for row in own))
    if names := [name for name in lost if name not in recording.names]:
        recording = replace(
            recording, cautions=(*recording.cautions, of_unshared(names))
        )
    return recording


def _check_names(names: Any, count: int) -> list[str]:
    if isinstance(names, str) or not np.iterable(names):
        raise TypeError(f"names must be a list with one name a channel, got {names!r}.")
    names = [str(name) for name in names]
    if len(names) != count:
        raise ValueError(
            f"names must have one entry for each of the {count} channels, got "
            f"{len(names)}."
        )
    repeated = [repr(name) for name, times in Counter(names).items() if times > 1]
    if repeated:
        raise ValueError(f"names must be unique. Rename {listed(repeated)}.")
    return names


def _choose(
    info: mne.Info, picks: Any, confounds: Any, regions: Any
) -> tuple[list[int], dict[str, Any]]:
    """Give the nodes and then the confounds, and the fields that tell them apart."""
    if regions is None or picks is not None:
        nodes = _pick(info, picks)
    else:  # a region may name channels of any type
        nodes = [n for n, name in enumerate(info.ch_names) if name not in info["bads"]]
    none = confounds is None or (np.ndim(confounds) == 1 and not len(confounds))
    others = [] if none else _pick(info, confounds, "confounds")
    roles: dict[str, Any] = dict(n_confounds=len(others))
    if regions is not None:
        found = find_regions(regions, info.ch_names)
        found, roles["cautions"] = usable_regions(found, info.ch_names, nodes, others)
        roles["regions"] = {name: len(rows) for name, rows in found.items()}
        nodes = [row for rows in found.values() for row in rows]
    return [node for node in nodes if node not in others] + others, roles


def _pick(info: mne.Info, picks: Any, argument: str = "picks") -> list[int]:
    """Resolve picks as MNE does. Bad channels are kept only when asked for singly."""
    try:
        with quietly():
            blank = mne.EvokedArray(np.zeros((len(info.ch_names), 1)), info)
            blank.pick("data" if picks is None else picks, exclude="bads")
    except (ValueError, IndexError) as error:
        raise ValueError(
            f"{argument}={picks!r} gives no usable channels: all are bad or of another "
            "type, or one is unknown or repeated. Name "
            f"{'at least two ' * (argument == 'picks')}different channels in "
            f"{argument}. ({error})"
        ) from None
    kinds = blank.get_channel_types()
    rows = {name: row for row, name in enumerate(info.ch_names)}
    return [
        rows[name]
        for name, kind in zip(blank.ch_names, kinds, strict=True)
        if picks is not None or kind != "ref_meg"
    ]


def _describe(info: mne.Info, picks: list[int]) -> dict[str, Any]:
    return dict(
        names=[info.ch_names[pick] for pick in picks],
        picks=[info.ch_names[pick] for pick in picks],
        sfreq=float(info["sfreq"]),
        kinds=info.get_channel_types(picks) if picks else [],
    )


def _rows_by_run(runs: list[Any], info: mne.Info, rows: list[int]) -> list[list[int]]:
    names = [info.ch_names[row] for row in rows]
    return [places(run, number, names) for number, run in enumerate(runs)]


def _from_raws(
    raws: list[Any], info: mne.Info, picks: list[int], legacy: bool
) -> Recording:
    """Put runs end to end, with a join between each two."""
    starts = [0, *accumulate(int(raw.n_times) for raw in raws)]

    def fetcher(rows: list[int]) -> Callable[[int, int, int], NDArray[Any]]:
        readers = [
            raw_reader(raw, own, legacy)
            for raw, own in zip(raws, _rows_by_run(raws, info, rows), strict=True)
        ]

        def fetch(_: int, start: int, stop: int) -> NDArray[Any]:
            blocks, run = [], bisect_right(starts, start) - 1
            while run < len(raws) and starts[run] < stop:
                first, last = max(start, starts[run]), min(stop, starts[run + 1])
                blocks.append(readers[run](first - starts[run], last - starts[run]))
                run += 1
            return blocks[0] if len(blocks) == 1 else np.hstack(blocks)

        return fetch

    description = _describe(info, picks)
    gaps = [(join, join) for join in starts[1:-1]]
    for raw, start in zip(raws, starts, strict=False):
        own = raw_gaps(raw, description["names"], legacy)
        gaps += map(tuple, (np.clip(own, 0, raw.n_times) + start).tolist())
    return Recording(
        fetcher(picks),
        inputs=Inputs(len(info.ch_names), fetcher, info),
        n_items=1,
        n_times=starts[-1],
        first_samp=int(raws[0].first_samp),
        continuous=True,
        gaps={0: gaps},
        **description,
    )


def _from_epochs(
    runs: list[Any], info: mne.Info, picks: list[int], legacy: bool
) -> Recording:
    runs = [without_rejected(run, legacy) for run in runs]
    items = [(n, i) for n, run in enumerate(runs) for i in range(len(run.events))]
    if not items:
        raise ValueError(
            "No epochs are left. See epochs.drop_log for why, and loosen the rejection."
        )
    description, gaps, onsets = _describe(info, picks), {}, []
    filled, first = [run for run in runs if len(run.events)], 0
    for run in () if legacy else filled:
        zeros = event_times(run)
        for index, own in epoch_gaps(run, zeros, description["names"]).items():
            gaps[first + index] = own
        onsets.append(zeros * description["sfreq"])
        first += len(zeros)
    lengths = [len(runs[run].times) for run, _ in items]

    with quietly():  # views, since asking for one epoch costs more than reading it
        held = [
            run.get_data(copy=False) if run.preload and len(run.events) else None
            for run in runs
        ]

    @lru_cache(maxsize=1)
    def load(item: int) -> NDArray[Any]:
        run, index = items[item]
        if (data := held[run]) is not None:
            return data[index]
        with silently() if legacy else quietly():
            return runs[run].get_data(item=slice(index, index + 1), copy=False)[0]

    def fetcher(rows: list[int]) -> Callable[[int, int, int], NDArray[Any]]:
        own = _rows_by_run(runs, info, rows)
        return lambda item, start, stop: load(item)[own[items[item][0]], start:stop]

    return Recording(
        fetcher(picks),
        inputs=Inputs(len(info.ch_names), fetcher, info),
        n_items=len(items),
        n_times=max(lengths),
        first_time=float(runs[0].times[0]),
        gaps=gaps,
        lengths=lengths,
        onsets=tuple(onsets),
        labels=joined_labels(filled),
        **description,
    )


def _from_arrays(
    arrays: Arrays,
    names: Any,
    sfreq: float | None,
    picks: Any,
    confounds: Any,
    regions: Any,
) -> Recording:
    n_items, n_signals = len(arrays.lengths), arrays.n_signals
    n_times, labels = max(arrays.lengths), {}
    cautions = []
    if names is None and seems_transposed(arrays):
        cautions.append(_of_transposed(n_signals, n_times))
    if arrays.conditions:
        event_id = {c: n for n, c in enumerate(dict.fromkeys(arrays.conditions), 1)}
        events = [[n, 0, event_id[c]] for n, c in enumerate(arrays.conditions)]
        labels = dict(events=np.array(events), event_id=event_id)
    if names is None:
        names = arrays.names or range(n_signals)
    names = _check_names(names, n_signals)
    rows = list(range(n_signals))
    roles: dict[str, Any] = {}
    if picks is not None or confounds is not None or regions is not None:
        with quietly():
            info = mne.create_info(names, 1.0)
        rows, roles = _choose(
            info, rows if picks is None else picks, confounds, regions
        )

    def fetcher(rows: list[int]) -> Callable[[int, int, int], NDArray[Any]]:
        return lambda item, start, stop: arrays.fetch(item, start, stop)[rows]

    return Recording(
        fetcher(rows),
        [names[row] for row in rows],
        rows,
        n_items,
        n_times,
        arrays.sfreq or sfreq,
        arrays.first_time,
        inputs=Inputs(n_signals, fetcher),
        gaps=arrays.gaps,
        lengths=arrays.lengths,
        labels=labels,
        cautions=(*cautions, *roles.pop("cautions", ())),
        **roles,
    )


def _of_transposed(n_signals: int, n_times: int) -> Caution:
    return Caution(
        "transposed",
        f"The data are taken as {n_signals} channels of {n_times} samples, but look "
        f"like {n_times} channels of {n_signals} samples.",
        "If so, transpose each epoch, as data.transpose(0, 2, 1) does. If not, pass "
        "names.",
    )
