"""Spectra are Geweke's, on every kind of network, and say what they cannot show."""

import json

import mne
import mne_connectivity
import numpy as np
import pandas as pd
import pytest
from scipy import signal
from scipy.integrate import trapezoid

import mne_nue
from mne_nue import get_links, infer_network
from mne_nue import spectral_transfer_entropy as spectra_of

from ..plain_spectra import (
    chain,
    five_channels,
    geweke,
    simulate,
    tuned_links,
    two_rhythms,
)
from ..prepare.test_alignment import skewed

CYCLES = np.linspace(0, 0.5, 101)


def analyse(data, n_freqs=101, **options):
    rate = None if isinstance(data, mne.io.BaseRaw | mne.BaseEpochs) else 100
    con = infer_network(data, sfreq=rate, **options)
    return con, spectra_of(data, con, n_freqs=n_freqs)


def dense(con):
    return np.asarray(con.get_data("dense"))


def cautions(con):
    return {c["code"]: c for c in json.loads(con.attrs["cautions"])}


def error(spectrum, weights, source, target, noise=None):
    """Give the mean distance from the closed form, as a share of its mean."""
    noise = np.eye(weights.shape[1]) if noise is None else noise
    truth = geweke(weights, noise, source, target, np.array(spectrum.freqs) / 100)[0]
    return np.abs(dense(spectrum)[source, target] - truth).mean() / truth.mean()


def as_raw(data, kinds="eeg", sfreq=100):
    return mne.io.RawArray(data, mne.create_info(len(data), sfreq, kinds))


@pytest.fixture(scope="module")
def data():
    return simulate(chain(), 6000, 0)


@pytest.fixture(scope="module")
def results(data):
    return analyse(data, names=list("ABC"))


@pytest.mark.parametrize("system", [two_rhythms, tuned_links, five_channels])
def test_spectra_converge_to_the_closed_form(system):
    weights, errors = system(), []
    links = np.argwhere(weights.any(axis=0).T & ~np.eye(weights.shape[1], dtype=bool))
    for n_times in 3000, 100_000:
        spectrum = analyse(simulate(weights, n_times, 1), nonlinear=False)[1]
        errors.append([error(spectrum, weights, *link) for link in links])
    np.testing.assert_array_equal(np.argwhere(dense(spectrum).any(axis=2)), links)
    assert max(errors[1]) < 0.1
    assert np.mean(errors[1]) < np.mean(errors[0]) / 3


def test_correlated_innovations_are_allowed_for():
    weights, noise = chain(), 0.5 + 0.5 * np.eye(3)
    data = simulate(weights, 100_000, 2, noise)
    with pytest.warns(RuntimeWarning, match="zero-lag"):
        spectrum = analyse(data, nonlinear=False, mixing=False)[1]
    for link in (0, 1), (1, 2):
        assert error(spectrum, weights, *link, noise) < 0.05
        assert error(spectrum, weights, *link) > 0.15


def test_the_mean_over_frequency_is_the_value_in_time():
    spectrum = analyse(simulate(five_channels(), 6000, 3), n_freqs=2001)[1]
    links = get_links(spectrum, bands={"all": (0, 50)})
    ends = links["source"].astype(int), links["target"].astype(int)
    means = trapezoid(dense(spectrum)[ends], spectrum.freqs) / 50
    assert len(links) == 6
    np.testing.assert_allclose(means, links["model_cte"], rtol=0, atol=1e-6)
    np.testing.assert_allclose(links["all"], means, rtol=1e-12)


def granger(data, source, target):
    epochs = data.reshape(len(data), -1, 500).swapaxes(0, 1)
    con = mne_connectivity.spectral_connectivity_epochs(
        epochs,
        method="gc",
        indices=([[source]], [[target]]),
        sfreq=100,
        fmin=1,
        mt_bandwidth=1,
        gc_n_lags=20,
    )
    return np.array(con.freqs), con.get_data()[0]


def test_two_channels_give_half_of_mne_connectivitys_gc():
    data = simulate(two_rhythms(), 30_000, 4)
    spectrum = analyse(data, n_freqs=501, nonlinear=False)[1]
    for link in (0, 1), (1, 0):
        freqs, theirs = granger(data, *link)
        ours = np.interp(freqs, spectrum.freqs, dense(spectrum)[link])
        assert np.abs(ours - theirs / 2).mean() < 0.1 * ours.mean()


