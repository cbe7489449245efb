"""Picks, and the kinds of object that are taken or refused."""

import pickle
import tracemalloc

import mne
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from mne_nue._input import arrays, stretches
from mne_nue._prepare import cuts
from mne_nue._run.execution import run

from ..common import (
    NAMES,
    allow_zero_lag,
    as_epochs,
    as_raw,
    assert_finds_chain,
    assert_same_bits,
    both_gammas,
    chain,
    dense,
    estimate,
    every_combine,
    prepared,
    warns_once,
)

pytestmark = allow_zero_lag

KINDS = ["eeg", "stim", "eeg", "eog", "mag", "misc", "eeg", "ref_meg"]


@pytest.mark.parametrize("wrap", [as_raw, lambda x, **k: as_epochs(x[None], **k)])
@pytest.mark.parametrize(
    ("picks", "names"),
    [
        (None, "AEG"),
        ("eeg", "AG"),
        (["eeg", "eog"], "ADG"),
        (["G", "C", "B", "F"], "GCBF"),
        ([2, 0], "CA"),
        (np.array([-2, 3], np.int32), "GD"),
        (slice(0, 3), "ABC"),
    ],
)
def test_names_match_the_rows_that_were_picked(wrap, picks, names):
    data = np.vstack([chain(200, seed=seed) for seed in range(3)])[:8]
    given = wrap(data, kinds=KINDS)
    given.info["bads"] = ["C"]
    con = estimate(given, picks=picks, gamma=0)
    assert con.names == list(names)
    rows = [given.ch_names.index(name) for name in names]
    assert_same_bits(con, estimate(data[rows], gamma=0))


def test_array_is_picked_by_its_names_and_a_raw_is_renamed():
    con = estimate(chain(200), names=NAMES, picks=["C", "B"])
    assert con.names == ["C", "B"]
    assert_same_bits(con, estimate(chain(200)[[2, 1]]))
    assert estimate(as_raw(chain(200)), names=np.array(list("xyz"))).names == list(
        "xyz"
    )


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        (dict(picks=["A", "Z"]), "picks=.*unknown"),
        (dict(picks=[0, 9]), "picks=.*unknown"),
        (dict(picks="meg"), "picks='meg'"),
        (dict(picks=["A"]), "at least two"),
        (dict(picks=[]), "at least two"),
        (dict(picks=[0, 0, 1]), "picks=.*repeated"),
        (dict(picks=1.5), "picks"),
        (dict(names=["x", "y"]), "each of the 3"),
        (dict(names=["x", "y", "x"]), "unique. Rename 'x'"),
        (dict(names="xyz"), "names must be a list"),
        (dict(sfreq=250), "contradicts.*resample"),
    ],
)
def test_wrong_description_of_the_channels_is_refused(keywords, message):
    with pytest.raises((ValueError, TypeError), match=message):
        estimate(as_raw(chain(200)), **keywords)


def test_nothing_left_to_analyse_is_said():
    raw, epochs = as_raw(chain(200)), as_epochs(chain(2, 200))
    raw.info["bads"] = NAMES
    cases = [
        (raw, "all are bad"),
        (epochs.drop([0, 1]), "No epochs are left"),
        (as_raw(chain(200), bad=[(0, 2)]), "Everything.*is marked BAD"),
        (chain(200)[:1], "at least two usable"),
        (chain(200) * [[1], [0], [0]], 'at least two usable.*"1", "2"'),
        (np.ones((3, 200)), "Every channel is flat"),
        (np.empty((0, 3, 200)), "No epochs"),
        (np.empty((2, 3, 0)), "Too few samples"),
        (iter([]), "only once"),
    ]
    for given, message in cases:
        with pytest.raises(ValueError, match=message):
            estimate(given)


def test_unsupported_objects_get_the_list_of_what_is_accepted():
    epochs = as_epochs(chain(2, 200))
    for given in epochs.average(), "a.fif", None, {}, [1.0, 2.0]:
        with pytest.raises(TypeError, match="Raw, an Epochs, .*array.*SourceEst"):
            estimate(given)
    with pytest.raises(TypeError, match="real numbers"):
        estimate(chain(200).astype(str))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (chain(200).T, r"data\.T.*data\[None\]"),
        (chain(200).T.tolist(), r"data\.T"),
        (chain(200)[0], r"shape \(200,\)"),
        (chain(2, 200)[None], r"shape \(1, 2, 3, 200\)"),
        ([chain(2, 200)], r"entries of shape \(2, 3, 200\)"),
        ([chain(200).T, chain(201).T], r"Entry 1.*\(201, 3\).*Transpose"),
    ],
)
def test_wrong_shape_is_refused(data, message):
    with pytest.raises(ValueError, match=message):
        estimate(data)


