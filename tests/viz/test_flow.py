import numpy as np
import pytest
from matplotlib.colors import to_hex

from mne_nue import information_flow
from mne_nue.viz import plot_flow, plot_flow_time
from mne_nue.viz._colors import ORANGE
from tests.viz.reading import strings, texts
from tests.viz.synthetic import make_info, make_result, random_network


@pytest.mark.parametrize("measure", ["outflow", "inflow", "net"])
def test_bars_are_the_information_flow(measure):
    con = make_result(random_network(5, (2, 3)), times=range(3))
    ax = plot_flow(con, measure=measure, picks=[4, 1, 0], highlight="Ch1").axes[0]
    heights = [bar.get_height() for bar in ax.patches]
    np.testing.assert_allclose(heights, information_flow(con)[measure].iloc[[4, 1, 0]])
    marked = [to_hex(bar.get_facecolor()) == ORANGE.lower() for bar in ax.patches]
    assert marked == [False, True, False]
    assert ax.get_title("left") == "Mean of 2 epochs and 3 windows"


@pytest.mark.parametrize("on_sensors", [False, True])
def test_a_channel_that_was_not_requested_is_not_shown_as_zero(on_sensors):
    con = make_result(np.ones((20, 20)) - np.eye(20), indices=([1, 1], [0, 2]))
    ax = plot_flow(con, info=make_info(con.names) if on_sensors else None).axes[0]
    assert len(ax.collections[0].get_offsets() if on_sensors else ax.patches) == 1
    assert "Not requested" in texts(ax)


def test_a_topomap_peaks_at_the_main_sender_whatever_the_order_of_info():
    con = make_result(random_network(76))
    ax = plot_flow(con, info=make_info(con.names[::-1])).axes[0]
    image = np.ma.filled(ax.images[0].get_array(), np.nan)
    left, right, bottom, top = ax.images[0].get_extent()
    x, y = ax.texts[0].xy
    row, column = (y - bottom) / (top - bottom), (x - left) / (right - left)
    assert ax.texts[0].get_text() == "Ch1"
    assert image[int(row * len(image)), int(column * len(image))] > 0.9 * np.nanmax(
        image
    )


def test_each_sensor_type_gets_a_map_and_gradiometer_pairs_are_averaged():
    con = make_result(random_network(306))
    info = make_info(con.names, ["grad", "grad", "mag"] * 102, per_site=3)
    ax, bar = plot_flow(con, info=info).axes
    titles = [panel.get_title() for panel in ax.child_axes]
    assert titles == ["Gradiometers", "Magnetometers"]
    pair = information_flow(con)["outflow"].iloc[:2]
    assert bar.get_ylim()[1] == pytest.approx(pair.mean())
    assert len(plot_flow(con, info=info, picks="mag").axes[0].images) == 1


def test_lines_follow_the_windows_and_break_where_one_has_no_data():
    values = random_network(3, (2, 4))
    values[:, 2] = np.nan
    times = [0.5, 1.0, 1.5, 2.0]
    ax = plot_flow_time(make_result(values, times=times), picks="Ch1").axes[0]
    expected = np.c_[times, values[:, :, 1].sum(axis=-1).mean(axis=0)]
    np.testing.assert_allclose(ax.lines[-1].get_xydata(), expected)
    assert ax.lines[-1].get_markevery()[-1]  # it has no neighbour to draw a line to


def test_many_channels_are_the_rows_of_an_image():
    values = random_network(8, (4,))
    values[1] = np.nan
    ax = plot_flow_time(make_result(values, times=range(4)), measure="inflow").axes[0]
    drawn = np.ma.filled(ax.collections[0].get_array(), np.nan)
    np.testing.assert_allclose(drawn, values.sum(axis=1).T)
    assert "Too little good data" in texts(ax)


def test_epochs_without_windows_are_plotted_in_turn_for_requested_sources():
    con = make_result(random_network(5, (3,)), indices=([1, 3], [0, 0]))
    ax = plot_flow_time(con).axes[0]
    assert ax.get_xlabel() == "Epoch"
    assert strings(ax.get_legend().get_texts()) == ["Ch1", "Ch3"]
