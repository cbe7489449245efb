"""Channels that stand still while the others go on."""

import mne
import numpy as np
import pytest
from scipy.signal import lfilter

import mne_nue
from mne_nue._input import frozen
from mne_nue._input.recording import open_recording
from mne_nue._input.stretches import find_stretches

from ..common import (
    allow_zero_lag,
    as_epochs,
    as_raw,
    assert_finds_chain,
    assert_same_bits,
    assert_same_network,
    cautions_of,
    chain,
    dense,
    estimate,
    estimate_time,
    every_combine,
    infer,
    warns_once,
)

pytestmark = allow_zero_lag


def is_frozen(data):
    recording = open_recording(data, None, None, None)
    stretches = find_stretches(recording, 0, recording.n_times)
    return bool(frozen.without_frozen(recording, stretches, True, bool).cautions)


@pytest.mark.parametrize("block", [21, 2**19])
@pytest.mark.parametrize(("offset", "level"), [(0, 0), (0, 0.3), (1000, 0)])
@pytest.mark.parametrize("sfreq", [100, 250])
def test_frozen_span_is_left_out_like_a_bad_one(
    sfreq, offset, level, block, monkeypatch
):
    monkeypatch.setattr(frozen, "SCAN_VALUES", block)
    data = chain(10 * sfreq) + offset
    expected = infer(as_raw(data, sfreq, bad=[(4, 1)]))
    data[1, 4 * sfreq : 5 * sfreq] = level
    con = warns_once('frozen.*"B".*10%', infer, as_raw(data, sfreq))
    assert_same_bits(con, expected)
    assert cautions_of(con)["frozen-spans"].channels == ("B",)
    times = mne_nue.local_transfer_entropy(as_raw(data, sfreq), con, "A", "B")["time"]
    assert not times.between(4, 5.1).any()


def test_channels_that_drop_out_together_get_no_link():
    data = np.random.default_rng(0).standard_normal((3, 3000)) + 20
    for start in range(100, 3000, 400):
        data[0, start : start + 40] = data[1, start + 3 : start + 43] = 0
    assert not warns_once('"0", "1"', infer, data).get_data().any()


def test_epoch_with_a_flat_channel_is_left_out():
    data = chain(12, 100)
    data[3, 0] = 7.0
    con = warns_once('"A"', infer, as_epochs(data))
    assert_same_bits(con, infer(as_epochs(np.delete(data, 3, 0))))
    assert con.n_epochs_used == 11


@pytest.mark.parametrize("shape", [(1000,), (4, 250)])
def test_channel_that_is_frozen_for_long_goes_instead(shape):
    data = chain(*shape)
    data[np.s_[0, 300:550] if len(shape) == 1 else np.s_[1, 0]] = 0
    con = warns_once('"0"', infer, data)
    assert cautions_of(con)["frozen-channels"].channels == ("0",)
    found = con.get_data("dense")
    assert not found[0].any() and not found[:, 0].any()
    assert_same_network(found[1:, 1:], infer(data[..., 1:, :]).get_data("dense"))
    with pytest.raises(ValueError, match='two usable.*"0".*BAD'):
        infer(data, picks=[0, 1])


def test_worst_channel_goes_when_the_spans_add_up():
    data = chain(1000)
    data[0, 100:250] = data[2, 600:700] = 0
    with pytest.warns(RuntimeWarning, match="frozen"):
        found = cautions_of(infer(data))
    assert found["frozen-channels"].channels == ("0",)
    assert found["frozen-spans"].channels == ("2",)


def test_separate_epochs_are_judged_one_by_one():
    data = chain(3, 300)
    data[0, 0, 100:130] = data[1, 0, 100:] = 0
    with pytest.warns(RuntimeWarning, match="3.3% of the good|no links in those"):
        found = dense(data, method="linear", combine=None)
    assert_finds_chain(found[[0, 2]])
    assert not found[1, 0].any() and found[1, 1, 2] > 0.1


@every_combine
@pytest.mark.parametrize("sfreq", [100, 250])
def test_methods_of_the_paper_leave_the_span_out(sfreq, combine):
    data = chain(5 * sfreq)
    data[0, 2 * sfreq : 3 * sfreq] = 0
    raw = as_raw(data, sfreq)
    con = warns_once('frozen.*"A".*20%', estimate, raw, combine=combine)
    assert con.attrs["n_samples"] == 400
    data[1:, 2 * sfreq : 3 * sfreq] *= 50
    other = warns_once("frozen", estimate, as_raw(data, sfreq), combine=combine)
    assert_same_bits(other, con)
    times = mne_nue.local_transfer_entropy(raw, con, "A", "B")["time"]
    assert not times.between(2, 3.015).any()


def test_methods_of_the_paper_judge_each_segment_and_window():
    data = chain(900)
    data[0, 350:500] = 0
    found = warns_once('segments: "A"', dense, as_raw(data), duration=3, combine=None)
    assert_finds_chain(found[[0, 2]])
    assert not found[1, 0].any() and found[1, 1, 2] > 0.1
    con = warns_once('"A"', estimate_time, as_raw(data), window=3, step=3)
    assert (con.get_data("dense")[0, 1] > 0).tolist() == [True, False, True]


HARMLESS = {
    **{f"step {s}": lambda x, s=s: np.round(x / s) for s in (0.05, 0.25, 1, 3)},
    **{f"clip {c}": lambda x, c=c: x.clip(-c, c) for c in (0.3, 1, 2.5)},
    "rectified": lambda x: x.clip(0),
    "trigger": lambda x: (x > 2) * 5.0,
}


@pytest.mark.parametrize("spoil", HARMLESS.values(), ids=HARMLESS)
@pytest.mark.parametrize("memory", [0, 0.9, 0.99])
def test_quantisation_clipping_and_triggers_are_not_frozen(memory, spoil):
    data = np.random.default_rng(0).standard_normal((8, 5000))
    data[1:] = spoil(lfilter([(1 - memory**2) ** 0.5], [1, -memory], data[1:]))
    assert not is_frozen(data)


@pytest.mark.filterwarnings("ignore:These files")
def test_real_recordings_are_not_frozen(edf_path, kramer_dir):
    raw = mne.io.read_raw_edf(edf_path, preload=True)
    assert not is_frozen(raw)
    assert not is_frozen(mne_nue.datasets.kramer.load_epochs(path=kramer_dir))
    raw[5, 1000:1080] = 0
    assert is_frozen(raw)
