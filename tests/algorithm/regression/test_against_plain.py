"""Selections, CTE and p-values equal those of the plain twin."""

import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import butter, sosfiltfilt

import mne_nue
from tests import plain_regression as plain
from tests.algorithm.regression.signals import EFFECTS, infer, network, quietly
from tests.common import as_epochs, as_raw

MIXED = [(0, 1, 2, "linear"), (1, 2, 1, "abs"), (0, 3, 3, "gain")]
both_searches = pytest.mark.parametrize(
    "nonlinear", [False, True], ids=["linear", "nonlinear"]
)


def assert_same_terms(con, results):
    place = {str(name): k for k, name in enumerate(con.names)}
    table = mne_nue.get_embedding(con)
    for name, target in place.items():
        terms = [
            (place[t.source], t.lag, t.group)
            + ((place[t.partner], t.partner_lag) if t.partner_lag else (),)
            for t in table[table["target"] == name].itertuples()
        ]
        assert terms == [tuple(term) for term in results[target].terms]


def check(data, pieces=None, events=None, n_lags=3, tolerance=1e-6, **options):
    """Compare `infer_network` with the twin, and give the twin's results."""
    twin = plain.Data(pieces or [data], n_lags, events=events)
    results = [plain.search(twin, target, **options) for target in twin.channels]
    con = infer(data, n_lags=n_lags, correction=None, **options)
    assert_same_terms(con, results)
    place = {str(name): k for k, name in enumerate(con.names)}
    pairs = mne_nue.get_links(con, all_pairs=True)
    assert len(pairs) == len(place) * (len(place) - 1)
    for pair in pairs.itertuples():
        result, source = results[place[pair.target]], place[pair.source]
        verdict = result.verdicts[source]
        assert pair.significant == (source in result.selected)
        if verdict.cte > 1e-9:  # otherwise no lag is better than another
            assert (pair.lag, pair.kind) == (verdict.lag, plain.KINDS[verdict.group])
        # The screen and the spectra are in single precision.
        loose = max(tolerance, 1e-4)
        near = tolerance if pair.significant else loose
        assert pair.cte == pytest.approx(verdict.cte, rel=near, abs=1e-9)
        # Below 1e-15, the package looks for no better group.
        logs = np.log(np.maximum([pair.p_value, verdict.p_value], 1e-15))
        assert logs[0] == pytest.approx(logs[1], rel=loose, abs=loose)
    return results


def check_segment(data, n_lags=3, lag_step=1, nonlinear=True, **options):
    """Compare `conditional_transfer_entropy`, which has no p-values."""
    twin = plain.Data([data], n_lags, lag_step)
    results = [plain.search(twin, t, nonlinear, **options) for t in twin.channels]
    method = "regression" if nonlinear else "linear"
    options |= dict(method=method, n_lags=n_lags, lag_step=lag_step, duration=None)
    con = quietly(mne_nue.conditional_transfer_entropy, data, **options)
    assert_same_terms(con, results)
    for target, result in enumerate(results):
        for source, verdict in result.verdicts.items():
            expected = verdict.cte * (source in result.selected)
            assert con.get_data("dense")[source, target] == pytest.approx(expected)
    return results


def groups_in(results):
    return {term.group for result in results for term in result.terms}


@both_searches
def test_one_piece(nonlinear):
    assert 0 in check(network(MIXED), nonlinear=nonlinear)[1].selected


@pytest.mark.parametrize(
    ("effect", "group"),
    [
        ("sine", "bend"),
        ("abs", "curve"),
        ("square", "square"),
        ("product", "product"),
        ("gain", "gain"),
        ("swell", "swell"),
    ],
)
def test_each_group(effect, group):
    data = network([(0, 1, 2, effect)], 3, 1000, memory=0)
    assert group in groups_in(check(data))


@both_searches
def test_link_spread_over_lags(nonlinear):
    data = network([], 3, memory=0)
    data[1] += 0.2 * sum((-1) ** lag * np.roll(data[0], lag) for lag in range(1, 6))
    assert "lags" in groups_in(check(data, n_lags=5, nonlinear=nonlinear))


@both_searches
def test_the_paths_of_long_data(monkeypatch, nonlinear):
    """Screens go by blocks from eight lags on, and factors in single precision."""
    monkeypatch.setattr("mne_nue._algorithm.regression.fit._WORTH_SINGLES", 0)
    data = network([(0, 1, 7, "linear"), (1, 2, 1, "abs")], 3, 2500)
    assert 0 in check(data, n_lags=8, nonlinear=nonlinear)[1].selected


@both_searches
def test_sources_that_are_dropped(nonlinear):
    """Channel 2 stands in for 0 and 1, until both are in."""
    x = np.random.default_rng(0).standard_normal((5, 600))
    x[2] += 2 * (x[0] + x[1])
    x[3] += np.roll(x[0] + x[1], 1) + 0.4 * np.roll(x[4], 2)
    x[3] *= np.linspace(0.5, 1.5, 600)  # so that the factors exceed 1
    assert 2 in check(x, nonlinear=nonlinear)[3].dropped


