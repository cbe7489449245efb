"""Every reader's mark of a cut is a border, and files are read alike however loaded."""

import warnings

import edfio
import mne
import numpy as np
import pytest

import mne_nue
from mne_nue._input.recording import open_recording
from mne_nue._input.stretches import between
from mne_nue.stats._contrast_trials import _starting_at

from ..common import (
    as_raw,
    assert_same_bits,
    assert_same_network,
    chain,
    estimate,
    every_combine,
    infer,
    prepared,
    warns_once,
)


def spans(data, item=0):
    recording = open_recording(data, None, None, None)
    return between(0, recording.n_times, recording.gaps_of(item))


def marked(onset, duration, description):
    raw = as_raw(1e-5 * chain(1000))
    return raw.set_annotations(mne.Annotations(onset, duration, description))


@pytest.mark.parametrize(
    "description",
    [
        "boundary", "Boundary", "-99", "New Segment/", "DC Correction/", "32766",
        "Comment/boundary", "Amplifier reconnected", "Segment: REC START ALLE EEG",
    ],
)  # fmt: skip
@pytest.mark.parametrize(("onset", "first"), [(4.0, 400), (3.995, 400), (4.005, 401)])
def test_cut_is_a_border_whatever_its_duration(description, onset, first):
    assert spans(marked(onset, 3.0, description)) == [(0, first), (first, 1000)]


def test_other_marks_are_spans_or_nothing():
    assert spans(marked(4.005, 0, "EDGE boundary")) == [(0, 401), (401, 1000)]
    for description in "impedance", "Comment/BAD_blink", "Bad Interval/Userdefined":
        assert spans(marked(4, 1, description)) == [(0, 400), (500, 1000)]
    for description in "event boundary", "boundary_tone", "Stimulus/S 99":
        assert spans(marked(4, 1, description)) == [(0, 1000)]


@pytest.mark.filterwarnings("ignore:The data contains 'boundary'", "ignore:Encountered")
@pytest.mark.parametrize("suffix", ["set", "vhdr", "edf"])
def test_boundary_survives_a_file(suffix, tmp_path):
    marked(4, 0, "boundary").export(tmp_path / f"a.{suffix}")
    raw = mne.io.read_raw(tmp_path / f"a.{suffix}")
    runs = [raw.copy().crop(0, 3.99), raw.copy().crop(4)]
    assert_same_bits(infer(raw), infer(runs))
    assert len(spans(raw)) == 2


def test_biosemi_status_marks_a_pause():
    status = np.zeros((1, 1000))
    status[0, :100] = status[0, 600:700] = 2**16 + 254
    info = mne.create_info([*"ABC", "Status"], 100, ["eeg"] * 3 + ["stim"])
    raw = mne.io.RawArray(np.vstack([chain(1000), status]), info)
    assert spans(raw) == [(0, 600), (600, 1000)]


def write_edf(path, fast=False):
    signals = [
        edfio.EdfSignal(values, 100, label=name)
        for name, values in zip("ABC", chain(3000), strict=True)
    ]
    if fast:
        values = np.random.default_rng(5).standard_normal(12000)
        signals.append(edfio.EdfSignal(values, 400, label="D"))
    edfio.Edf(signals, annotations=[]).write(path)
    return path


def test_discontinuous_edf_is_split_at_its_pauses(tmp_path):
    path = write_edf(tmp_path / "a.edf")
    content = path.read_bytes().replace(b"EDF+C", b"EDF+D")
    for second in range(20, 30):
        content = content.replace(
            b"+%d\x14\x14" % second, b"+%d\x14\x14" % (second + 40)
        )
    path.write_bytes(content)
    raw = mne.io.read_raw_edf(path, preload=True)
    assert spans(raw) == [(0, 2000), (2000, 3000)]
    assert spans(raw.crop(5).resample(50)) == [(0, 750), (750, 1250)]


