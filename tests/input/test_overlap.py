"""Samples that several epochs or runs hold count once."""

import mne
import numpy as np
import pytest
from scipy.signal import lfilter

import mne_nue
from mne_nue._input.overlap import find_overlap
from mne_nue._input.recording import open_recording
from mne_nue._input.stretches import unmarked

from ..common import (
    as_epochs,
    as_raw,
    assert_same_bits,
    cautions_of,
    chain,
    estimate,
    estimate_time,
    infer,
    prepared,
    saved,
    warns_once,
)

pytestmark = pytest.mark.filterwarnings(r"ignore:.*\[(short|zero-lag|drift)\]")
expected_overlap = pytest.mark.filterwarnings(r"ignore:.*\[overlap\]")


def noise(n_times, seed=0, n_channels=4):
    white = np.random.default_rng(seed).standard_normal((n_channels, n_times))
    return lfilter([1], [1, -0.6], white)


def fixed(raw, overlap):
    return mne.make_fixed_length_epochs(raw, 2, overlap=overlap, preload=True)


def locked(raw, onsets, codes=1, **keywords):
    events = np.column_stack(np.broadcast_arrays(onsets, 0, codes))
    return mne.Epochs(raw, events, tmin=-0.2, tmax=0.8, preload=True, **keywords)


def jittered(n, seed=0):
    return 50 + np.random.default_rng(seed).integers(35, 70, n).cumsum()


def offsets(data):
    recording = open_recording(data, None, None, None)
    stretches = [s for some in unmarked(recording, 0, recording.n_times) for s in some]
    places = find_overlap(recording, stretches)
    assert len({place.signal for place in places.values()}) <= 1
    found = np.array([place.offset for place in places.values()])
    return found - found[:1]


@pytest.mark.parametrize("overlap", [1, 1.5, 1.9])
@pytest.mark.parametrize(
    "analyse", [infer, estimate, lambda data: estimate(data, combine="pool")]
)
def test_fixed_length_epochs_give_the_network_of_those_without_overlap(
    analyse, overlap
):
    raw = as_raw(chain(800))
    con = warns_once("epochs overlap", analyse, fixed(raw, overlap))
    assert (con.get_data() == analyse(fixed(raw, 0)).get_data()).all()
    assert con.n_epochs_used == 4


TREATED = {
    "baseline": lambda e: e.get_data(),
    "scaled": lambda e: (x := e.get_data()) / x.std(axis=2, keepdims=True),
    "single": lambda e: (e.get_data() + 30).astype(np.float32),
    "new events": lambda e: as_epochs(e.get_data()),
    "concatenated": lambda e: mne.concatenate_epochs([e[:9], e[9:]]),
    "filtered": lambda e: e.filter(None, 20, method="iir"),
}


@pytest.mark.parametrize("detrend", [None, 1])
@pytest.mark.parametrize("treat", TREATED.values(), ids=TREATED)
def test_epochs_are_placed_whatever_was_done_to_them(treat, detrend):
    onsets = jittered(20)
    epochs = locked(as_raw(noise(1500)), onsets, detrend=detrend)
    assert offsets(treat(epochs)) == pytest.approx(onsets - onsets[0], abs=1e-3)


def test_shuffled_decimated_and_resampled_epochs_are_placed():
    onsets = jittered(20)
    epochs = locked(as_raw(noise(1500)).filter(None, 12), onsets)
    order = np.random.default_rng(0).permutation(20)
    assert (offsets(epochs.get_data()[order]) == onsets[order] - onsets[order[0]]).all()
    for slower in epochs.copy().decimate(2), epochs.copy().resample(50):
        assert offsets(slower) == pytest.approx((onsets - onsets[0]) / 2, abs=0.51)


@pytest.mark.parametrize("size", [0.02, 1, 30])
def test_a_shared_response_or_stimulus_is_no_overlap(size):
    data = size * noise(3000).reshape(4, 30, 100).swapaxes(0, 1)
    data += 20 * np.sin(np.arange(100) / 9) + noise(100, seed=1)
    data[:, :3] = data[0, :3] if size == 1 else data[:, :3]
    close = np.c_[40 * np.arange(30), np.zeros(30, int), np.ones(30, int)]
    for given in data, as_epochs(data), as_epochs(data, events=close):
        assert not len(offsets(given))


