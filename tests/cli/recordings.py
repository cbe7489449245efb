"""Small recordings and BIDS studies in which E0 drives E1, and ways to run on them."""

import mne
import numpy as np
import pandas as pd
from scipy.signal import lfilter

from mne_nue._cli import main

NAMES = ["E0", "E1", "E2", "E3"]


def run(*arguments):
    """Run the command. A string is split at its spaces."""
    parts = (a.split() if isinstance(a, str) else [str(a)] for a in arguments)
    return main([word for part in parts for word in part])


def signals(n_times=1500, seed=0, n_channels=4, strength=0.6):
    data = np.random.default_rng(seed).standard_normal((n_channels, n_times))
    data[1, 3:] += (strength * data[0])[:-3]
    return 1e-5 * lfilter([1], [1, -0.5], data)


def make_raw(names=NAMES, **keywords):
    data = signals(n_channels=len(names), **keywords)
    return mne.io.RawArray(data, mne.create_info(names, 100, "eeg"), verbose=False)


def make_task(n_trials=60, seed=0, names=NAMES):
    """Alternate trials of 1 s. The link is there in the second half of "go" trials."""
    phase = np.arange(100 * n_trials + 100) % 200
    raw = make_raw(
        names, n_times=len(phase), seed=seed, strength=(phase >= 47) & (phase < 97)
    )
    kinds = np.resize(["cue/go", "cue/stop"], n_trials)
    return raw.set_annotations(mne.Annotations(np.arange(n_trials), 0, kinds))


def save(inst, path):
    inst.save(path, fmt="double", verbose="error")
    return inst


def write_bids(raw, root, subject, kind="BrainVision", bads=(), **entities):
    """Write a recording whose bad channels are marked in the sidecar alone."""
    import mne_bids

    entities = dict(task="rest", datatype="eeg") | entities
    path = mne_bids.BIDSPath(subject=subject, root=root, **entities)
    raw.info["line_freq"] = 50
    path = mne_bids.write_raw_bids(
        raw, path, format=kind, allow_preload=True, overwrite=True, verbose="error"
    )
    if bads:
        mne_bids.mark_channels(path, ch_names=list(bads), status="bad", verbose="error")
    return path


def table(path):
    sep = "\t" if str(path).endswith(".tsv") else ","
    return pd.read_csv(path, sep=sep, encoding="utf-8-sig")


def pairs(rows, *columns):
    return list(rows[[*columns, "source", "target"]].itertuples(index=False, name=None))
