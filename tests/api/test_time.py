"""Networks in sliding windows."""

import mne
import mne_connectivity
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

from mne_nue import get_embedding, get_links, information_flow, local_transfer_entropy

from ..common import (
    allow_zero_lag,
    as_epochs,
    as_raw,
    assert_finds_chain,
    assert_same_bits,
    assert_same_network,
    both_gammas,
    chain,
    dense,
    estimate_time,
    every_combine,
    every_rule,
    warns_once,
)


def windows(data, **keywords):
    """Give the networks as (..., n_windows, n_sources, n_targets)."""
    return np.moveaxis(estimate_time(data, **keywords).get_data("dense"), -1, -3)


def transient_link(seed):
    """Simulate 60 trials with an evoked response, and A -> B from 0.3 to 0.6 s."""
    times = np.arange(-20, 100) / 100
    noise = np.random.default_rng(seed).standard_normal((60, 4, len(times)))
    data = lfilter([1], [1, -0.5], noise)
    during = np.flatnonzero((times >= 0.3) & (times < 0.6))
    data[:, 1, during] += 0.8 * data[:, 0, during - 2]
    response = 3 * np.sin(2 * np.pi * 6 * times) * np.exp(-(((times - 0.3) / 0.3) ** 2))
    return as_epochs(data + response, tmin=-0.2)


@allow_zero_lag
def test_pooled_trials_show_a_link_while_it_lasts_despite_an_evoked_response():
    false, true = [], []
    for seed in range(3):
        found = windows(transient_link(seed), tmin=0, window=0.1, step=0.1, n_lags=3)
        true.append(found[3:6, 0, 1] > 0.05)
        found[3:6, 0, 1] = 0
        false.append((found != 0).any(axis=1))
    assert np.sum(true) >= 8  # of 9
    assert np.sum(false) <= 11  # the 98th percentile of 120 tests at alpha = 0.05


@every_rule
def test_window_of_a_raw_is_the_network_of_its_samples_and_their_lags(rule):
    data = chain(400)
    con = estimate_time(as_raw(data), window=1.5, step=1.25, **rule)
    assert type(con) is mne_connectivity.TemporalConnectivity
    assert con.times == [0.75, 2.0, 3.25]
    for index, (start, stop) in enumerate([(0, 150), (123, 275), (248, 400)]):
        expected = dense(data[:, start:stop], **rule)
        assert_array_equal(con.get_data("dense")[..., index], expected)


@every_rule
def test_epochs_are_pooled_in_each_window(rule):
    data = chain(6, 70)
    found = windows(as_epochs(data, tmin=-0.1), tmin=0, window=0.3, step=0.3, **rule)
    assert len(found) == 2
    assert_finds_chain(found)
    if rule:  # "auto" also looks at the evoked response outside the window
        assert_array_equal(found[1], dense(data[..., 38:], combine="pool", **rule))


@both_gammas
def test_epochs_can_be_kept_or_averaged(rule):
    epochs, keywords = as_epochs(chain(2, 400)), dict(window=2, step=2, **rule)
    each = estimate_time(epochs, combine=None, **keywords)
    assert type(each) is mne_connectivity.EpochTemporalConnectivity
    assert each.get_data("dense").shape == (2, 3, 3, 2)
    assert_array_equal(each.events, epochs.events)
    mean = estimate_time(epochs, combine="mean", **keywords)
    assert_allclose(mean.get_data(), each.get_data().mean(axis=0))


@allow_zero_lag
@pytest.mark.parametrize("sfreq", [100, 256, 600.615])
@pytest.mark.parametrize("kind", ["raw", "epochs"])
def test_windows_do_not_move_with_the_lags(kind, sfreq):
    data = chain(2, int(3 * sfreq))
    given = as_raw(data[0], sfreq) if kind == "raw" else as_epochs(data, sfreq, tmin=-1)
    keywords = dict(tmin=0.5, window=0.6, step=0.4, indices=([0], [1]))
    cons = [
        estimate_time(given, **keywords, **lags)
        for lags in (dict(n_lags=1), dict(n_lags=5, lag_step=3))
    ]
    assert cons[0].times == cons[1].times
    assert_allclose(cons[0].times[:3], [0.8, 1.2, 1.6], atol=0.5 / sfreq)
    short, long = (local_transfer_entropy(given, con, 0, 1)["time"] for con in cons)
    assert_array_equal(short, long)