def test_the_indirect_link_that_gc_shows_is_absent(data, results):
    assert granger(data, 0, 2)[1].max() > 0.3
    assert dense(results[1]).any(axis=2).tolist() == np.eye(3, k=1).tolist()


@pytest.mark.parametrize("system", [two_rhythms, tuned_links])
def test_each_direction_peaks_at_its_rhythm(system):
    for seed in range(5):
        links = get_links(analyse(simulate(system(), 6000, seed))[1])
        np.testing.assert_allclose(
            links.sort_values("source")["peak"], [10, 35], atol=2
        )


def test_the_result_is_stock_and_leaves_the_network_alone(data, results):
    con, spectrum = results
    assert type(spectrum) is mne_connectivity.SpectralConnectivity
    assert spectrum.names == list("ABC")
    np.testing.assert_allclose(spectrum.freqs, 100 * CYCLES)
    assert "spectra" not in con.attrs
    network = get_links(con, all_pairs=True)
    table = get_links(spectrum, all_pairs=True)
    pd.testing.assert_frame_equal(table[network.columns], network)
    assert table["model_cte"].notna().tolist() == network["significant"].tolist()
    part = spectra_of(data, con, fmin=10, fmax=20, n_freqs=3)
    np.testing.assert_allclose(dense(part), dense(spectrum)[..., [20, 30, 40]])


def test_frequencies_follow_the_rate(data, results):
    plain = spectra_of(data, infer_network(data, n_lags=15))
    np.testing.assert_allclose(plain.freqs, CYCLES)
    np.testing.assert_allclose(dense(plain), dense(results[1]))
    assert "alpha" not in get_links(plain)
    spectrum = analyse(as_raw(signal.resample_poly(data, 5, 2, axis=1), sfreq=250))[1]
    assert spectrum.freqs[-1] == 40
    assert error(spectrum, chain(), 0, 1) < 0.25


@pytest.mark.parametrize("indices", [None, ([1], [2]), ([1, 0, 1, 2], [2, 2, 2, 2])])
def test_indices_and_disk_change_no_spectrum(data, results, indices, tmp_path):
    con = infer_network(data, list("ABC"), indices, 100)
    con.save(tmp_path / "con.h5")
    made = spectra_of(data, mne_connectivity.read_connectivity(tmp_path / "con.h5"))
    made.save(tmp_path / "spectrum.h5")
    read = mne_connectivity.read_connectivity(tmp_path / "spectrum.h5")
    expected = dense(results[1])[indices or ...].reshape(-1, 101)
    np.testing.assert_allclose(read.get_data("raveled"), expected, rtol=1e-9)
    pd.testing.assert_frame_equal(get_links(read), get_links(made))
    assert (get_links(read)["alpha"] > 0).all()


def test_epochs_lose_their_evoked_response():
    trials = simulate(chain(), 30_000, 5).reshape(3, -1, 100).swapaxes(0, 1)
    trials = trials + 5 * np.sin(1.5 * np.arange(100) - np.arange(3)[:, None])
    epochs = mne.EpochsArray(trials, mne.create_info(3, 100, "eeg"))
    spectrum = analyse(epochs, nonlinear=False)[1]
    assert max(error(spectrum, chain(), s, s + 1) for s in (0, 1)) < 0.15


def test_a_confound_leaves_no_trace():
    weights, rng = chain(), np.random.default_rng(60)
    data = simulate(weights, 30_000, 6)
    eye = signal.lfilter([1], [1, 0.6, 0.9], rng.standard_normal(30_000))
    data += 2 * np.array([eye, np.roll(eye, 2), np.roll(eye, 4)])
    raw = as_raw(np.vstack([data, eye]), ["eeg"] * 3 + ["eog"])
    spectrum = analyse(raw, confounds="eog", nonlinear=False)[1]
    assert spectrum.n_nodes == 3
    assert max(error(spectrum, weights, s, s + 1) for s in (0, 1)) < 0.15


def test_mixed_channels_give_the_spectra_of_their_sources():
    mixed = (0.3 + 0.7 * np.eye(3)) @ simulate(chain(), 30_000, 7)
    con, spectrum = analyse(mixed, nonlinear=False)
    assert con.attrs["guard"]
    assert max(error(spectrum, chain(), s, s + 1) for s in (0, 1)) < 0.2


