"""Flow on an electrode grid, and highlighted channels over time."""

import numpy as np
import pytest

from mne_nue import viz
from mne_nue._results.tables import information_flow

from .reading import strings
from .synthetic import make_info, make_result, random_network


@pytest.fixture(scope="module")
def con():
    return make_result(random_network(8, (3,)))


def places(ax):
    return {text.get_text(): tuple(text.get_position()) for text in ax.texts}


def test_a_grid_puts_each_contact_in_its_place_with_its_flow(con):
    grid = [["Ch5", None, "Ch1"], [0, "Bad"]]
    ax = viz.plot_flow(con, grid=grid, highlight=["Ch1", "Ch7"], show=False).axes[0]
    assert places(ax) == dict(Ch5=(0, 0), Ch1=(2, 0), Ch0=(0, 1), Bad=(1, 1))
    assert ax.yaxis_inverted() and ax.lines[0].get_xydata().tolist() == [[2, 0]]
    assert strings(ax.get_legend().get_texts()) == ["Marked", "Not analysed"]
    darkness = -ax.collections[0].get_facecolors()[:3, :3].sum(axis=1)
    flow = information_flow(con)["outflow"].iloc[[5, 1, 0]]
    assert np.argsort(darkness).tolist() == np.argsort(flow).tolist()


def test_a_shape_is_filled_row_by_row_with_the_picks(con):
    ax = viz.plot_flow(con, grid=(2, 2), picks=[3, 2, 1, 0], show=False).axes[0]
    assert places(ax) == dict(Ch3=(0, 0), Ch2=(1, 0), Ch1=(0, 1), Ch0=(1, 1))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (dict(grid=(3, 3)), "3 x 3 places for 8 channels"),
        (dict(grid=["Ch0", "Ch1"]), "one strip"),
        (dict(grid=[["Ch0", 0]]), '"Ch0" twice'),
        (dict(grid=[["G1"]]), "none of the channels"),
        (dict(grid=8), "rows of channel names"),
        (dict(grid=(2, 4), info=make_info(["A"])), "Pass one of them"),
    ],
)
def test_a_grid_that_does_not_fit_is_refused(con, arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        viz.plot_flow(con, show=False, **arguments)


def test_flow_over_time_marks_rows_or_lines(con):
    marks = dict(highlight=["Ch1", 6], highlight_label="Onset", show=False)
    ax = viz.plot_flow_time(con, **marks).axes[0]
    assert ax.lines[0].get_ydata().tolist() == [1, 6]
    assert strings(ax.get_legend().get_texts()) == ["Onset"]
    ax = viz.plot_flow_time(con, picks=[2, 1], **marks).axes[0]
    assert ax.lines[2].get_linewidth() > 2 * ax.lines[1].get_linewidth()
    assert strings(ax.get_legend().get_texts()) == ["Ch2", "Ch1", "Onset"]
