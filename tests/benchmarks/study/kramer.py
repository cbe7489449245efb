"""The paper's analysis of the Kramer recordings, one segment at a time."""

from scipy import signal

import mne_nue

from ..recordings import SEIZURES, kramer_segment, quietly

PERIODS = ("ictal", "preictal")
ANALYSES = {
    "msr": dict(gamma=0.005),
    "bootstrap": dict(method="bootstrap", rng=0),
    "la": dict(method="la_capped", rng=0),
}
# Other readings of the paper's text, tried on the segments before the seizures.
READINGS = {
    "msr, Theiler window of 4": dict(gamma=0.005, theiler=4),
    "msr, Butterworth filter at 50 Hz": dict(gamma=0.005),
}


def cells():
    """List (analysis, seizure, period), with the unaltered recordings first."""
    return [
        (analysis, seizure, period)
        for seizure in SEIZURES
        for analysis in ANALYSES | READINGS
        for period in PERIODS
        if analysis in ANALYSES or period == "preictal"
    ]


def run(analysis, seizure, period, n_channels=76):
    data, sfreq = kramer_segment(seizure, period)[:n_channels], 400
    if "Butterworth" in analysis:
        sections = signal.butter(4, 50, fs=sfreq, output="sos")
        data, sfreq = signal.sosfiltfilt(sections, data)[:, ::4], 100
    con = quietly(
        mne_nue.conditional_transfer_entropy,
        data,
        sfreq=sfreq,
        n_lags=8,
        **(ANALYSES | READINGS)[analysis],
    )
    links = mne_nue.get_links(con)
    return dict(
        terms=len(mne_nue.get_embedding(con)) / n_channels,
        links=[
            [int(s), int(t), v] for s, t, v in links[["source", "target", "cte"]].values
        ],
    )
