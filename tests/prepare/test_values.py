"""Units, number types, and channels that are flat, coarse, copied or not finite."""

import pickle

import mne
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import mne_nue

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
    estimate,
    every_combine,
    every_rule,
    warns_once,
)

pytestmark = allow_zero_lag

GAINS = np.array([1e-13, 1e-6, 1e3])[:, None]


def with_channel(data, values, at=3):
    return np.insert(data, at, values, axis=-2)


@every_rule
def test_unit_and_offset_do_not_matter(rule):
    data = chain(250)
    expected = dense(data, **rule)
    assert_finds_chain(expected)
    for other in data * GAINS, data + 1e5, data * 1e-200, data * 1e200:
        assert_same_network(dense(other, **rule), expected)


@both_gammas
@pytest.mark.parametrize("sfreq", [100, 250])
@pytest.mark.parametrize("combine", ["mean", "pool"])
def test_unit_and_offset_of_quantised_epochs_do_not_matter(rule, sfreq, combine):
    data = np.round(4 * chain(3, 2 * sfreq + 10))
    keywords = dict(sfreq=sfreq, combine=combine, **rule)
    moved = (data + np.array([[30000], [-512], [0.1]])) * GAINS
    assert_same_network(dense(moved, **keywords), dense(data, **keywords))


@pytest.mark.parametrize("unmix", [False, True])
def test_offset_does_not_matter_where_a_pooled_sliver_is_clipped(unmix):
    data = chain(400)
    data[0, 200:208] = 1.0
    networks = [
        dense(
            as_raw(values, bad=[(1.9, 0.1), (2.08, 0.1)]), combine="pool", unmix=unmix
        )
        for values in (data, (data + 1000) * 1e-6)
    ]
    assert_same_network(*networks)


@both_gammas
def test_mixed_channel_types_need_no_scaling(rule):
    raw = as_raw(chain(250) * GAINS, kinds=["mag", "eeg", "seeg"])
    assert_same_network(dense(raw, **rule), dense(chain(250), **rule))


def read_only(data):
    data = data.copy()
    data.flags.writeable = False
    return data


