"""One peer's analysis. This runs in that peer's own environment.

The arguments are a program's name, a ``.npy`` file of shape (n_signals, n_times), and
the processor seconds after which the signal SIGPROF ends the analysis.
The last line printed is JSON: the processor seconds, and the result.
"""

import json
import os
import signal
import sys
import time

import numpy as np

N_LAGS, SFREQ, ALPHA = 15, 100.0, 0.05  # for planted links, with a family-wise level


def _timed(function):
    signal.setitimer(signal.ITIMER_PROF, float(sys.argv[3]))
    start = time.process_time()
    result = function()
    signal.setitimer(signal.ITIMER_PROF, 0)
    return time.process_time() - start, result


def _pairs(data):
    return np.nonzero(~np.eye(len(data), dtype=bool))


def _holm(seconds, data, p):
    """Decide on links from their p-values, which come in the order of `_pairs`."""
    order = np.argsort(p)
    passes = np.asarray(p)[order] <= ALPHA / np.arange(len(p), 0, -1)
    kept = order[np.logical_and.accumulate(passes)]
    return dict(seconds=seconds, links=np.transpose(_pairs(data))[kept].tolist())


def var_tests(data):
    from statsmodels.tsa.api import VAR

    def analyse():
        fit = VAR(data.T).fit(N_LAGS)
        pairs = np.transpose(_pairs(data)).tolist()
        return [fit.test_causality(target, source).pvalue for source, target in pairs]

    seconds, p = _timed(analyse)
    return _holm(seconds, data, p)


def spectral_granger(data):
    """Test the mean over frequencies against a gamma fitted to one surrogate's pairs.

    The package gives no p-values. Counting among surrogates would need 19 or more.
    """
    import mne
    from mne_connectivity import make_surrogate_resting_data as surrogates
    from mne_connectivity import spectral_connectivity_epochs
    from scipy import stats

    mne.set_log_level("error")
    indices = tuple(ends[:, None] for ends in _pairs(data))
    spectrum = dict(fmin=0, mt_bandwidth=2)  # the defaults blur long delays

    def granger(epochs):
        con = spectral_connectivity_epochs(
            epochs, method="gc", indices=indices, gc_n_lags=N_LAGS, **spectrum
        )
        return con.get_data().mean(axis=1)

    def analyse():
        raw = mne.io.RawArray(data, mne.create_info(len(data), SFREQ, "eeg"))
        epochs = mne.make_fixed_length_epochs(raw, 2, preload=True)
        null = granger(next(surrogates(epochs, 1, rng_seed=0)))
        return stats.gamma.sf(granger(epochs), *stats.gamma.fit(null, floc=0))

    seconds, p = _timed(analyse)
    return _holm(seconds, data, p)


def linear_pcmci(data):
    """Test each pair by its best lag, with Bonferroni's correction for the lags."""
    from tigramite.data_processing import DataFrame
    from tigramite.independence_tests.parcorr import ParCorr
    from tigramite.pcmci import PCMCI

    search = PCMCI(DataFrame(data.T), ParCorr())
    seconds, result = _timed(
        lambda: search.run_pcmci(tau_min=1, tau_max=N_LAGS, pc_alpha=0.01)
    )
    p = result["p_matrix"][..., 1:].min(axis=2) * N_LAGS
    return _holm(seconds, data, p[_pairs(data)])


def _multivariate_te(data, **settings):
    from idtxl.data import Data
    from idtxl.multivariate_te import MultivariateTE

    settings |= dict(min_lag_sources=1, num_threads=1)
    seconds, result = _timed(
        lambda: MultivariateTE().analyse_network(settings, Data(data, "ps", seed=0))
    )
    links = [
        [int(source), target]
        for target in range(len(data))
        for source in result.get_target_sources(target, fdr=False)
    ]
    return dict(seconds=seconds, links=links)


def gaussian_te(data):
    """Share the level among targets. Permuting in time takes the analytic null."""
    from idtxl.estimators_jidt import JidtGaussianCMI

    return _multivariate_te(
        data,
        cmi_estimator=JidtGaussianCMI,
        max_lag_sources=N_LAGS,
        permute_in_time=True,
        alpha_omnibus=ALPHA / len(data),
        alpha_max_seq=ALPHA / len(data),
        fdr_correction=False,
        verbose=False,
    )


def idtxl(data):
    from idtxl import estimators_python
    from idtxl.estimators_jidt import JidtKraskovCMI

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
    result = _multivariate_te(data, cmi_estimator=fastest, max_lag_sources=5)
    return result | dict(detail=fastest.__name__)


def _pcmci(data, test):
    from tigramite.data_processing import DataFrame
    from tigramite.pcmci import PCMCI

    search = PCMCI(DataFrame(data.T), test)
    seconds, result = _timed(lambda: search.run_pcmci(tau_min=1, tau_max=5))
    links = np.argwhere((result["graph"] == "-->").any(axis=2))
    return dict(seconds=seconds, links=links.tolist())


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
        cores = sorted(os.sched_getaffinity(0))
        os.sched_setaffinity(0, {cores[os.getpid() % len(cores)]})
    print("\n" + json.dumps(globals()[sys.argv[1]](np.load(sys.argv[2]))))
