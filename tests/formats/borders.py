"""The data behind 1_borders, which the release that wrote format 1 read otherwise."""

import edfio
import mne
import numpy as np


def _signals(n_times, seed=0):
    data = np.random.RandomState(seed).standard_normal((3, n_times))  # a frozen stream
    data[1, 1:] += 1.5 * data[0, :-1]
    return data


def _raw(onset=1.0, duration=0.0, description="tone"):
    raw = mne.io.RawArray(_signals(600), mne.create_info(3, 100.0, "eeg"))
    return raw.set_annotations(mne.Annotations(onset, duration, description))


def _frozen(folder):
    data = _signals(600)
    data[2, 200:300] = 0
    return data, {}


def _bad_in_epochs(folder):
    raw = _raw(1, 0.5, "BAD")
    return mne.make_fixed_length_epochs(raw, 3, reject_by_annotation=False), {}


def _two_lists(folder):
    return tuple(list(_signals(300, seed)[:, None]) for seed in (0, 1)), {}


def _mixed_rates(folder):
    signals = [
        edfio.EdfSignal(x, 100, label=str(n)) for n, x in enumerate(_signals(600))
    ]
    signals.append(edfio.EdfSignal(_signals(2400, 1)[0], 400, label="fast"))
    edfio.Edf(signals).write(folder / "a.edf")
    return mne.io.read_raw_edf(folder / "a.edf"), dict(duration=3)


#: Each takes a folder, and gives the data and the arguments besides n_lags=2.
CASES = dict(
    boundary=lambda folder: (_raw(2.5, 0, "boundary"), {}),
    half_sample=lambda folder: (_raw(2.505, 0, "EDGE"), {}),
    overlap=lambda folder: (
        mne.make_fixed_length_epochs(_raw(), 2, overlap=1),
        dict(combine="pool"),
    ),
    frozen=_frozen,
    bad_in_epochs=_bad_in_epochs,
    two_lists=_two_lists,
    mixed_rates=_mixed_rates,
)
