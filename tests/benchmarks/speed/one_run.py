"""One timed ``infer_network``, from a file to the result, in a process of its own.

The arguments are the file and the options as JSON. The last line printed is JSON.
"""

import json
import sys
import time
from pathlib import Path

import mne
import numpy as np

import mne_nue
from mne_nue._results.tables import selected

from ..recordings import quietly

ENOUGH = 5  # seconds, and repeats


def _peak_megabytes():
    status = Path("/proc/self/status")
    if status.exists():  # on Linux, getrusage would count the parent's peak too
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) * 1024 / 1e6
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def analyse(path, options):
    if str(path).endswith(".npy"):
        return quietly(mne_nue.infer_network, np.load(path), sfreq=100, **options)
    raw = mne.io.read_raw(path, verbose="error")
    return quietly(mne_nue.infer_network, raw, **options)


def load_kernels():
    quietly(mne_nue.infer_network, mne_nue.simulation.make_nonlinear_ar(500, rng=0)[0])


def measure(path, options, enough=ENOUGH):
    """Time an analysis. A short one is repeated, for its median."""
    load_kernels()
    seconds, peaks, began = [], [], time.monotonic()
    while not seconds or max(len(seconds), sum(seconds)) < enough:
        start = time.process_time()
        con = analyse(path, options)
        seconds.append(time.process_time() - start)
        peaks.append(_peak_megabytes())
    span = [began, time.monotonic()]
    links = selected(con).reshape(con.n_nodes, -1) & ~np.eye(con.n_nodes, dtype=bool)
    return dict(
        seconds=np.median(seconds),
        megabytes=peaks[0],
        span=span,
        links=np.argwhere(links).tolist(),
    )


if __name__ == "__main__":
    print("\n" + json.dumps(measure(sys.argv[1], json.loads(sys.argv[2]))))
