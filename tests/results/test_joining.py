"""Results after mne-connectivity's append and combine."""

import copy

import matplotlib.pyplot as plt
import numpy as np
import pytest

import mne_nue

from ..common import as_epochs, chain, estimate, infer, saved, warns_once

READERS = [
    mne_nue.information_flow,
    lambda con: plt.close(mne_nue.viz.plot_flow(con, show=False)),
    lambda con: plt.close(mne_nue.viz.plot_matrix(con, show=False)),
    lambda con: plt.close(mne_nue.viz.plot_network(con, show=False)),
]


def kept(picks, **keywords):
    data = np.random.default_rng(1).standard_normal((3, 1, 250))
    epochs = as_epochs(np.hstack([chain(3, 250), data]), verbose=False)
    return estimate(epochs, picks=list(picks), combine=None, **keywords)


@pytest.fixture
def joined():
    return kept("ABC").append(kept("CBA"))


def test_whatever_reads_an_appended_result_warns_once(joined, tmp_path):
    for reader in READERS:
        warns_once("append does not match names", reader, joined)
    for con in (saved(joined, tmp_path), joined.combine()):
        warns_once("append does not match names", mne_nue.information_flow, con)
    with pytest.warns(RuntimeWarning, match="append does not match names"):
        mne_nue.stats.compare_conditions(joined, kept("ABC"), paired=False)


@pytest.mark.parametrize("how", ["mean", "median"])
@pytest.mark.parametrize("indices", [None, ([1, 0], [2, 1])])
def test_combining_a_results_own_epochs_is_silent(how, indices):
    flow = mne_nue.information_flow(kept("ABC", indices=indices).combine(how))
    assert flow["outflow"].gt(0.1).tolist() == [True, True, False]


def test_the_record_is_refused_once_the_values_have_changed(joined):
    edited = copy.deepcopy(infer(chain(500)))
    edited.xarray.values *= 2
    for con in (joined, kept("ABC").combine(), edited):
        for function in (mne_nue.get_links, mne_nue.get_embedding, mne_nue.make_report):
            with pytest.raises(ValueError, match="no longer matches"):
                function(con)
    figure = mne_nue.viz.plot_matrix(edited, show=False)
    assert "ignificant" not in figure.axes[0].get_title("left")
    plt.close(figure)


@pytest.mark.filterwarnings("ignore::FutureWarning")  # xarray's, about the join
def test_a_join_that_garbles_the_values_is_an_error():
    for con in (
        kept("ABCD").append(kept("ABC")),
        kept("ABC").append(kept("ABCD")),
    ):
        with pytest.raises(ValueError, match="append has joined"):
            mne_nue.information_flow(con)
