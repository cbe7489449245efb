"""Local transfer entropy, storage and predictability."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from scipy.signal import lfilter

from mne_nue import local_transfer_entropy, self_prediction

from ..common import (
    RULES,
    allow_zero_lag,
    as_epochs,
    as_raw,
    chain,
    estimate,
    estimate_time,
    every_combine,
    every_rule,
    saved,
    warns_once,
)


@every_rule
def test_local_values_average_to_the_cte(rule):
    data = np.round(8 * chain(250))
    regression = rule in (RULES["regression"], RULES["linear"])
    con = estimate(data, theiler=0 if regression else 2, **rule)
    for source, target in (0, 1), (1, 2), (2, 0):
        local = local_transfer_entropy(data, con, source, target)
        assert_array_equal(local["time"], np.arange(6 if regression else 2, 250))
        expected = con.get_data("dense")[source, target]
        assert local["cte"].mean() == pytest.approx(expected, abs=1e-12)


@every_combine
def test_local_values_of_epochs_come_with_their_times(combine, tmp_path):
    epochs = as_epochs(chain(2, 500), 200, tmin=-0.5)
    keywords = dict(combine=combine, tmin=-0.2, picks=["C", "B"], unmix=True)
    con = saved(estimate(epochs, names=["y", "x"], **keywords), tmp_path)
    local = local_transfer_entropy(epochs, con, "x", "y")
    assert_array_equal(local["epoch"], np.repeat([0, 1], 218))
    assert_allclose(local["time"], np.tile(np.arange(-18, 200) / 100, 2), atol=1e-12)
    assert local["cte"].mean() == pytest.approx(con.get_data("dense")[..., 1, 0].mean())
    assert local["cte"].mean() > 0.1


def test_local_values_show_when_a_link_acts_and_skip_bad_spans():
    data = np.random.default_rng(0).standard_normal((2, 900))
    data[1, 601:] = data[0, 600:-1] + 0.2 * data[1, 601:]
    raw = as_raw(data, bad=[(2, 1)])
    local = local_transfer_entropy(raw, estimate(raw, combine="pool"), "A", "B")
    assert not local["time"].between(2, 3.015).any()
    assert local.query("time > 6")["cte"].mean() > 0.3
    assert local.query("time < 6")["cte"].mean() < 0.05


def test_local_values_of_each_window_average_to_its_cte(tmp_path):
    data = chain(4, 120)
    con = saved(estimate_time(data, sfreq=100, window=0.6, step=0.3), tmp_path)
    means = (
        local_transfer_entropy(iter(data), con, 0, 1).groupby("window")["cte"].mean()
    )
    assert_allclose(means.index, con.times)
    assert_allclose(means, con.get_data("dense")[0, 1])


@pytest.mark.parametrize("gamma", ["auto", 0.02])
def test_storage_and_r2_match_a_gaussian_autoregression(gamma):
    weights = np.array([0.5, 0.9])
    noise = np.random.default_rng(0).standard_normal((2, 20_000))
    data = np.array(
        [lfilter([1], [1, -w], x) for w, x in zip(weights, noise, strict=True)]
    )
    table = self_prediction(data, estimate(data, gamma=gamma))
    assert_allclose(table["storage"], -np.log(1 - weights**2) / 2, atol=0.03)
    # The mean of ten neighbours adds a tenth to the variance of the error.
    assert_allclose(table["r2"], 1 - 1.1 * (1 - weights**2), atol=0.03)


def test_self_prediction_covers_the_searched_targets(tmp_path):
    raw = as_raw(chain(500))
    con = estimate(raw, indices=(["A"], ["B"]), duration=2.5, gamma=0.05)
    table = self_prediction(raw, con)
    assert list(table.index) == ["B"]
    assert table.loc["B", "storage"] == 0
    assert table.loc["B", "r2"] == pytest.approx(1 - 1.1 / 3.25, abs=0.06)
    assert_frame_equal(self_prediction(raw, saved(con, tmp_path)), table)


def test_flat_channel_has_no_self_prediction_and_is_not_warned_of_again():
    data = chain(200) * [[1], [1], [0]]
    table = self_prediction(data, warns_once("Flat", estimate, data))
    assert table.isna().all(axis=1).tolist() == [False, False, True]


@allow_zero_lag
def test_other_data_are_refused():
    data = chain(200)
    con = estimate(as_raw(data))
    others = [
        as_raw(chain(200, seed=1)),
        as_raw(data[:, :190]),
        as_raw(data[:2]),
        as_raw(data, 200),
        as_raw(data, bad=[(1, 0.1)]),
    ]
    for other in others:
        with pytest.raises(ValueError, match="not what this result was computed from"):
            self_prediction(other, con)
        with pytest.raises(ValueError, match="not what this result was computed from"):
            local_transfer_entropy(other, con, "A", "B")


def test_change_to_a_source_that_entered_late_is_noticed():
    data = np.random.default_rng(0).standard_normal((3, 300))
    data[2, 1:] = 2 * data[0, :-1] + data[1, :-1] + 0.1 * data[2, 1:]
    con = estimate(data)
    data[1] = data[1, ::-1]
    with pytest.raises(ValueError, match="same data, unchanged"):
        local_transfer_entropy(data, con, 1, 2)


@pytest.mark.parametrize(
    ("source", "target", "message"),
    [
        (1, 1, "must differ"),
        ("Z", 1, "source has 'Z'"),
        (0, 3, "target has 3"),
        (1, 2, "not searched.*indices"),
    ],
)
def test_wrong_link_is_refused(source, target, message):
    con = estimate(chain(200), indices=([0], [1]))
    with pytest.raises(ValueError, match=message):
        local_transfer_entropy(chain(200), con, source, target)
