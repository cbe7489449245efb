"""The scores of a contrast, against their plain twin."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from mne_nue._algorithm.contrast.evening import Trials
from mne_nue._algorithm.contrast.scores import Regression, Rows, score_links
from mne_nue._algorithm.regression.groups import Group, value
from mne_nue._algorithm.segment import Piece, make_segment
from mne_nue._algorithm.settings import Embedding, Term
from mne_nue._api.transfer_entropy import settings_with
from mne_nue._kernels.regression import ABSOLUTE
from mne_nue.stats._contrast import _welch_t

from .. import plain_contrast as plain

N_TIMES = 24


def simulate(n_a, n_b, seed):
    """Give the rows of two conditions, and their trials as the rows hold them."""
    data = np.random.default_rng(seed).standard_normal((n_a + n_b, 3, N_TIMES))
    data[:, 1, 2:] += 0.5 * data[:, 0, :-2]
    events, twins = (np.arange(len(data)) >= n_a) * 1, np.zeros((0, 2), int)
    pieces = [
        Piece(trial, twins, None, event * N_TIMES + np.arange(N_TIMES))
        for trial, event in zip(data, events, strict=True)
    ]
    settings = settings_with(method="regression", n_lags=3)
    segment = make_segment(pieces, settings, with_ties=True)
    trials = Trials(np.arange(len(data)), events, events == 0, N_TIMES)
    rows = Rows(trials, segment, settings)
    held = np.stack(np.split(rows.basis.values, len(data), axis=1))
    return rows, np.split(data, [n_a]), np.split(held, [n_a])


def lagged(rows, channel, lag):
    return lambda trial: trial[channel, rows.basis.reach - lag : N_TIMES - lag]


@pytest.mark.parametrize("counts", [(20, 20), (15, 40), (31, 12)])
def test_evening_is_that_of_the_twin(counts):
    _, given, held = simulate(*counts, seed=0)
    expected = stats.zscore(np.hstack(plain.evened(given)), axis=1)
    np.testing.assert_allclose(np.hstack(np.concatenate(held)), expected, atol=1e-9)


@given(st.integers(6, 20), st.integers(6, 20), st.integers(0, 999), st.booleans())
def test_scores_are_those_of_the_twin(n_a, n_b, seed, share_shape):
    rows, _, held = simulate(n_a, n_b, seed)
    linear = [(1, 0), (1, 1), (2, 3), (0, 1), (0, 2)]
    columns = np.array([*(value(*c) for c in linear), (ABSOLUTE, 0, 2, 0, 2)])
    regression = Regression(rows, columns)
    found = regression.scores(regression.reads(0), share_shape=share_shape)

    def size(trial):
        values = abs(lagged(rows, 0, 2)(trial))
        return values - values.mean()

    y, *x = (lagged(rows, *column) for column in linear)
    expected = plain.scores(held, y, [*x[2:], size], x[:2], min(n_a, n_b), share_shape)
    np.testing.assert_allclose(found, np.hstack(expected), atol=1e-7)


def test_under_the_guard_the_score_of_the_reversed_trials_is_taken_off():
    rows, _, held = simulate(14, 25, seed=1)
    terms = [Term(*at, group=int(Group.LAG)) for at in [(1, 1), (0, 2), (0, 3)]]
    found = score_links(rows, 1, Embedding(tuple(terms), {}), echo_level=0.01)
    y, own, *x = (lagged(rows, *at) for at in [(1, 0), (1, 1), (0, 2), (0, 3)])
    forward, backward = (
        np.hstack(plain.scores([t[..., ::step] for t in held], y, x, [own], 14, False))
        for step in (1, -1)
    )
    np.testing.assert_allclose(found[0], forward - backward, atol=1e-7)


def test_t_is_welchs_for_every_order():
    rng = np.random.default_rng(0)
    scores, orders = rng.normal(3, 1, (17, 4)), [rng.permutation(17) for _ in range(5)]
    expected = [
        stats.ttest_ind(scores[order < 6], scores[order >= 6], equal_var=False)[0]
        for order in orders
    ]
    np.testing.assert_allclose(_welch_t(scores, 6, np.array(orders)), expected)
