"""Downloading, against a server on loopback."""

import io
import socket
import zipfile
from concurrent.futures import ThreadPoolExecutor

import pytest

from mne_nue.datasets import kramer
from mne_nue.datasets.kramer import _download, _published

from ..disk import files_limited_to
from .conftest import NAMES, contents

ARCHIVE = "/epilepsy.zip"
PAGE = b"<!DOCTYPE html><html><body>Please sign in</body></html>"


def zipped(files, prefix=""):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(prefix + "README.txt", "notes")
        for name, content in files.items():
            archive.writestr(prefix + name, content)
    return buffer.getvalue()


def mirrored(files):
    return {f"/mirror/{name}": content for name, content in files.items()}


def garbled(body):
    middle = len(body) // 2
    return body[:middle] + b"\xff" * 64 + body[middle + 64 :]


# Each turns the right body into a faulty answer.
FAULTS = {
    "not found": lambda body: 404,
    "server error": lambda body: 500,
    "web page": lambda body: PAGE,
    "empty": lambda body: b"",
    "garbled": garbled,
    "hangs up": lambda body: lambda handler: None,
    "interrupted": lambda body: lambda h: h.send_body(body[:500], len(body)),
    "interrupted, no length": lambda body: lambda h: h.send_body(body[:-3]),
}
every_fault = pytest.mark.parametrize("fault", FAULTS.values(), ids=FAULTS)


@pytest.mark.parametrize("prefix", ["", "epilepsy/data/", "epilepsy\\", "../../"])
def test_archive_members_are_found_by_name(server, files, tmp_path, prefix):
    server.routes[ARCHIVE] = zipped(files, prefix)
    folder = kramer.data_path(tmp_path / "new" / "root")
    assert folder == tmp_path / "new" / "root" / "MNE-kramer-data"
    assert contents(folder) == files
    assert {file.parent for file in tmp_path.rglob("*.dat")} == {folder}
    assert server.requests == [ARCHIVE]


def test_archive_made_on_windows_is_accepted(server, files, tmp_path):
    windows = {k.upper(): v.replace(b"\n", b"\r\n") for k, v in files.items()}
    server.routes[ARCHIVE] = zipped(windows)
    assert contents(kramer.data_path(tmp_path)) == files


def test_files_are_downloaded_once(server, files, tmp_path):
    server.routes[ARCHIVE] = zipped(files)
    assert len(kramer.load_epochs(tmp_path)) == 16
    folder = kramer.data_path(tmp_path)
    assert kramer.data_path(folder) == folder
    assert server.requests == [ARCHIVE]


@every_fault
def test_mirror_takes_over_from_a_faulty_archive(server, files, tmp_path, fault):
    server.routes = {ARCHIVE: fault(zipped(files)), **mirrored(files)}
    assert contents(kramer.data_path(tmp_path)) == files
    assert server.requests[0] == ARCHIVE
    assert server.requests[-1] == "/mirror/sz8_ict.dat"


def test_mirror_supplies_only_what_the_archive_got_wrong(server, files, tmp_path):
    members = {**files, "sz2_pre.dat": files["sz3_pre.dat"]}
    del members["sz5_ict.dat"]
    server.routes = {ARCHIVE: zipped(members), **mirrored(files)}
    assert contents(kramer.data_path(tmp_path)) == files
    assert server.requests[1:] == ["/mirror/sz2_pre.dat", "/mirror/sz5_ict.dat"]


def test_oversized_members_are_not_unpacked(server, files, tmp_path, monkeypatch):
    monkeypatch.setattr(_download, "MAX_MEMBER_BYTES", 100)
    server.routes = {ARCHIVE: zipped(files), **mirrored(files)}
    kramer.data_path(tmp_path)
    assert len(server.requests) == 17


def test_mirror_takes_over_from_a_silent_server(server, files, tmp_path, monkeypatch):
    monkeypatch.setattr(_download, "TIMEOUT", 1.0)
    server.routes = {ARCHIVE: lambda h: h.rfile.read(), **mirrored(files)}
    assert contents(kramer.data_path(tmp_path)) == files