def test_skew_is_undone_as_it_was_for_the_network():
    raws = [
        skewed(total, links=[(4, 14, dict(lag=2, strength=0.6))]) for total in (0, 0.9)
    ]
    (_, clean), (con, spectrum) = (analyse(raw, nonlinear=False) for raw in raws)
    assert np.ptp(json.loads(con.attrs["skew"])) == pytest.approx(0.9, abs=0.1)
    expected = dense(clean)[4, 14]
    assert np.abs(dense(spectrum)[4, 14] - expected).mean() < 0.15 * expected.mean()


def test_an_average_reference_does_not_empty_the_spectra():
    data = np.vstack([simulate(chain(), 12_000, seed) for seed in range(4)])
    spectrum = analyse(data - data.mean(axis=0), nonlinear=False)[1]
    assert len(cautions(spectrum)["spectra-rank"]["channels"]) == 12
    # The reference itself spreads each source, so the match is rough.
    assert error(spectrum, chain(), 0, 1) < 0.5


def test_flat_and_copied_channels_change_nothing(data, results):
    with pytest.warns(RuntimeWarning, match=r"\[(flat|twins|zero-lag)\]"):
        spectrum = analyse(np.vstack([data, 0 * data[0], data[2]]), mixing=False)[1]
    np.testing.assert_allclose(dense(spectrum)[0, 1], dense(results[1])[0, 1], rtol=0.1)
    assert np.isfinite(dense(spectrum)).all()


def test_no_link_gives_zeros(tmp_path):
    spectrum = analyse(np.random.default_rng(0).standard_normal((3, 1000)))[1]
    spectrum.save(tmp_path / "none.h5")
    spectrum = mne_connectivity.read_connectivity(tmp_path / "none.h5")
    assert dense(spectrum).shape == (3, 3, 101) and not dense(spectrum).any()
    assert get_links(spectrum).empty and "alpha" in get_links(spectrum)


def test_only_the_linear_share_has_a_spectrum():
    data = np.random.default_rng(8).standard_normal((5, 20_000))
    past = np.roll(data[0], 2)
    data[1:4] += [past, past**2, past + (past**2 - 1) / 2**0.5]
    data[4] *= np.exp(0.4 * past)
    spectrum = analyse(data)[1]
    links = get_links(spectrum).query("source == '0'").sort_values("target")
    half = np.log(3 / 2) / np.log(3)  # of variances 1, 1 and 1
    np.testing.assert_allclose(links["linear_share"], [1, 0, half, 0], atol=0.03)
    assert not dense(spectrum)[0, 4].any() and np.isnan(links["peak"].iloc[3])
    assert (links["model_cte"] < links["linear_share"] * links["cte"] + 0.01).all()
    assert '"0" to "2"' in cautions(spectrum)["not-linear"]["cause"]


def test_a_nonlinear_input_does_not_inflate_the_next_link():
    data = np.random.default_rng(9).standard_normal((3, 20_000))
    data[1] += 2 * np.roll(data[0], 1) ** 2
    data[2] += 0.5 * np.roll(data[1], 1)
    spectrum = analyse(data)[1]
    np.testing.assert_allclose(dense(spectrum)[1, 2].mean(), np.log(1.25) / 2, rtol=0.1)


def test_a_curve_has_the_spectrum_of_its_straight_part():
    data = np.random.default_rng(10).standard_normal((2, 20_000))
    data[1] += 3 * np.tanh(2 * np.roll(data[0], 1))
    expected = -np.log(1 - np.corrcoef(data[0, :-1], data[1, 1:])[0, 1] ** 2) / 2
    np.testing.assert_allclose(dense(analyse(data)[1])[0, 1], expected, rtol=0.1)


@pytest.mark.filterwarnings("ignore:.*(drift|oversampled|zero-lag|twins).$")
def test_an_unstable_fit_is_named_and_finite(data):
    data = data[:, :1500].copy()
    data[0] *= 0.1
    data[0] = signal.lfilter([1], [1, -2.008 * np.cos(1), 1.004**2], data[0])
    con = infer_network(data, list("ABC"), sfreq=100, nonlinear=False, mixing=False)
    with pytest.warns(RuntimeWarning, match='unstable in "A"'):
        spectrum = spectra_of(data, con)
    assert np.isfinite(dense(spectrum)).all() and dense(spectrum).any()


