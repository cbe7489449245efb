"""Net time-reversed Granger causality by mne-connectivity, which has no test for it."""

import numpy as np
from mne_connectivity import spectral_connectivity_epochs
from scipy import stats

EPOCH, ORDER = 50, 10  # samples


def net_reversed_granger(data, band=(2, 48)):
    """Give each pair's net flow less that in reversed time, as [source, target]."""
    n, n_times = data.shape
    sources, targets = np.nonzero(~np.eye(n, dtype=bool))
    cons = spectral_connectivity_epochs(
        np.stack(np.split(stats.zscore(data, axis=1), n_times // EPOCH, axis=1)),
        method=["gc", "gc_tr"],
        indices=(sources[:, None], targets[:, None]),
        sfreq=100,
        mode="fourier",
        fmin=2,
        fmax=48,
        gc_n_lags=ORDER,
        rank=(np.ones(len(sources), int),) * 2,
        verbose="error",
    )
    freqs, flow = np.array(cons[0].freqs), np.zeros((n, n))
    spectra = cons[0].get_data() - cons[1].get_data()
    flow[sources, targets] = spectra[:, (freqs >= band[0]) & (freqs <= band[1])].mean(1)
    return flow - flow.T
