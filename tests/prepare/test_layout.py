"""How a Raw becomes segments, and how their networks are combined."""

import mne
import mne_connectivity
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mne_nue

from ..common import (
    allow_zero_lag,
    as_raw,
    assert_finds_chain,
    assert_same_bits,
    both_gammas,
    chain,
    dense,
    estimate,
    every_combine,
    prepared,
    warns_once,
)

pytestmark = allow_zero_lag


def lengths(raw, **keywords):
    analysis = prepared(raw, **keywords)
    return [segment.lengths for _, segment in analysis.segments()]


@pytest.mark.parametrize(
    ("n_times", "expected"),
    [
        (300, [300]),
        (1300, [1300]),
        (1400, [700, 700]),
        (2000, [1000, 1000]),
        (2500, [833, 833, 834]),
    ],
)
def test_segments_are_equal_and_as_near_to_the_duration_as_fits(n_times, expected):
    assert lengths(as_raw(chain(n_times))) == [(length,) for length in expected]


def test_stretches_stay_whole_when_pooled_or_without_a_duration():
    raw = as_raw(chain(3000), bad=[(5, 1)])
    assert lengths(raw, duration=None) == [(500,), (2400,)]
    assert lengths(raw, combine="pool") == [(500, 2400)]


@both_gammas
def test_mean_weights_the_segments_by_length(rule):
    data = chain(900)
    raw = as_raw(data, bad=[(2, 1)])
    alone = [dense(data[:, :200], **rule), dense(data[:, 300:], **rule)]
    each = estimate(raw, combine=None, **rule)
    assert type(each) is mne_connectivity.EpochConnectivity
    assert_array_equal(each.get_data("dense"), alone)
    mean = estimate(raw, **rule)
    assert type(mean) is mne_connectivity.Connectivity
    assert mean.n_epochs_used == 2
    assert_allclose(mean.get_data("dense"), np.average(alone, 0, [200, 600]))


def test_epochs_are_analysed_as_if_alone_under_a_numeric_gamma():
    data = chain(3, 200)
    alone = [dense(epoch, gamma=0) for epoch in data]
    assert_array_equal(dense(data, gamma=0, combine=None), alone)
    assert_allclose(dense(data, gamma=0), np.mean(alone, axis=0))


def test_pool_keeps_relative_sizes_and_no_lag_crosses_epochs():
    data = chain(2, 100) * np.array([1, 5])[:, None, None]
    analysis = prepared(data, combine="pool", n_lags=3)
    ((_, segment),) = analysis.segments()
    joined = np.hstack(data)
    scores = (joined - joined.mean(1, keepdims=True)) / joined.std(1, keepdims=True)
    assert_allclose(segment.data, scores, atol=1e-9)
    assert_array_equal(segment.rows, np.r_[3:100, 103:200])


@both_gammas
@every_combine
@pytest.mark.parametrize("sfreq", [100, 600.615])
def test_what_lies_in_a_bad_span_has_no_effect(rule, combine, sfreq):
    data, span = chain(round(5 * sfreq)), [(2.2, 0.333)]
    keywords = dict(combine=combine, unmix=True, **rule)
    expected = estimate(as_raw(data, sfreq, bad=span), **keywords)
    times = np.arange(data.shape[1]) / sfreq
    for value in np.nan, np.inf, 1e6:
        data[:2, (times >= 2.2) & (times < 2.533)] = value
        assert_same_bits(estimate(as_raw(data, sfreq, bad=span), **keywords), expected)


@pytest.mark.parametrize("date", [None, 1e9])
def test_bad_spans_stay_in_place_when_the_first_sample_is_not_0(date, tmp_path):
    data = chain(900)
    data[0, 400:450] = np.nan
    raw = as_raw(data, first_samp=123_457).set_meas_date(date)
    raw.set_annotations(mne.Annotations(4, 0.5, "bad blink")).crop(1, 8)
    expected = [dense(data[:, 100:400]), dense(data[:, 450:801])]
    assert_array_equal(dense(raw, combine=None), expected)
    raw.save(tmp_path / "a_raw.fif", fmt="double")
    saved = mne.io.read_raw_fif(tmp_path / "a_raw.fif")
    assert_array_equal(dense(saved, combine=None), expected)


def test_events_tell_where_the_segments_start():
    raw = as_raw(chain(3000), 200, bad=[(3, 2)], first_samp=50)
    con = estimate(raw, duration=5, combine=None)
    assert_array_equal(con.events[:, 0], [50, 1050, 2050])


