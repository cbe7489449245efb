"""Narrow bands, drift, shared events and derived channels are told, and only those."""

import re
import warnings

import mne
import numpy as np
import pytest
from scipy import signal

import mne_nue
from mne_nue.simulation import make_henon, make_nonlinear_ar

from .. import head, nulls
from ..benchmarks import recordings
from ..benchmarks.trust import systems
from ..common import as_epochs, as_raw, chain, estimate, estimate_time, infer, prepared

CODES = {"narrow-band", "drift", "shared-step", "shared-burst", "derived"}
BANDS = [(4, 8), (8, 13), (13, 30)]
TIME = np.arange(3000) / 100


@pytest.fixture(autouse=True)
def _quiet():
    with mne.use_log_level("error"):
        yield


@pytest.fixture(scope="module")
def eeg(edf_path):
    raw = recordings.eeg().copy().crop(0, 20)
    mne.datasets.eegbci.standardize(raw)
    return raw.set_montage("easycap-M1", on_missing="ignore", verbose="error")


def told(data, **keywords):
    with warnings.catch_warnings(action="ignore"):
        found = prepared(data, **keywords).cautions
    return {caution.code: caution for caution in found if caution.code in CODES}


def noise(n_channels=5, n_times=3000, seed=0, memory=0.5):
    return nulls.autoregressive(
        n_channels, n_times, np.random.default_rng(seed), memory
    )