@allow_zero_lag
@pytest.mark.parametrize(
    "option",
    [
        dict(unmix=True),
        dict(msr_weight=0.5),
        dict(theiler=3, n_neighbors=5),
        dict(alpha=0.2),
        dict(resample=None, n_lags=3),
        dict(picks=["A", "B", "C"], tmax=1.995),
        dict(n_jobs=2),
    ],
)
@pytest.mark.parametrize("kind", ["raw", "epochs"])
def test_options_of_the_main_function_work(kind, option):
    data = chain(2, 210)
    given = as_raw(data[0]) if kind == "raw" else as_epochs(data)
    con = estimate_time(given, window=1, step=1, **option)
    assert_finds_chain(np.moveaxis(con.get_data("dense"), -1, 0))
    assert all(con.attrs[name] == option[name] for name in option.keys() - {"n_jobs"})


def test_indices_give_the_entries_of_the_full_result():
    keywords = dict(sfreq=100, window=1, step=1)
    con = estimate_time(chain(2, 200), indices=([1, 0], [2, 1]), **keywords)
    full = estimate_time(chain(2, 200), **keywords).get_data("dense")
    assert_array_equal(con.get_data(), full[[1, 0], [2, 1]])


@allow_zero_lag
@every_combine
@pytest.mark.parametrize("sfreq", [100, 1000])
def test_window_in_a_bad_span_is_nan_and_the_others_are_untouched(sfreq, combine):
    data = chain(4 * sfreq)
    bad = [(0.9, 1.2), (2.5, 0.101), (2.603, 0.1)]
    keywords = dict(window=1, step=1, combine=combine)
    expected = warns_once(
        "in 1 of the windows", estimate_time, as_raw(data, sfreq, bad=bad), **keywords
    )
    data[:, sfreq : 2 * sfreq] = np.nan
    con = warns_once(
        "in 1 of the windows", estimate_time, as_raw(data, sfreq, bad=bad), **keywords
    )
    assert_same_bits(con, expected)
    empty = np.isnan(con.get_data("raveled")).reshape(9, 4)
    assert (empty == [False, True, False, False]).all()
    assert 1.5 not in set(get_embedding(con)["time"])
    assert np.isfinite(information_flow(con)).all(axis=None)
    assert get_links(con)["frequency"].max() <= 1


def test_offset_does_not_matter_where_one_trial_is_clipped_through_a_window():
    data = chain(8, 80)
    data[3, 0, 35:] = 2.0
    keywords = dict(sfreq=100, window=0.4, step=0.4)
    assert_same_network(windows(data + 500, **keywords), windows(data, **keywords))


@pytest.mark.parametrize("container", [list, iter])
def test_source_estimates_and_label_time_courses_keep_their_times(container):
    data, keywords = chain(4, 100), dict(window=0.5, step=0.25)
    expected = estimate_time(as_epochs(data, tmin=-0.25), **keywords)
    estimates = [mne.VolSourceEstimate(x, [np.arange(3)], -0.25, 0.01) for x in data]
    con = estimate_time(container(estimates), **keywords)
    assert con.times == expected.times == [0, 0.25, 0.5]
    assert_same_bits(con, expected)
    assert_same_bits(estimate_time(container(data), sfreq=100, **keywords), expected)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        (dict(window=3), "window must be at most the 2 s"),
        (dict(window=0), "window must be a time"),
        (dict(step=-1), "step must be a time"),
        (dict(step=0.001), "at least one sample"),
        (dict(window=0.05), "Too few samples.*a longer window"),
        (dict(sfreq=None), "window is in seconds.*sfreq"),
    ],
)
def test_wrong_windows_are_refused(keywords, message):
    with pytest.raises(ValueError, match=message):
        estimate_time(chain(200), **(dict(sfreq=100, window=1, step=1) | keywords))
