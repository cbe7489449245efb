"""Small recordings with a known network, and short ways to analyse them."""

import re
import tempfile
import warnings
from unittest import mock

import mne
import numpy as np
import pytest
from mne_connectivity import read_connectivity
from numpy.testing import assert_allclose, assert_array_equal

import mne_nue
from mne_nue._algorithm.entropy import embed
from mne_nue._algorithm.methods.regression import Regression
from mne_nue._prepare.prepared import Prepared
from mne_nue._results.cautions import stored_cautions

RULES = {
    "auto": {},
    "gamma": dict(gamma=0.02),
    "bootstrap": dict(method="bootstrap", n_surrogates=20, rng=0),
    "la": dict(method="la", n_surrogates=20, rng=0),
    "aic": dict(method="aic"),
    "regression": dict(method="regression"),
    "linear": dict(method="linear"),
}
every_rule = pytest.mark.parametrize("rule", RULES.values(), ids=RULES)
both_gammas = pytest.mark.parametrize(
    "rule", [RULES["auto"], RULES["gamma"]], ids=["auto", "gamma"]
)
every_combine = pytest.mark.parametrize("combine", ["mean", "pool", None])
# Downsampling turns the chain's lag of one sample into zero-lag correlation.
allow_zero_lag = pytest.mark.filterwarnings("ignore:.*zero-lag correlation")
allow_short = pytest.mark.filterwarnings("ignore:.*samples are short")
NAMES = ["A", "B", "C"]


def chain(*shape, seed=0):
    """Simulate A -> B -> C, at lags 1 and 2. The shape leaves out the channels."""
    *n_epochs, n_times = shape
    data = np.random.default_rng(seed).standard_normal((*n_epochs, 3, n_times))
    data[..., 1, 1:] += 1.5 * data[..., 0, :-1]
    data[..., 2, 2:] += data[..., 1, :-2]
    return data


def info_for(data, sfreq, kinds):
    names = list("ABCDEFGHIJ"[: data.shape[-2]])
    return mne.create_info(names, sfreq, kinds)


def as_raw(data, sfreq=100.0, kinds="eeg", bad=(), **keywords):
    """Make a Raw, with BAD spans given as (onset, duration)."""
    raw = mne.io.RawArray(data.copy(), info_for(data, sfreq, kinds), **keywords)
    if len(bad):
        raw.set_annotations(mne.Annotations(*np.transpose(bad), "BAD_span"))
    return raw


def as_epochs(data, sfreq=100.0, kinds="eeg", **keywords):
    return mne.EpochsArray(data.copy(), info_for(data, sfreq, kinds), **keywords)


def estimate(data, **keywords):
    keywords = dict(n_lags=2, verbose=False) | keywords
    return mne_nue.conditional_transfer_entropy(data, **keywords)


def estimate_time(data, **keywords):
    keywords = dict(n_lags=2, verbose=False) | keywords
    return mne_nue.conditional_transfer_entropy_time(data, **keywords)


def infer(data, **keywords):
    return mne_nue.infer_network(data, **dict(verbose=False) | keywords)


def cautions_of(con):
    """Map a result's codes to their cautions."""
    return {caution.code: caution for caution in stored_cautions(con)}


def dense(data, **keywords):
    return estimate(data, **keywords).get_data("dense")


def assert_finds_chain(network):
    assert np.isfinite(network).all()
    assert network[..., 0, 1].min() > 0.1
    assert network[..., 1, 2].min() > 0.1


def assert_same_network(found, expected):
    assert_array_equal(found != 0, expected != 0)
    assert_allclose(found, expected, rtol=0, atol=1e-9)


def assert_same_bits(found, expected):
    assert found.get_data("raveled").tobytes() == expected.get_data("raveled").tobytes()
    assert found.attrs["embedding"] == expected.attrs["embedding"]


def warns_once(match, function, *arguments, **keywords):
    with pytest.warns(RuntimeWarning, match=match) as caught:
        result = function(*arguments, **keywords)
    assert sum(bool(re.search(match, str(w.message))) for w in caught) == 1
    return result


def prepared(data, **keywords):
    """Stop the main function before its search."""
    with mock.patch("mne_nue._api.transfer_entropy.estimate", Prepared):
        return mne_nue.conditional_transfer_entropy(data, **keywords)


def record_searches(monkeypatch):
    """Give a list that gains each target as it is searched."""
    targets = []

    def recording(problem, target):
        targets.append(target)
        return embed(problem, target)

    def recording_batch(method, problem, batch):
        targets.extend(batch)
        return embed_batch(method, problem, batch)

    embed_batch = Regression.embed.__func__
    monkeypatch.setattr("mne_nue._api.transfer_entropy.embed", recording)
    monkeypatch.setattr(Regression, "embed", classmethod(recording_batch))
    return targets


def saved(con, folder):
    """Save a result, and read it back."""
    with tempfile.NamedTemporaryFile(suffix=".nc", dir=folder, delete=False) as file:
        pass
    con.save(file.name)
    return read(file.name)


def read(path):
    with (
        warnings.catch_warnings()
    ):  # MNE reads metadata in a way that pandas deprecates
        warnings.filterwarnings("ignore", "The inplace keyword")
        return read_connectivity(path)