def in_epochs(data, length):
    return np.stack(np.split(data, data.shape[1] // length, axis=1))


def butterworth(data, band, sfreq, order, run=signal.sosfiltfilt):
    return run(signal.butter(order, band, "band", fs=sfreq, output="sos"), data)


def numbers(caution):
    return [float(text) for text in re.findall(r"\d+(?:\.\d+)?", caution.cause)]


def spoilt(code):
    data = noise(n_times=600)
    if code == "derived":
        data[4] = data[:3].mean(axis=0)
    return {
        "narrow-band": butterworth(data, (13, 30), 100, 4),
        "drift": data + 5 * np.sin(TIME[:600]),
        "shared-step": data + 4 * (TIME[:600] > 3),
        "shared-burst": data * (1 + 5 * (abs(TIME[:600] - 3) < 0.6)),
    }.get(code, data)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("code", sorted(CODES))
def test_every_function_that_takes_data_warns(code):
    raw = as_raw(spoilt(code))
    options = dict(n_lags=2, method="linear", verbose=False)
    con = estimate(raw, **options)
    for call in (
        lambda: infer(raw, n_lags=2, nonlinear=False),
        lambda: estimate(raw, **options),
        lambda: estimate_time(raw, window=5, step=1, **options),
        lambda: mne_nue.stats.link_significance(raw, n_surrogates=19, **options),
    ):
        with pytest.warns(RuntimeWarning, match=rf"\[{code}\]"):
            call()
    assert f'"code": "{code}"' in con.attrs["cautions"]


@pytest.mark.parametrize("band", BANDS)
def test_a_narrow_band_is_found_whatever_the_filter_rate_and_container(eeg, band):
    raw = eeg.copy().pick(head.TEN_TWENTY[::3])
    data, fir = raw.get_data(), raw.copy().filter(*band)
    fast = butterworth(signal.resample_poly(data, 8, 1, axis=1), band, 1024, 4)
    for source, keywords in (
        (fir, {}),
        (raw.copy().filter(*band, method="iir"), dict(resample=None)),
        (mne.make_fixed_length_epochs(fir, 0.5), dict(combine="pool")),
        (in_epochs(fir.get_data()[:, :2560], 256), dict(sfreq=128)),
        (butterworth(data, band, 128, 2), {}),
        (butterworth(data, band, 128, 4, signal.sosfilt), dict(sfreq=128)),
        (fast, dict(sfreq=1024, resample=None)),
        (fast, {}),
    ):
        caution = told(source, **keywords)["narrow-band"]
        assert "direction cannot be trusted" in caution.cause
        assert "spectral_transfer_entropy" in caution.cure
    np.testing.assert_allclose(numbers(told(fir)["narrow-band"]), band, rtol=0.45)


@pytest.mark.parametrize("band", [None, (1, 30), (1, 40)])
def test_rhythms_seizures_and_wide_bands_are_not_narrow(eeg, band):
    rng = np.random.default_rng(0)
    for data, sfreq in (
        (eeg.get_data()[::8], 128),
        (nulls.narrow_band(5, 3000, rng), 100),
        (noise() + 30 * np.sin(20 * np.pi * TIME + rng.random((5, 1))), 100),
        *((recordings.kramer_segment(n, "ictal")[::8], 400) for n in (3, 4, 5, 7)),
    ):
        data = butterworth(data, band, sfreq, 4) if band else data
        assert "narrow-band" not in told(data, sfreq=sfreq)


def test_an_envelope_is_not_narrow_although_its_info_says_so():
    raw = as_raw(noise()).filter(8, 13).apply_hilbert(envelope=True)
    assert "narrow-band" not in told(raw)


@pytest.mark.parametrize(
    "drift",
    [TIME, *(10 * np.sin(2 * np.pi * hertz * TIME) for hertz in (0.03, 0.1, 0.3))],
)
def test_slow_drift_is_named_until_it_is_filtered_out(drift):
    data = noise() + drift * np.c_[[1, -1, 2, 1, 0]]
    for method in ("msr", "linear"):
        pooled = dict(combine="pool", method=method)
        for found in (
            told(as_raw(data), method=method),
            told(as_raw(data), **pooled),
            told(as_epochs(in_epochs(data, 200)), **pooled),
        ):
            assert list(found) == ["drift"] and "high-pass" in found["drift"].cure
    assert not told(as_raw(data).filter(1, None, l_trans_bandwidth=0.5))


@pytest.mark.parametrize("shape", [(2, 100), (3, 200), (5, 256)])
def test_a_long_memory_is_not_drift(shape):
    assert not any(told(noise(*shape, seed, 0.95)) for seed in range(20))


@pytest.mark.parametrize("kind", ["step", "burst"])
def test_a_shared_event_is_placed_and_goes_once_it_is_annotated(kind):
    for seed in range(5):
        data = systems.SHARED[f"a common {kind}"](1000, rng=np.random.default_rng(seed))
        (caution,) = told(as_raw(data[0], first_samp=700)).values()
        assert (caution.code, caution.level) == (f"shared-{kind}", "warning")
        expected = [5] if kind == "step" else [4, 6]
        np.testing.assert_allclose(numbers(caution), expected, atol=0.3)
        assert "BAD" in caution.cure
        assert not told(as_raw(data[0], bad=[(3.9, 2.2)]))


def test_events_count_in_most_channels_but_not_in_few():
    step, burst = 20 * (TIME > 12), 1 + 5 * (abs(TIME - 22) < 1)
    for n_hit, expected in ((6, {"shared-step", "shared-burst"}), (3, set())):
        data = noise(8, memory=0.95)
        data[:n_hit] = data[:n_hit] * burst + step * np.resize([1, -1], (n_hit, 1))
        assert set(told(data)) == expected


def test_an_event_in_one_epoch_is_placed_there_but_not_one_in_all():
    step, burst = 5 * (TIME[:300] >= 1.5), 1 + 5 * (abs(TIME[:300] - 1.5) < 0.5)
    for code, gain, shift in (("shared-step", 1, step), ("shared-burst", burst, 0)):
        data = in_epochs(noise(), 300)
        assert code not in told(as_epochs(data * gain + shift), combine="pool")
        data[7] = data[7] * gain + shift
        caution = told(as_epochs(data, tmin=-1), combine="pool")[code]
        assert abs(np.mean(numbers(caution)[:-1]) - 0.5) < 0.2
        assert "of epoch 7" in caution.cause


def test_evoked_responses_are_no_bursts_in_a_raw_either():
    data, wave = noise(), 40 * np.sin(np.arange(60)) * np.hanning(60)
    for count, start in enumerate((310, 777, 1290, 1801, 2345), 1):
        data[:, start : start + 60] += wave
        assert ("shared-burst" in told(as_raw(data))) == (count < 4)


@pytest.mark.parametrize("names", [head.TEN_TWENTY[3:18:2], head.TEN_TWENTY])
@pytest.mark.parametrize("bads", [["F3"], ["T7", "Cz"]])
def test_interpolated_channels_are_named_under_any_reference(eeg, names, bads):
    raw = eeg.copy().pick(names)
    raw.info["bads"] = bads
    filled = raw.copy().interpolate_bads()
    for data in (
        filled,
        filled.copy().set_eeg_reference(),
        raw.copy().set_eeg_reference().interpolate_bads(),
        mne.make_fixed_length_epochs(filled, 2),
    ):
        assert told(data)["derived"].channels == tuple(bads)
    assert told(filled, picks=["F3", "T7", "Cz"])["derived"].channels == tuple(bads)
    assert "derived" not in told(filled, picks=["F4", "P3"])
    guess = told(filled.get_data(), names=names)["derived"]
    assert "do not tell which" in guess.cause and set(bads) & set(guess.channels)


def test_a_mean_of_others_is_named_and_a_difference_is_not_guessed_at():
    data = noise(8)
    data[5] = data[:3].mean(axis=0)
    assert told(data.astype(np.float32))["derived"].channels == ("5",)
    data[5] = data[0] - data[1]
    assert told(data)["derived"].channels == ("0", "1", "5")


@pytest.mark.parametrize("reference", [[], "average"])
def test_a_reference_or_removed_components_single_out_no_channel(eeg, reference):
    raw = eeg.copy().pick(head.TEN_TWENTY).filter(1, None).set_eeg_reference(reference)
    with warnings.catch_warnings(action="ignore"):
        ica = mne.preprocessing.ICA(10, method="infomax", max_iter=10, random_state=0)
        ica.fit(raw)
    for exclude in ([], [0], [1, 2, 5]):
        assert "derived" not in told(ica.apply(raw.copy(), exclude=exclude))


def test_meg_gets_it_for_interpolation_and_not_for_maxwell_filtering():
    system = mne.channels.read_meg_canonical_info("neuromag")
    info = mne.create_info(system.ch_names[2::3], 100.0, "mag")
    for channel, model in zip(info["chs"], system["chs"][2::3], strict=True):
        channel.update(loc=model["loc"], coil_type=model["coil_type"])
    info["dev_head_t"] = mne.transforms.Transform("meg", "head")
    raw = mne.io.RawArray(2e-13 * noise(102, 1000), info)
    options = dict(origin=(0, 0, 0), bad_condition="ignore", regularize=None)
    assert not told(mne.preprocessing.maxwell_filter(raw, **options))
    raw.info["bads"] = ["MEG 0421"]
    raw.interpolate_bads(origin=(0, 0, 0), mode="fast")
    assert told(raw)["derived"].channels == ("MEG 0421",)


def test_short_epochs_are_warned_of_whether_or_not_they_are_averaged():
    for combine in ("mean", None):
        with pytest.warns(RuntimeWarning, match=r'combine="pool".*\[short\]'):
            estimate(chain(4, 80), combine=combine)


def test_the_real_recordings_get_only_what_is_true_of_them(edf_path):
    (caution,) = told(recordings.eeg(), combine="pool").values()
    assert (caution.code, caution.level) == ("shared-burst", "info")
    start, stop = (round(128 * time) for time in numbers(caution))
    changes = np.abs(np.diff(recordings.eeg().get_data()))
    assert np.median(changes[:, start:stop].mean(1) / changes.mean(1)) > 2
    assert not told(recordings.kramer_epochs())
    assert not told(recordings.kramer_epochs(), combine="pool")
    # Blinks are no steps. At 77.5 s, all channels do jump by hundreds of microvolts.
    epochs = mne.make_fixed_length_epochs(recordings.eeg(), 2)
    assert numbers(told(epochs)["shared-step"])[1:] == [38]


def test_the_simulated_systems_get_none():
    for seed in range(5):
        rng = np.random.default_rng(seed)
        assert not told(make_nonlinear_ar(2000, rng=seed)[0])
        assert not told(make_henon(512, rng=seed)[0])
        for name in ("heavy tails", "independent bursts", *nulls.SYNTHETIC):
            assert not told(systems.unlinked(name, (1, 5, 1000), rng))
        assert not told(systems.unlinked("evoked", (20, 5, 100), rng), combine="pool")
