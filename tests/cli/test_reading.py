"""Formats, labels and paths."""

import json
import os
import struct
import sys
from pathlib import Path

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_nue._cli.arguments import parse
from mne_nue._cli.formats import read_any
from mne_nue._cli.labels import labelled_types
from tests.common import assert_same_bits, cautions_of, infer, read

from .recordings import NAMES, make_raw, pairs, run, save, signals, table

COUNTS = np.round(signals() * 1e7)


def write_egi(path):
    header = struct.pack(
        ">i6hi5hih", 4, 2020, 1, 2, 3, 4, 5, 0, 100, 4, 1, 0, 0, 1500, 0
    )
    path.write_bytes(header + COUNTS.T.astype(">f4").tobytes())


def write_nicolet(path):
    COUNTS.T.astype("<i2").tofile(path)
    path.with_suffix(".head").write_text(
        "start_ts=2020-01-02 03:04:05.000\nnum_samples=1500\nsample_freq=100\n"
        f"conversion_factor=0.1\nnum_channels=4\nelec_names=[{','.join(NAMES)}]\n"
    )


def write_cnt(path, dtype="<i2", n_stated=1500):
    data, header = COUNTS.T.astype(dtype).tobytes(), bytearray(900 + 75 * 4)
    header[225:245] = b"01/02/20\0\0" + b"03:04:05\0\0"
    for form, at, value in [
        ("<H", 370, 4),
        ("<H", 376, 100),
        ("<i", 864, n_stated),
        ("<i", 886, len(header) + len(data)),
    ]:
        struct.pack_into(form, header, at, value)
    for number, name in enumerate(NAMES):
        at = 900 + 75 * number
        header[at : at + 2] = name.encode()
        struct.pack_into("<2f", header, at + 19, number + 1, number**2 + 1)
        for offset in (59, 71):
            struct.pack_into("<f", header, at + offset, 1)
    path.write_bytes(header + data + struct.pack("<Bll", 2, 0, 0))


def write_nirx(folder):
    folder.mkdir()
    places = [[-30, 60, 50], [30, 60, 50]]
    probes = dict(index_c=[[1, 1], [1, 2]], coords_s3=[[0, 70, 50]])
    probes |= dict(coords_d3=places, coords_c3=places)
    files = {
        "config.json": {},
        "description.json": dict(subject="x", gender="", age=""),
        "probeInfo.json": dict(probeInfo=dict(probes=probes, head_circumference=610)),
    }
    for name, content in files.items():
        (folder / f"x_{name}").write_text(json.dumps(content))
    (folder / "x.hdr").write_text(
        "[GeneralInfo]\nVersion=2021.9.0-6-g14ef4a71\nDate=2020-01-02 03:04:05.0\n"
        "Sampling rate=100\n[DataStructure]\nChannel indices=\n0-0,0-1\n"
    )
    for wavelength in (0, 1):
        np.savetxt(folder / f"x.wl{wavelength + 1}", 1e4 + COUNTS[wavelength::2].T)


def write_eeglab_epochs(path):
    epochs = mne.make_fixed_length_epochs(make_raw(), 3, preload=True, verbose=False)
    epochs.export(path, verbose="error")