@pytest.mark.filterwarnings(r"ignore:.*\[zero-lag\]")
@pytest.mark.parametrize(
    "treat",
    [
        lambda raw: raw,
        lambda raw: raw.crop(3.3, 25).pick(["B", "A", "D"]),
        lambda raw: mne.make_fixed_length_epochs(raw, 3),
        lambda raw: mne_nue.align_channels(raw.crop(2), skew=[0, 0.001, 0, 0]),
        lambda raw: mne_nue.simulation.add_link(raw.crop(2), "C", "D"),
    ],
)
def test_edf_with_mixed_rates_need_not_be_preloaded(treat, tmp_path):
    path = write_edf(tmp_path / "a.edf", fast=True)
    lazy, whole = (mne.io.read_raw_edf(path, preload=p) for p in (False, True))
    found, expected = (infer(treat(raw)).get_data("dense") for raw in (lazy, whole))
    assert expected.max() > 0.1 and not lazy.preload
    assert_same_network(found, expected)


def test_warning_of_a_reader_gets_through(monkeypatch):
    raw = as_raw(chain(300))
    read = raw.get_data

    def warning(*arguments):
        mne.utils.warn("The file is odd")
        return read(*arguments)

    monkeypatch.setattr(raw, "get_data", warning)
    with pytest.warns(RuntimeWarning, match="The file is odd"):
        infer(raw)


def test_marked_joins_need_no_private_attribute(monkeypatch):
    raw = mne.concatenate_raws([as_raw(chain(300, seed=seed)) for seed in (0, 1)])
    expected = infer(raw)
    monkeypatch.setattr("mne_nue._input.marks.getattr", lambda *a: a[2], raising=False)
    assert_same_bits(infer(raw), expected)
    assert spans(raw.set_annotations(None)) == [(0, 600)]


def epochs_of(data, bad, sfreq=100.0, **keywords):
    raw = as_raw(data, sfreq, bad=bad, first_samp=1234)
    return mne.make_fixed_length_epochs(raw, 3, reject_by_annotation=False, **keywords)


@every_combine
@pytest.mark.parametrize("preload", [False, True])
def test_bad_span_inside_an_epoch_has_no_effect(preload, combine):
    data, bad = chain(900), [(2.8, 0.5), (7, 0.2)]
    expected = estimate(epochs_of(data, bad), combine=combine)
    data[:, 280:330] = data[:, 700:720] = np.nan
    epochs = epochs_of(data, bad, preload=preload)
    assert_same_bits(estimate(epochs, combine=combine), expected)
    assert [spans(epochs, n) for n in range(3)] == [
        [(0, 280)],
        [(30, 300)],
        [(0, 100), (120, 300)],
    ]


def test_span_keeps_its_place_in_resampled_cropped_and_saved_epochs(tmp_path):
    epochs = epochs_of(chain(1800), [(4, 0.5)], 200.0, preload=True)
    epochs.resample(100).crop(0.5)[1:].save(tmp_path / "a-epo.fif")
    assert spans(mne.read_epochs(tmp_path / "a-epo.fif")) == [(0, 50), (100, 250)]


def test_epoch_that_is_all_bad_has_no_network(tmp_path):
    data = chain(2400)
    data[:, 300:600] = np.nan
    epochs = epochs_of(data, [(3, 3)], preload=True)
    each = warns_once("NaN: 1", estimate, epochs, combine=None)
    assert np.isnan(each.get_data()).all(axis=(1, 2)).tolist() == [
        n == 1 for n in range(8)
    ]
    others = epochs[[0, *range(2, 8)]]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r".*\[empty-epochs\]|Only 14 of the 16")
        assert_same_network(estimate(epochs).get_data(), estimate(others).get_data())
        test = mne_nue.stats.link_significance
        assert test(epochs, n_lags=2).equals(test(others, n_lags=2))
        table = mne_nue.stats.compare_conditions(each, each, paired=False)
        assert table["p_value"].notna().all()
    assert np.isfinite(mne_nue.self_prediction(epochs, each)).all(axis=None)
    assert np.isfinite(mne_nue.get_links(each)["cte"]).all()
    assert prepared(epochs, combine="pool").layout.n_epochs_used == 7


def test_span_keeps_its_place_when_a_contrast_moves_the_trials():
    epochs = epochs_of(chain(900), [(4, 0.5)], preload=True)
    assert spans(_starting_at(epochs, -1.0), 1) == [(0, 100), (150, 300)]
    assert spans(epochs, 1) == [(0, 100), (150, 300)]