def test_epochs_may_have_more_channels_than_samples():
    data = np.random.default_rng(0).standard_normal((3, 60, 40))
    con = estimate(data, combine="pool", indices=([0], [1]))
    assert con.n_nodes == 60


@both_gammas
@every_combine
def test_lazy_epochs_with_rejection_are_read_but_not_changed(rule, combine, tmp_path):
    data = chain(1300)
    data[0, 500] = 100
    as_raw(data).save(tmp_path / "a_raw.fif")
    raw = mne.io.read_raw_fif(tmp_path / "a_raw.fif")
    events = np.array([[100, 0, 1], [400, 0, 2], [700, 0, 1], [1000, 0, 1]])
    lazy = mne.Epochs(raw, events, tmin=-0.5, tmax=2, reject=dict(eeg=50))
    raw.get_data(stop=1)  # a Raw notes its dtype when it is first read
    before = pickle.dumps(lazy)
    con = estimate(lazy, combine=combine, **rule)
    assert pickle.dumps(lazy) == before
    assert con.n_epochs_used == 3
    assert_same_bits(con, estimate(lazy.load_data(), combine=combine, **rule))
    lazy.save(tmp_path / "a-epo.fif", fmt="double")
    saved = mne.read_epochs(tmp_path / "a-epo.fif", preload=False)
    assert_same_bits(con, estimate(saved, combine=combine, **rule))


def test_lazy_epochs_that_are_all_rejected_are_an_error():
    events = np.array([[100, 0, 1]])
    lazy = mne.Epochs(as_raw(chain(400)), events, tmax=2, reject=dict(eeg=1e-3))
    with pytest.raises(ValueError, match="No epochs are left"):
        estimate(lazy)


@both_gammas
@pytest.mark.parametrize("sfreq", [100, 250])
def test_time_range_is_in_the_time_of_the_object(rule, sfreq):
    data = chain(2, 4 * sfreq)
    epochs, raw = as_epochs(data, sfreq, tmin=-1), as_raw(data[0], sfreq, first_samp=77)
    for given, tmin, tmax in (epochs, -0.4, 2), (raw, 0.6, 3):
        assert_same_bits(
            estimate(given, tmin=tmin, tmax=tmax, **rule),
            estimate(given.copy().crop(tmin, tmax), **rule),
        )


@pytest.mark.parametrize(("tmin", "tmax"), [(1, 0.5), (-1, None), (None, 9), (9, None)])
def test_time_range_outside_the_data_is_refused(tmin, tmax):
    with pytest.raises(ValueError, match="within the data's 0 to 1.99 s"):
        estimate(as_raw(chain(200)), tmin=tmin, tmax=tmax)


def as_estimate(data, vertices=([0, 4], [2]), tmin=-0.5, tstep=0.005):
    return mne.SourceEstimate(data, list(map(np.array, vertices)), tmin, tstep)


@every_combine
@pytest.mark.parametrize("container", [list, tuple, iter])
def test_source_estimates_and_label_time_courses_act_as_epochs(combine, container):
    data = chain(3, 500)
    keywords = dict(combine=combine, names=NAMES)
    expected = estimate(as_epochs(data, 200, tmin=-0.5), tmin=-0.2, **keywords)
    estimates = container([as_estimate(epoch) for epoch in data])
    assert_same_bits(estimate(estimates, tmin=-0.2, **keywords), expected)
    courses = container(list(data))
    assert_same_bits(estimate(courses, sfreq=200, tmin=0.3, **keywords), expected)


def test_seed_signals_are_joined_to_source_estimates():
    data = chain(2, 250)
    estimates = [as_estimate(x[1:], ([0], [1]), tstep=0.01) for x in data]
    assert_same_bits(estimate(zip(data[:, :1], estimates, strict=True)), estimate(data))