@pytest.mark.filterwarnings("ignore:.*(unstable|zero-lag).$")
def test_noise_free_maps_give_finite_spectra():
    spectrum = analyse(mne_nue.simulation.make_henon(512, rng=0)[0])[1]
    assert np.isfinite(dense(spectrum)).all() and len(get_links(spectrum)) >= 6


@pytest.mark.parametrize(
    "change",
    [
        lambda d: d[:, ::-1],
        lambda d: d[::-1],
        lambda d: d[:2],
        lambda d: d[:, :-50],
        lambda d: simulate(chain(), 6000, 1),
    ],
)
def test_other_data_is_refused(data, results, change):
    with pytest.raises(ValueError, match="not what this result was computed from"):
        spectra_of(change(data), results[0])


def test_other_results_are_refused(data, results):
    for method in "msr", "linear":
        con = mne_nue.conditional_transfer_entropy(data[:, :300], method=method)
        with pytest.raises(ValueError, match="need a result of infer_network"):
            spectra_of(data[:, :300], con)
    with pytest.raises(ValueError, match="a spectrum already"):
        spectra_of(data, results[1])
    with pytest.raises(TypeError, match="con must be a result"):
        spectra_of(results[0], data)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (dict(fmax=60), "fmax must be from 0 to 50 Hz"),
        (dict(fmin=-1), "fmin must be from 0"),
        (dict(fmin=np.nan), "fmin must be from 0"),
        (dict(fmin=20, fmax=10), "fmin must be below fmax"),
        (dict(n_freqs=1), "n_freqs must be a whole number from 2"),
        (dict(n_freqs=10**9), "n_freqs must be a whole number from 2"),
    ],
)
def test_bad_frequencies_are_refused(data, results, options, message):
    with pytest.raises(ValueError, match=message):
        spectra_of(data, results[0], **options)


def test_band_means_are_those_of_the_lines_between_frequencies(results):
    spectrum, bands = results[1], {"a": (8.13, 12.9), "b": (9.6, 9.7), "c": (50, 50)}
    links = get_links(spectrum, bands=bands).sort_values("source")
    for name, band in bands.items():
        fine = np.interp(
            np.linspace(*band, 10**5), spectrum.freqs, dense(spectrum)[0, 1]
        )
        assert links[name].iloc[0] == pytest.approx(fine.mean(), rel=1e-4)
    assert " ".join(get_links(spectrum)).endswith("delta theta alpha beta gamma")


@pytest.mark.parametrize(
    ("bands", "kind", "message"),
    [
        ((8, 13), TypeError, "bands must be None or a dict"),
        ({"a": (30, 80)}, ValueError, "within the spectrum's 0 to 50 Hz"),
        ({"a": (13, 8)}, ValueError, r"\(low, high\)"),
        ({"a": 8}, ValueError, r"\(low, high\)"),
        ({"cte": (8, 13)}, ValueError, "is a column"),
    ],
)
def test_bad_bands_are_refused(results, bands, kind, message):
    with pytest.raises(kind, match=message):
        get_links(results[1], bands=bands)


def test_other_functions_take_a_spectrum_or_say_what_to_do(data, results):
    con, spectrum = results
    for function in (
        mne_nue.get_embedding,
        lambda con: mne_nue.self_prediction(data, con),
        lambda con: mne_nue.local_transfer_entropy(data, con, "A", "B"),
    ):
        pd.testing.assert_frame_equal(function(spectrum), function(con))
    for function in (
        mne_nue.information_flow,
        mne_nue.viz.plot_flow,
        lambda con: mne_nue.grand_average([con] * 3),
        lambda con: mne_nue.stats.group_links([con] * 3),
        mne_nue.viz.plot_flow_time,
        lambda con: mne_nue.stats.compare_conditions([con] * 8, [con] * 8, paired=True),
    ):
        with pytest.raises(ValueError, match="is a spectrum.*infer_network"):
            function(spectrum)
    with pytest.raises(ValueError, match="bands needs a spectrum"):
        get_links(con, bands={"alpha": (8, 13)})
