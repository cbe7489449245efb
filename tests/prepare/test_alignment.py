"""Sampling skew is found, undone and recorded, and nothing else is taken for it."""

import json
import warnings

import mne
import mne_connectivity
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from threadpoolctl import threadpool_limits

import mne_nue
from mne_nue import align_channels
from mne_nue._cli.arguments import parse
from mne_nue._input.recording import open_recording
from mne_nue._input.stretches import Stretch
from mne_nue._prepare.alignment import find_skew
from mne_nue._prepare.resampling import Delayer
from mne_nue._report.facts import Facts
from mne_nue._report.markup import settings
from mne_nue._report.methods import write_methods

from ..head import late, rhythms, scalp

SLACK = 0.08  # samples: three standard deviations, for 19 electrodes and a minute


def as_raw(data, kinds="eeg"):
    info = mne.create_info(len(data), 100.0, kinds)
    return mne.io.RawArray(data, info, verbose="error")


def skewed(total, seed=0, **head):
    raw = scalp(np.random.default_rng(seed), **head)
    raw[:] = late(raw.get_data(), np.linspace(0, total, len(raw.ch_names)))
    return raw


def found(data):
    recording = open_recording(data, None, None, None)
    items = range(recording.n_items)
    return find_skew(recording, [Stretch(i, 0, recording.n_times) for i in items])


def unchanged(inst):
    return np.array_equal(align_channels(inst).get_data(), inst.get_data())


def infer(data, **options):
    return mne_nue.infer_network(data, nonlinear=False, verbose="error", **options)


@pytest.mark.parametrize(("ratio", "top"), [(1, 0.45), (1.6, 0.31), (10, 0.05)])
def test_delays_are_accurate_and_pieces_equal_the_whole(ratio, top):
    delays, time = np.array([0, 0.3, 0.5, -0.94, 2.6]), np.arange(600)
    data = 5 + np.sin(2 * np.pi * top * (time + delays[:, None]))
    source = lambda a, b: data[:, a:b], (0, 600)
    whole = Delayer(delays, ratio).read(*source, 0, 600)
    assert abs(whole - data[0])[:, 40:-40].max() < 1e-3
    piece = Delayer(delays, ratio).read(*source, 7, 300)
    assert_allclose(piece, whole[:, 7:300], atol=1e-12)


@pytest.mark.parametrize("total", [0.3, -0.3, 0.6, 1, -1])
@pytest.mark.parametrize("kind", ["10-20", "meg"])
def test_skew_in_a_head_is_undone_once(total, kind):
    raw = skewed(total, kind=kind)
    assert found(raw).total == pytest.approx(total, abs=SLACK)
    before, aligned = raw.get_data(), align_channels(raw)
    assert_array_equal(raw.get_data(), before)
    truth = skewed(0, kind=kind).get_data()
    errors = [(d - truth)[-1, 50:-50].std() for d in (before, aligned.get_data())]
    if kind != "meg":  # the average reference is exact again
        assert abs(aligned.get_data().sum(axis=0)).max() < 1e-10 * truth.std()
    assert errors[1] < 0.3 * errors[0]
    assert unchanged(aligned)


def test_the_real_recording(edf_path):
    raw = mne.io.read_raw(edf_path, verbose="error")
    assert found(raw).total == pytest.approx(0.94, abs=0.03)
    aligned = align_channels(raw)
    assert not raw.preload
    assert unchanged(aligned)


def test_aligning_does_not_depend_on_the_threads_of_blas(edf_path):
    raw, bits = mne.io.read_raw(edf_path, verbose="error"), []
    for limit in 1, 2:
        with threadpool_limits(limit):
            bits.append(align_channels(raw).get_data())
    assert_array_equal(*bits)


@pytest.mark.filterwarnings("ignore:These files")
def test_no_skew_in_the_seizures(kramer_dir):
    epochs = mne_nue.datasets.kramer.load_epochs(path=kramer_dir)
    assert unchanged(epochs)
    assert all(found(data) is None for data in epochs.get_data())


