"""The real recordings that benchmarks use, from the folder in MNE_NUE_DATA."""

import os
import warnings
from functools import cache
from pathlib import Path

import mne
import numpy as np
from scipy.stats import mannwhitneyu

from mne_nue.datasets import kramer

UNALTERED = (3, 4, 5, 7)
SEIZURES = (*UNALTERED, 1, 2, 6, 8)
RESECTED = np.isin(np.arange(1, 77), [1, 2, 3, 4, 9, 10, 11, 17, *range(70, 77)])


def available():
    return bool(os.environ.get("MNE_NUE_DATA"))


def quietly(function, *arguments, **options):
    """Call without the log, cautions or the warning of altered files."""
    with warnings.catch_warnings():
        for known in ("differ", r"\[[a-z-]+\]$"):  # a caution ends with its code
            warnings.filterwarnings("ignore", f"(?s).*{known}", RuntimeWarning)
        return function(*arguments, verbose="error", **options)


@cache
def kramer_epochs():
    return quietly(kramer.load_epochs, Path(os.environ["MNE_NUE_DATA"]) / "kramer")


def kramer_segment(seizure, period):
    return kramer_epochs()[period][f"seizure == {seizure}"].get_data()[0]


def eeg_path():
    return Path(os.environ["MNE_NUE_DATA"]) / "eeg" / "S088R10.edf"


@cache
def eeg():
    return mne.io.read_raw_edf(eeg_path(), preload=True, verbose="error")


def known_networks(name):
    """Give the realisations of a published benchmark, and their true links."""
    path = Path(os.environ["MNE_NUE_DATA"]) / "known_networks" / f"{name}.npz"
    with np.load(path) as file:
        return file["data"], file["truth"]


def resection_auc(outflow):
    """Tell how often a resected electrode sends more than another one."""
    inside, outside = outflow[RESECTED], outflow[~RESECTED]
    return float(mannwhitneyu(inside, outside)[0] / len(inside) / len(outside))
