"""Events, conditions, windows, pairs and the filter."""

import json

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from scipy.stats import false_discovery_control

import mne_nue
from mne_nue._cli.filtering import high_pass
from tests.common import assert_same_bits, infer, read

from .recordings import make_raw, make_task, pairs, run, save, table


def epochs_of(raw, tmin=0, tmax=0.99):
    return mne.Epochs(raw, tmin=tmin, tmax=tmax, baseline=None, preload=True)


def test_events_are_pooled_as_epochs_are_in_python(here):
    raw = save(make_task(), "a.fif")
    assert run("a.fif --out out --infer --events cue --tmin -0.1 --tmax 0.8") == 0
    assert_same_bits(read("out/a.nc"), infer(epochs_of(raw, -0.1, 0.8)))


@pytest.mark.parametrize("source", ["triggers", "epochs"])
def test_conditions_come_from_triggers_or_from_an_epochs_file(here, source):
    raw = make_task()
    expected = epochs_of(raw)
    if source == "epochs":
        save(expected, "a.fif")
    else:
        trigger = np.zeros((1, raw.n_times))
        trigger[0, 200:6000:200] = np.resize([7, 8], 29)
        info = mne.create_info(["STI 014"], 100, "stim")
        raw.add_channels([mne.io.RawArray(trigger, info)], force_update_info=True)
        save(raw.set_annotations(None), "a.fif")
    condition = "go" if source == "epochs" else "go=7,8"
    assert run("a.fif --out out --infer --tmax 0.99 --conditions", condition) == 0
    assert pairs(table("out/a_links.csv"), "condition") == [("go", "E0", "E1")]
    assert read("out/a_cond-go.nc").attrs["n_epochs_used"] == 29 + (source == "epochs")


def holm(p_values):
    result, highest = np.empty(len(p_values)), 0
    for rank, at in enumerate(np.argsort(p_values)):
        result[at] = highest = max(highest, (len(p_values) - rank) * p_values[at])
    return result.clip(0, 1)


@pytest.mark.parametrize(
    ("correction", "plain"), [("fwe", holm), ("fdr", false_discovery_control)]
)
def test_one_correction_covers_all_conditions_and_windows(here, correction, plain):
    epochs = epochs_of(save(make_task(), "a.fif"), tmax=1)
    flags = "--conditions go stop --tmax 1 --window 0.5 --n-lags 4 --correction"
    assert run("a.fif --out out --infer", flags, correction) == 0
    found, alone = [], []
    for name in ("go", "stop"):
        for number, tmin in ((1, 0), (2, 0.5)):
            con = read(f"out/a_cond-{name}_win-00{number}.nc")
            assert con.attrs["correction"] == correction
            assert json.loads(con.attrs["family"])["n_tests"] == 48
            found += mne_nue.get_links(con, all_pairs=True)["p_value"].tolist()
            span = dict(tmin=tmin, tmax=tmin + 0.5, n_lags=4)
            con = infer(epochs[name], correction=None, **span)
            alone += mne_nue.get_links(con, all_pairs=True)["p_value"].tolist()
    assert_allclose(found, plain(np.array(alone)), rtol=1e-12)
    links, contrast = table("out/a_links.csv"), table("out/a_contrast.csv")
    assert pairs(links, "condition", "tmin") == [("go", 0.5, "E0", "E1")]
    assert pairs(contrast.query("significant"), "a", "tmin") == [
        ("go", 0.5, "E0", "E1")
    ]


@pytest.mark.parametrize("pair", ["", "--indices E2:E3 E0:E1 E1:E0"])
def test_a_link_that_only_its_own_window_would_pass_is_gone_everywhere(here, pair):
    raw = save(make_raw(n_times=6000, strength=0.22), "a.fif")
    assert run("a.fif --out out --infer --window 4 --n-lags 4", pair) == 0
    cons = [read(path) for path in sorted(here.glob("out/a_win-???.nc"))]
    n_alone = sum(
        infer(raw, tmin=tmin, tmax=tmin + 4, n_lags=4).get_data("dense")[0, 1] > 0
        for tmin in range(0, 60, 4)
    )
    n_links = [len(mne_nue.get_links(con)) for con in cons]
    assert n_links == [np.count_nonzero(con.get_data("raveled")) for con in cons]
    assert (
        len(cons) == 15 and 0 < sum(n_links) == len(table("out/a_links.csv")) < n_alone
    )


def test_a_window_in_a_bad_span_costs_only_itself(here, capsys):
    save(make_raw().set_annotations(mne.Annotations(5, 5.1, "BAD")), "a.fif")
    assert run("a.fif --out out --infer --window 5") == 0
    assert "There is no network for 5 to 10 s" in capsys.readouterr().err
    assert table("out/a_links.csv")["tmin"].tolist() == [0, 10]


def test_without_infer_windows_are_those_of_the_time_function(here):
    raw = save(make_raw(), "a.fif")
    assert run("a.fif --out out --window 5 --step 4 --indices E0:E1 3:2") == 0
    expected = mne_nue.conditional_transfer_entropy_time(
        raw, indices=([0, 3], [1, 2]), window=5, step=4
    )
    assert_same_bits(read("out/a.nc"), expected)


