"""A full disk gives a clear error, and keeps the work that is finished."""

import errno
import os

import mne
import pytest

from mne_nue._cli import main
from mne_nue._files import write_whole, written_whole

from ..common import as_raw, assert_same_bits, chain, estimate, record_searches
from ..disk import files_limited_to


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_command_says_so_and_keeps_its_files(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(mne.Report, "add_figure", lambda *_, **__: None)
    as_raw(chain(300)).save(tmp_path / "a_raw.fif", verbose="error")
    out = tmp_path / "out"
    command = [str(tmp_path / "a_raw.fif"), "--out", str(out), "--overwrite"]
    assert main(command) == 0
    before = contents(out)
    # One limit stops HDF5's file, and the other the report.
    for limit in 2000, len(before["a_raw_report.html"]) // 2:
        capsys.readouterr()
        with files_limited_to(limit):
            status = main(command)
        said = capsys.readouterr().err
        assert status == 1 and "Cannot write" in said and "Make room" in said
        assert contents(out) == before


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_checkpoints_are_kept_and_the_run_resumes(n_jobs, tmp_path, monkeypatch):
    monkeypatch.setattr("mne_nue._run.execution._WORTH_A_THREAD", 0)
    expected = estimate(chain(200), cache_dir=tmp_path / "whole")
    (content,) = contents(tmp_path / "whole").values()
    with (
        pytest.raises(OSError, match="Cannot write checkpoints to .*is kept"),
        files_limited_to(len(content) - 10),
    ):
        estimate(chain(200), cache_dir=tmp_path / "cut", n_jobs=n_jobs)
    searches = record_searches(monkeypatch)
    assert_same_bits(estimate(chain(200), cache_dir=tmp_path / "cut"), expected)
    assert len(searches) == 1


@pytest.mark.parametrize(
    ("code", "words"),
    [
        (errno.ENOSPC, "the disk is full"),
        (errno.EDQUOT, "your disk quota is used up"),
        (errno.EIO, os.strerror(errno.EIO)),
    ],
)
def test_failure_that_is_reported_late_keeps_the_old_file(
    code, words, tmp_path, monkeypatch
):
    def refuse(descriptor):
        raise OSError(code, os.strerror(code))

    write_whole(tmp_path / "a", b"old")
    monkeypatch.setattr(os, "fsync", refuse)
    with pytest.raises(OSError, match=words):
        write_whole(tmp_path / "a", b"new")
    assert contents(tmp_path) == {"a": b"old"}


def test_epochs_that_come_only_once_need_room_too(monkeypatch):
    monkeypatch.setattr("mne_nue._input.arrays._SPOOLED_BYTES", 1)
    with pytest.raises(OSError, match="set TMPDIR"), files_limited_to(60_000):
        estimate(epoch for epoch in chain(3, 2000))


def test_files_get_the_permissions_of_their_folder(tmp_path):
    (tmp_path / "plain").touch()
    with written_whole(tmp_path / "ours") as (draft,):
        assert draft.parent == tmp_path  # from which Windows takes them
        draft.touch()
    assert (tmp_path / "ours").stat().st_mode == (tmp_path / "plain").stat().st_mode
