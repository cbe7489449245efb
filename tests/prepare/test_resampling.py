"""Downsampling, as the search receives it and against a plain implementation."""

from fractions import Fraction

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import resample_poly

from mne_nue._prepare.resampling import resample

from ..common import (
    allow_zero_lag,
    as_raw,
    assert_same_bits,
    chain,
    estimate,
    prepared,
)

pytestmark = allow_zero_lag

RATES = [128, 250, 256, 400, 512, 600.615, 1000, 2048]
every_rate = pytest.mark.parametrize("sfreq", RATES)
INNER = slice(20, -20)  # beyond the filter's reach from the ends


def to_100_hz(data, sfreq):
    n_times, ratio = data.shape[1], sfreq / 100
    count = int((n_times - 1) / ratio) + 1
    return resample(lambda a, b: data[:, a:b], (0, n_times), 0, ratio, count)


def tones(frequencies, sfreq, n_times):
    return np.sin(2 * np.pi * np.outer(frequencies, np.arange(n_times) / sfreq) + 1)


@every_rate
def test_stop_band_is_50_db_down(sfreq):
    frequencies = [f for f in (50.5, 52, 60, 70, 99, 130, 299) if f < sfreq / 2]
    left = to_100_hz(tones(frequencies, sfreq, int(4 * sfreq)), sfreq)[:, INNER]
    assert np.abs(left).max() < 10 ** (-50 / 20)


@every_rate
def test_pass_band_keeps_its_size_and_phase(sfreq):
    kept = to_100_hz(tones([0.3, 10, 39.5], sfreq, int(50 * sfreq)), sfreq)
    expected = tones([0.3, 10, 39.5], 100, kept.shape[1])
    assert_allclose(kept[:, INNER], expected[:, INNER], atol=0.005)


@pytest.mark.filterwarnings("ignore:.*oversampled")
@every_rate
def test_pulse_keeps_its_time(sfreq):
    times, centres = np.arange(int(60 * sfreq)) / sfreq, np.array([1.2345, 58.7654])
    pulses = np.exp(-0.5 * ((times - centres[:, None]) / 0.03) ** 2)
    pulses += 1e-9 * chain(len(times))[:2]
    analysis = prepared(pulses, sfreq=sfreq)
    ((_, segment),) = analysis.segments()
    weights = (segment.data - np.median(segment.data, axis=1, keepdims=True)) ** 2
    found = weights @ np.arange(weights.shape[1]) / weights.sum(axis=1) / 100
    assert_allclose(found, centres, rtol=0, atol=1e-5)


@pytest.mark.parametrize("sfreq", [128, 250, 400, 512, 1000])
def test_result_is_that_of_a_polyphase_filter(sfreq):
    up, down = Fraction(100, sfreq).as_integer_ratio()
    taps = mne.filter.create_filter(None, sfreq * up, None, 40, h_trans_bandwidth=10)
    data = chain(5 * sfreq)
    expected = resample_poly(data, up, down, axis=1, window=taps)
    assert_allclose(to_100_hz(data, sfreq)[:, INNER], expected[:, INNER], atol=0.01)


@pytest.mark.parametrize("sfreq", [256, 600.615])
def test_segments_of_a_stretch_are_filtered_as_one(sfreq):
    data = chain(int(30 * sfreq))
    analysis = prepared(as_raw(data, sfreq))
    expected = np.array_split(to_100_hz(data, sfreq), 3, axis=1)
    for (_, segment), part in zip(analysis.segments(), expected, strict=True):
        scores = (part - part.mean(1, keepdims=True)) / part.std(1, keepdims=True)
        assert_allclose(segment.data, scores, atol=1e-5)


@pytest.mark.parametrize(("sfreq", "rate"), [(64, 100), (100, 100), (400, None)])
def test_data_are_never_upsampled(sfreq, rate):
    con = estimate(chain(250), sfreq=sfreq, resample=rate)
    assert con.attrs["sfreq"] == sfreq
    assert_same_bits(con, estimate(chain(250)))


def test_constant_stays_exactly_constant():
    assert_array_equal(to_100_hz(np.full((1, 999), 0.1), 600.615), 0.1)


def test_real_recording_matches_the_reference_up_to_its_ends(kramer_dir, reference_dir):
    with np.load(reference_dir / "inputs.npz") as inputs:
        expected = inputs["kramer_sz3_ict_100hz"]
    found = to_100_hz(np.loadtxt(kramer_dir / "sz3_ict.dat"), 400)
    assert_allclose(found, expected, rtol=0, atol=1e-9)