WRITERS = {
    "a.raw": write_egi,
    "a.data": write_nicolet,
    "a.cnt": write_cnt,
    "a": write_nirx,
    "a.set": write_eeglab_epochs,
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_format_that_read_raw_may_refuse_gives_its_link(here, name):
    if name == "a" and not mne.utils.check_version("mne", "1.13"):
        pytest.skip("older MNE reads probes from MATLAB files alone")
    WRITERS[name](here / name)
    assert run(name, "--out out --infer --n-lags 4") == 0
    assert pairs(table("out/a_links.csv")) == [tuple(read("out/a.nc").names[:2])]


@pytest.mark.parametrize("bits", [16, 32])
def test_a_neuroscan_header_that_miscounts_is_read_with_a_warning(here, bits):
    write_cnt(here / "a.cnt", f"<i{bits // 8}", n_stated=77)
    with pytest.warns(RuntimeWarning, match=f"{bits}-bit samples, which make 15 s"):
        raw = read_any(here / "a.cnt")
    assert_allclose(raw.get_data() * 204.8e6, COUNTS, atol=1e-3)


def test_a_folder_that_is_neither_recording_nor_study_says_so(here, capsys):
    (here / "data").mkdir()
    assert run("data --out out") == 1
    assert "without dataset_description.json" in capsys.readouterr().err


def test_inactive_projectors_of_epochs_stay_inactive(here):
    raw = make_raw().set_eeg_reference(projection=True, verbose=False)
    epochs = mne.make_fixed_length_epochs(raw, 3, preload=True, proj=False)
    save(epochs, "a-epo.fif")
    assert run("a-epo.fif --out out --infer") == 0
    assert_same_bits(read("out/a-epo.nc"), infer(epochs))


LABELS = ["EEG Fz", "EEG Cz", "Pz", "ECG I"]


@pytest.mark.parametrize(
    ("name", "flags", "nodes", "said"),
    [
        ("a.edf", [], LABELS[:3], True),
        ("a.vhdr", ["--infer"], LABELS[:3], True),
        ("a.edf", ["--picks", "Pz", "ECG I"], LABELS[2:], False),
        ("a.edf", ["--infer", "--confounds", "ECG I"], LABELS[:3], False),
        ("a.edf", ["--infer", "--confounds", "ecg"], LABELS[:3], False),
        ("a.fif", [], LABELS, False),  # it stores types
    ],
)
def test_types_are_read_from_labels(here, capsys, name, flags, nodes, said):
    raw = make_raw(LABELS)
    save(raw, name) if name == "a.fif" else raw.export(name, verbose="error")
    assert run(name, "--out out --quiet", *map(Path, flags)) == 0
    con = read("out/a.nc")
    assert con.names == nodes
    assert ('left out: "ECG I" (ecg)' in capsys.readouterr().err) == said
    assert ("typed-by-label" in cautions_of(con)) == said


def test_a_file_of_nothing_but_emg_is_still_analysed(here):
    make_raw(["EMG 1", "EMG 2"]).export("a.edf", verbose="error")
    assert run("a.edf --out out --infer") == 0
    assert pairs(table("out/a_links.csv")) == [("EMG 1", "EMG 2")]


def test_labels_are_told_from_the_names_of_electrodes():
    typed = {"EKG": "ecg", "ECG1": "ecg", "EEG EKG1-REF": "ecg", "VEOG": "eog"}
    typed |= {"EOG(L)": "eog", "Resp oro-nasal": "resp", "SaO2": "bio"}
    typed |= {"Temp rectal": "temperature", "SEEG A1": "seeg", "ECoG 3": "ecog"}
    electrodes = ["E1", "EC1", "Temp 3", "Temporal1", "EEG Fpz-Cz", "BIOSEMI1", "HE1"]
    assert labelled_types(mne.create_info([*typed, *electrodes], 100, "eeg")) == typed


def test_every_path_may_start_with_a_tilde(monkeypatch, tmp_path):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path))
    command = parse(["~/a.fif", "--out=~/x", "--cache-dir=~/y"])
    paths = [*command.recordings, command.out, command.options["cache_dir"]]
    assert paths == [tmp_path / name for name in ("a.fif", "x", "y")]


def test_wildcards_are_expanded_unless_a_file_has_that_name(here):
    for name in ("b.edf", "a.edf", "[a].edf"):
        (here / name).touch()
    command = parse(["?.edf", "[a].edf", "*.set", "--out", "out"])
    assert list(map(str, command.recordings)) == ["a.edf", "b.edf", "[a].edf", "*.set"]


@pytest.mark.skipif(sys.platform != "linux", reason="others insist on Unicode")
def test_names_that_are_not_utf8_work(tmp_path, capsys):
    folder = tmp_path / os.fsdecode(b"donn\xe9es")
    folder.mkdir()
    make_raw(NAMES[:2]).export(tmp_path / "a.edf", verbose="error")
    path = (tmp_path / "a.edf").rename(folder / os.fsdecode(b"caf\xe9.edf"))
    assert run(path, "--out", folder, "--cache-dir", folder / "cache") == 0
    assert "rror" not in capsys.readouterr().err
    assert read((folder / "caf%E9.nc").rename(tmp_path / "a.nc")).names == NAMES[:2]
    assert "caf" in (folder / "caf%E9_report.html").read_text("utf-8")


def test_bads_may_name_a_channel_that_only_some_files_have(here, capsys):
    save(make_raw(NAMES[:3]), "a.fif")
    save(make_raw(), "b.fif")
    assert run("a.fif b.fif --out out --infer --bads E2 E3") == 0
    assert read("out/a.nc").names == read("out/b.nc").names == NAMES[:2]
    assert 'a.fif: warning: --bads names "E3"' in capsys.readouterr().err
    assert run("a.fif b.fif --out misspelt --infer --bads e3") == 1
    assert '"e3", which no recording has' in capsys.readouterr().err
    assert not list(here.glob("misspelt/*"))


def test_a_warning_of_mne_shows_even_when_all_is_quiet(here, capsys):
    make_raw().export("a.edf", verbose="error")
    os.truncate("a.edf", os.path.getsize("a.edf") - 2000)
    with mne.use_log_level("error"):
        assert run("a.edf --out out --infer --quiet") == 0
    assert "a.edf: warning: Number of records" in capsys.readouterr().err
