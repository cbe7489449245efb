"""The guard against zero-lag mixing, and confounds."""

import json

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import mne_nue
from mne_nue._cli.arguments import parse
from mne_nue._report.facts import Facts
from mne_nue._report.methods import write_methods
from mne_nue.simulation import add_link, make_henon, make_nonlinear_ar

from .. import head, nulls
from ..common import as_raw, assert_same_bits, saved


def infer(data, **keywords):
    return mne_nue.infer_network(data, **dict(n_lags=5, verbose=False) | keywords)


def pairs(con):
    return [*mne_nue.get_links(con)[["source", "target"]].itertuples(False, None)]


def codes(con):
    return [caution["code"] for caution in json.loads(con.attrs["cautions"])]


def unlike(n_channels, n_times, rng):
    """Give sources with different spectra, whose mixtures predict each other well."""
    colours = rng.uniform(-0.3, 0.95, n_channels)
    return np.vstack([nulls.autoregressive(1, n_times, rng, c) for c in colours])


def mixed(seed, n_sensors=5, shape=None, n_times=4000):
    """Mix twice as many sources as sensors. Source 0 may drive source 3."""
    rng = np.random.default_rng(seed)
    sources = unlike(2 * n_sensors, n_times, rng)
    if shape:
        sources = add_link(sources, 0, 3, lag=3, strength=0.5, shape=shape)
    distance = abs(np.subtract.outer(*[np.arange(n_sensors)] * 2))
    fields = np.c_[0.4**distance, 0.2 * rng.standard_normal((n_sensors,) * 2)]
    return fields @ (sources / sources.std(axis=1, keepdims=True))


def test_mixing_makes_links_and_the_guard_removes_them():
    with pytest.warns(RuntimeWarning, match="no guard.*mixing=True"):
        assert len(pairs(infer(mixed(0), mixing=False))) > 5
    found = [infer(mixed(seed)) for seed in range(20)]
    assert all("guarded" in codes(con) for con in found)
    assert sum(bool(pairs(con)) for con in found) <= 2


@pytest.mark.parametrize(
    ("shape", "kind"), [("linear", "linear"), ("abs", "nonlinear"), ("gain", "gain")]
)
def test_a_link_between_sources_survives_with_its_direction(shape, kind):
    links = mne_nue.get_links(infer(mixed(1, shape=shape)))
    assert links[["source", "target", "kind"]].iloc[0].tolist() == ["0", "3", kind]
    assert links.query("source == '3' and target == '0'").empty


def test_reversed_time_reverses_a_guarded_link():
    noise = np.random.default_rng(0).standard_normal((2, 4000))
    noise[1, 2:] += 0.4 * noise[0, :-2]
    assert pairs(infer(noise, mixing=True)) == [("0", "1")]
    assert pairs(infer(noise[:, ::-1], mixing=True)) == [("1", "0")]


def test_the_nonlinearity_of_a_source_that_leaks_is_no_link():
    rng = np.random.default_rng(0)
    sources = np.vstack([make_henon(4000, 0, rng=0)[0][:2], unlike(4, 4000, rng)])
    data = rng.uniform(0.3, 1, (4, 6)) * 0.5 @ sources + sources[:4]
    with pytest.warns(RuntimeWarning, match="no guard"):
        assert "nonlinear" in set(mne_nue.get_links(infer(data, mixing=False))["kind"])
    assert not pairs(infer(data))


@pytest.mark.parametrize("make", [make_henon, make_nonlinear_ar])
def test_auto_is_not_misled_by_a_nonlinear_common_driver(make, capsys):
    data = make(2000, rng=0)[0]
    con = infer(data, verbose=True)
    assert "guard" not in con.attrs and "stays off" in capsys.readouterr().out
    assert_same_bits(con, infer(data, mixing=False))


def test_auto_is_not_misled_by_an_evoked_response():
    data = nulls.with_evoked_response(40, 5, 60, np.random.default_rng(0))
    assert "guard" not in infer(data).attrs


@pytest.mark.parametrize(
    "derive",
    [
        lambda x: x - x.mean(axis=0),
        lambda x: np.diff(x, axis=0),
        lambda x: x + 0.3 * x[[1, 0, 2, 3, 4, 5]] * (np.arange(6) < 2)[:, None],
        lambda x: np.random.default_rng(0).standard_normal((12, 6)) @ x,
    ],
    ids=["average reference", "bipolar", "one leaky pair", "half the rank"],
)
def test_derived_channels_are_guarded(derive):
    con = infer(derive(unlike(6, 4000, np.random.default_rng(2))))
    assert con.attrs["guard"] and not pairs(con)


def test_leaky_labels_outnumber_the_sensors_and_keep_their_link():
    link = 8, 14, dict(lag=3, strength=0.5)
    raw, gains = head.recording(np.random.default_rng(0), links=[link])
    ridge = np.trace(gains @ gains.T) / 19 / 9 * np.eye(19)
    inverse = gains.T @ np.linalg.inv(gains @ gains.T + ridge)  # the minimum norm
    found = pairs(infer(inverse[:24] @ raw.get_data(), nonlinear=False))
    assert found[0] == ("8", "14") and {source for source, _ in found} == {"8"}