@pytest.mark.parametrize("level", [0, 1.6])
def test_triggers_agree_by_chance_and_are_no_overlap(level):
    data = np.random.default_rng(0).standard_normal((300, 2, 60)) > level
    assert not len(offsets(data))


def test_repeated_runs_and_epochs_count_once():
    raw, epochs = as_raw(chain(900)), as_epochs(chain(6, 150))
    joined = mne.concatenate_raws([raw.copy(), raw.copy()])
    for twice, once in [
        ([raw, raw], raw),
        ([raw, raw.copy().crop(2, 5)], raw),
        (joined, raw),
        ([epochs, epochs], epochs),
        (epochs.get_data()[[0, 1, 2, 3, 4, 5, 5, 2]], epochs.get_data()),
    ]:
        assert_same_bits(warns_once("overlap", infer, twice), infer(once))


@expected_overlap
@pytest.mark.parametrize("combine", ["pool", "mean"])
def test_no_sample_of_close_events_is_predicted_twice(combine):
    onsets, data = jittered(25), chain(1700)
    epochs = locked(as_raw(data), onsets)
    con = estimate(
        epochs, combine=combine, method="linear" if combine == "pool" else "msr"
    )
    local = mne_nue.local_transfer_entropy(epochs, con, "A", "B")
    samples = onsets[local["epoch"]] + np.rint(100 * local["time"])
    assert samples.is_unique
    assert len(samples) > 0.75 * (np.ptp(onsets) + 101)


@expected_overlap
def test_responses_to_close_events_are_still_taken_off():
    onsets, data = jittered(120), noise(7000)
    codes = np.random.default_rng(1).integers(1, 3, len(onsets))
    for onset, code in zip(onsets, codes, strict=True):
        for channel in (0, 1):
            at = onset + 2 + 4 * channel
            data[channel, at : at + 12] += 6 * (-1) ** code * np.hanning(12)
    raw = as_raw(data)
    assert infer(raw, n_lags=5).get_data().any()
    epochs = locked(raw, onsets, codes, baseline=None)
    assert not infer(epochs, n_lags=5).get_data().any()


@expected_overlap
def test_each_window_keeps_every_epoch_but_no_repeat():
    epochs = locked(as_raw(chain(1500)), jittered(20))
    keywords = dict(window=0.3, step=0.3, combine="pool")
    con = estimate_time(epochs, **keywords)
    assert con.attrs["n_samples"] == 20 * 32
    twice = estimate_time([epochs, epochs], **keywords)
    assert (twice.get_data() == con.get_data()).all()


@expected_overlap
@pytest.mark.parametrize("method", ["msr", "linear"])
def test_significance_is_that_of_epochs_without_overlap(method):
    raw = as_raw(chain(800))
    found, expected = (
        mne_nue.stats.link_significance(
            fixed(raw, overlap), n_lags=2, method=method, verbose=False
        )
        for overlap in (1.5, 0)
    )
    assert found.equals(expected)


@expected_overlap
@pytest.mark.parametrize("paired", [False, True])
def test_conditions_are_compared_on_independent_epochs(paired, tmp_path):
    def each(overlap):
        raws = (as_raw(chain(1400, seed=seed)) for seed in (0, 1))
        return [estimate(fixed(r, overlap), combine=None, gamma=0.02) for r in raws]

    a, b = each(1)
    assert a.n_epochs == 13 and "not independent" in cautions_of(a)["overlap"].cause
    compare, keywords = mne_nue.stats.compare_conditions, dict(paired=paired, rng=0)
    found = warns_once("14 of the 26", compare, saved(a, tmp_path), b, **keywords)
    assert found.equals(compare(*each(0), **keywords))


def test_epochs_that_share_only_lags_stay_as_they_are():
    epochs = locked(as_raw(chain(1200)), 50 + 100 * np.arange(10))
    assert prepared(epochs, combine="pool").layout.parts[0].length == 1010
