"""Results of any size without a search, and sensors to draw them on."""

import json
from functools import cache

import mne
import mne_connectivity
import numpy as np
import pandas as pd

import mne_nue
from mne_nue._results.cautions import of_result
from mne_nue._results.storage import LINK, TERM, Record, encode
from mne_nue._results.tables import mean_network

ODD_NAMES = ["<b>x</b>", "$a^$", "=1+1", "_Öl é", "脑电", "قناة", "&amp;"]


@cache
def _real_attrs():
    data, _ = mne_nue.simulation.make_henon(300, rng=0)
    return mne_nue.conditional_transfer_entropy(data, sfreq=100, verbose=False).attrs


def random_network(n_channels, shape=()):
    """Give about two links a target, with channel 1 as the main sender."""
    rng, size = np.random.default_rng(0), (*shape, n_channels, n_channels)
    chance = np.full((n_channels, 1), 1.5 / n_channels)
    chance[1] = 0.3
    links = (rng.random(size) < chance) & ~np.eye(n_channels, dtype=bool)
    return links * rng.exponential(0.05, size)


def make_result(values, names=None, *, times=None, indices=None, lag=None, **attrs):
    """Wrap ``([n_epochs,] [n_windows,] n_sources, n_targets)`` with an embedding.

    Each target takes its own past and then its sources, and each term removes 30%
    of its error. A window of NaN has no network.
    """
    values, timed = np.asarray(values, float), times is not None
    n, epoched = values.shape[-1], values.ndim == 3 + timed
    values = values.reshape(-1, len(times) if timed else 1, n, n)
    weights = 1000 * np.isfinite(values).any(axis=(2, 3))
    terms, links = [], []
    for epoch, window in np.argwhere(weights):
        for target in range(n) if indices is None else sorted(set(indices[1])):
            place, column = (epoch, window, target), values[epoch, window, :, target]
            sources = np.flatnonzero(column)
            links += [(*place, source, column[source]) for source in sources]
            for step, source in enumerate([target, *sources], 1):
                delay = lag or 1 + (source + target) % 5
                terms.append((*place, step, source, delay, 0, 0.7**step, *[0] * 5))
    record = Record(np.array(terms, TERM), np.array(links, LINK), weights)

    if indices is not None:
        indices = tuple(np.array(indices, np.int64))
        data = values[..., indices[0], indices[1]]
    else:
        data = values.reshape(*weights.shape, -1)
    data = data.swapaxes(1, 2) if timed else data[:, 0]
    data = data if epoched else data[0]
    settings = _real_attrs() | dict(
        n_nodes=n,
        indices="all" if indices is None else indices,
        embedding=encode(record, data),
        n_epochs_used=len(values),
        combine=None if epoched else "mean",
        zero_lag=0.0,
        drift=0.0,
    )
    for derived in ("node_names", "events"):
        settings.pop(derived, None)
    if timed:
        settings.update(times=list(times), window=2.0, step=1.0)
    settings |= attrs
    found = of_result(settings, record, indices)
    settings["cautions"] = json.dumps([caution._asdict() for caution in found])
    kind = f"{'Epoch' * epoched}{'Temporal' * timed}Connectivity"
    names = names or [f"Ch{i}" for i in range(n)]
    return getattr(mne_connectivity, kind)(data, names=names, **settings)


def make_info(names, types="eeg", *, per_site=1):
    """Spread sensors evenly over the top of a head, `per_site` at each place."""
    info = mne.create_info(list(names), 100.0, types)
    sites = np.arange(len(names)) // per_site
    z, angle = 1 - (sites + 0.5) / (sites[-1] + 1), 2.4 * sites
    ring = np.sqrt(1 - z**2)
    points = 0.095 * np.c_[ring * np.cos(angle), ring * np.sin(angle), z]
    for channel, point in zip(info["chs"], points, strict=True):
        channel["loc"][:3] = point
    return info


def three_kinds(n_times=1500):
    """Give A to E, of which A drives B linearly, C by a square and D by gain."""
    data = np.random.default_rng(0).standard_normal((5, n_times))
    past = np.roll(data[0], 2)
    data[1] += 0.8 * past
    data[2] += 0.6 * past**2
    data[3] *= np.exp(0.5 * past)
    return data


def infer(data, **arguments):
    arguments = dict(sfreq=100, n_lags=4, alpha=0.01, verbose=False) | arguments
    return mne_nue.infer_network(data, list("ABCDE"), **arguments)


def make_table(con, significant):
    """Give a table like that of link_significance, with these pairs significant."""
    names, cte = con.names, mean_network(con)
    rows = [
        (names[s], names[t], cte[s, t], 0.004 if (s, t) in significant else 0.7)
        for s, t in np.argwhere(np.isfinite(cte)).tolist()
        if s != t
    ]
    table = pd.DataFrame(rows, columns=["source", "target", "cte", "p_value"])
    return table.assign(significant=table["p_value"] < 0.05)
