"""Compiled kernels on disk: never stale, and never in the way."""

import importlib
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from mne_nue._kernels import cache

from ..disk import files_limited_to

FILES = {
    "__init__.py": "",
    "outer.py": """
from mne_nue._kernels.jit import kernel
from . import inner

@kernel
def answer(x):
    return inner.scaled(x)
""",
    "inner.py": """
from mne_nue._kernels.jit import helper
from .constant import (
    FACTOR,
)

@helper
def scaled(x):
    return FACTOR * x
""",
    "constant.py": "FACTOR = 2",
    "unrelated.py": "",
}


@pytest.fixture
def package(tmp_path, monkeypatch):
    (folder := tmp_path / "toy").mkdir()
    for name, text in FILES.items():
        (folder / name).write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path / "compiled"))
    return folder


def call_anew(x=1):
    """Import the kernel as a new process would. Give its answer, and if it compiled."""
    for name in [name for name in sys.modules if name.split(".")[0] == "toy"]:
        del sys.modules[name]
    cache._stamp.cache_clear()
    answer = importlib.import_module("toy.outer").answer
    return answer(x), bool(answer.stats.cache_misses)


def test_kernel_is_compiled_again_only_when_what_it_calls_into_changes(package):
    assert call_anew() == (2, True)
    assert call_anew(0.25) == (0.5, True)
    (package / "unrelated.py").write_text("FACTOR = 9")
    assert call_anew() == (2, False)
    (package / "constant.py").write_text("FACTOR = 3")
    assert call_anew() == (3, True)
    assert call_anew() == (3, False)
    assert call_anew(0.25) == (0.75, True)


def test_neighbour_kernels_do_not_depend_on_those_of_the_regression():
    sources = cache.sources_of(Path(cache.__file__).with_name("prediction.py"))
    names = {source.stem for source in sources}
    assert {"shells", "smallest", "lanes", "tree", "jit"} <= names
    assert "regression" not in names


def test_full_disk_costs_compiling_and_revives_no_old_code(package):
    call_anew()
    (package / "constant.py").write_text("FACTOR = 3")
    with files_limited_to(2000):
        found = call_anew()
    assert found == (3, True)
    assert call_anew() == (3, True)


@pytest.mark.parametrize(
    "damage",
    [lambda b: b"", lambda b: b[:-99], lambda b: b[:999] + bytes(99) + b[1098:]],
    ids=["empty", "cut", "overwritten"],
)
def test_damaged_file_is_replaced(damage, package):
    call_anew()
    (file,) = package.parent.rglob("*.nbc")
    file.write_bytes(damage(file.read_bytes()))
    assert call_anew() == (2, True)
    assert call_anew() == (2, False)


def test_file_that_can_be_neither_read_nor_replaced_costs_compiling(package):
    call_anew()
    (file,) = package.parent.rglob("*.nbc")
    file.unlink()
    file.mkdir()
    assert call_anew() == (2, True)


def test_kernel_runs_when_no_folder_is_writable(package, monkeypatch):
    def refuse(**keywords):
        raise PermissionError

    monkeypatch.setattr(tempfile, "TemporaryFile", refuse)
    monkeypatch.setenv("XDG_CACHE_HOME", str(package / "user"))
    assert call_anew() == (2, True)
    assert not list(package.parent.rglob("*.nbc"))


def test_disabled_compiler_is_named():
    script = """
import mne_nue
data = mne_nue.simulation.make_henon(200, rng=0)[0]
for function in mne_nue.infer_network, mne_nue.conditional_transfer_entropy:
    try:
        function(data, verbose=False)
    except RuntimeError as error:
        print(error)
"""
    done = subprocess.run(
        [sys.executable, "-c", script],
        env=os.environ | dict(NUMBA_DISABLE_JIT="1"),
        capture_output=True,
        text=True,
    )
    assert done.stdout.count("NUMBA_DISABLE_JIT is set") == 2, done.stderr