def test_a_removed_component_in_single_precision_keeps_the_link():
    data = mixed(1, n_sensors=10, shape="linear")
    pattern = np.linalg.svd(data, full_matrices=False)[0][:, :1]
    cleaned = (data - pattern @ (pattern.T @ data)).astype(np.float32)
    assert pairs(infer(cleaned))[0] == ("0", "3")


def test_magnetometers_and_gradiometers_need_no_scaling():
    raw = head.scalp(np.random.default_rng(0), unlike, kind="meg", n_times=3000)
    raw.pick(range(15))
    scaled = raw.copy().apply_function(lambda x: 1e6 * x, "mag")
    found, expected = (
        mne_nue.get_links(infer(given), all_pairs=True) for given in (scaled, raw)
    )
    assert not found["significant"].any()
    assert_allclose(found["cte"], expected["cte"], atol=1e-6)


def test_too_few_samples_to_unmix_still_get_the_tests():
    data = np.random.default_rng(0).standard_normal((80, 220))
    with pytest.warns(RuntimeWarning, match="too few to unmix"):
        assert not pairs(infer(data, mixing=True, nonlinear=False))


@pytest.mark.parametrize("method", ["regression", "linear"])
def test_segments_and_windows_get_the_guard_or_a_caution(method):
    data = mixed(1, shape="linear")
    keywords = dict(sfreq=100, method=method, verbose=False)
    for function, more in (
        (mne_nue.conditional_transfer_entropy, {}),
        (mne_nue.conditional_transfer_entropy_time, dict(window=30, step=10)),
    ):
        with pytest.warns(RuntimeWarning, match="no guard.*unmix=True"):
            assert len(pairs(function(data, **keywords, **more))) > 5
        guarded = pairs(function(data, unmix=True, **keywords, **more))
        assert guarded[0] == ("0", "3") and len(guarded) <= 2


def driven(leak=0.0):
    """Let a recorded driver reach A after 2 samples and B after 5."""
    rng = np.random.default_rng(0)
    data = nulls.autoregressive(4, 3000, rng, 0.5)
    for channel, lag in (0, 2), (1, 5):
        data[channel] += lfilter([0] * lag + [0.8], [1, -0.5], data[3])
    data[:3] += leak * np.array([[1], [2], [-1]]) * data[3]
    return as_raw(data, kinds=["eeg"] * 3 + ["eog"])


@pytest.mark.parametrize("confounds", ["eog", ["D"], [3]])
def test_a_confound_explains_the_link_that_it_makes(confounds):
    assert ("A", "B") in pairs(infer(driven(), mixing=False))
    for leak in 0.0, 2.0:
        con = infer(driven(leak), confounds=confounds)
        assert con.names == ["A", "B", "C"] and not pairs(con)
        assert "guard" not in con.attrs


def test_a_confound_is_never_a_node_even_if_picked():
    raw = driven()
    con = infer(raw.get_data(), names=list("ABCD"), sfreq=100, confounds="D")
    assert_same_bits(con, infer(raw, picks="all", confounds="D"))
    with pytest.raises(ValueError, match="indices has 'D'"):
        infer(raw, indices=(["D"], ["A"]), confounds="D")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (dict(confounds="ecg"), "confounds='ecg' gives no usable"),
        (dict(confounds=["B", "C"]), "at least two usable"),
        (dict(mixing="yes"), 'mixing must be True, False or "auto"'),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        infer(driven(), **arguments)


def test_a_saved_result_remembers_its_guard_and_confounds(tmp_path):
    data = mixed(1, shape="linear")
    blink = np.random.default_rng(0).standard_normal(4000) ** 3
    data[2, 1:] += 0.5 * abs(blink[:-1])
    raw = as_raw(np.vstack([data + blink, blink]), kinds=["eeg"] * 5 + ["eog"])
    con = saved(infer(raw, confounds="eog"), tmp_path)
    local = mne_nue.local_transfer_entropy(raw, con, "A", "D", verbose=False)
    assert local["cte"].mean() == pytest.approx(con.get_data("dense")[0, 3])
    assert local["cte"].mean() > 0.01
    assert "F" in set(mne_nue.get_embedding(con)["source"])
    paragraph = write_methods(Facts.of(con))
    assert "channels F were treated as confounds" in paragraph
    assert "reversed time (Haufe" in paragraph
    report = mne_nue.make_report(con, verbose=False)
    assert isinstance(report, mne.Report) and "auto (on)" in "".join(report.html)


def test_flags():
    flags = ["--no-mixing", "--confounds", "eog", "ECG"]
    options = parse(["a.edf", "--out", "o", "--infer", *flags]).options
    assert options == dict(mixing=False, confounds=["eog", "ECG"])
