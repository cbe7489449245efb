"""add_link against its recipe."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

from mne_nue.simulation import add_link

from ..common import as_epochs, as_raw


def signals(*shape):
    noise = np.random.default_rng(0).standard_normal((*shape[:-1], 3, shape[-1]))
    return 1e-5 * (lfilter([1], [1, -1.1, 0.4], noise) + 5)


def scores(x):
    return (x - x.mean()) / x.std()


@pytest.mark.parametrize(
    ("shape", "effect"),
    [
        ("linear", np.positive),
        ("abs", np.abs),
        ("sine", lambda x: np.sin(2 * x)),
        (np.tanh, np.tanh),
        ("gain", None),
    ],
)
def test_innovations_change_as_the_recipe_says(shape, effect):
    data = signals(2000)
    planted = add_link(data, 0, 2, lag=3, strength=0.4, shape=shape)
    assert_array_equal(planted[:2], data[:2])
    old, new = ((y - data[2].mean()) / data[2].std() for y in (data[2], planted[2]))
    past = np.column_stack([old[10 - lag : -lag] for lag in range(1, 11)])
    model = [1, *-np.linalg.lstsq(past, old[10:])[0]]
    before, after = (lfilter(model, 1, y)[10:] for y in (old, new))
    source = scores(data[0])[:-3]
    if effect:
        expected = before + 0.4 * before.std() * scores(effect(source))[7:]
    else:
        expected = before * np.exp(0.4 * source.clip(-3, 3))[7:]
    assert_allclose(after, expected, atol=1e-9)


@pytest.mark.parametrize(("wrap", "shape"), [(as_raw, (500,)), (as_epochs, (4, 200))])
def test_objects_get_what_arrays_do_and_are_not_changed(wrap, shape):
    data = signals(*shape)
    given = wrap(data, kinds=["eeg", "stim", "eog"])
    given.info["bads"] = ["A"]
    before = pickle.dumps((given, data))
    planted, expected = add_link(given, "A", "C"), add_link(data, 0, 2)
    assert pickle.dumps((given, data)) == before
    assert type(planted) is type(given)
    assert_allclose(planted.get_data(), expected, rtol=1e-12)
    assert np.abs(expected - data).max() > 1e-6


def test_nothing_crosses_a_border():
    data = signals(3, 200)
    assert_array_equal(add_link(data, 0, 1, lag=4)[..., :4], data[..., :4])
    data[0, :, 100:120] = np.nan
    planted = add_link(as_raw(data[0], bad=[(1, 0.2)]), 0, 1, lag=4).get_data()
    assert_array_equal(planted[:, 100:124], data[0, :, 100:124])
    assert np.isfinite(planted[:, 120:]).all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (dict(target=0), "must differ"),
        (dict(source="Z"), "source has 'Z'"),
        (dict(lag=0), "lag must"),
        (dict(lag=500), "Too few samples"),
        (dict(strength=np.nan), "strength must"),
        (dict(shape="cubic"), "'linear', 'abs', 'sine', 'gain'"),
        (dict(shape=np.ones_like), "not all equal"),
        (dict(shape=lambda x: x[::2]), "one value for each"),
        (dict(data=signals(300) * [[1], [0], [1]]), '"1" is flat'),
        (dict(data=[1.0]), "Raw, an Epochs or an array"),
        (dict(data=signals(300) + 1j), "complex"),
    ],
)
def test_wrong_arguments_are_refused(change, message):
    with pytest.raises((ValueError, TypeError), match=message):
        add_link(**dict(data=signals(300), source=0, target=1) | change)
