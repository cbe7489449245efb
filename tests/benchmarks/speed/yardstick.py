"""The machine's matrix product: as a unit of time, and as a share of a run."""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from ..command import ROOT

SHAPE = 12400, 1600
ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL")}
_RECORD = [
    "perf",
    "record",
    "-q",
    "-N",
    "-e",
    "cpu-clock",
    "-F",
    "499",
    "-k",
    "monotonic",
    "-o",
]


def seconds(quick=False):
    """Time ``a.T @ a``. A quick try takes a small array."""
    a = np.random.default_rng(0).random((2000, 400) if quick else SHAPE)
    start = time.process_time()
    a.T @ a
    return time.process_time() - start


def beside(function, *arguments, quick=False):
    """Add the yardstick, from before and after a run, to the run's dictionary."""
    before, result = seconds(quick), function(*arguments)
    return result | dict(yardstick=(before + seconds(quick)) / 2)


def _can_sample(record):
    probe = [*_RECORD, record, "true"]
    return (
        shutil.which("perf")
        and not subprocess.run(probe, capture_output=True).returncode
    )


def _share_in_blas(record, start, stop):
    lines = subprocess.check_output(
        ["perf", "script", "-F", "time,ip,dso", "-i", record], text=True
    )
    samples = (line.partition(":") for line in lines.splitlines())
    places = [place for at, _, place in samples if start <= float(at) <= stop]
    return np.mean([bool(re.search("blas|mkl|blis", place)) for place in places])


def in_a_new_process(path, options):
    """Run `one_run`. Where Linux's perf works, sample its time in BLAS and LAPACK."""
    program = [
        sys.executable,
        "-m",
        f"{__package__}.one_run",
        path,
        json.dumps(options),
    ]
    with tempfile.TemporaryDirectory() as folder:
        record = Path(folder) / "perf.data"
        sampler = [*_RECORD, record] if _can_sample(record) else []
        output = subprocess.check_output(
            sampler + program, cwd=ROOT, env=os.environ | ONE_THREAD, text=True
        )
        result = json.loads(output.splitlines()[-1])
        if sampler:
            result["blas"] = _share_in_blas(record, *result["span"])
    return result
