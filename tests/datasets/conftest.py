"""A small stand-in for the published files, and a loopback server to fetch it from."""

import hashlib
import http.server
import threading

import numpy as np
import pytest

from mne_nue.datasets.kramer import _download, _published

NAMES = [f"sz{n}_{state}.dat" for n in range(1, 9) for state in ("pre", "ict")]


def as_published(table):
    return "".join("".join(f"{x:15.7f}" for x in row) + "\n" for row in table).encode()


class Handler(http.server.BaseHTTPRequestHandler):
    """Answer with a route's bytes or status code, or let its function answer."""

    def do_GET(self):
        self.server.requests.append(self.path)
        answer = self.server.routes.get(self.path, 404)
        if callable(answer):
            answer(self)
        elif isinstance(answer, int):
            self.send_error(answer)
        else:
            self.send_body(answer, len(answer))

    def send_body(self, body, announced_length=None):
        self.send_response(200)
        if announced_length is not None:
            self.send_header("Content-Length", str(announced_length))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *args):
        pass


@pytest.fixture(autouse=True)
def server(monkeypatch, tmp_path):
    """Stand in for both sources in every test, and hide the user's own settings."""
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.routes, server.requests = {}, []
        url = f"http://127.0.0.1:{server.server_port}"
        monkeypatch.setattr(_published, "ARCHIVE_URL", f"{url}/epilepsy.zip")
        monkeypatch.setattr(_published, "MIRROR_URL", f"{url}/mirror/")
        monkeypatch.setattr(_download, "PAUSES", (0, 0, 0))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        for variable in ("HOME", "USERPROFILE", "_MNE_FAKE_HOME_DIR"):
            monkeypatch.setenv(variable, str(tmp_path))
        for variable in ("MNE_DATA", "MNE_DATASETS_KRAMER_PATH"):
            monkeypatch.delenv(variable, raising=False)
        thread = threading.Thread(target=server.serve_forever, args=(0.005,))
        thread.start()
        yield server
        server.shutdown()
        thread.join()


@pytest.fixture(scope="session")
def tables():
    return np.random.default_rng(0).normal(0, 130, (16, 76, 10)).round(7)


@pytest.fixture
def files(tables, monkeypatch):
    """Make sixteen short files the published ones, and return their bytes."""
    files = dict(zip(NAMES, map(as_published, tables), strict=True))
    monkeypatch.setattr(_published, "SHAPE", tables.shape[1:])
    for name, content in files.items():
        blob = f"blob {len(content)}\0".encode() + content
        monkeypatch.setitem(_published.CHECKSUMS, name, hashlib.sha1(blob).hexdigest())
    return files


@pytest.fixture
def own_folder(files, tmp_path):
    folder = tmp_path / "my données"
    folder.mkdir()
    for name, content in files.items():
        (folder / name).write_bytes(content)
    return folder


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}