def test_spans_found_by_annotate_nan_are_left_out():
    data = chain(1500)
    data[1, 700:733] = np.nan
    raw = as_raw(data, 256)
    raw.set_annotations(mne.preprocessing.annotate_nan(raw))
    assert lengths(raw, resample=None) == [(700,), (767,)]
    assert lengths(raw, resample=None, picks=["A", "C"]) == [(1500,)]


def test_only_bad_and_edge_annotations_split():
    raw = as_raw(chain(1000))
    raw.set_annotations(
        mne.Annotations(
            [0, 1, 3, 3.5, 3.6, 7, 9.5],
            [0.5, 1, 1, 1, 0.1, 0, 0.5],
            ["BAD", "task", "BAD_a", "Bad_b", "BAD_c", "EDGE", "BAD_ACQ_SKIP"],
        )
    )
    assert lengths(raw) == [(250,)] * 3


@pytest.mark.parametrize("sfreq", [100, 256])
@pytest.mark.parametrize("marked", [True, False])
def test_nothing_crosses_a_join(sfreq, marked):
    raws = [as_raw(chain(3 * sfreq + n, seed=n) + 100 * n, sfreq) for n in range(3)]
    expected = [dense(raw) for raw in raws]
    joined = mne.concatenate_raws(raws)
    if not marked:
        joined.set_annotations(None)
    assert_array_equal(dense(joined, combine=None), expected)


def test_small_sliver_is_skipped_in_silence():
    raw = as_raw(chain(600), bad=[(2.5, 0.1), (2.65, 0.1), (2.76, 0.1)])
    assert lengths(raw) == [(250,), (314,)]
    for combine in "mean", "pool":
        assert_finds_chain(dense(raw, combine=combine))


def test_slivers_that_hold_much_data_get_a_warning():
    raw = as_raw(chain(500), bad=[(onset, 0.1) for onset in np.arange(3, 4.9, 0.2)])
    assert_finds_chain(warns_once("25% of the good data", dense, raw))


def test_raw_of_slivers_alone_is_too_short_unless_pooled():
    raw = as_raw(chain(800), bad=[(onset, 0.1) for onset in np.arange(0, 7.9, 0.2)])
    with pytest.raises(ValueError, match="Too few samples: a segment has 10,"):
        estimate(raw)
    assert_finds_chain(dense(raw, combine="pool"))


def test_stretch_between_two_new_samples_is_skipped():
    raw = as_raw(chain(5000), 1000, bad=[(2.4, 0.101), (2.503, 0.1)])
    for combine in "mean", "pool":
        assert np.isfinite(dense(raw, combine=combine)).all()


@pytest.mark.parametrize(
    ("sfreq", "keywords", "message"),
    [
        (400, {}, "100 Hz, which keeps 0 to 40 Hz, with lags of 10 to 50 ms"),
        (80, dict(lag_step=2), "80 Hz, which keeps 0 to 40 Hz, with lags of 25 to 125"),
        (None, {}, "as it is, with lags of 1 to 5 samples"),
    ],
)
def test_band_and_lags_are_logged(sfreq, keywords, message, capsys):
    estimate(chain(400), sfreq=sfreq, n_lags=5, verbose=True, **keywords)
    assert message in capsys.readouterr().out


def test_lags_are_counted_in_steps():
    data = chain(300)
    data[2, 6:] = data[0, :-6] + 0.3 * data[2, 6:]
    links = mne_nue.get_links(estimate(data, sfreq=50, lag_step=3))
    assert links.loc[0, ["source", "target", "lag", "lag_s"]].tolist() == [
        "0",
        "2",
        6,
        0.12,
    ]


@pytest.mark.parametrize(
    ("shape", "n_lags"), [((400, 500), 5), ((3, 500), 50), ((2, 10**6), 5)]
)
def test_large_requests_are_within_the_limits(shape, n_lags):
    data = np.random.default_rng(0).standard_normal(shape)
    assert len(prepared(data, n_lags=n_lags).request.targets) == shape[0]


def test_requests_beyond_the_limits_are_refused():
    with pytest.raises(ValueError, match="n_lags.*1 to 1000"):
        estimate(chain(200), n_lags=10**6)
    with pytest.raises(ValueError, match="limit.*134,217,728.*extract_label"):
        estimate(np.zeros((1, 8196, 20)), n_lags=5)
    noise = np.random.default_rng(0).standard_normal((1, 2000, 20))
    with pytest.raises(ValueError, match="limit is 536,870,912. Use indices"):
        estimate(np.broadcast_to(noise, (140, 2000, 20)), combine=None)
