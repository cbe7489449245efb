"""The joint search: its level, its power, its values and its invariances."""

import mne
import numpy as np
import pytest
from scipy import stats

import mne_nue
from mne_nue._algorithm.regions.tails import largest_tail, sum_tail

from .signals import linear, make_regions, regions_of


def infer(data, sizes=(2, 5, 12), **options):
    options = dict(regions=regions_of(sizes), n_lags=5, verbose=False) | options
    return mne_nue.infer_network(data, **options)


def links_of(con, *columns):
    return mne_nue.get_links(con)[["source", "target", *columns]].to_numpy().tolist()


@pytest.mark.parametrize(("q", "p", "n_free"), [(1, 4, 30), (2, 2, 40), (9, 5, 60)])
def test_tails_match_simulated_canonical_correlations(q, p, n_free):
    rng = np.random.default_rng(0)
    fitted, left = (rng.standard_normal((20_000, n, p)) for n in (q, n_free))
    fitted, left = (x.swapaxes(1, 2) @ x for x in (fitted, left))
    ratios = np.log1p(np.linalg.eigvals(np.linalg.solve(left, fitted)).real)
    for tail, values in (largest_tail, ratios.max(1)), (sum_tail, ratios.sum(1)):
        for level, slack in (0.1, 0.08), (0.01, 0.25):
            found = tail(np.quantile(values, 1 - level), q, p, n_free)
            assert found == pytest.approx(level, rel=slack)


def test_one_response_gives_the_f_test():
    ratio, q, n_free = 0.3, 4, 50
    expected = stats.f.sf(np.expm1(ratio) * n_free / q, q, n_free)
    assert largest_tail(ratio, q, 1, n_free) == pytest.approx(expected)


def test_coupling_inside_regions_makes_no_link_and_no_guard():
    cons = [infer(make_regions(seed, 800)) for seed in range(12)]
    assert sum(con.get_data().any() for con in cons) <= 1
    assert not any(con.attrs.get("guard") for con in cons)
    assert infer(make_regions(0, 800), regions=None).attrs["guard"]


@pytest.mark.parametrize(
    ("link", "strength", "kind"),
    [(linear, 0.1, "linear"), (np.abs, 0.15, "nonlinear"), ("gain", 0.1, "gain")],
)
def test_a_thin_link_is_found_with_its_kind_and_delay(link, strength, kind):
    con = infer(make_regions(1, link=link, strength=strength))
    assert links_of(con, "kind", "lag") == [["B", "C", kind, 3]]


def test_a_thin_link_is_found_more_often_than_channel_by_channel():
    together = apart = 0
    for seed in range(8):
        data = make_regions(seed, link=linear, strength=0.07)
        together += infer(data, nonlinear=False).get_data("dense")[1, 2] > 0
        with pytest.warns(RuntimeWarning, match="zero-lag"):
            single = infer(data, regions=None, nonlinear=False, mixing=False)
        apart += single.get_data("dense")[2:7, 7:].any()
    assert together >= 7 and apart <= 3


def test_a_product_of_two_regions_is_credited_to_both():
    data = np.random.default_rng(0).standard_normal((7, 2000))
    data[6, 3:] += 0.6 * data[0, 1:-2] * data[3, :-3]
    assert sorted(links_of(infer(data, (2, 2, 3)), "kind", "lag")) == [
        ["A", "C", "nonlinear", 2],
        ["B", "C", "nonlinear", 3],
    ]


def test_a_chain_of_regions_has_no_shortcut():
    data = np.random.default_rng(0).standard_normal((9, 3000))
    data[2:5, 1:] += 0.6 * data[:2, :-1].sum(axis=0)
    data[5:, 2:] += 0.4 * data[2:5, :-2].sum(axis=0)
    assert sorted(links_of(infer(data, (2, 3, 4)))) == [["A", "B"], ["B", "C"]]


def test_noise_free_regions_get_their_links_alone():
    data, _ = mne_nue.simulation.make_henon(1000, rng=0)
    con = infer(data, regions=dict(first=[0], middle=[1, 2, 3], last=[4]))
    assert sorted(links_of(con)) == [["first", "middle"], ["last", "middle"]]


def test_the_cte_converges_to_its_closed_form():
    rng = np.random.default_rng(0)
    weights, mixer = 0.4 * rng.standard_normal((3, 2)), rng.standard_normal((3, 3))
    mixer += 2 * np.eye(3)
    data = rng.standard_normal((5, 100_000))
    data[2:] = mixer @ data[2:] + weights @ np.roll(data[:2], 2, axis=1)
    noise = mixer @ mixer.T
    expected = np.log(np.linalg.det(noise + weights @ weights.T) / np.linalg.det(noise))
    con = infer(data, (2, 3), nonlinear=False)
    assert con.get_data("dense")[0, 1] == pytest.approx(expected / 2, rel=0.03)
    assert con.get_data("dense")[1, 0] == 0


