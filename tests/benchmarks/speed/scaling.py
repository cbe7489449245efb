"""Memory, threads, many epochs and start-up."""

import os
import subprocess
import sys
import tempfile
import time

import joblib
import numpy as np
from distributed import Client

from ..command import ROOT
from .ratios import estimate, henon, timed

_SMALL_CALL = """
import mne_nue
mne_nue.conditional_transfer_entropy(mne_nue.simulation.make_henon(200, rng=0)[0])
"""


def python(code, **environment):
    """Run code in a new process. Return the seconds that it took, and its output."""
    seconds, done = timed(
        subprocess.run,
        [sys.executable, "-c", code],
        clock=time.perf_counter,
        cwd=ROOT,
        env=os.environ | environment,
        capture_output=True,
        text=True,
        check=True,
    )
    return seconds, done.stdout


def memory(call):
    """Give the seconds and the peak megabytes of a process that makes a call."""
    seconds, output = python(
        f"from tests.benchmarks.speed.ratios import *\n{call}\nimport resource\n"
        "print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)"
    )
    unit = 1e6 if sys.platform == "darwin" else 1e6 / 1024
    return [seconds, int(output.split()[-1]) / unit]


def median_ratio(first, second, repeats, clock):
    seconds = [
        [timed(f, clock=clock)[0] for f in (first, second)] for _ in range(repeats)
    ]
    return float(np.median([a / b for a, b in seconds]))


def two_threads(make, arguments, repeats):
    data = make()
    estimate(henon(100), **arguments)
    return median_ratio(
        lambda: estimate(data, n_jobs=1, **arguments),
        lambda: estimate(data, n_jobs=2, **arguments),
        repeats,
        time.perf_counter,
    )


def tenfold_epochs(combine, n_epochs):
    epochs = np.stack(np.split(henon(2560 * n_epochs), 10 * n_epochs, axis=1))
    return median_ratio(
        lambda: estimate(epochs, combine=combine),
        lambda: estimate(epochs[:n_epochs], combine=combine),
        3,
        time.process_time,
    )


def start_up():
    with tempfile.TemporaryDirectory() as folder:
        first, output = python(_SMALL_CALL, NUMBA_CACHE_DIR=folder)
        later = [
            python(_SMALL_CALL, NUMBA_CACHE_DIR=folder)[0]
            - python("import mne_connectivity")[0]
            for _ in range(5)
        ]
    return dict(first=first, announced="Compiling" in output, later=np.median(later))


def same_bits():
    data = np.stack(np.split(henon(3000), 3, axis=1))
    results = [estimate(data, n_jobs=n_jobs) for n_jobs in (1, 2)]
    with joblib.parallel_config("loky"):
        results.append(estimate(data, n_jobs=2))
    with Client(n_workers=2, dashboard_address=None), joblib.parallel_config("dask"):
        results.append(estimate(data, n_jobs=-1))
    with tempfile.TemporaryDirectory() as folder:
        estimate(data, indices=([0], [1]), cache_dir=folder)
        results.append(estimate(data, cache_dir=folder))
    return len({con.attrs["embedding"] for con in results}) == 1
