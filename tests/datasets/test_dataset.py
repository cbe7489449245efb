"""Folders that the user names, and the Epochs made from them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_nue.datasets import kramer

from .conftest import NAMES, as_published, contents


def test_epochs_pair_up_by_seizure(own_folder, tables):
    epochs = kramer.load_epochs(own_folder)
    assert epochs.info["sfreq"] == 400
    assert epochs.tmin == 0
    assert epochs.ch_names == [f"E{n}" for n in range(1, 77)]
    assert epochs.get_channel_types() == ["ecog"] * 64 + ["seeg"] * 12
    for condition, expected in ("preictal", tables[::2]), ("ictal", tables[1::2]):
        assert_allclose(epochs[condition].get_data(), expected * 1e-6, rtol=1e-14)
        assert list(epochs[condition].metadata["seizure"]) == list(range(1, 9))


def test_own_folder_is_used_as_it_is(server, own_folder, files, monkeypatch):
    assert kramer.data_path(str(own_folder)) == own_folder
    monkeypatch.setenv("MNE_DATASETS_KRAMER_PATH", str(own_folder))
    assert kramer.data_path() == own_folder
    assert contents(own_folder) == files
    assert server.requests == []


@pytest.mark.parametrize("function", [kramer.data_path, kramer.load_epochs])
def test_one_warning_lists_the_altered_files(server, own_folder, tables, function):
    for name in "sz1_ict.dat", "sz6_pre.dat":
        (own_folder / name).write_bytes(as_published(-tables[0]))
    before = contents(own_folder)
    with pytest.warns(RuntimeWarning, match=r": sz1_ict.dat, sz6_pre.dat\.$") as caught:
        function(own_folder)
    assert len(caught) == 1
    assert contents(own_folder) == before
    assert server.requests == []


def test_crlf_does_not_count_as_altered(own_folder, files):
    expected = kramer.load_epochs(own_folder).get_data()
    for name, content in files.items():
        (own_folder / name).write_bytes(content.replace(b"\n", b"\r\n"))
    assert kramer.data_path(own_folder) == own_folder
    assert_array_equal(kramer.load_epochs(own_folder).get_data(), expected)


def test_file_saved_another_way_gives_the_same_epochs(own_folder, tables):
    expected = kramer.load_epochs(own_folder).get_data()
    np.savetxt(own_folder / NAMES[3], tables[3].T, "%.7f", "\t", encoding="utf-8-sig")
    with pytest.warns(RuntimeWarning, match=NAMES[3]):
        assert_array_equal(kramer.load_epochs(own_folder).get_data(), expected)


def test_file_missing_from_own_folder_is_named_and_not_fetched(server, own_folder):
    (own_folder / "sz4_ict.dat").unlink()
    with pytest.raises(FileNotFoundError, match=r"lacks sz4_ict\.dat\. Add"):
        kramer.load_epochs(own_folder)
    assert len(contents(own_folder)) == 15
    assert server.requests == []


def test_truncated_file_is_named_with_a_cure_that_works(server, own_folder, files):
    (own_folder / "sz7_pre.dat").write_bytes(files["sz7_pre.dat"][:5000])
    with pytest.raises(ValueError, match=r"sz7_pre\.dat: line 34 .* Replace it"):
        kramer.load_epochs(own_folder)

    downloads = own_folder.rename(own_folder.with_name("MNE-kramer-data"))
    with pytest.raises(ValueError, match=r"sz7_pre\.dat: .* Delete it"):
        kramer.load_epochs(downloads)
    (downloads / "sz7_pre.dat").unlink()
    server.routes["/mirror/sz7_pre.dat"] = files["sz7_pre.dat"]
    assert len(kramer.load_epochs(downloads)) == 16


def test_path_must_be_a_folder(own_folder):
    with pytest.raises(ValueError, match="is a file. Name the folder"):
        kramer.data_path(own_folder / NAMES[0])
    with pytest.raises(TypeError, match="path must be a folder or None, got int"):
        kramer.data_path(3)


def test_real_files_are_read_to_the_bit_and_match_their_checksums(kramer_dir, recwarn):
    data = kramer.load_epochs(kramer_dir).get_data()
    assert data.shape == (16, 76, 4000)
    assert_array_equal(data[5], np.loadtxt(kramer_dir / "sz3_ict.dat") * 1e-6)
    # Some copies in circulation have the other four seizures notch-filtered.
    messages = " ".join(str(warning.message) for warning in recwarn)
    assert not any(f"sz{seizure}_" in messages for seizure in (3, 4, 5, 7))
