"""Requests past a limit are refused unread, and large ones are read in proportion."""

import tracemalloc
from unittest import mock

import mne
import numpy as np
import pytest

import mne_nue
from mne_nue._input.recording import Recording
from mne_nue._prepare.layout import Layout

from ..common import as_raw, chain, estimate, estimate_time, infer


def blank(*shape):
    return np.broadcast_to(0.0, shape)


def endless():
    yield blank(9000, 100)
    raise AssertionError("The first epoch was enough to refuse them all")


significance = mne_nue.stats.link_significance
TOO_LARGE = {
    "lags": (infer, lambda: blank(3, 5000), dict(n_lags=1001), "1000"),
    "surrogates": (
        significance,
        lambda: blank(3, 500),
        dict(n_surrogates=100_001),
        "100000",
    ),
    "pairs": (estimate, lambda: blank(1, 5182, 9000), dict(n_lags=5), "134,217,728"),
    "moments": (infer, lambda: blank(412, 9000), dict(n_lags=50), "21,000"),
    "generator": (infer, endless, {}, "21,000"),
    "samples": (infer, lambda: blank(306, 1_760_000), {}, "536,870,912"),
    "one segment": (estimate, lambda: blank(2, 2**28 + 1), {}, "536,870,912"),
    "pool": (
        significance,
        lambda: blank(1800, 306, 1000),
        dict(combine="pool"),
        "536,870,912",
    ),
    "epochs": (
        estimate,
        lambda: blank(5734, 306, 400),
        dict(combine=None),
        "536,870,912",
    ),
    "windows": (
        estimate_time,
        lambda: blank(306, 60_000),
        dict(sfreq=100, window=1, step=0.1),
        "536,870,912",
    ),
}


@pytest.mark.parametrize("case", TOO_LARGE.values(), ids=TOO_LARGE)
def test_request_past_a_limit_is_refused_before_the_data_are_read(case, monkeypatch):
    function, make, keywords, limit = case
    monkeypatch.setattr(Recording, "read", mock.Mock(side_effect=AssertionError))
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=limit):
            function(make(), **keywords)
        assert tracemalloc.get_traced_memory()[1] < 50e6
    finally:
        tracemalloc.stop()


def annotated(n):
    return as_raw(chain(100 * n), bad=[(at + 0.5, 0.1 * (at % 2)) for at in range(n)])


GROWING = {
    "epochs": lambda n: chain(n, 100),
    "repeats": lambda n: np.repeat(chain(1, 100), n, axis=0),
    "overlap": lambda n: mne.make_fixed_length_epochs(
        as_raw(chain(100 + 10 * (n - 1))), 1, overlap=0.9, preload=True
    ),
    "annotations": annotated,
    "runs": lambda n: [as_raw(chain(100, seed=seed)) for seed in range(n)],
}


@pytest.mark.parametrize("make", GROWING.values(), ids=GROWING)
def test_ten_times_the_pieces_take_ten_times_the_reads(make):
    counts = []
    for n in (12, 120):
        with (
            mock.patch("mne_nue._api.transfer_entropy.estimate", Layout),
            mock.patch.object(
                Recording, "read", autospec=True, side_effect=Recording.read
            ) as read,
        ):
            estimate(make(n), combine="pool")
        counts.append(read.call_count)
    assert 5 < counts[1] / counts[0] < 11
