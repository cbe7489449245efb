"""Results in the tools of MNE and mne-connectivity, as doc/figures.rst uses them."""

import os
import sys

import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest
from mne_connectivity import degree
from mne_connectivity.viz import plot_connectivity_circle, plot_sensors_connectivity
from scipy import sparse

import mne_nue
from tests.viz.synthetic import make_info


@pytest.fixture(scope="module")
def henon():
    return mne_nue.simulation.make_henon(512, rng=0)


@pytest.fixture(scope="module")
def con(henon):
    return mne_nue.conditional_transfer_entropy(henon[0], verbose=False)


@pytest.fixture(scope="module")
def subset(henon):
    indices = [0, 4], [1, 3]
    return mne_nue.conditional_transfer_entropy(
        henon[0], indices=indices, verbose=False
    )


def _lines_on_circle(values, names, **options):
    """Give the two channels that each line joins."""
    figure, ax = plot_connectivity_circle(
        values, names, node_angles=72.0 * np.arange(5), show=False, **options
    )
    plt.close(figure)
    paths = (patch.get_path().vertices for patch in ax.patches if not patch.get_fill())
    ends = (np.round(np.degrees(path[[0, -1], 0]) / 72) % 5 for path in paths)
    return {tuple(pair.astype(int).tolist()) for pair in ends}


def test_the_circle_draws_every_link_when_given_indices(con, subset, henon):
    dense = con.get_data("dense")
    links = np.nonzero(dense)
    true = set(map(tuple, np.argwhere(henon[1]).tolist()))
    assert _lines_on_circle(dense[links], con.names, indices=links) == true
    lines = _lines_on_circle(subset, subset.names, indices=np.array(subset.indices))
    assert lines == {(0, 1), (4, 3)}


def test_the_circle_drops_the_upper_triangle_of_a_matrix(con):
    lines = _lines_on_circle(con.get_data("dense"), con.names)
    assert (4, 3) in lines and (0, 1) not in lines


def test_degree_counts_incoming_links(con, henon):
    dense, truth = con.get_data("dense"), henon[1]
    np.testing.assert_array_equal(degree(con, 1), truth.sum(axis=0))
    np.testing.assert_array_equal(degree(dense.T, 1), truth.sum(axis=1))


def test_degree_needs_zeros_where_indices_left_nan(subset):
    assert not degree(subset).any()
    assert degree(np.nan_to_num(subset.get_data("dense"))).tolist() == [0, 1, 0, 1, 0]


def test_a_cluster_test_finds_the_link_and_its_direction_and_time():
    noise = np.random.default_rng(0).standard_normal((2, 8, 2, 600))
    noise[0, :, 1, 200:] += 2 * noise[0, :, 0, 199:-1]
    a, b = (
        mne_nue.conditional_transfer_entropy_time(
            data, sfreq=100, window=2, step=2, n_lags=1, combine=None, verbose=False
        ).get_data("raveled")
        for data in noise
    )
    n_links, n_times = a.shape[1:]
    with np.errstate(invalid="ignore"):  # links that are 0 in every epoch
        _, clusters, p_values, _ = mne.stats.permutation_cluster_1samp_test(
            a - b,
            threshold=2.0,
            stat_fun=lambda x: np.nan_to_num(mne.stats.ttest_1samp_no_p(x)),
            adjacency=mne.stats.combine_adjacency(sparse.eye(n_links), n_times),
            n_permutations="all",
            verbose=False,
        )
    ((links, windows),) = (clusters[i] for i in np.flatnonzero(p_values < 0.05))
    assert {divmod(link, 2) for link in links} == {(0, 1)}
    assert windows.tolist() == [1, 2]


def test_the_3d_plot_draws_a_tube_for_each_link(con):
    pytest.importorskip("pyvistaqt", reason="the 3-D plot needs pyvistaqt and Qt")
    if sys.platform == "linux" and not os.environ.get("DISPLAY"):
        pytest.skip("the 3-D plot needs a display: run pytest under xvfb-run")
    dense = con.get_data("dense")
    try:
        scene = plot_sensors_connectivity(
            make_info(con.names), dense, n_con=(dense > 0).sum(), min_distance=1e-3
        )
        actors = scene.plotter.renderer.actors.values()
        meshes = [a.mapper.dataset for a in actors if a.IsA("vtkActor")]
        values = sorted(m["scalars"][0] for m in meshes if "scalars" in m.point_data)
    except TypeError as error:
        if "text3d() got an unexpected keyword argument 'scale'" in str(error):
            pytest.xfail("mne-connectivity 0.9 cannot label 3-D plots with MNE 1.13")
        raise
    finally:
        mne.viz.close_all_3d_figures()
    np.testing.assert_allclose(values, np.sort(dense[dense > 0]), rtol=1e-6)
