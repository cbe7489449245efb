"""One peer's analysis. This runs in that peer's own environment.

The arguments are a program's name and a ``.npy`` file of shape (n_signals, n_times).
The last line printed is JSON: the processor seconds, and the result.
"""

import json
import os
import sys
import time

import numpy as np


def _timed(function):
    start = time.process_time()
    result = function()
    return time.process_time() - start, result


def idtxl(data):
    from idtxl import estimators_python
    from idtxl.data import Data
    from idtxl.estimators_jidt import JidtKraskovCMI
    from idtxl.multivariate_te import MultivariateTE

    class PythonKraskovCMI(estimators_python.PythonKraskovCMI):
        def __init__(self, settings):  # it rejects a key that the search always sets
            super().__init__({k: v for k, v in settings.items() if k != "local_values"})

    def cost(kind):
        estimator = kind(dict(num_threads=1))
        variables = data[1, 2:], data[0, 1:-1], np.c_[data[1, 1:-1], data[1, :-2]]
        return min(
            _timed(lambda: estimator.estimate(*variables))[0] for _ in range(300)
        )

    # An estimator that is given by name needs MPI.
    fastest = min(JidtKraskovCMI, PythonKraskovCMI, key=cost)
    settings = dict(
        cmi_estimator=fastest, max_lag_sources=5, min_lag_sources=1, num_threads=1
    )
    seconds, result = _timed(
        lambda: MultivariateTE().analyse_network(settings, Data(data, "ps", seed=0))
    )
    links = np.zeros((len(data), len(data)), bool)
    for target in range(len(data)):
        links[result.get_target_sources(target, fdr=False).astype(int), target] = True
    return dict(seconds=seconds, links=links.tolist(), detail=fastest.__name__)


def _pcmci(data, test):
    from tigramite.data_processing import DataFrame
    from tigramite.pcmci import PCMCI

    search = PCMCI(DataFrame(data.T), test)
    seconds, result = _timed(lambda: search.run_pcmci(tau_min=1, tau_max=5))
    return dict(seconds=seconds, links=(result["graph"] == "-->").any(axis=2).tolist())


def parcorr(data):
    from tigramite.independence_tests.parcorr import ParCorr

    return _pcmci(data, ParCorr())


def cmiknn(data):
    from tigramite.independence_tests.cmiknn import CMIknn

    return _pcmci(data, CMIknn(workers=1))


def infomeasure(data):
    """Estimate what the second row tells of the first, given the others."""
    import infomeasure

    def estimate():
        return infomeasure.conditional_mutual_information(
            data[0], data[1], cond=data[2:].T, approach="ksg", k=10, noise_level=0
        )

    runs = [_timed(estimate) for _ in range(30)]
    return dict(seconds=np.median([run[0] for run in runs]), nats=float(runs[0][1]))


if __name__ == "__main__":
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    print("\n" + json.dumps(globals()[sys.argv[1]](np.load(sys.argv[2]))))
