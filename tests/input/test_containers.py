"""Every container of the same samples gives the same network."""

import mne
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

import mne_nue
from mne_nue._input.recording import open_recording
from mne_nue.simulation import add_link

from ..common import (
    NAMES,
    as_epochs,
    as_raw,
    assert_finds_chain,
    assert_same_bits,
    cautions_of,
    chain,
    estimate,
    estimate_time,
    every_combine,
    infer,
    warns_once,
)

N_TIMES = 210


def contain(kind, data, names, folder):
    """Hold ``(n_epochs, 3, N_TIMES)`` at 100 Hz, with the keywords that it needs."""
    info = mne.create_info(names, 100.0, "eeg")
    plain, times = dict(names=names, sfreq=100.0), np.arange(N_TIMES) / 100
    epochs = mne.EpochsArray(data, info)
    raws = [mne.io.RawArray(epoch, info) for epoch in data]
    if kind == "lazy epochs":
        epochs.save(folder / "a-epo.fif", fmt="double")
        return mne.read_epochs(folder / "a-epo.fif", preload=False), {}
    if kind == "lazy raw":
        mne.concatenate_raws(raws).save(folder / "a_raw.fif", fmt="double")
        return mne.io.read_raw_fif(folder / "a_raw.fif"), {}
    array = xr.DataArray(
        data, dict(channel=names, time=times), ("epoch", "channel", "time")
    )
    return {
        "array": (data, plain),
        "list": (list(data), plain),
        "two lists": ((list(data[:, :1]), list(data[:, 1:])), plain),
        "epochs": (epochs, {}),
        "runs of epochs": ([epochs[:1], epochs[1:].reorder_channels(NAMES)], {}),
        "raws": (raws, {}),
        "table": (epochs.to_data_frame(), {}),
        "tables": ([raw.to_data_frame(index="time") for raw in raws], {}),
        "xarray": (array.transpose("time", "epoch", "channel"), {}),
    }[kind]


def measures(data, keywords, continuous):
    """Give what each entry point finds, in the order of NAMES."""

    def ordered(con):
        order = [con.names.index(name) for name in NAMES]
        return con.get_data("dense")[order][:, order]

    con = estimate(data, **keywords)
    table = mne_nue.stats.link_significance(
        data, n_lags=2, n_surrogates=20, verbose=False, **keywords
    )
    found = {
        "mean": ordered(con),
        "significance": table.sort_values(["source", "target"])["p_value"],
        "own": mne_nue.self_prediction(data, con, verbose=False).loc[NAMES],
        "local": mne_nue.local_transfer_entropy(data, con, "A", "B")["cte"],
    }
    if not continuous:  # whose windows run on through the joins
        found["windows"] = ordered(estimate_time(data, window=1, step=1, **keywords))
    return found | {"inferred": ordered(infer(data, align=False, **keywords))}


KINDS = [
    "list", "two lists", "epochs", "runs of epochs", "lazy epochs", "raws", "lazy raw",
    "table", "tables", "xarray",
]  # fmt: skip


@pytest.mark.filterwarnings(r"ignore:.*\[short\]")
@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=2)
@given(
    seed=st.integers(0, 99),
    order=st.permutations([2, 0, 1]),
    powers=st.tuples(*[st.integers(-13, 6)] * 3),
    offset=st.floats(-1000, 1000),
)
def test_order_scale_offset_container_and_preloading_do_not_matter(
    kind, seed, order, powers, offset, tmp_path_factory
):
    data, folder = chain(2, N_TIMES, seed=seed), tmp_path_factory.mktemp("data")
    expected = measures(*contain("array", data, NAMES, folder), False)
    changed = ((data + offset) * 10.0 ** np.array(powers)[:, None])[:, order]
    held = contain(kind, changed, [NAMES[n] for n in order], folder)
    found = measures(*held, "raw" in kind)
    assert_finds_chain(found["inferred"])
    for name, values in found.items():
        assert_allclose(values, expected[name], atol=1e-6, err_msg=name)


@every_combine
def test_trials_may_differ_in_length(combine):
    trials = [chain(n, seed=n) for n in (300, 210, 420)]
    con = estimate(iter(trials), combine=combine)
    assert_same_bits(con, estimate(trials, combine=combine))
    runs = estimate([as_raw(trial) for trial in trials], combine=combine, gamma=0.02)
    assert_same_bits(estimate(trials, combine=combine, gamma=0.02), runs)
    assert_finds_chain(con.get_data("dense"))
    local = mne_nue.local_transfer_entropy(trials, con, 0, 1)
    assert local.groupby("epoch").size().tolist() == [298, 208, 418]


def test_short_trial_serves_the_windows_that_it_reaches():
    trials = [chain(n, seed=n) for n in (400, 200, 410)]
    con = estimate_time(trials, sfreq=100, window=2, step=2, combine="pool")
    assert con.attrs["n_samples"] == (600 + 404) // 2
    assert_finds_chain(infer(trials).get_data("dense"))


