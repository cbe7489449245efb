"""Signals without any link between their channels."""

import numpy as np
from scipy.signal import lfilter

from mne_nue._results.tables import selected

_BURN_IN = 500


def white(n_channels, n_times, rng):
    return rng.standard_normal((n_channels, n_times))


def autoregressive(n_channels, n_times, rng, coefficient=0.95):
    noise = white(n_channels, _BURN_IN + n_times, rng)
    return lfilter([1], [1, -coefficient], noise)[:, _BURN_IN:]


def narrow_band(n_channels, n_times, rng):
    """Give resonators at a tenth of the rate, as alpha rhythms are at 100 Hz."""
    poles = [1, -2 * 0.98 * np.cos(2 * np.pi / 10), 0.98**2]
    return lfilter([1], poles, white(n_channels, _BURN_IN + n_times, rng))[:, _BURN_IN:]


def with_evoked_response(n_epochs, n_channels, n_times, rng):
    """Give epochs whose channels share a wave, each with its own gain and latency."""
    noise = autoregressive(n_epochs * n_channels, n_times, rng, 0.5)
    time = np.arange(n_times) - n_times / 3 - rng.integers(5, size=(n_channels, 1))
    wave = np.sin(time / 2) * np.exp(-((6 * time / n_times) ** 2))
    response = rng.uniform(2, 4, (n_channels, 1)) * wave
    return noise.reshape(n_epochs, n_channels, n_times) + response


SYNTHETIC = {"white noise": white, "AR(1)": autoregressive, "narrow band": narrow_band}


def targets_with_a_source(con):
    """Mark them, as (n_networks, n_targets)."""
    return selected(con)[:, 0].any(axis=1)
