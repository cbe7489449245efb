"""Recordings with mixing, skew, confounds or filters, whose true links are known."""

from functools import partial
from typing import NamedTuple

import mne
import numpy as np

from mne_nue.simulation import add_link

from ... import head
from . import systems

N_TIMES = 6000
#: Keywords of ``head.recording``.
HEADS = {
    "standard": {},
    "blinks and a heartbeat": dict(artefacts=True),
    "tangential sources": dict(tangential=True),
    "sources 4.5 cm deep": dict(depth=0.045),
    "strong deep background": dict(sizes=[1] * 19 + [4] * head.N_DEEP),
    "20% sensor noise": dict(noise=0.2),
    "MEG, 57 sensors": dict(kind="meg"),
    "64 electrodes": dict(kind="64"),
}
BIPOLAR, UNMIXED, DRIVEN = "bipolar chain", "unmixed channels", "recorded driver"
BANDS = {"4 to 8 Hz": (4, 8), "8 to 13 Hz": (8, 13)}
#: The strengths of a link and of the one back.
BOTH_WAYS = {"equal, both ways": (0.4, 0.4), "unequal, both ways": (0.4, 0.2)}


class Case(NamedTuple):
    """A setting, perhaps with a link of some shape, and a skew in samples."""

    setting: str = "standard"
    shape: str | None = None
    skew: float = 0.0
    strength: float = 0.4
    n_times: int = N_TIMES


def channels(real, n_channels, n_times, rng):
    """Give independent channels: real ones, or stand-ins without the recordings."""
    if not real:
        return head.rhythms(n_channels, n_times, rng)
    return systems.independent("scalp EEG", n_channels, n_times, rng)[0]


def draw(case, real, seed):
    """Give a Raw, and for each end of its link the channels that see it, best first."""
    rng, signals = np.random.default_rng([12, seed]), partial(channels, real)
    if case.setting in HEADS:
        raw, ends = _in_a_head(case, signals, rng)
        if case.skew:
            delays = np.linspace(0, case.skew, len(raw.ch_names))
            raw[:] = head.late(raw.get_data(), delays)
        return raw, ends
    count, kinds = (20 if case.setting == BIPOLAR else 8), "eeg"
    data = signals(count, case.n_times, rng)
    if case.shape:
        data = add_link(data, 0, 1, **_link(case.shape, case.strength, rng))
    if case.setting == BIPOLAR:
        data = np.diff(data, axis=0)
    elif case.setting in BANDS:
        data = mne.filter.filter_data(data, 100, *BANDS[case.setting], verbose="error")
    elif case.setting == DRIVEN:
        for target, lag in (0, 2), (1, 5):
            data = add_link(data, 7, target, lag=lag, strength=0.8)
        kinds = ["eeg"] * 7 + ["eog"]
    info = mne.create_info(len(data), 100.0, kinds)
    return mne.io.RawArray(data, info, verbose="error"), [[0], [1]]


def _link(shape, strength, rng):
    return dict(shape=shape, strength=strength, lag=int(rng.integers(1, 6)))


def _in_a_head(case, signals, rng):
    keywords = HEADS[case.setting]
    info, sites = head.sensors(keywords.get("kind", "10-20"))
    a, b = rng.choice(len(sites), 2, replace=False).tolist()
    links = []
    if case.shape in BOTH_WAYS:
        links = [
            (*pair, _link("linear", strength, rng))
            for pair, strength in zip(
                [(a, b), (b, a)], BOTH_WAYS[case.shape], strict=True
            )
        ]
    elif case.shape:
        links = [(a, b, _link(case.shape, case.strength, rng))]
    raw, gains = head.recording(
        rng, signals, links=links, n_times=case.n_times, **keywords
    )
    kinds, gains = np.array(info.get_channel_types()), abs(gains)
    for kind in set(kinds):
        gains[kinds == kind] /= gains[kinds == kind].max(axis=0)
    order = np.argsort(-gains, axis=0)
    return raw, [order[: (gains[:, s] >= 0.5).sum(), s].tolist() for s in (a, b)]
