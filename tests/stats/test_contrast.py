"""Two conditions of short trials, from one subject."""

import mne
import numpy as np
import pandas as pd
import pytest

from mne_nue.simulation import add_link
from mne_nue.stats import contrast_epochs

from ..benchmarks.trust import contrasts

INFO = mne.create_info(list("ABCD"), 100.0, "eeg")


def noise(seed, counts=(30, 30), n_times=60):
    rng = np.random.default_rng(seed)
    return [rng.standard_normal((n, 4, n_times)) for n in counts]


def linked(trials, strength=0.4, source=0, target=1, lag=2):
    trials = trials.copy()
    trials[:, target, lag:] += strength * trials[:, source, :-lag]
    return trials


def as_epochs(trials, **options):
    return mne.EpochsArray(trials, INFO, verbose="error", **options)


def contrast(a, b, **options):
    return contrast_epochs(a, b, **dict(n_lags=5, rng=0, verbose=False) | options)


def changes(table):
    found = table.query("significant")
    return dict(zip(found.source + found.target, np.sign(found.t), strict=True))


def test_each_condition_gets_its_closed_form():
    a, b = noise(0, (40, 40), n_times=300)
    table = contrast(linked(a, 0.8), linked(linked(b, 0.4), 0.3, 2, 3), nonlinear=False)
    assert changes(table) == {"01": 1, "23": -1}
    assert list(table) == [
        *("source", "target", "mean_a", "mean_b", "difference", "t", "p_value"),
        "significant",
    ]
    assert len(table) == 12
    assert table.loc[0, ["mean_a", "mean_b"]].tolist() == pytest.approx(
        np.log1p([0.8**2, 0.4**2]) / 2, abs=0.015
    )
    assert (np.sign(table.difference) == np.sign(table.t)).all()


@pytest.mark.parametrize("shape", ["abs", "gain"])
def test_a_change_in_a_nonlinear_link_is_found(shape):
    a, b = noise(1, (40, 40))
    b = add_link(b, 0, 1, lag=3, strength=0.4, shape=shape)
    assert changes(contrast(a, b)) == {"01": -1}
    assert not changes(contrast(a, b, nonlinear=False))


def test_units_and_steady_responses_change_nothing():
    a, b = (linked(x) for x in noise(2, (20, 50)))
    wave = np.sin(np.arange(60) / 3 - np.arange(4)[:, None])
    louder = (a + 5 * wave) * np.array([[3], [0.2], [1], [40]])
    options = dict(mixing=False, align=False)
    pd.testing.assert_frame_equal(
        contrast(1e-6 * louder, 1e-6 * (b - wave), **options),
        contrast(a, b, **options),
        atol=1e-6,
    )


@pytest.mark.parametrize("difference", contrasts.DIFFERENCES)
def test_what_is_not_coupling_passes_for_no_change(difference):
    a, b = (linked(x, 0.6) for x in noise(3, (25, 50)))
    a, b = contrasts.DIFFERENCES[difference](a, b, np.random.default_rng(0))
    table = contrast(a, b, mixing=False)
    assert table.mean_a[0] > 0.08
    assert not changes(table)


def test_fewer_trials_do_not_weaken_a_strong_nonlinear_link():
    a, b = noise(4, (10, 70))
    for trials in a, b:
        trials[:, 1, 1:] += 3 * abs(trials[:, 0, :-1])
    assert abs(contrast(a, b).t[0]) < 2


def test_another_delay_is_no_change_in_strength():
    a, b = noise(5, (25, 75))
    row = contrast(linked(a, lag=1), linked(b, lag=4), nonlinear=False).iloc[0]
    assert min(row.mean_a, row.mean_b) > 0.05
    assert not row.significant


def test_each_event_of_a_condition_loses_its_own_response():
    a, b = noise(6)
    events = np.c_[100 * np.arange(30), np.zeros(30, int), 1 + np.arange(30) % 2]
    a += (-1) ** events[:, 2, None, None] * np.sin(np.arange(60) - np.c_[:4])
    assert not changes(contrast(as_epochs(a, events=events), as_epochs(b)))
    assert changes(contrast(as_epochs(a), as_epochs(b)))


def test_source_power_under_mixing_is_no_change_but_a_link_is():
    a, b = noise(7, (60, 60))
    for trials in a, b:
        trials[:, 0, 1:] += 0.9 * trials[:, 0, :-1]
    leak = np.eye(4) + 0.4 * (np.eye(4, k=1) + np.eye(4, k=-1))
    louder, options = a * np.c_[[4, 1, 0.5, 1]], dict(nonlinear=False)
    assert not changes(contrast(leak @ louder, leak @ b, **options))
    with pytest.warns(RuntimeWarning, match="zero-lag"):
        assert changes(contrast(leak @ louder, leak @ b, mixing=False, **options))
    there, back = linked(a, 0.5, 1, 3), linked(b, 0.5, 3, 1)
    assert changes(contrast(leak @ there, leak @ back, **options)) == {
        "13": 1,
        "31": -1,
    }