@both_searches
def test_pieces_with_their_own_levels(nonlinear):
    data = network(MIXED, n_times=900, seed=1)
    data[1, 320:] += 8
    raw = as_raw(data, bad=[(3.0, 0.2), (5.0, 0.5)])
    pieces = [data[:, :300], data[:, 320:500], data[:, 550:]]
    assert 0 in check(raw, pieces, nonlinear=nonlinear)[1].selected


@both_searches
@pytest.mark.parametrize(
    ("codes", "size"),
    [([1] * 24, 2), ([1, 2] * 12, 2), ([1] * 4, 2), ([1] * 4, 0)],
    ids=["many", "two events", "few that agree", "few that do not"],
)
def test_epochs_with_a_response(nonlinear, codes, size):
    epochs = np.array(np.split(network(MIXED, n_times=720, seed=2), len(codes), 1))
    time = np.arange(epochs.shape[2]) - 2 * np.arange(4)[:, None]
    epochs += size * np.sin(np.multiply.outer(codes, time) / 3)
    events = np.c_[1000 * np.arange(len(codes)), np.zeros(len(codes), int), codes]
    data = as_epochs(epochs, events=events)
    assert 0 in check(data, list(epochs), codes, nonlinear=nonlinear)[1].selected


@both_searches
def test_lag_step(nonlinear):
    data = network([(0, 1, 4, "linear"), (1, 2, 2, "square")], 3)
    assert 0 in check_segment(data, 3, 2, nonlinear)[1].selected


@pytest.mark.parametrize("max_terms", [1, 2])
def test_max_terms(max_terms):
    data = network([(0, 3, 1, "linear"), (1, 3, 2, "abs"), (2, 3, 3, "linear")])
    assert 0 < len(check_segment(data, max_terms=max_terms)[3].selected) <= max_terms


@both_searches
@pytest.mark.parametrize("n_channels", [3, 5])
def test_average_reference(nonlinear, n_channels):
    data = network([(0, 1, 2, "linear"), (1, 2, 1, "square")], n_channels, seed=3)
    data[1] += np.roll(data[0], 1)
    results = check(data - data.mean(axis=0), nonlinear=nonlinear)
    assert results[1].selected


@both_searches
@pytest.mark.parametrize("band", [(1, 30), (4, 20), (8, 13)], ids=str)
def test_band_passed(nonlinear, band):
    sos = butter(4, band, "bandpass", fs=100, output="sos")
    data = sosfiltfilt(sos, network(MIXED, n_times=1400, seed=4))[:, 200:-200]
    lagged = np.array([np.roll(data[0], lag)[12:] for lag in range(13)])
    assert np.linalg.cond(lagged @ lagged.T) > 1e5
    check(data, nonlinear=nonlinear, tolerance=1e-3)


@pytest.mark.parametrize("band", [(1, 25), (4, 8)], ids=str)
def test_steeply_filtered(band):
    data = network(MIXED, n_times=800, seed=4).cumsum(axis=1)
    data = mne.filter.filter_data(data, 100, *band, verbose="error")
    results = check(data, n_lags=12, tolerance=1e-3, alpha=0.3)
    assert any(result.selected for result in results)


def test_few_distinct_values():
    data = network(MIXED, seed=5)
    data[0], data[2] = data[0] > 0, data[2].round()
    assert 0 in check(data)[1].selected


@pytest.mark.parametrize("system", ["make_henon", "make_nonlinear_ar"])
def test_the_papers_systems(system):
    data = getattr(mne_nue.simulation, system)(512, rng=0)[0]
    assert "square" in groups_in(check(data, tolerance=1e-4))


@both_searches
def test_real_channels_with_planted_links(edf_path, nonlinear):
    raw = mne.io.read_raw_edf(edf_path, verbose="error").pick(np.arange(0, 60, 10))
    real = raw.load_data(verbose="error").resample(100, verbose="error").get_data()
    data = np.array([x[1500 * k :][:1000] for k, x in enumerate(real)])
    for *ends, lag, shape in (0, 1, 2, "linear"), (1, 2, 4, "abs"), (3, 4, 1, "gain"):
        data = mne_nue.simulation.add_link(data, *ends, lag=lag, shape=shape)
    assert 0 in check(data, n_lags=5, nonlinear=nonlinear)[1].selected
    assert any(r.selected for r in check(real[:, :1000], nonlinear=nonlinear))


_LINKS = st.tuples(
    st.integers(0, 2), st.integers(0, 2), st.integers(1, 3), st.sampled_from([*EFFECTS])
)


@settings(max_examples=20)
@given(
    links=st.lists(_LINKS.filter(lambda link: link[0] != link[1]), max_size=4),
    n_channels=st.integers(3, 4),
    n_times=st.integers(60, 500),
    seed=st.integers(0, 10**6),
    memory=st.sampled_from([0.0, 0.5, 0.95]),
    n_lags=st.integers(1, 4),
    nonlinear=st.booleans(),
    alpha=st.sampled_from([0.01, 0.05, 0.3]),
)
def test_any_small_network(
    links, n_channels, n_times, seed, memory, n_lags, nonlinear, alpha
):
    check(
        network(links, n_channels, n_times, seed, memory),
        n_lags=n_lags,
        nonlinear=nonlinear,
        alpha=alpha,
    )