@pytest.mark.parametrize(
    "links", [[], [(0, 18), (4, 9)], [(i, i + 1) for i in range(18)]]
)
def test_a_clean_head_stays(links):
    links = [(*pair, dict(strength=0.4, lag=1)) for pair in links]
    assert unchanged(skewed(0, links=links))


@pytest.mark.parametrize("total", [2, 3, -5, 20])
@pytest.mark.parametrize("beside", ["nothing", "reference", "head"])
def test_a_travelling_wave_stays(total, beside):
    rng = np.random.default_rng(1)
    wave = late(rhythms(1, 6000, rng), np.linspace(0, total, 19))
    data = wave + 0.3 * rhythms(19, 6000, rng)
    if beside == "reference":
        data += 2 * rhythms(1, 6000, rng)
    elif beside == "head":
        head = scalp(rng).get_data()
        data += head * wave.std() / head.std()
    assert unchanged(as_raw(data))


def test_chance_makes_no_skew_in_short_data():
    data = skewed(0, n_times=12000).get_data()
    assert not any(found(piece) for piece in np.split(data, 20, axis=1))


def test_line_noise_bad_channels_and_a_later_reference():
    raw, rng = skewed(0.8), np.random.default_rng(0)
    data = raw.get_data()
    data += 5 * data.std() * np.sin(1.5 * raw.times * 100 + rng.uniform(0, 6, (19, 1)))
    raw[:] = data - data.mean(axis=0)
    assert found(raw).total == pytest.approx(0.8, abs=SLACK)
    with pytest.warns(RuntimeWarning, match="skew-reference"):
        aligned = align_channels(raw).get_data()
    assert abs(aligned.sum(axis=0)).max() < 1e-10 * data.std()  # the rank is kept
    raw[3] = np.nan
    raw.info["bads"] = raw.ch_names[3:6]
    assert_allclose(found(raw).delays, np.linspace(0, 0.8, 19), atol=SLACK)
    assert np.isfinite(align_channels(raw).get_data("data")[6:]).all()


def referenced_after_skew(reference):
    """Record against an electrode with a signal of its own, then re-reference."""
    raw = skewed(0, n_times=4000)
    data = raw.get_data()
    common = 3 * data[:6].mean(axis=0)
    raw[:] = late(data + common, np.linspace(0, 0.9, 19))
    return raw.set_eeg_reference(reference, verbose="error")


def test_an_average_reference_that_came_first_leaves_no_links():
    raw = referenced_after_skew("average")
    picks = raw.ch_names[::2] + raw.ch_names[1:6:2]
    con = infer(raw, picks=picks, n_lags=5)
    assert "lost the pattern" in con.attrs["cautions"]
    assert not con.get_data().any()
    with pytest.warns(RuntimeWarning, match="make false links.*align_channels first"):
        aligned = align_channels(raw)
    assert infer(aligned, picks=picks, n_lags=5).get_data().any()


@pytest.mark.parametrize(
    ("reference", "picks"), [("average", [0, 5, 18]), (["T7", "T8", "Cz"], range(8))]
)
@pytest.mark.filterwarnings("ignore:.*weighted sum")  # true of three reference channels
def test_a_trace_that_may_remain_is_a_warning(reference, picks):
    raw = referenced_after_skew(reference)
    with pytest.warns(RuntimeWarning, match="make false links"):
        mne_nue.infer_network(raw, picks=list(picks), nonlinear=False, verbose=False)


def test_an_average_reference_is_restored_after_a_rough_delay():
    data, delays = skewed(0).get_data(), np.linspace(0, 1, 19)[:, None]
    rough = as_raw((1 - delays) * data[:, :-1] + delays * data[:, 1:])
    assert abs(align_channels(rough).get_data().sum(axis=0)).max() < 1e-10 * data.std()


def test_channels_keep_their_place_when_picked_reordered_and_saved(tmp_path):
    raw, rows = skewed(0.9), np.random.default_rng(0).permutation(19)[:15]
    raw.pick(rows).save(tmp_path / "raw.fif")
    for inst in (raw, mne.io.read_raw(tmp_path / "raw.fif")):
        assert_allclose(found(inst).delays, 0.05 * (rows - rows.min()), atol=SLACK)


