"""A difference of two networks shows its decreases as plainly as its increases."""

import numpy as np
import pytest
from matplotlib.collections import PathCollection
from mne_connectivity import Connectivity, EpochConnectivity

from mne_nue import viz

from .reading import arrows
from .synthetic import make_info

NAMES = [f"Ch{i}" for i in range(8)]
CHANGE = np.zeros((8, 8))
CHANGE[0, 1], CHANGE[2, 3], CHANGE[4, 5] = 0.2, -0.3, 0.01
DIFFERENCE = Connectivity(CHANGE.ravel(), 8, names=NAMES)


def assert_red_and_blue(increase, decrease):
    assert increase[0] - increase[2] > 0.2 and decrease[2] - decrease[0] > 0.2


def test_the_matrix_colours_both_signs():
    colors = viz.plot_matrix(DIFFERENCE, show=False).axes[0].images[0].get_array()
    assert_red_and_blue(colors[0, 1], colors[2, 3])
    assert colors[1, 0].tolist() == [1, 1, 1, 1]


def test_the_largest_changes_of_either_sign_get_the_widest_arrows():
    ax = viz.plot_network(DIFFERENCE, n_links=2, show=False).axes[0]
    increase, decrease = arrows(ax)
    assert_red_and_blue(increase.get_edgecolor(), decrease.get_edgecolor())
    assert decrease.get_linewidth() > increase.get_linewidth()


@pytest.mark.parametrize("place", [dict(info=make_info(NAMES)), dict(grid=(2, 4))])
def test_maps_of_flow_colour_both_signs(place):
    ax = viz.plot_flow(DIFFERENCE, show=False, **place).axes[0]
    colors = ax.findobj(PathCollection)[0].get_facecolors()
    assert_red_and_blue(colors[0], colors[2])


def test_flow_over_time_colours_both_signs():
    con = EpochConnectivity(np.stack([CHANGE.ravel()] * 2), 8)
    mesh = viz.plot_flow_time(con, show=False).axes[0].collections[0]
    assert_red_and_blue(*mesh.to_rgba(mesh.get_array())[[0, 2], 0])