@pytest.mark.parametrize("time_format", [None, "ms", "timedelta", "datetime"])
@pytest.mark.parametrize("index", [None, "time"])
def test_table_brings_its_names_and_rate(index, time_format):
    raw = as_raw(chain(2000), 256.0).set_meas_date(1e9)
    table = raw.to_data_frame(index=index, time_format=time_format)
    recording = open_recording(table, None, None, None)
    assert recording.names == NAMES and not recording.gaps
    assert recording.sfreq == pytest.approx(256, rel=1e-4)
    assert open_recording(table, None, 256, None).sfreq == 256


def test_table_of_epochs_brings_its_conditions_and_times():
    events = np.c_[np.arange(4), np.zeros(4, int), [1, 2, 1, 2]]
    epochs = as_epochs(chain(4, 300), tmin=-1, events=events, event_id=dict(x=1, y=2))
    table = epochs.to_data_frame(index=["condition", "epoch"], scalings=dict(eeg=1))
    con = estimate(table, tmin=-0.5, combine=None)
    assert_same_bits(con, estimate(epochs, tmin=-0.5, combine=None))
    assert con.event_id == epochs.event_id


def test_rows_dropped_from_a_table_leave_a_border():
    table = as_raw(chain(900)).to_data_frame(scalings=dict(eeg=1))
    expected = infer(as_raw(chain(900), bad=[(4, 1)]))
    assert_same_bits(infer(table.drop(range(400, 500))), expected)


def test_unclear_containers_are_refused():
    data, raw = chain(5, 200), as_raw(chain(200))
    table = raw.to_data_frame()
    for unclear, match in [
        (pd.DataFrame(data[0]), "Transpose"),
        (raw.to_data_frame(long_format=True), "long_format"),
        (table.sample(frac=1, random_state=0), "even steps"),
        ([table, table.drop(columns="B")], 'entries 0 and 1 of data has "B"'),
        (xr.DataArray(data), "dim_0.*Name them"),
        ([list(data[:, :1]), list(data[:, 1:])], r"zip\(\*data\)"),
        ((list(data[:, 0]), list(data[:, 1])), r"zip\(\*data\)"),
        ((list(data[:, :1]), list(data[:4, 1:])), "differ in length"),
    ]:
        with pytest.raises(ValueError, match=match):
            infer(unclear)


@pytest.mark.parametrize("memory", [0, 0.9])
def test_transposed_epochs_are_noticed(memory):
    def codes(data, names=None):
        return [c.code for c in open_recording(data, names, None, None).cautions]

    def noise(*shape):
        return lfilter([1], [1, -memory], np.random.default_rng(0).normal(size=shape))

    swapped = noise(6, 32, 300).swapaxes(1, 2)
    assert codes(swapped) == codes(list(swapped)) == ["transposed"]
    assert not codes(swapped, range(300)) and not codes(noise(6, 306, 100))
    if memory:
        assert codes(noise(6, 64, 100).swapaxes(1, 2)) == ["transposed"]
        assert not codes(noise(6, 306, 30))


@pytest.mark.parametrize("analyse", [estimate, infer])
def test_numbers_in_indices_say_which_pair_they_took(analyse):
    raw = as_raw(np.vstack([chain(300, seed=1)[:1], chain(300)]))
    raw.info["bads"] = ["A"]
    con = warns_once('1 to 2 is "C" to "D"', analyse, raw, indices=([1], [2]))
    assert cautions_of(con)["renumbered"].channels == ("C", "D")
    assert_same_bits(con, analyse(raw, indices=(["C"], ["D"])))
    assert_same_bits(con, analyse(raw, indices=([1], [2]), picks=["B", "C", "D"]))
    raw.info["bads"] = ["D"]
    assert "renumbered" not in cautions_of(analyse(raw, indices=([1], [2])))


@pytest.mark.parametrize("kind", ["list", "runs of epochs", "raws", "table", "xarray"])
def test_link_is_planted_in_any_container(kind, tmp_path):
    def values(data, names=None):
        recording = open_recording(data, names, None, NAMES)
        items = range(recording.n_items)
        joined = np.hstack([recording.read(n, 0, recording.n_times) for n in items])
        return joined / joined[0].std()

    data = chain(2, N_TIMES)
    held, keywords = contain(kind, data, NAMES, tmp_path)
    before = values(held, keywords.get("names"))
    planted = add_link(held, 0, 2, lag=3)
    assert type(planted) is type(held)
    expected = values(add_link(data, 0, 2, lag=3), NAMES)
    assert_allclose(values(planted, keywords.get("names")), expected, atol=1e-9)
    assert_array_equal(values(held, keywords.get("names")), before)


def test_runs_are_aligned_by_channel_name():
    runs, skew = [as_raw(chain(300, seed=n)) for n in (0, 1)], [0, 0.002, 0.004]
    expected = mne_nue.align_channels(runs[1], skew=skew)
    runs[1].reorder_channels(["C", "A", "B"])
    found = mne_nue.align_channels(runs, skew=skew)[1]
    assert_array_equal(found.get_data(NAMES), expected.get_data())