def test_nothing_crosses_a_border():
    data = np.random.default_rng(0).standard_normal((3, 600))
    data[:, 500:] = 0  # padding
    raw = as_raw(data.copy(), ["eeg", "eog", "stim"])
    raw.set_annotations(mne.Annotations([1, 3], [1, 0], ["BAD", "EDGE"]))
    skew = [0.003, -0.004, 0.005]
    aligned = align_channels(raw, skew=skew).get_data()
    assert_array_equal(aligned[2], data[2])
    assert not aligned[:, 500:].any()
    for span in np.split(np.arange(500), [100, 200, 300]):
        alone = align_channels(as_raw(data[:2, span]), skew=skew[:2]).get_data()
        assert_allclose(aligned[:2, span], alone, atol=1e-12)
        assert abs(alone - data[:2, span]).max() > 0.1


def test_epochs_are_aligned_one_by_one():
    epochs = mne.make_fixed_length_epochs(skewed(0.7), 1.0)
    aligned = align_channels(epochs)
    assert not epochs.preload
    skew = found(epochs)
    assert skew.total == pytest.approx(0.7, abs=SLACK)
    alone = align_channels(as_raw(epochs.get_data()[5]), skew=skew.delays / 100)
    assert_allclose(aligned.get_data()[5], alone.get_data(), atol=1e-18)


@pytest.mark.parametrize("resample", [None, 60])
def test_a_network_is_aligned_and_says_so(resample, tmp_path):
    raw, options = skewed(0.9), dict(picks=[2, 3, 8, 18], resample=resample)
    con = infer(raw, **options)
    assert_allclose(json.loads(con.attrs["skew"]), [0.1, 0.15, 0.4, 0.9], atol=SLACK)
    assert (
        infer(raw.get_data(), sfreq=100, **options).attrs["skew"] == con.attrs["skew"]
    )
    con.save(tmp_path / "con.nc")
    con = mne_connectivity.read_connectivity(tmp_path / "con.nc")
    aligned = align_channels(raw)
    again = infer(aligned, **options)
    assert (
        again.attrs["skew"] == infer(raw, align=False, **options).attrs["skew"] == "[]"
    )
    assert_allclose(
        mne_nue.self_prediction(raw, con)["r2"],
        mne_nue.self_prediction(aligned, again)["r2"],
        atol=2e-3,
    )
    assert "Sampling skew" in write_methods(Facts.of(con))
    assert "Sampling skew" not in write_methods(Facts.of(again))
    assert "auto (none found)" in settings(Facts.of(again))


@pytest.mark.parametrize("method", ["msr", "linear"])
def test_other_searches_get_a_caution(method):
    for total in (0, 0.9):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            con = mne_nue.conditional_transfer_entropy(
                skewed(total, n_times=1500), method=method, picks=[0, 1], n_lags=1
            )
        assert any("align_channels" in str(w.message) for w in caught) == bool(total)
        assert "skew" not in con.attrs


def test_flags():
    for flags, options in ([], {}), (["--no-align"], dict(align=False)):
        assert parse(["a.edf", "--out", "o", "--infer", *flags]).options == options


def test_bad_input():
    raw = as_raw(np.random.default_rng(0).standard_normal((3, 500)))
    for skew in ("yes", None, True):
        with pytest.raises(TypeError, match="each of 3 channels"):
            align_channels(raw, skew=skew)
    for skew in (0.001, [0, 0], [0, np.nan, 0], [0, 0, 6]):
        with pytest.raises(ValueError, match="each of 3 channels"):
            align_channels(raw, skew=skew)
    with pytest.raises(TypeError, match="Raw or Epochs"):
        align_channels(raw.get_data())
    with pytest.raises(ValueError, match="align=True needs"):
        infer(raw, align=True)
    with pytest.raises((TypeError, ValueError), match="align must"):
        infer(raw, align=None)
