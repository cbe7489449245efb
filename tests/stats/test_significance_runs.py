"""link_significance in bounded memory, and after an interruption."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal

from mne_nue._algorithm import problem
from mne_nue._algorithm.evidence import source_scores
from mne_nue._api.transfer_entropy import settings_with
from mne_nue.stats import _significance, _significance_draws, link_significance
from mne_nue.stats._significance_draws import Draws, p_values_from

from ..common import assert_same_bits, chain, estimate, prepared


def significance(data, **keywords):
    return link_significance(data, **dict(n_lags=2, verbose=False) | keywords)


def plain_p_values(scores, claims, found, alpha, correction):
    """Hold every draw at once, and take the links one by one."""
    n_segments, n_choices, n_links = scores.shape
    draws = np.arange(n_choices)[None]
    if n_segments > 1:
        shape = n_segments, max(1000, round(10 / alpha))
        draws = np.random.default_rng(0).integers(n_choices, size=shape)
        draws[:, 0] = 0
    sums = sum(some[chosen] for some, chosen in zip(scores, draws, strict=True))
    claims, p_values, highest = claims.sum(axis=0), np.ones(n_links), 0
    left = list(range(n_links))
    for link in sorted(np.flatnonzero(found), key=lambda i: (claims[i], i))[::-1]:
        if correction == "fwe":
            highest = max(highest, np.mean(sums[:, left].max(axis=1) >= claims[link]))
            p_values[link] = highest
            left.remove(link)
        else:
            null = np.r_[sums[:, link], sums[1:, ~found].ravel()]
            p_values[link] = np.mean(null >= claims[link])
    return p_values


@pytest.mark.parametrize("correction", ["fwe", None])
@pytest.mark.parametrize(("n_segments", "alpha"), [(1, 0.05), (3, 1e-3), (120, 0.05)])
def test_blocks_give_what_all_draws_at_once_do(
    n_segments, alpha, correction, monkeypatch
):
    monkeypatch.setattr(_significance_draws, "_VALUES_AT_ONCE", 777)
    scores = np.random.default_rng(1).integers(-9, 10, (n_segments, 10, 7))
    found = np.arange(7) % 3 > 0
    draws = Draws(settings_with(alpha=alpha), n_segments, 9, 7)
    for segment in reversed(range(n_segments)):
        for links in np.array_split(np.arange(7), 2):
            some = scores[segment][:, links]
            draws.add(segment, links, 1.0, some, some[0])
    assert_array_equal(
        p_values_from(draws.claims, draws.sums(), found, correction),
        plain_p_values(scores, scores[:, 0], found, alpha, correction),
    )


@pytest.mark.parametrize("correction", ["fwe", "fdr"])
def test_small_alpha_takes_little_memory(correction):
    data = np.concatenate([chain(5, 210, seed=seed) for seed in range(7)], axis=1)
    keywords = dict(gamma=0.02, n_lags=1, n_surrogates=45, correction=correction)
    significance(data[:, :3], **keywords)  # loads the kernels
    tracemalloc.start()
    try:
        table = significance(data, alpha=1e-4, **keywords)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert table["p_value"].min() < 0.05
    assert peak < 40e6  # all draws of the 420 links would take 168 MB


def test_surrogates_errors_are_kept_only_up_to_a_limit(monkeypatch):
    expected = estimate(chain(200))
    monkeypatch.setattr(problem, "_KEPT_BYTES", 2000)
    assert_same_bits(estimate(chain(200)), expected)
    analysis = prepared(chain(200), n_lags=2)
    segment = next(analysis.segments())[1]
    shared = problem.Problem(segment, analysis.request.settings, (0, 1, 2))
    errors = [shared.first_errors(1, index, 40) for index in range(41)]
    assert 0 < sum(kept.nbytes for kept in shared._shares.values()) <= 2000
    monkeypatch.undo()
    assert_array_equal(errors, [shared.first_errors(1, i, 40) for i in range(41)])


def test_interrupted_surrogates_resume(tmp_path, monkeypatch):
    data, scored, most = chain(2, 200), [], [4]

    def scores(*arguments):
        if len(scored) == most[0]:
            raise KeyboardInterrupt
        scored.append(arguments[1])
        return source_scores(*arguments)

    cases = [{}, dict(n_surrogates=30), dict(indices=([0, 1], [1, 2]))]
    expected = [significance(data, **case) for case in cases]
    monkeypatch.setattr(_significance, "source_scores", scores)
    with pytest.raises(KeyboardInterrupt):
        significance(data, cache_dir=tmp_path)
    most[0] = None
    # Scores of other surrogates, or of other sources, are not taken for these.
    for case, table, n_new in zip(cases, expected, (2, 6, 4), strict=True):
        scored.clear()
        for _ in range(2):
            found = significance(data, cache_dir=tmp_path, **case)
            assert_frame_equal(found, table, check_exact=True)
        assert len(scored) == n_new
