"""Data whose true links are known, beyond the paper's two systems."""

from functools import cache

import mne
import numpy as np
from scipy import signal

from mne_nue.simulation import make_nonlinear_ar

from ... import nulls
from .. import recordings

RECORDED = ("scalp EEG", "Kramer")
BANDS = {"scalp EEG, 1 to 30 Hz": (1, 30), "scalp EEG, 8 to 13 Hz": (8, 13)}
ELECTRODES = ["Fz", "C3", "C4", "P3", "P4"]


@cache
def _stream(name):
    """Give a recording at 100 Hz, without its padding or with its segments joined."""
    if name == "scalp EEG":
        return signal.resample_poly(
            recordings.eeg().get_data()[:, :-64], 25, 32, 1, padtype="line"
        )
    segments = signal.decimate(recordings.kramer_epochs().get_data(), 4, ftype="fir")
    return np.concatenate(segments, axis=1)


def independent(name, n_channels, n_times, rng, n_epochs=1):
    """Give epochs of unlinked channels. Recorded ones each come from another time."""
    if name == "evoked":
        return nulls.with_evoked_response(n_epochs, n_channels, n_times, rng)
    if name in nulls.SYNTHETIC:
        data = nulls.SYNTHETIC[name](n_channels, n_epochs * n_times, rng)
    else:
        stream = _stream(name)
        channels = rng.choice(len(stream), n_channels, replace=n_channels > len(stream))
        slots = rng.permutation(n_channels) * stream.shape[1] // n_channels
        times = slots[:, None] + rng.integers(10**6) + np.arange(n_epochs * n_times)
        data = stream[channels[:, None], times % stream.shape[1]]
    return np.stack(np.split(data, n_epochs, axis=1))


def null_names(real, quick):
    return [*nulls.SYNTHETIC, *RECORDED * real][: 1 if quick else None]


@cache
def _preictal():
    return signal.decimate(
        recordings.kramer_epochs()["preictal"].get_data(), 4, ftype="fir"
    )


def from_different_times(stream, n_channels, n_times, rng):
    """Give random channels at random offsets, at least half an even spacing apart."""
    room = stream.shape[1] - n_times
    gap = room // (2 * n_channels)
    starts = np.sort(rng.integers(room - gap * (n_channels - 1), size=n_channels))
    starts = rng.permutation(starts + gap * np.arange(n_channels))
    channels = rng.choice(len(stream), n_channels, replace=False)
    return stream[channels[:, None], starts[:, None] + np.arange(n_times)]


def unlinked(name, shape, rng):
    """Give epochs of unlinked channels. Recorded ones get new offsets in every call."""
    n_epochs, n_channels, n_times = shape
    size = n_channels, n_epochs * n_times
    if name in RECORDED:
        data = from_different_times(_stream(name), *size, rng)
    elif name in BANDS:  # filtered afterwards, or a long filter would link near times
        data = from_different_times(_stream("scalp EEG"), *size, rng)
        data = mne.filter.filter_data(data, 100, *BANDS[name], verbose="error")
    elif name == "ECoG":  # one channel from each segment, so at most 8 of 1,000 samples
        segments = rng.choice(_preictal(), n_channels, replace=False)
        data = np.array([rng.choice(segment)[: size[1]] for segment in segments])
    elif name == "heavy tails":
        data = signal.lfilter([1], [1, -0.5], rng.standard_t(3, size))
    elif name == "independent bursts":
        level = nulls.autoregressive(*size, rng, 0.98)
        noise = nulls.white(*size, rng) * np.exp(0.7 * level / level.std())
        data = signal.lfilter([1], [1, -0.5], noise)
    elif name in SHARED:
        data = SHARED[name](size[1], rng=rng)[0][:n_channels]
    else:
        return independent(name, n_channels, n_times, rng, n_epochs)
    return np.stack(np.split(data, n_epochs, axis=1))


def among_noise(n_times, *, rng):
    data, truth = make_nonlinear_ar(n_times, rng=rng)
    return np.vstack([data, nulls.autoregressive(59, n_times, rng, 0.5)]), np.pad(
        truth, (0, 59)
    )


@cache
def _lead_field():
    """Project radial dipoles, 2.5 cm under five electrodes, to those electrodes."""
    info = mne.create_info(ELECTRODES, 100.0, "eeg").set_montage("easycap-M1")
    positions = np.array([channel["loc"][:3] for channel in info["chs"]])
    centre = np.array([0, 0, 0.04])
    radius = np.linalg.norm(positions - centre, axis=1).mean()
    radial = (positions - centre) / np.linalg.norm(positions - centre, axis=1)[:, None]
    ones = np.ones(len(radial))
    dipoles = mne.Dipole(
        0 * ones, centre + (radius - 0.025) * radial, ones, radial, ones
    )
    sphere = mne.make_sphere_model(centre, radius, verbose="error")
    return mne.make_forward_dipole(dipoles, sphere, info, verbose="error")[0]["sol"][
        "data"
    ]


def _noisy(data, noise, rng):
    return data + noise * data.std(axis=1, keepdims=True) * rng.standard_normal(
        data.shape
    )


def on_the_scalp(n_times, noise, *, rng):
    sources, truth = make_nonlinear_ar(n_times, rng=rng)
    return _noisy(
        _lead_field() @ (sources / sources.std(axis=1)[:, None]), noise, rng
    ), truth


def average_referenced(n_times, *, rng):
    data, truth = make_nonlinear_ar(n_times, 0.2, rng=rng)
    return data - data.mean(axis=0), truth


def with_sensor_noise(n_times, noise, *, rng):
    data, truth = make_nonlinear_ar(n_times, rng=rng)
    return _noisy(data, noise, rng), truth


def without_the_driver(n_times, *, rng):
    data, truth = make_nonlinear_ar(n_times, rng=rng)
    return data[1:], truth[1:, 1:]


def linear_star(n_times, weight, lag=1, *, rng):
    """Let channel 0 drive four others, all of them AR(1) with a coefficient of 0.5."""
    data = nulls.autoregressive(5, n_times + 100, rng, 0.5)
    data[1:] += signal.lfilter([0] * lag + [weight], [1, -0.5], data[0])
    truth = np.zeros((5, 5), bool)
    truth[0, 1:] = True
    return data[:, 100:], truth


def faster_than_a_sample(n_times, *, rng):
    data, truth = linear_star(4 * n_times, 0.8, rng=rng)
    return signal.decimate(data, 4, ftype="fir"), truth


def with_a_common_step(n_times, *, rng):
    """Shift the level of independent channels together, halfway through."""
    data, _ = linear_star(n_times, 0, rng=rng)
    return data + 2 * (np.arange(n_times) > n_times / 2), np.zeros((5, 5), bool)


def with_a_common_burst(n_times, *, rng):
    """Make independent channels four times as large for a fifth of the time."""
    data, _ = linear_star(n_times, 0, rng=rng)
    burst = np.abs(np.arange(n_times) - n_times / 2) < n_times / 10
    return data * (1 + 3 * burst), np.zeros((5, 5), bool)


SHARED = {"a common step": with_a_common_step, "a common burst": with_a_common_burst}