def test_the_cte_and_p_value_equal_a_plain_calculation():
    data = make_regions(3, 1200, (3, 4), linear, 0.12)
    con = infer(data, (3, 4), nonlinear=False, correction=None)
    terms, first = mne_nue.get_embedding(con).query("target == 'B'"), 12

    def lagged(some):
        pairs = zip(some["channel"].astype(int), some["lag"], strict=True)
        return np.array([data[c, first - lag : -lag] for c, lag in pairs]).T

    def less(series, columns):
        columns = np.c_[columns, np.ones(len(series))]
        return series - columns @ np.linalg.lstsq(columns, series)[0]

    own, source = (lagged(terms.query(f"source == '{name}'")) for name in "BA")
    assert source.shape[1] == 3
    before = less(data[3:, first:].T, own)
    after = less(data[3:, first:].T, np.c_[own, source])
    ratio = np.linalg.det(before.T @ before) / np.linalg.det(after.T @ after)
    (link,) = mne_nue.get_links(con).itertuples()
    assert link.cte == pytest.approx(np.log(ratio) / 2, rel=1e-9)

    # The first canonical pair, and the factors along it.
    x, y = (np.linalg.qr(series)[0] for series in (less(source, own), before))
    left, (rho, *_), right = np.linalg.svd(x.T @ y)
    c, r, n = x @ left[:, 0], y @ right[0], len(x)
    products, even = c * r - rho / n, (1 + rho**2) / n
    runs = np.sum(np.convolve(products, np.ones(4))[:n] ** 2) / 4 / even

    def spectrum(series):
        blocks = np.pad(series, (first, 1280 - 1200)).reshape(-1, 128)
        power = (np.abs(np.fft.fft(blocks)) ** 2).sum(axis=0)
        return power / power.mean()

    a, b = (np.pad(series, (first, 0)) for series in (c, r))
    shifted = [a @ np.roll(b, shift) for shift in range(first + 1, 1200 - first)]
    by_shifts = np.mean(np.square(shifted)) * 1200
    lasting = 2 * max(np.mean(spectrum(c) * spectrum(r)), by_shifts, 1) - 1
    factor = max(max(products @ products / even, 1) * lasting, runs)
    n_free = n - 1 - own.shape[1] - 3
    tail = largest_tail(-np.log(1 - rho**2) / factor, 3, 4, n_free)
    assert link.p_value == pytest.approx(tail * 2 * 5 * 0.55 / 0.4, rel=1e-3)


def test_band_passed_regions_get_no_link():
    found = 0
    for seed in range(4):
        data = make_regions(seed, 3000)
        data = mne.filter.filter_data(data, 100, 8, 13, verbose=False)[:, 200:-200]
        con = infer(data, n_lags=15, nonlinear=False, mixing=False, verbose="error")
        found += con.get_data().any()
    assert found <= 1


def test_an_event_that_two_regions_share_is_no_link():
    data = make_regions(0, 1500, (3, 4))
    data[:3, 700] += 60
    data[3:, 703] += 60
    con = infer(data, (3, 4), nonlinear=False, mixing=False, verbose="error")
    assert not con.get_data().any()


@pytest.mark.parametrize("mixing", [False, True])
def test_regions_of_one_channel_give_the_ordinary_result(mixing):
    data, _ = mne_nue.simulation.make_nonlinear_ar(512, rng=0)
    ordinary = infer(data, regions=None, names=list("ABCDE"), mixing=mixing)
    con = infer(data, [1] * 5, mixing=mixing)
    assert con.attrs["embedding"] == ordinary.attrs["embedding"]
    assert con.names == ordinary.names and con.get_data().any()


def test_mixing_a_regions_own_channels_leaves_linear_links_alone():
    data, rng = make_regions(2, link=linear, strength=0.1), np.random.default_rng(0)
    mixed = np.vstack(
        [rng.standard_normal((len(c),) * 2) @ data[c] for c in regions_of().values()]
    )
    a, b = (
        mne_nue.get_links(infer(x, nonlinear=False), all_pairs=True)
        for x in (data, mixed)
    )
    assert a["significant"].tolist() == b["significant"].tolist() == [1, 0, 0, 0, 0, 0]
    np.testing.assert_allclose(a["cte"], b["cte"], rtol=1e-6)


def test_a_region_short_of_full_rank_counts_as_its_signals():
    data = make_regions(2, sizes=(3, 3), link=linear, strength=0.2)
    spread = np.random.default_rng(0).standard_normal((2, 7, 3))
    wide = np.vstack([spread[0] @ data[:3], spread[1] @ data[3:]]).astype("f4")
    wide[1] = wide[0]
    expected, con = (
        infer(data, (3, 3), nonlinear=False),
        infer(wide, (7, 7), nonlinear=False),
    )
    np.testing.assert_allclose(con.get_data(), expected.get_data(), rtol=1e-4)
    assert links_of(infer(wide, (7, 7))) == [["A", "B"]]
    np.testing.assert_allclose(
        mne_nue.spectral_transfer_entropy(wide, con, verbose=False).get_data(),
        mne_nue.spectral_transfer_entropy(data, expected, verbose=False).get_data(),
        atol=1e-5,
    )


@pytest.mark.parametrize("link", [None, linear, np.abs])
def test_the_guard_keeps_a_link_and_drops_what_mixing_makes(link):
    data = make_regions(4, 5000, (4, 4, 4), link, 0.3)
    hidden, rng = make_regions(5, 5000, (1, 1, 1, 1)), np.random.default_rng(0)
    data = data + 0.6 * rng.standard_normal((12, 4)) @ hidden
    con = infer(data, (4, 4, 4))
    assert con.attrs["guard"]
    assert links_of(con) == [["B", "C"]] * bool(link)
    with pytest.warns(RuntimeWarning, match="zero-lag"):
        assert len(links_of(infer(data, (4, 4, 4), mixing=False))) > 2


def test_a_confound_explains_a_link_between_regions_away():
    data = np.random.default_rng(0).standard_normal((6, 2000))
    data[:2, 1:] += data[5, :-1]
    data[2:5, 3:] += data[5, :-3]
    assert links_of(infer(data, (2, 3))) == [["A", "B"]]
    assert links_of(infer(data, (2, 3), confounds=[5])) == []