@every_fault
def test_faulty_file_is_not_kept_and_a_retry_resumes(server, files, tmp_path, fault):
    server.routes = mirrored({**files, "sz8_ict.dat": fault(files["sz8_ict.dat"])})
    with pytest.raises(ConnectionError, match=r"download sz8_ict\.dat\.\n"):
        kramer.data_path(tmp_path)
    assert contents(tmp_path / "MNE-kramer-data") == {n: files[n] for n in NAMES[:-1]}

    server.routes, server.requests = mirrored(files), []
    assert contents(kramer.data_path(tmp_path)) == files
    assert server.requests == [ARCHIVE, "/mirror/sz8_ict.dat"]


def test_offline_error_says_where_to_get_and_put_the_files(tmp_path, monkeypatch):
    with socket.socket() as reserved:  # bound but not listening, so it refuses
        reserved.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{reserved.getsockname()[1]}"
        monkeypatch.setattr(_download, "TIMEOUT", 1.0)
        monkeypatch.setattr(_published, "ARCHIVE_URL", f"{url}/a.zip")
        monkeypatch.setattr(_published, "MIRROR_URL", f"{url}/b/")
        with pytest.raises(ConnectionError) as caught:
            kramer.load_epochs(tmp_path)
    folder = tmp_path / "MNE-kramer-data"
    for part in (f"{url}/a.zip", f"{url}/b/", f"put them in {folder}", *NAMES):
        assert part in str(caught.value)
    assert contents(folder) == {}


def test_failing_mirror_is_not_asked_sixteen_times(server, tmp_path):
    server.routes = mirrored(dict.fromkeys(NAMES, 503))
    with pytest.raises(ConnectionError, match="(?s)404.*503"):
        kramer.data_path(tmp_path)
    assert server.requests == [ARCHIVE] + ["/mirror/sz1_pre.dat"] * 4


@pytest.mark.parametrize("status", [429, 502, 503])
def test_busy_server_is_asked_again(server, files, tmp_path, status, monkeypatch):
    waits, pauses = ["2", "86400", "soon"], []

    def busy_at_first(handler):
        if not waits:
            return handler.send_body(zipped(files))
        handler.send_response(status)
        handler.send_header("Retry-After", waits.pop(0))
        handler.end_headers()

    monkeypatch.setattr(_download.time, "sleep", pauses.append)
    server.routes[ARCHIVE] = busy_at_first
    assert contents(kramer.data_path(tmp_path)) == files
    assert server.requests == [ARCHIVE] * 4
    assert pauses == [2, 30, 0]


def test_full_disk_is_not_blamed_on_the_servers(server, files, tmp_path):
    server.routes = mirrored(files)
    with pytest.raises(OSError, match="Make room") as caught, files_limited_to(2000):
        kramer.data_path(tmp_path)
    assert not isinstance(caught.value, ConnectionError)
    assert contents(tmp_path / "MNE-kramer-data") == {}


def test_ctrl_c_leaves_no_partial_file(server, files, tmp_path, monkeypatch):
    def interrupt(descriptor):
        raise KeyboardInterrupt

    server.routes[ARCHIVE] = zipped(files)
    monkeypatch.setattr("os.fsync", interrupt)
    with pytest.raises(KeyboardInterrupt):
        kramer.data_path(tmp_path)
    assert contents(tmp_path / "MNE-kramer-data") == {}


def test_simultaneous_downloads_do_not_collide(server, files, tmp_path):
    server.routes[ARCHIVE] = zipped(files)
    with ThreadPoolExecutor(3) as pool:
        (folder,) = set(pool.map(kramer.data_path, [tmp_path] * 3))
    assert contents(folder) == files


def test_folder_that_cannot_be_made_fails_before_any_request(server, tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(OSError, match="Name a folder that you can write to"):
        kramer.data_path(tmp_path / "file" / "below")
    assert server.requests == []


def test_download_false_neither_asks_nor_writes(server, tmp_path):
    with pytest.raises(FileNotFoundError, match="lacks sz1_pre.dat"):
        kramer.data_path(tmp_path / "root", download=False)
    assert server.requests == []
    assert not (tmp_path / "root").exists()


def test_folder_follows_mne_conventions(server, files, tmp_path, monkeypatch):
    server.routes[ARCHIVE] = zipped(files)
    assert kramer.data_path().parent == tmp_path / "mne_data"
    monkeypatch.setenv("MNE_DATA", str(tmp_path / "all"))
    assert kramer.data_path().parent == tmp_path / "all"
    monkeypatch.setenv("MNE_DATASETS_KRAMER_PATH", str(tmp_path / "one"))
    assert kramer.data_path().parent == tmp_path / "one"
    assert kramer.data_path("~/given").parent == tmp_path / "given"
