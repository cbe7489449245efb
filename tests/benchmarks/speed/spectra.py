"""What all spectra cost beside their network, in CPU time."""

from time import process_time

import numpy as np

import mne_nue

from ... import plain_spectra as plain
from .. import recordings


def montage(n_systems, n_times):
    weights = plain.five_channels()
    return np.vstack([plain.simulate(weights, n_times, s) for s in range(n_systems)])


def _timed(function, *arguments, **options):
    start = process_time()
    return recordings.quietly(function, *arguments, **options), process_time() - start


def seconds(make, options):
    for data, some in (montage(1, 500), {}), (make(), options):  # the first warms up
        con, network = _timed(mne_nue.infer_network, data, **some)
        spectra = _timed(mne_nue.spectral_transfer_entropy, data, con)[1]
    return len(mne_nue.get_links(con)), network, spectra


def rows(run, quick):
    cases = {
        "The scalp EEG (64 channels, 124 s), defaults": (recordings.eeg, {}),
        "305 channels for 60 s, ``nonlinear=False``": (
            lambda: montage(61, 6000),
            dict(sfreq=100, nonlinear=False),
        ),
    }
    if quick:
        cases = {"Five channels": (lambda: montage(1, 1000), {})}
    for name, case in cases.items():
        n_links, network, spectra = run(f"spectra of {name}", seconds, *case)
        yield {
            "Case": name,
            "Links": n_links,
            "Network (s)": f"{network:.2f}",
            "Spectra (s)": f"{spectra:.2f}",
            "Ratio": f"{spectra / network:.2f}",
        }
