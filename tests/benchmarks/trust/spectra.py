"""How close spectra come to the truth, and where they peak."""

from functools import cache

import numpy as np
from scipy import signal, stats

import mne_nue
from mne_nue.simulation import add_link

from ... import plain_spectra as plain
from .. import command, recordings
from . import systems
from .searches import OURS, infer

FREQS = np.linspace(0, 50, 101)
WELCH = dict(nperseg=100, nfft=200, detrend=False, return_onesided=False)
SYSTEMS = {
    "Two rhythms": plain.two_rhythms(),
    "Two rhythms, weak links": plain.two_rhythms(0.04),
    "Tuned links": plain.tuned_links(),
    "Tuned links, weak": plain.tuned_links(0.07),
    "Five channels": plain.five_channels(),
}


def spectra(data):
    con = infer(data, sfreq=100)
    found = recordings.quietly(mne_nue.spectral_transfer_entropy, data, con)
    return found.get_data("dense")


def _scores(found, truth):
    """Give the error in percent, and whether all links peak within 2 Hz."""
    errors = np.abs(found - truth).mean(axis=1) / truth.mean(axis=1)
    near = np.abs(FREQS[found.argmax(axis=1)] - FREQS[truth.argmax(axis=1)]) <= 2
    return [100 * errors.mean(), bool(near.all())]


@cache
def _truth(name):
    weights = SYSTEMS[name]
    noise = np.eye(weights.shape[1])
    links = np.argwhere(weights.any(axis=0).T & (noise == 0))
    truth = [plain.geweke(weights, noise, *link, FREQS / 100, 60)[0] for link in links]
    return tuple(links.T), np.array(truth)


def known_spectra(name, seconds, seed):
    links, truth = _truth(name)
    found = spectra(plain.simulate(SYSTEMS[name], 100 * seconds, seed))
    return _scores(found[links], truth)


def planted_spectrum(recording, seconds, seed):
    """Plant a link of one lag, which has the spectrum ½ log(1 + strength² power)."""
    rng = np.random.default_rng(seed)
    data = systems.unlinked(recording, (1, 2, 100 * seconds), rng)[0]
    power = signal.welch(stats.zscore(data[0]), **WELCH)[1]
    data = add_link(data, 0, 1, lag=int(rng.integers(1, 6)), strength=0.4)
    return _scores(spectra(data)[:1, 1], np.log1p(0.4**2 * power[None, :101]) / 2)


def _row(name, seconds, scores, *, peaks):
    errors, near = zip(*scores, strict=True)
    return {
        "System": name,
        "Seconds": seconds,
        "Error (%)": command.mean(errors),
        "Both peaks within 2 Hz (%)": command.rate(near) if peaks else "–",
    }


def rows(runs):
    for name in runs.cases(SYSTEMS):
        for seconds, count in runs.cases([(60, 100), (600, 5)]):
            scores = runs.repeat(count, known_spectra, name, seconds, search=OURS)
            yield _row(name, seconds, scores, peaks=SYSTEMS[name].shape[1] == 2)
    for name, seconds in [("scalp EEG", 30), ("ECoG", 10)] * runs.real:
        scores = runs.repeat(50, planted_spectrum, name, seconds, search=OURS)
        yield _row(f"A link planted in {name}", seconds, scores, peaks=False)


TABLES = dict(spectra=rows)
