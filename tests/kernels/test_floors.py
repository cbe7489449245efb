"""Floors under prediction errors: never too high, tight, and without effect."""

import numpy as np
import pytest
from hypothesis import given

from mne_nue._algorithm import race
from mne_nue._kernels import floors
from mne_nue._kernels.columns import Columns
from mne_nue._kernels.tree import Exclusion, build_tree
from mne_nue.simulation import make_nonlinear_ar

from ..common import assert_same_bits, estimate
from .test_against_plain import Case, cases


def floors_of(case, ceiling=np.inf):
    """Give each column's floor on its own, as a mean."""
    exclusion, k = case.fast
    bounds = floors.Floors(build_tree(case.given, exclusion), case.y, k)
    alone = (Columns.of(column[None]) for column in case.columns)
    sums = [bounds.under(one, np.zeros(1), ceiling * len(case.y))[0] for one in alone]
    return np.array(sums) / len(case.y)


def check_floors(case):
    share = floors_of(case) / case.errors()
    assert (share > 0.98).all() and (share <= 1).all()


@given(cases)
def test_floor_is_never_above_the_plain_error(case):
    assert (floors_of(case) <= case.errors()).all()


@pytest.mark.parametrize(
    "arguments",
    [
        dict(n_rows=3001, n_dims=1),
        dict(n_rows=1203, n_dims=2, theiler=3),
        dict(n_rows=2000, n_dims=3, k=14),
        dict(n_rows=2500, n_dims=1, k=1),
    ],
    ids=str,
)
def test_floor_is_close_to_the_plain_error(arguments):
    check_floors(Case(n_columns=2, **arguments))


@pytest.mark.parametrize("shape", ["heavy tails", "far from zero", "nearly tied"])
def test_rounding_never_lifts_a_floor_in_a_long_segment(shape):
    case = Case(3000, 1, 2, shape=shape)
    assert (floors_of(case) <= case.errors()).all()


def test_floor_is_left_soon_after_it_passes_the_ceiling():
    case = Case(3000, 1, 1)
    (error,) = case.errors()
    assert 0.5 * error < floors_of(case, 0.5 * error)[0] < 0.6 * error


def test_clock_beyond_single_precision_gets_no_floors():
    points, clock = np.random.default_rng(0).random((1, 3000)), np.arange(3000)
    assert floors.floors_pay(build_tree(points, Exclusion(clock, 0)))
    assert not floors.floors_pay(build_tree(points, Exclusion(clock + 2**24, 0)))


@pytest.mark.parametrize(
    ("keywords", "step"),
    [
        (dict(gamma=0.005), 0),
        (dict(gamma=0.0, theiler=2), 0),
        (dict(gamma=0.005), 0.25),
        (dict(gamma=0.01, msr_weight=0.5), 0),
        ({}, 0),
    ],
    ids=str,
)
def test_search_gives_the_same_bits_with_floors(keywords, step, monkeypatch):
    data = np.vstack([make_nonlinear_ar(600, rng=seed)[0] for seed in range(2)])
    data = np.rint(data / step) if step else data
    keywords = dict(n_lags=4, indices=([0] * 3, [2, 3, 4]), **keywords)
    expected = estimate(data, **keywords)
    monkeypatch.setattr(race, "floors_pay", lambda tree: True)
    assert_same_bits(estimate(data, **keywords), expected)
