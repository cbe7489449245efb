"""What infer_network makes of each kind of recording and of argument."""

import inspect
import pickle
import re
import warnings

import mne
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal

import mne_nue
from mne_nue._prepare import limits

from ..common import (
    allow_zero_lag,
    as_epochs,
    as_raw,
    assert_finds_chain,
    assert_same_bits,
    assert_same_network,
    cautions_of,
    chain,
    estimate,
    infer,
    prepared,
    warns_once,
)
from ..input.test_options import WRONG
from ..input.test_recording import KINDS
from ..prepare.test_values import FORMS, GAINS, TIES, short_of_rank, with_channel
from ..results.test_cautions import SPOILT

pytestmark = allow_zero_lag

ARGUMENTS = set(inspect.signature(mne_nue.infer_network).parameters)
FOREIGN = set(inspect.signature(mne_nue.conditional_transfer_entropy_time).parameters)
FOREIGN = (FOREIGN | {"duration"}) - ARGUMENTS


def network(data, **keywords):
    return infer(data, **keywords).get_data("dense")


def assert_own_advice(text):
    assert not FOREIGN & set(re.findall(r"\w+", str(text))), text


def refusal(match, data, **keywords):
    with pytest.raises((ValueError, TypeError), match=match) as caught:
        infer(data, **keywords)
    assert_own_advice(caught.value)


@pytest.mark.parametrize("shape", [(500,), (12, 80)])
def test_unit_offset_and_order_do_not_matter(shape):
    data, order = chain(*shape), [2, 0, 1]
    expected = network(data)
    assert np.argwhere(expected).tolist() == [[0, 1], [1, 2]]
    for other in data * GAINS, data + 1e5, data * 1e-200, data * 1e200:
        assert_same_network(network(other), expected)
    assert_same_network(network(data[..., order, :]), expected[np.ix_(order, order)])


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_form_of_an_array_does_not_matter(form):
    data = form(chain(2, 250))
    assert_same_bits(infer(data), infer(np.array(data, np.float64, order="C")))


@pytest.mark.filterwarnings("ignore:Some channels are frozen")
def test_input_is_unchanged():
    data = chain(2, 420)
    data[0, 0, 100:130] = data[:, 1, :200] = 0
    for given in with_channel(data, chain(420, seed=1)[0]), as_raw(data[0], 200):
        before = pickle.dumps(given)
        infer(given, picks=[0, 2])
        assert pickle.dumps(given) == before


def test_flat_channel_leaves_the_rest_as_without_it():
    data = chain(1000)
    found = warns_once('Flat.*"3"', network, with_channel(data, 3.3), sfreq=256)
    assert not found[3].any() and not found[:, 3].any()
    assert_same_network(found[:3, :3], network(data, sfreq=256))