FORMS = {
    "float16": lambda data: data.astype(np.float16),
    "float32": lambda data: data.astype(np.float32),
    "long double": lambda data: data.astype(np.longdouble),
    "int16": lambda data: (data / np.abs(data).max() * 32767).astype(np.int16),
    "uint8": lambda data: (data / np.abs(data).max() * 127 + 128).astype(np.uint8),
    "big-endian": lambda data: data.astype(">f8"),
    "Fortran": np.asfortranarray,
    "read-only": read_only,
    "strided": lambda data: np.repeat(data[..., ::-1], 2, axis=-1)[..., ::-2],
    "masked": np.ma.masked_invalid,
    "nested lists": np.ndarray.tolist,
    "list of arrays": list,
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
@pytest.mark.parametrize(("shape", "sfreq"), [((250,), None), ((2, 420), 200)])
def test_form_of_an_array_does_not_matter(form, shape, sfreq):
    data = form(chain(*shape))
    plain = np.array(data, np.float64, order="C")
    assert_same_bits(estimate(data, sfreq=sfreq), estimate(plain, sfreq=sfreq))


@pytest.mark.parametrize("wrap", [np.asarray, as_raw, iter, lambda x: [x.real, x]])
def test_complex_data_are_refused(wrap):
    with pytest.raises(TypeError, match="complex.*envelope"):
        estimate(wrap(chain(250) + 1j))


@pytest.mark.parametrize("unmix", [False, True])
@pytest.mark.parametrize("sfreq", [100, 200])
def test_input_is_unchanged(sfreq, unmix):
    data = chain(2, 420)
    raw = as_raw(data[0], sfreq, bad=[(0, 0.1)]).set_eeg_reference(projection=True)
    for given in data, data[0], raw, as_epochs(data, sfreq):
        before = pickle.dumps(given)
        estimate(given, sfreq=sfreq, unmix=unmix)
        assert pickle.dumps(given) == before


@every_rule
@pytest.mark.parametrize("quantise", [np.asarray, lambda x: np.round(3 * x)])
def test_channel_order_does_not_matter(rule, quantise):
    data, order = quantise(chain(2, 200)), [2, 0, 1]
    expected = dense(data, **rule)[np.ix_(order, order)]
    assert_same_network(dense(data[:, order], **rule), expected)


@every_rule
def test_flat_channel_leaves_the_rest_as_without_it(rule):
    data = chain(250)
    found = warns_once('Flat.*"1"', dense, with_channel(data, 3.3, at=1), **rule)
    assert not found[1].any() and not found[:, 1].any()
    assert_array_equal(np.delete(np.delete(found, 1, 0), 1, 1), dense(data, **rule))


@every_combine
@pytest.mark.parametrize(("sfreq", "level"), [(128, 0.0), (600.615, -1e-5 / 3)])
@pytest.mark.parametrize("unmix", [False, True])
def test_filtering_keeps_a_flat_channel_flat(combine, sfreq, level, unmix):
    data = chain(2, round(2.1 * sfreq)) * 1e-5
    keywords = dict(sfreq=sfreq, combine=combine, unmix=unmix, gamma=0)
    found = warns_once('Flat.*"3"', dense, with_channel(data, level), **keywords)
    expected = dense(data, **keywords)
    assert not found[..., 3, :].any() and not found[..., 3].any()
    assert_same_network(found[..., :3, :3], expected)


@both_gammas
def test_channel_flat_in_one_epoch_has_links_in_the_others(rule):
    data = chain(3, 250)
    data[1, 0] = 7.0
    match = r'Flat.*"A" \(in 1 of 3'
    found = warns_once(match, dense, as_epochs(data), combine=None, **rule)
    assert_finds_chain(found[[0, 2]])
    assert not found[1, 0].any() and not found[1, :, 0].any()
    assert found[1, 1, 2] > 0.1
    pooled = warns_once(match, dense, as_epochs(data), combine="pool", **rule)
    assert_array_equal(pooled[1:, 1:], dense(data[:, 1:], combine="pool", **rule))


def test_channel_that_goes_flat_in_a_raw_gets_no_links_from_the_filter():
    data = chain(1200)
    data[0, 600:] = 0
    found = warns_once(
        'Flat.*"A"', dense, as_raw(data, 200), duration=3, combine=None, gamma=0
    )
    assert not found[1, 0].any() and not found[1, :, 0].any()


@every_rule
@pytest.mark.parametrize("n_values", [2, 3])
def test_trigger_is_named_and_gives_finite_results(rule, n_values):
    trigger = np.arange(250) // 25 % n_values * 5
    raw = as_raw(with_channel(chain(250), trigger))
    found = warns_once('distinct values.*"D"', dense, raw, **rule)
    assert_finds_chain(found)
    assert np.abs(found[3]).max() < 0.1 and np.abs(found[:, 3]).max() < 0.1


def test_trigger_is_named_although_filtering_smooths_it():
    raw = as_raw(with_channel(chain(1000), np.arange(1000) % 170 < 9), 400)
    assert np.isfinite(warns_once('distinct values.*"D"', dense, raw)).all()


def zero_runs(noise):
    for channel, start in zip(noise, (0, 90, 180), strict=True):
        channel[start : start + 40] = 0
    return noise


TIES = {
    "binary": np.sign,
    "coarse": np.round,
    "clipped": lambda noise: noise.clip(-0.5, 0.5),
    "sparse": lambda noise: 1.0 * (noise > 1.6),
    "runs of zeros": zero_runs,
    "padded": lambda noise: np.pad(noise[:, :200], ((0, 0), (20, 30))),
}


@pytest.mark.filterwarnings("ignore:Too few distinct values", "ignore:.*are frozen")
@pytest.mark.parametrize("tie", TIES.values(), ids=TIES)
def test_ties_make_no_links_between_independent_channels(tie):
    noise = np.random.default_rng(0).standard_normal((12, 3, 250))
    found = np.array([dense(tie(one)) for one in noise])
    assert (found != 0).any(axis=1).mean() < 0.2
    assert np.abs(found.mean(axis=0)).max() < 0.02


@every_rule
def test_padding_is_left_out(rule):
    data = chain(250)
    padded = np.pad(data, ((0, 0), (30, 64)))
    assert_same_bits(estimate(padded, **rule), estimate(data, **rule))


@pytest.mark.filterwarnings("ignore:Too few distinct values")
def test_short_padding_and_padding_of_coarse_signals_are_left_out():
    for data, width in (chain(250) + 50, 3), (np.round(chain(250) / 3) + 50, 60):
        assert_same_bits(estimate(np.pad(data, ((0, 0), (0, width)))), estimate(data))


def test_flat_channel_does_not_change_the_unmixing_of_a_short_recording():
    keywords = dict(unmix=True, n_lags=5, gamma=0)
    found = warns_once("Flat", dense, with_channel(chain(130), 0), **keywords)
    assert_array_equal(found[:3, :3], dense(chain(130), **keywords))


def test_epoch_of_zeros_keeps_its_place():
    data = chain(3, 250)
    data[1] = 0
    found = warns_once("Flat", dense, data, combine=None)
    assert_finds_chain(found[[0, 2]])
    assert not found[1].any()
    assert_finds_chain(dense(data, combine="pool"))


@every_rule
@pytest.mark.parametrize(("gain", "noise"), [(1, 0), (-3, 1e-3)])
def test_twins_are_named_and_do_not_drive_each_other(rule, gain, noise):
    data = chain(250)
    copy = gain * data[1] + noise * chain(250, seed=1)[0]
    con = warns_once('"B" and "D"', estimate, as_raw(with_channel(data, copy)), **rule)
    terms = mne_nue.get_embedding(con)
    assert not (terms["source"] + terms["target"]).isin(["BD", "DB"]).any()
    found = con.get_data("dense")
    assert np.isfinite(found).all()
    assert found[0, 1] > 0.1 and found[0, 3] > 0.1
    assert {"B", "D"} & set(terms.query("target == 'C'")["source"])


def test_twins_stay_apart_in_a_pool_in_which_one_epoch_is_noisier():
    data = chain(4, 200)
    data[:, 2] = data[:, 1] + 10 * np.arange(4)[:, None]
    data[0, 2] += 0.035 * chain(200, seed=1)[0]
    found = warns_once('"1" and "2"', dense, data, combine="pool", gamma=0)
    assert found[1, 2] == found[2, 1] == 0


def test_slivers_that_agree_by_chance_are_not_twins():
    data = chain(300)
    data[:2, 150:153] = [1, 2, 4]
    raw = as_raw(data, bad=[(1.4, 0.1), (1.53, 0.1)])
    assert_finds_chain(dense(raw, combine="pool"))


def short_of_rank(kind):
    data = np.vstack([chain(250), chain(250, seed=1)[:1]])
    if kind == "average reference":
        return as_raw(data).set_eeg_reference()
    if kind == "projector":
        raw = as_raw(data)
        return raw.add_proj(mne.compute_proj_raw(raw, n_eeg=1)).apply_proj()
    axes = np.linalg.svd(data, full_matrices=False)[0][:, :3]
    return as_raw(axes @ axes.T @ data)


@every_rule
@pytest.mark.parametrize("unmix", [False, True])
@pytest.mark.parametrize("kind", ["average reference", "projector", "component"])
def test_data_short_of_rank_work(rule, kind, unmix):
    found = dense(short_of_rank(kind), unmix=unmix, **rule)
    assert np.isfinite(found).all() and found.any()


@pytest.mark.parametrize(("value", "word"), [(np.nan, "NaN"), (-np.inf, "infinity")])
def test_value_that_is_not_finite_is_located(value, word):
    data = chain(2, 250)
    data[1, 2, 131] = value
    cases = {
        f'"C" has {word} at 1.310 s. Mark that span as BAD': as_raw(data[1]),
        f'"C" has {word} at 0.810 s of epoch 1': as_epochs(data, tmin=-0.5),
        f'"2" has {word} at sample 131 of epoch 1': data,
        '"2" has NaN at sample 131 of epoch 1': np.ma.masked_invalid(data),
    }
    for message, given in cases.items():
        with pytest.raises(ValueError, match=message):
            estimate(given)


def test_nan_outside_the_picks_or_the_time_range_does_no_harm():
    data = with_channel(chain(1000), np.nan)
    data[:, 900] = np.nan
    raw = as_raw(data, 200)
    assert np.isfinite(dense(raw, picks=["A", "B"], tmax=4.49)).all()


@pytest.mark.parametrize("design", ["fir", "iir"])
def test_oversampled_data_get_a_warning_whose_cures_work(design):
    raw = as_raw(chain(2000), 200).filter(None, 8, method=design)
    assert np.isfinite(warns_once("resample.*lag_step", dense, raw)).all()
    assert np.isfinite(dense(raw, resample=20)).all()
    assert np.isfinite(dense(raw, lag_step=5)).all()
    short = mne.make_fixed_length_epochs(raw, 0.5)
    warns_once("resample.*lag_step", dense, short, combine="pool")
