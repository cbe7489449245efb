"""The manual's recipes for a study, on a stand-in for SLURM that stays on loopback."""

import os
import re
import signal
import sys
import textwrap
import threading
import time
from contextlib import suppress
from pathlib import Path

import dask
import mne
import pytest

from ..common import as_raw, assert_same_bits, chain, infer, read

PAGE = Path(__file__).parents[2] / "doc" / "clusters.rst"
# A job is a process group, whose number is the job's.
SBATCH = f"""#!{sys.executable}
import subprocess, sys
script = open(sys.argv[1]).read().rstrip() + " --host 127.0.0.1 --no-dashboard"
log = open("jobs.log", "a")
job = subprocess.Popen(
    ["bash", "-c", script], stdout=log, stderr=log, start_new_session=True
)
print(job.pid, file=open("jobs", "a"))
print(job.pid)
"""


def recipe(name):
    block = re.search(rf":name: {name}\n((?:\n|   .*\n)+)", PAGE.read_text("utf-8"))
    return textwrap.dedent(block[1])


@pytest.fixture
def jobs(tmp_path, monkeypatch):
    """Give a function that lists the jobs submitted so far."""

    def submitted():
        return [int(job) for job in (tmp_path / "jobs").read_text().split()]

    scancel = '#!/bin/bash\nkill -KILL -- "-$1"'
    for name, text in {"sbatch": SBATCH, "scancel": scancel, "jobs": ""}.items():
        (tmp_path / name).write_text(text)
        (tmp_path / name).chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.setenv("DASK_CONFIG", str(tmp_path / "config"))
    monkeypatch.chdir(tmp_path)
    pytest.importorskip("dask_jobqueue")
    loopback = dict(host="127.0.0.1", dashboard_address="127.0.0.1:0")
    settings = {
        "jobqueue.slurm.scheduler-options": loopback,
        "jobqueue.slurm.local-directory": str(tmp_path),
        "distributed.deploy.lost-worker-timeout": "100ms",
    }
    with dask.config.set(settings):
        yield submitted
    for job in submitted():
        with suppress(ProcessLookupError):
            os.killpg(job, signal.SIGKILL)


@pytest.mark.skipif(sys.platform == "win32", reason="runs job scripts")
def test_study_ends_although_its_only_job_is_killed_midway(jobs, tmp_path, capsys):
    (folder := tmp_path / "recordings").mkdir()
    paths = [folder / f"{seed}_raw.fif" for seed in range(8)]
    for seed, path in enumerate(paths):
        as_raw(chain(3000, seed=seed), verbose=False).save(path, verbose=False)
    expected = [infer(mne.io.read_raw(path, verbose=False)) for path in paths]
    (folder / "damaged_raw.fif").write_bytes(b"damaged" * 9)

    def end_the_first_job():
        deadline = time.monotonic() + 300
        while not any(folder.glob("*.nc")) and time.monotonic() < deadline:
            time.sleep(0.005)
        os.killpg(jobs()[0], signal.SIGKILL)

    threading.Thread(target=end_the_first_job, daemon=True).start()
    script = recipe("study-recipe") + recipe("slurm-recipe").replace("=64", "=1")
    names = {"__name__": "__main__"}
    exec(script, names)
    assert len(jobs()) == 2
    assert "damaged_raw.fif failed" in capsys.readouterr().out
    for path, con in zip(paths, expected, strict=True):
        assert_same_bits(read(path.with_suffix(".nc")), con)