def test_a_confound_that_drives_two_channels_in_one_condition_is_allowed_for():
    a, b = noise(8)
    a = linked(linked(a, 1, 3, 0, lag=1), 1, 3, 1, lag=3)
    a, b = as_epochs(a), as_epochs(b)
    assert changes(contrast(a, b, picks=list("ABC"))) == {"AB": 1}
    table = contrast(a, b, confounds=["D"])
    assert (len(table), changes(table)) == (6, {})


def test_every_form_of_the_same_trials_gives_one_table():
    a, b = noise(9, (12, 15))
    a = linked(a)
    expected = contrast(a, b, names=list("ABCD"), sfreq=100)
    turned = as_epochs(b, tmin=-0.6).reorder_channels(list("DBAC"))
    for found in (
        contrast(as_epochs(a), turned),
        contrast([as_epochs(a[:5]), as_epochs(a[5:])], as_epochs(b), n_jobs=2),
        contrast(iter(a), list(b), names=list("ABCD"), sfreq=100),
    ):
        pd.testing.assert_frame_equal(found, expected)
    assert (turned.tmin, turned.ch_names) == (-0.6, list("DBAC"))
    np.testing.assert_array_equal(turned.get_data(list("ABCD")), b)
    one = contrast(a, b, names=list("ABCD"), indices=(["A"], ["B"]))
    assert one.t.tolist() == pytest.approx([expected.t[0]])


def test_a_channel_that_is_bad_in_one_condition_leaves_both():
    a, b = map(as_epochs, noise(10, (10, 10)))
    b.info["bads"] = ["C"]
    with pytest.warns(RuntimeWarning, match="unshared-channels"):
        assert set(contrast(a, b).source) == set("ABD")


@pytest.mark.filterwarnings(r"ignore:(?s).*\[(frozen|flat)")
def test_flat_trials_spans_and_channels_are_left_out():
    a, b = noise(11)
    a = linked(a)
    a[3], a[5, :, 8:], b[:, 3] = 0, 0, 0
    table = contrast(a, b)
    assert changes(table) == {"01": 1}
    assert table.notna().all(axis=None)


def test_trials_that_overlap_count_their_own_samples():
    whole = linked(np.random.default_rng(13).standard_normal((2, 4, 4000)))
    starts = np.sort(np.r_[np.arange(0, 3900, 130), np.arange(1, 3900, 130)])
    a = np.array([whole[0, :, start : start + 60] for start in starts])
    b = np.array([whole[1, :, start : start + 60] for start in starts[::2]])
    with pytest.warns(RuntimeWarning, match="overlap"):
        table = contrast(a, b)
    assert not changes(table)
    assert table.mean_a[0] == pytest.approx(contrast(a[::2], b).mean_a[0], abs=0.01)


A, B = noise(12, (8, 8))


@pytest.mark.parametrize(
    ("a", "b", "options", "error", "message"),
    [
        (A, np.r_[B, A[2:3]], {}, ValueError, "trial 2 of a is trial 8 of b"),
        (A, B[:4], {}, ValueError, "b has 4 trials"),
        (A[0], B, {}, ValueError, "a has 1 trial,"),
        (A, B[:, :3], {}, ValueError, "a has 4 channels and b has 3"),
        (A, B[..., :50], {}, ValueError, "Crop them to one length"),
        (A, "rest", {}, TypeError, "In b: "),
        (as_epochs(A), B, {}, TypeError, "two of a kind"),
        (as_epochs(A), as_epochs(B, tmin=1), dict(tmin=0.1), ValueError, "unclear"),
        (mne.io.RawArray(A[0], INFO, verbose=False), B, {}, TypeError, "a is a Raw"),
        (A, B, dict(n_permutations=10), ValueError, "cannot give a p-value"),
        (*noise(0, (60, 60), 8), {}, ValueError, "smaller n_lags"),
    ],
)
def test_trials_that_cannot_be_compared_are_refused(a, b, options, error, message):
    with pytest.raises(error, match=message):
        contrast(a, b, **options)


def test_the_head_model_shows_no_change_with_source_power():
    assert contrasts.head_run("AR(1)", 0, 20, 40, "source power", 0) == [False, False]