def test_trigger_is_named_and_gets_no_link():
    raw = as_raw(with_channel(chain(1000), np.arange(1000) // 37 % 3))
    found = warns_once('distinct values.*"D"', network, raw)
    assert np.argwhere(found).tolist() == [[0, 1], [1, 2]]


@pytest.mark.filterwarnings(
    "ignore:Too few distinct", "ignore:Some channels are frozen"
)
@pytest.mark.parametrize("name", TIES)
def test_ties_make_no_links_between_independent_channels(name):
    noise = np.random.default_rng(0).standard_normal((20, 3, 700))
    found = np.array([network(TIES[name](one)) for one in noise])
    assert np.isfinite(found).all() and found.any(axis=(1, 2)).sum() <= 3


@pytest.mark.parametrize(("gain", "noise"), [(1, 0), (-3, 1e-3)])
def test_twins_are_named_and_do_not_drive_each_other(gain, noise):
    data = chain(500)
    raw = as_raw(with_channel(data, gain * data[1] + noise * chain(500, seed=1)[0]))
    found = warns_once('"B" and "D"', network, raw)
    assert found[1, 3] == found[3, 1] == 0
    assert found[0, [1, 3]].min() > 0.1 and found[[1, 3], 2].max() > 0.1


@pytest.mark.parametrize("kind", ["average reference", "projector", "component"])
def test_data_short_of_rank_work(kind):
    con = infer(short_of_rank(kind))
    pairs = mne_nue.get_links(con, all_pairs=True)
    assert pairs["significant"].any() and pairs["p_value"].between(0, 1).all()
    assert np.isfinite(pairs["cte"]).all()


@pytest.mark.parametrize("sfreq", [100, 600.615])
def test_what_lies_in_a_bad_span_has_no_effect(sfreq):
    data, span = chain(round(6 * sfreq)), [(2.2, 0.333)]
    expected, times = (
        infer(as_raw(data, sfreq, bad=span)),
        np.arange(len(data.T)) / sfreq,
    )
    for value in np.nan, np.inf, 1e6:
        data[:2, (times >= 2.2) & (times < 2.533)] = value
        raw = as_raw(data, sfreq, bad=span, first_samp=1234)
        assert_same_bits(infer(raw), expected)


def test_nothing_crosses_a_join():
    """Only across the joins does the first channel tell anything of the second."""
    pieces = np.random.default_rng(0).standard_normal((40, 2, 40))
    pieces[1:, 1, :5] = pieces[:-1, 0, -5:]
    assert network(np.hstack(pieces), n_lags=5)[0, 1] > 0
    joined = mne.concatenate_raws([as_raw(piece) for piece in pieces])
    assert not network(joined, n_lags=5).any() and not network(pieces, n_lags=5).any()


def test_slivers_do_not_stop_the_run():
    raw = as_raw(chain(900), bad=[(2.5, 0.1), (2.65, 0.1), (2.76, 0.1)])
    assert_finds_chain(network(raw))


def test_bad_and_other_channels_are_left_out_unless_picked():
    data = np.vstack([chain(300, seed=seed) for seed in range(3)])[:8]
    for given in as_raw(data, kinds=KINDS), as_epochs(data[None], kinds=KINDS):
        given.info["bads"] = ["C"]
        assert infer(given).names == list("AEG")
        con = infer(given, picks=list("CBA"))
        assert_same_bits(con, infer(data[2::-1], sfreq=100))


def test_lazy_epochs_are_read_in_their_own_time_and_not_changed():
    data = chain(1300)
    data[0, 500] = 100
    events = np.array([[100, 0, 1], [400, 0, 2], [700, 0, 1], [1000, 0, 1]])
    lazy = mne.Epochs(as_raw(data), events, tmin=-0.5, tmax=2, reject=dict(eeg=50))
    con = infer(lazy, tmin=-0.2, tmax=1.5)
    assert len(lazy.events) == 4 and con.n_epochs_used == 3
    assert_same_bits(con, infer(lazy.load_data().crop(-0.2, 1.5)))


@pytest.mark.parametrize(
    ("sfreq", "rate", "n_lags"),
    [(None, None, 10), (20, 20, 5), (64, 64, 10), (600.615, 100, 15), (2048, 100, 15)],
)
def test_rate_and_lags(sfreq, rate, n_lags):
    attrs = infer(chain(6000), sfreq=sfreq).attrs
    assert (attrs["sfreq"], attrs["n_lags"]) == (rate, n_lags)


@pytest.mark.parametrize(
    ("data", "n_lags"),
    [
        (chain(60, 12), 6),
        (chain(60, 20), 10),
        (chain(50), 10),
        (as_raw(chain(1600), bad=[(t, 0.1) for t in np.arange(0, 15.9, 0.2)]), 5),
    ],
)
def test_auto_lags_shrink_to_suit_short_data(data, n_lags):
    con = warns_once(f"150 ms.*takes {n_lags} lags", infer, data, sfreq=100)
    assert con.attrs["n_lags"] == n_lags
    assert_same_bits(con, infer(data, sfreq=100, n_lags=n_lags))
    assert mne_nue.local_transfer_entropy(data, con, 0, 1)["cte"].mean() > 0.1


def test_too_few_samples_gives_the_number_that_is_enough():
    refusal("has 44, and needs at least 45.*resample", chain(44), n_lags=5)
    refusal("needs at least 41", chain(30))
    assert np.isfinite(network(chain(45), n_lags=5)).all()
    refusal("39 are left.*mean of each event.*least 40", chain(4, 18), n_lags=5)
    assert np.isfinite(network(chain(5, 15), n_lags=5)).all()
    refusal("0 are left.*smaller n_lags", chain(50, 10), n_lags=10)
    with pytest.raises(
        ValueError, match='least 42.*combine="pool".*resample'
    ) as caught:
        estimate(chain(30), method="linear")
    assert "n_neighbors" not in str(caught.value)


def test_size_limits(monkeypatch):
    refusal("limit.*21,000", np.zeros((1, 1616, 20)), n_lags=5)
    refusal("limit.*21,000.*fewer lags", np.zeros((1, 412, 20)), n_lags=50)
    refusal("n_lags.*1 to 1000", chain(200), n_lags=10**6)
    data = np.random.default_rng(0).standard_normal((400, 500))
    assert len(prepared(data, method="regression", n_lags=50).request.targets) == 400
    monkeypatch.setattr(limits, "MAX_VALUES", 100)
    refusal("limit is 100.*tmin", chain(200))


def test_unusable_data_are_refused():
    spoilt = chain(300)
    spoilt[2, 131] = np.nan
    refusal('"C" has NaN at 1.310 s', as_raw(spoilt))
    refusal("complex", chain(200) + 1j)
    refusal("No epochs are left", as_epochs(chain(2, 200)).drop([0, 1]))
    refusal("marked BAD", as_raw(chain(200), bad=[(0, 2)]))
    refusal("at least two usable", chain(200) * [[1], [0], [0]])
    refusal("Every channel is flat", np.ones((3, 200)))
    refusal("Raw, an Epochs", as_epochs(chain(2, 200)).average())
    refusal(r"data\.T", chain(200).T)
    refusal("^indices", chain(200), indices=([0], [3]))


OWN_WRONG = {name: wrong for name, wrong in WRONG.items() if name in ARGUMENTS} | {
    "n_lags": ([0, 2.5, "Auto", None], '"auto" or a whole number'),
    "nonlinear": (["yes", None], "True or False"),
    "correction": (["holm", False], "'fwe', 'fdr', None"),
}


@pytest.mark.parametrize("name", OWN_WRONG)
def test_wrong_argument_is_named_with_what_is_allowed(name):
    values, allowed = OWN_WRONG[name]
    for value in values:
        refusal(f"{name}.*({allowed})", chain(200), **{name: value})


@pytest.mark.parametrize("code", ["drift", "oversampled", "flat", "twins", "short"])
def test_cautions_advise_only_its_own_arguments(code):
    with warnings.catch_warnings(action="ignore"):
        con = infer(SPOILT.get(code, chain(100)))
    assert_own_advice(cautions_of(con)[code].cure)


def test_only_several_links_at_the_largest_lag_are_a_pile():
    data = np.random.default_rng(0).standard_normal((6, 2000))
    for target, piled in (1, False), (2, False), (3, True):
        data[target, 30:] += data[0, :-30] if target == 1 else data[target + 2, :-30]
        con = infer(data, n_lags=30)
        assert mne_nue.get_links(con)["lag"].tolist() == [30] * target
        assert ("largest-lag" in cautions_of(con)) == piled


def test_indices_give_the_graded_values_of_the_full_result():
    data = np.vstack([chain(400, seed=seed) for seed in range(7)])
    sources, targets = [18, 0, 5, 19], [19, 1, 1, 20]
    full = mne_nue.get_links(infer(data, correction=None), all_pairs=True)
    full = full.set_index(["source", "target"])
    names = [str(source) for source in sources]
    for indices in np.array([sources, targets], np.int32), (names, targets):
        con = infer(data, indices=indices, correction=None)
        some = mne_nue.get_links(con, all_pairs=True).set_index(["source", "target"])
        assert_frame_equal(some, full.loc[some.index], rtol=1e-9, atol=0)
        assert_array_equal(con.get_data() > 0, [True, True, False, True])
