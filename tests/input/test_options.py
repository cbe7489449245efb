"""Arguments: those that are refused, those that are ignored, and indices."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from ..common import (
    RULES,
    as_raw,
    assert_same_bits,
    chain,
    dense,
    estimate,
    every_combine,
    every_rule,
    warns_once,
)

WRONG = {
    "method": (["granger", "MSR", None, ["msr"]], "'msr', 'bootstrap', 'la', 'aic'"),
    "combine": (["median", False, np.mean], "'mean', 'pool', None"),
    "msr_weight": ([-0.1, 1.1, np.nan, "1"], "from 0 to 1"),
    "gamma": ([-1e-9, np.nan, np.inf, "Auto", None, np.zeros(2)], '"auto" or a number'),
    "n_lags": ([0, 2.5, True, "5", None], "whole number from 1"),
    "lag_step": ([0, -1, 0.01], "whole number from 1"),
    "n_neighbors": ([0, 1.5], "whole number from 1"),
    "theiler": ([-1, 0.5], "whole number from 0"),
    "n_surrogates": ([0, 10**9], "whole number from 1"),
    "alpha": ([0, 1, 5], "below 1"),
    "resample": ([0, -100, np.inf, False], "rate in Hz"),
    "sfreq": ([0, np.nan, "100"], "rate in Hz"),
    "duration": ([0, np.nan], "seconds"),
    "tmin": ([np.nan, 1e308, "0"], "seconds"),
    "unmix": (["yes", 2, None], "True or False"),
    "rng": ([-1, 0.5, "seed"], "Generator"),
    "n_jobs": ([0, 1.5, "cuda"], "number"),
    "cache_dir": ([3, __file__], "path|folder"),
    "verbose": (["loud", 1.5], ""),
}


@pytest.mark.parametrize("name", WRONG)
def test_wrong_argument_is_named_with_what_is_allowed(name):
    values, allowed = WRONG[name]
    for value in values:
        with pytest.raises((ValueError, TypeError), match=f"{name}.*({allowed})"):
            estimate(chain(200), **{name: value})


def test_generator_survives_a_wrong_argument():
    epochs = iter(chain(2, 200))
    with pytest.raises(ValueError, match="n_lags"):
        estimate(epochs, n_lags=0)
    assert len(list(epochs)) == 2


def test_numpy_scalars_are_taken():
    keywords = dict(n_lags=np.int8(2), gamma=np.float32(0.5), n_jobs=np.int64(2))
    found = estimate(chain(200), unmix=np.False_, **keywords)
    assert_same_bits(found, estimate(chain(200), gamma=0.5))


def test_times_need_the_rate_of_an_array():
    with pytest.raises(ValueError, match="tmax is in seconds.*sfreq"):
        estimate(chain(200), tmax=1)


@pytest.mark.parametrize(
    ("used", "ignored"),
    [
        (RULES["aic"], dict(gamma=0.1)),
        (RULES["aic"], dict(alpha=0.01)),
        (RULES["bootstrap"], dict(msr_weight=0.5)),
        (RULES["gamma"], dict(alpha=0.01)),
        (RULES["gamma"], dict(n_surrogates=20)),
        ({}, dict(duration=1)),
        ({}, dict(resample=50)),
    ],
)
def test_ignored_argument_gets_a_warning(used, ignored):
    found = warns_once(*ignored, estimate, chain(200), **used, **ignored)
    assert_same_bits(found, estimate(chain(200), **used))


def test_duration_of_a_pooled_raw_gets_a_warning():
    raw = as_raw(chain(200))
    found = warns_once("duration", estimate, raw, duration=1, combine="pool")
    assert_same_bits(found, estimate(raw))


def test_rng_that_is_not_needed_is_logged_and_not_drawn_from(capsys):
    rng = np.random.default_rng(0)
    found = estimate(chain(200), rng=rng, verbose=True)
    assert "rng has no effect" in capsys.readouterr().out
    assert rng.random() == np.random.default_rng(0).random()
    assert_same_bits(found, estimate(chain(200)))


@pytest.mark.parametrize("make", [np.random.default_rng, np.random.RandomState, None])
def test_stored_seed_repeats_a_run(make):
    keywords = dict(method="bootstrap", n_surrogates=20)
    first = estimate(chain(200), rng=make and make(1), **keywords)
    assert_same_bits(estimate(chain(200), rng=first.attrs["rng"], **keywords), first)


@every_rule
def test_indices_give_the_entries_of_the_full_result(rule):
    raw = as_raw(chain(200))
    full, (sources, targets) = dense(raw, **rule), ([1, 0, 2, 1, 2], [2, 2, 2, 2, 1])
    for indices in (
        (sources, targets),
        np.array([sources, targets], np.int32),
        (np.array(list("BACBC")), ["C", 2, "C", "C", "B"]),
    ):
        con = estimate(raw, indices=indices, **rule)
        assert_array_equal(con.get_data(), full[sources, targets])
        assert np.isnan(con.get_data("dense")).sum() == 5


@every_combine
def test_indices_count_among_the_picked_channels(combine):
    keywords = dict(picks=[2, 1], combine=combine)
    full = dense(chain(2, 200), **keywords)
    found = estimate(chain(2, 200), indices=(1, 0), **keywords).get_data()
    assert_array_equal(found[..., 0], full[..., 1, 0])
    assert found.min() > 0.1


@pytest.mark.parametrize(
    "indices",
    [
        ([0], [3]),
        ([-1], [0]),
        (["Z"], ["A"]),
        ([0.5], [1]),
        ([True], [False]),
        ([0, 1], [2]),
        ([], []),
        ([0], [1], [2]),
        ([[0, 1]], [[1, 2]]),
        "all",
        "AB",
        3,
    ],
)
def test_wrong_indices_are_refused(indices):
    with pytest.raises((ValueError, TypeError), match="^indices"):
        estimate(as_raw(chain(200)), indices=indices)