def test_single_volume_estimate_is_one_epoch():
    volume = mne.VolSourceEstimate(chain(250), [np.arange(3)], 0, 0.01)
    assert_finds_chain(dense(volume))


def test_estimate_held_as_kernel_and_sensor_data_is_not_expanded():
    compact = as_estimate((np.eye(3), chain(250)), tstep=0.01)
    before = pickle.dumps(compact)
    assert_finds_chain(dense([compact]))
    assert pickle.dumps(compact) == before


def test_source_estimates_that_do_not_match_are_refused():
    data = chain(500)
    vector = mne.VolVectorSourceEstimate(chain(2, 250), [np.arange(2)], -0.5, 0.005)
    cases = {
        "Entry 1.*tmin or tstep": as_estimate(data, tmin=0),
        "Entry 1.*Crop and resample": as_estimate(data, tstep=0.01),
        "Entry 1.*other vertices": as_estimate(data, ([0, 5], [2])),
        "project method": vector,
        "Entry 1 of data joins": (data, data[:, 1:]),
    }
    for message, other in cases.items():
        with pytest.raises((ValueError, TypeError), match=message):
            estimate([as_estimate(data), other])


@pytest.mark.parametrize("spooled_bytes", [1, 2**24])
def test_generator_may_reuse_its_buffer(monkeypatch, spooled_bytes):
    monkeypatch.setattr(arrays, "_SPOOLED_BYTES", spooled_bytes)
    data, buffer = chain(3, 200), np.empty((3, 200))
    epochs = (np.positive(epoch, out=buffer) for epoch in data)
    assert_same_bits(estimate(epochs), estimate(data))


@pytest.mark.parametrize("kind", ["raw", "epochs", "generator"])
def test_lazy_input_streams_through(kind, tmp_path, monkeypatch):
    monkeypatch.setattr(arrays, "_SPOOLED_BYTES", 1)
    monkeypatch.setattr(cuts, "_KEPT_BYTES", 0)
    monkeypatch.setattr(stretches, "SCAN_VALUES", 2**14)
    data = np.random.default_rng(0).standard_normal((40, 10, 4000))
    as_raw(np.hstack(data), 200).save(tmp_path / "a_raw.fif")
    raw = mne.io.read_raw_fif(tmp_path / "a_raw.fif")
    given = dict(
        raw=raw,
        epochs=mne.make_fixed_length_epochs(raw, 20),
        generator=(epoch.copy() for epoch in data),
    )[kind]
    prepared(data[0], sfreq=200)  # designs the filter, which is kept
    tracemalloc.start()
    try:
        ready = prepared(given, indices=([1], [0]), sfreq=200, resample=100)
        answers = list(
            run(ready, ready.request.settings, lambda p, _: len(p.segment.data))
        )
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert len(answers) >= 40
    assert peak < data.nbytes / 2


def test_short_epochs_get_one_warning_that_names_pooling():
    data = chain(6, 100)
    assert_finds_chain(warns_once('combine="pool"', dense, data))
    assert_finds_chain(dense(data, combine="pool"))


@pytest.mark.parametrize("wrap", [np.asarray, as_raw])
def test_too_few_samples_gives_the_number_that_is_enough(wrap):
    keywords = dict(n_lags=3, lag_step=2, n_neighbors=4, theiler=5)
    with pytest.raises(ValueError, match='has 20.*least 21.*combine="pool".*resample'):
        estimate(wrap(chain(20)), **keywords)
    assert np.isfinite(dense(wrap(chain(21)), **keywords)).all()


def test_epochs_too_short_alone_can_be_pooled():
    data = chain(40, 8)
    with pytest.raises(ValueError, match='combine="pool"'):
        estimate(data)
    assert_finds_chain(dense(data, combine="pool"))


def test_real_recording_keeps_its_names_and_loses_its_padding(edf_path, capsys):
    raw = mne.io.read_raw_edf(edf_path)
    picks = ["Fp1.", "Oz..", "T7.."]
    with pytest.warns(RuntimeWarning, match="over 0.9. of a sample"):
        con = estimate(raw, picks=picks, tmin=120, unmix=True, verbose=True)
    assert_array_equal(con.names, picks)
    assert "64 samples of padding" in capsys.readouterr().out
