"""Time and accuracy of each package, on the same links planted in real channels."""

import zlib

import numpy as np

from ..trust import searches
from . import inputs, peers, yardstick
from .network import LINEAR
from .ratios import timed

LIMIT = 150  # processor seconds
# Channels, samples, links and the seed. The first is the whole recording.
WHOLE, SMALL = (19, 12350, 40, 0), (6, 3000, 8, 0)
OURS = {"``infer_network``": {}, "``infer_network``, ``nonlinear=False``": LINEAR}
PEERS = {
    "spectral_granger": "mne-connectivity 0.9, Granger causality",
    "var_tests": "statsmodels 0.15, VAR tests",
    "linear_pcmci": "tigramite 5.2, PCMCI with ParCorr",
    "gaussian_te": "IDTxl 1.6.1, Gaussian estimator",
}


def _peer(program, path, folder):
    stopped = dict(seconds=LIMIT, links=None)
    return peers.run(program, np.load(path), folder, LIMIT) or stopped


def _f_test(path):
    data = np.load(path)
    runs = [timed(searches.links, searches.GRANGER, data, inputs.N_LAGS) for _ in "abc"]
    seconds = np.median([seconds for seconds, _ in runs])
    return dict(seconds=seconds, links=np.argwhere(runs[0][1]).tolist())


def theirs(program, run, path, folder):
    """Give a peer's run. One in the journal counts only if the data are the same."""
    key = program, LIMIT, zlib.crc32(np.load(path).astype(np.float32).tobytes())
    return run(key, yardstick.beside, _peer, program, path, folder)


def row(name, run, ours, truth):
    """Compare times in yardsticks, since the runs may be from different days."""
    cost, our_cost = (r["seconds"] / r["yardstick"] for r in (run, ours))
    over = "over " * (run["links"] is None)
    kinds = np.bincount([truth[*link] for link in run["links"] or []], minlength=3)
    counts = {
        "Linear links found": f"{kinds[1]} of {np.sum(truth == 1)}",
        "Nonlinear links found": f"{kinds[2]} of {np.sum(truth == 2)}",
        "False links": kinds[0],
    }
    ratio = cost / our_cost
    return {
        "Analysis": name,
        "Time (s)": f"{over}{run['seconds']:.3g}",
        "Yardsticks": f"{over}{cost:.3g}",
        "Time against ours": over + (f"{ratio:.2g}" if ratio < 10 else f"{ratio:,.0f}"),
    } | (dict.fromkeys(counts, "stopped") if over else counts)


def rows(size, run, run_theirs, input_folder, peer_folder):
    path, truth = inputs.stored(input_folder, inputs.real, *size)
    measure = yardstick.beside, yardstick.in_a_new_process, path
    runs = {name: run((name, size), *measure, some) for name, some in OURS.items()}
    for program, name in PEERS.items():
        runs[name] = theirs(program, run_theirs, path, peer_folder)
    runs["An F test in plain NumPy"] = run(("F", size), yardstick.beside, _f_test, path)
    ours = next(iter(runs.values()))
    return [row(name, one, ours, truth) for name, one in runs.items()]
