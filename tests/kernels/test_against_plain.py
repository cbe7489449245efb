"""Each kernel against the plain implementation, on every path that it can take."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from mne_nue._algorithm.methods.aic import akaike_criterion
from mne_nue._algorithm.proxies import local_linear_error
from mne_nue._algorithm.race import Race
from mne_nue._kernels.columns import Columns
from mne_nue._kernels.first_step import pack_targets, single_errors
from mne_nue._kernels.information import Informer, local_cmi
from mne_nue._kernels.tree import Exclusion

from .. import plain

SHAPES = {
    "normal": lambda x, rng: x,
    "heavy tails": lambda x, rng: x**5 / 30,
    "far from zero": lambda x, rng: 1e-3 * x + 40,
    # Most distances then agree to single precision, and float64 has to decide.
    "nearly tied": lambda x, rng: np.rint(2 * x) / 2 + 1e-9 * rng.random(x.shape),
}


class Case:
    """A target, a selected space and candidates, which depend on each other."""

    def __init__(
        self, n_rows, n_dims=2, n_columns=5, k=10, theiler=0, shape="normal", seed=0
    ):
        rng = np.random.default_rng(seed)
        values = rng.standard_normal((1 + n_dims + n_columns, n_rows))
        values = SHAPES[shape](0.8 * values + 0.6 * np.roll(values, 1, axis=0), rng)
        self.y, self.given, self.columns = values[0], *np.split(values[1:], [n_dims])
        clock = np.arange(n_rows) + theiler * (np.arange(n_rows) > n_rows // 3)
        self.fast = Exclusion(clock, theiler), k
        apart = np.abs(clock[:, None] - clock) > theiler if theiler else None
        self.slow = k, apart

    def errors(self):
        spaces = (np.vstack([self.given, w]).T for w in self.columns)
        return np.array([plain.msr(self.y, space, *self.slow) for space in spaces])

    def race(self):
        return Race(self.y, self.given, *self.fast)


cases = st.builds(
    Case,
    n_rows=st.integers(40, 200),
    n_dims=st.integers(1, 6),
    n_columns=st.integers(1, 40),
    k=st.sampled_from([1, 4, 10, 11, 25]),
    theiler=st.sampled_from([0, 0, 1, 7]),
    shape=st.sampled_from(list(SHAPES)),
    seed=st.integers(0, 1000),
)
# Lists in several shells from 1,201 rows. The longest have tags by position.
long_cases = pytest.mark.parametrize(
    "arguments",
    [
        dict(n_rows=1203, n_dims=1, theiler=3),
        dict(n_rows=1500, n_dims=2, theiler=3, shape="heavy tails"),
        dict(n_rows=1500, n_dims=2, shape="nearly tied"),
        dict(n_rows=2001, n_dims=5, k=14),
        dict(n_rows=9001, n_dims=1, n_columns=2, shape="heavy tails"),
        dict(n_rows=9001, n_dims=3, n_columns=2),
    ],
    ids=str,
)


def check_prediction(case):
    race, columns = case.race(), Columns.of(case.columns)
    assert_allclose(race.msr(columns), case.errors(), rtol=1e-7)
    assert_allclose(race.msr_within(columns, np.inf), case.errors(), rtol=1e-7)


def check_information(case):
    found = Informer(case.given, *case.fast).cmi(
        Columns.of(case.y[None]), Columns.of(case.columns)
    )
    wanted = [plain.cmi(case.y, w, case.given.T, *case.slow) for w in case.columns]
    assert_allclose(found, wanted, atol=1e-12)
    for space in (case.given, case.given[:0]):
        assert_allclose(
            local_cmi(case.y, case.columns[:2], space, *case.fast),
            plain.local_cmi(case.y, case.columns[:2].T, space.T, *case.slow),
            atol=1e-12,
        )


@given(cases)
def test_prediction_errors_are_the_plain_ones(case):
    check_prediction(case)


@given(cases)
def test_conditional_information_is_the_plain_one(case):
    check_information(case)


@long_cases
def test_long_segments_give_the_plain_values(arguments):
    check_prediction(Case(**arguments))
    check_information(Case(**arguments))


@given(cases)
def test_first_step_errors_are_the_plain_ones(case):
    found = single_errors(
        pack_targets(case.given), Columns.of(case.columns), *case.fast
    )
    wanted = [
        [plain.msr(y, w[:, None], *case.slow) for y in case.given] for w in case.columns
    ]
    assert_allclose(found[:, : len(case.given)] / len(case.y), wanted, rtol=1e-6)


@given(cases)
def test_mutual_information_is_the_plain_one(case):
    found = Informer(case.y[None], *case.fast).mi(Columns.of(case.columns))
    wanted = [plain.cmi(case.y, w, case.given[:0].T, *case.slow) for w in case.columns]
    assert_allclose(found, wanted, atol=1e-12)


@given(cases)
def test_each_source_can_have_a_target_of_its_own(case):
    targets = case.columns[:, ::-1].copy()
    found = Informer(case.given, *case.fast).cmi(
        *map(Columns.of, (targets, case.columns))
    )
    pairs = zip(targets, case.columns, strict=True)
    wanted = [plain.cmi(y, w, case.given.T, *case.slow) for y, w in pairs]
    assert_allclose(found, wanted, atol=1e-12)


@given(cases, st.floats(0, 1))
def test_the_race_drops_exactly_the_columns_above_the_ceiling(case, quantile):
    errors, race = case.errors(), case.race()
    ceiling = np.quantile(errors, quantile) * (1 + 1e-6)
    race.msr(Columns.of(case.columns[:1]))
    found = race.msr_within(Columns.of(case.columns), ceiling)
    assert_allclose(found, np.where(errors > ceiling, np.inf, errors), rtol=1e-7)


@pytest.mark.parametrize("handicap", [0, 0.1])
def test_the_race_finds_the_winner_whatever_the_favourites(handicap):
    case, rng = Case(120, n_columns=150), np.random.default_rng(0)
    errors, handicaps = case.errors(), handicap * rng.random(150)
    race = case.race()
    race.heat_size = 48
    for favourites in (np.argsort(errors), np.argsort(-errors)):
        winner, msr = race.best(Columns.of(case.columns), handicaps, np.inf, favourites)
        assert winner == np.argmin(errors + handicaps)
        assert msr == pytest.approx(errors[winner])


@given(cases)
def test_the_akaike_criterion_is_the_plain_one(case):
    found = akaike_criterion(case.y, case.given, case.fast[0])
    assert found == pytest.approx(
        plain.aic(case.y, case.given.T, case.slow[1]), abs=1e-4
    )


@given(cases)
def test_the_local_linear_error_is_the_plain_one(case):
    found = local_linear_error(case.y, case.given, case.fast[0], 20)
    wanted = plain.local_linear_error(case.y, case.given.T, 20, case.slow[1])
    assert found == pytest.approx(wanted, rel=1e-5)


@pytest.mark.parametrize("correlation", [0.0, 0.5, 0.9])
def test_information_between_gaussians_has_its_closed_form(correlation):
    shared, y, noise = np.random.default_rng(0).standard_normal((3, 5000))
    w = correlation * y + np.sqrt(1 - correlation**2) * noise
    near = Exclusion(np.arange(5000), 0), 10
    wanted = pytest.approx(-np.log(1 - correlation**2) / 2, abs=0.04)
    assert local_cmi(y, w[None], np.empty((0, 5000)), *near).mean() == wanted
    assert (
        local_cmi(y + shared, (w - shared)[None], shared[None], *near).mean() == wanted
    )


def test_predicting_noise_from_k_neighbours_errs_by_one_plus_one_over_k():
    y, *space = np.random.default_rng(0).standard_normal((3, 8000))
    race = Race(y, space[0][None], Exclusion(np.arange(8000), 0), 4)
    assert race.msr(Columns.of(space[1][None]))[0] == pytest.approx(1.25, abs=0.04)
