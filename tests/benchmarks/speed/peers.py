"""Other packages, each installed from PyPI into an environment of its own."""

import json
import os
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from mne_nue._kernels.information import local_cmi
from mne_nue._kernels.tree import Exclusion
from mne_nue.simulation import make_henon

from ... import plain
from .ratios import estimate, timed
from .yardstick import ONE_THREAD

_TIGRAMITE = ["tigramite==5.2.10.1", "numpy<2.3", "numba", "scikit-learn", "joblib"]
_IDTXL = ["idtxl-uv==1.6.1", "numpy<2"]
REQUIREMENTS = {
    "spectral_granger": ["mne-connectivity==0.9.0"],
    "var_tests": ["statsmodels==0.15.0"],
    "linear_pcmci": _TIGRAMITE,
    "gaussian_te": _IDTXL,
    "idtxl": _IDTXL,
    "parcorr": _TIGRAMITE,
    "cmiknn": _TIGRAMITE,
    "infomeasure": ["infomeasure==0.6.3"],
}
NETWORKS = {
    "idtxl": "IDTxl 1.6.1, MultivariateTE",
    "cmiknn": "tigramite 5.2, PCMCI with CMIknn",
    "parcorr": "tigramite 5.2, PCMCI with ParCorr",
}


def run(program, data, folder, limit):
    """Give a peer's result, or None if it runs out of processor seconds."""
    home = folder / REQUIREMENTS[program][0].partition("=")[0]
    python = home / "bin" / "python"
    if not python.exists():
        subprocess.run([sys.executable, "-m", "venv", home], check=True)
    install = [python, "-m", "pip", "install", *REQUIREMENTS[program]]
    subprocess.run(install, check=True, capture_output=True)
    script = Path(__file__).with_name("peer_programs.py")
    with tempfile.TemporaryDirectory() as scratch:
        np.save(path := Path(scratch) / "data.npy", data)
        done = subprocess.run(
            [python, "-P", script, program, path, str(limit)],
            env=os.environ | ONE_THREAD,
            capture_output=True,
            text=True,
        )
    if done.returncode == -signal.SIGPROF:
        return None
    if done.returncode:
        raise RuntimeError(f"{program} failed:\n{done.stderr[-2000:]}")
    return json.loads(done.stdout.splitlines()[-1])


def _accuracy(links, truth):
    found = np.zeros_like(truth)
    found[*np.reshape(links, (-1, 2)).astype(int).T] = True
    return 100 * (found == truth)[~np.eye(len(truth), dtype=bool)].mean()


def network(program, folder, limit):
    data, truth = make_henon(512, rng=0)
    ours = [timed(estimate, data) for _ in range(11)][1:]
    result = run(program, data, folder, limit)
    ours += [timed(estimate, data) for _ in range(10)]
    return dict(
        ours=np.median([seconds for seconds, _ in ours]),
        our_accuracy=_accuracy(np.argwhere(ours[0][1].get_data("dense")), truth),
        theirs=result and result | dict(accuracy=_accuracy(result["links"], truth)),
    )


def one_estimate(folder, limit):
    twin = plain.Embedder(make_henon(1005, rng=0)[0])
    data = twin.columns([(1, 0), (0, 1), (1, 1), (1, 2)]).T.copy()
    near = Exclusion(np.arange(data.shape[1]), 0), 10
    ours = [timed(local_cmi, data[0], data[1:2], data[2:], *near) for _ in range(30)]
    return dict(
        ours=np.median([seconds for seconds, _ in ours]),
        our_nats=ours[0][1].mean(),
        theirs=run("infomeasure", data, folder, limit),
    )