def test_two_conditions_get_their_contrast_and_one_true_report(tmp_path):
    raw = save(make_task(), tmp_path / "a.fif")
    flags = "--infer --conditions go stop --tmax 0.99 --highpass 0.5 --out"
    assert run(tmp_path / "a.fif", flags, tmp_path) == 0
    epochs = epochs_of(raw.filter(0.5, None))
    expected = mne_nue.stats.contrast_epochs(epochs["go"], epochs["stop"], rng=0)
    found = table(tmp_path / "a_contrast.csv")
    assert_frame_equal(found[list(expected)], expected, check_dtype=False)
    assert pairs(found.query("significant and difference > 0")) == [("E0", "E1")]
    page = (tmp_path / "a_report.html").read_text("utf-8")
    for text in ("over all pairs of 2 conditions", "at 0.5 Hz", "cue/stop", "Contrast"):
        assert text in page


def test_the_filter_is_that_of_mne():
    raw = make_raw()
    expected = raw.copy().filter(1, None).get_data()
    high_pass(raw, 1, None, None)
    assert_array_equal(raw.get_data(), expected)


def test_the_filter_lets_nothing_out_of_a_bad_span_and_keeps_flat_spans_flat():
    results = []
    for spoilt in (np.nan, 1e3):
        raw = make_raw(n_times=3000).set_annotations(mne.Annotations(10, 1, "BAD_x"))
        raw[0, 1000:1100], raw[2, 2000:2300], raw[3, :] = spoilt, 0.1, 0.3
        high_pass(raw, 1, None, None)
        results.append(raw.get_data(reject_by_annotation="omit"))
    assert_array_equal(*results)
    assert np.abs(results[0]).max() < 1e-4
    assert not results[0][3].any() and not results[0][2, 1900:2200].any()


def test_infer_writes_spectra_and_band_means(here):
    raw = save(make_raw(), "a.fif")
    assert run("a.fif --out out --infer") == 0
    expected = mne_nue.spectral_transfer_entropy(raw, infer(raw))
    assert_array_equal(read("out/a_spectrum.nc").get_data(), expected.get_data())
    bands = table("out/a_bands.csv")
    assert len(bands) == 1
    assert_allclose(bands["alpha"], mne_nue.get_links(expected)["alpha"])


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("_cli.analysis.spectral_transfer_entropy", "no spectra for go"),
        ("stats.contrast_epochs", "no contrast of go"),
    ],
)
def test_a_failure_after_the_search_keeps_the_networks(
    here, monkeypatch, capsys, name, said
):
    save(make_task(), "a.fif")
    monkeypatch.setattr(f"mne_nue.{name}", lambda *_, **__: 1 / 0)
    assert run("a.fif --out out --infer --conditions go stop --tmax 0.99") == 0
    assert said in capsys.readouterr().err
    assert pairs(mne_nue.get_links(read("out/a_cond-go.nc"))) == [("E0", "E1")]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--events og --tmax 1", 'no event "og". Its events are "cue/go", "cue/stop"'),
        ("--events go", "such as --tmin -0.2 --tmax 0.8"),
        ("--events go --tmax 100", "touches a BAD span or an end"),
        ("--window 100", "must give 1 to 1,000 windows"),
        ("--window 1 --step 1e-9", "must give 1 to 1,000 windows"),
        ("--highpass 50", "--highpass must be below 50 Hz"),
        ("--indices E0:Cz", "--indices has 'Cz'"),
    ],
)
def test_a_design_that_does_not_fit_names_its_cause(here, capsys, flags, message):
    save(make_task(10), "a.fif")
    assert run("a.fif --out out --infer", flags) == 1
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--step 1", "--step needs --window"),
        ("--window nan", "a number above 0"),
        ("--window 1 --duration 2", "cannot go with --duration"),
        ("--events a --conditions b", "cannot go with --conditions"),
        ("--conditions a/b A-B", "give each as NAME=EVENT"),
        ("--indices E0", "SOURCE:TARGET"),
        ("--subjects 01", "only for a folder with dataset_description.json"),
        ("--workers 0", "a count or -1"),
    ],
)
def test_a_design_that_makes_no_sense_exits_with_2(capsys, flags, message):
    with pytest.raises(SystemExit, match="2"):
        run("a.fif --out out", flags)
    assert message in capsys.readouterr().err.splitlines()[-1]


def test_epochs_are_filtered_one_by_one():
    epochs = mne.make_fixed_length_epochs(make_raw(), 5, preload=True)
    expected = epochs.copy().filter(2, None, pad="reflect_limited").get_data()
    high_pass(epochs, 2, None, None)
    assert_allclose(epochs.get_data(), expected, rtol=0, atol=1e-18)


def test_untested_conditions_claim_no_correction(tmp_path):
    save(make_task(12, names=["A", "B"]), tmp_path / "a.fif")
    flags = "--conditions go stop --tmax 0.99 --combine pool --out"
    assert run(tmp_path / "a.fif", flags, tmp_path) == 0
    page = (tmp_path / "a_report.html").read_text("utf-8")
    assert "untested" in page and "family-wise" not in page
    assert read(tmp_path / "a_cond-stop.nc").attrs["n_epochs_used"] == 6
