import mne
import numpy as np
import pytest

from mne_nue.viz import plot_network
from tests.viz.reading import arrows, overlapping, strings, texts
from tests.viz.synthetic import make_info, make_result, random_network


def _places(ax):
    return {text.get_text(): np.array(text.xy) for text in ax.texts}


def _links(ax):
    """Name each arrow's tail and head by the nearest labelled channel."""
    places = _places(ax)

    def nearest(point):
        return min(places, key=lambda name: np.linalg.norm(places[name] - point))

    # An arrow's path starts at its tail, and ends with the triangle of its head.
    paths = (arrow.get_path().vertices for arrow in arrows(ax))
    return [(nearest(path[0]), nearest(path[-3])) for path in paths]


@pytest.mark.parametrize("info", [None, make_info(["Ch3", "x", "Ch1", "Ch0", "Ch2"])])
def test_the_strongest_arrows_run_from_source_to_target(info):
    values = np.zeros((4, 4))
    values[0, 1], values[3, 2], values[1, 0] = 0.3, 0.2, 0.1
    ax = plot_network(make_result(values), info=info, n_links=2).axes[0]
    assert _links(ax) == [("Ch3", "Ch2"), ("Ch0", "Ch1")]
    assert arrows(ax)[0].get_linewidth() < arrows(ax)[1].get_linewidth()
    assert ax.get_title("left") == "The strongest 2 of 3 links"


def test_indices_draw_only_requested_links_and_dash_those_below_zero():
    con = make_result([[0, -0.1, 1], [1, 0, 1], [1, 1, 0]], indices=([0], [1]))
    ax = plot_network(con, highlight="Ch2", highlight_label="$Onset").axes[0]
    assert _links(ax) == [("Ch0", "Ch1")]
    assert arrows(ax)[0].get_linestyle() == "--"
    assert strings(ax.get_legend().get_texts()) == ["$Onset", "Selected, below 0"]


def test_a_large_circle_keeps_the_linked_and_marked_channels():
    values = np.zeros((306, 306))
    values[5, 300] = 1
    ax = plot_network(make_result(values), highlight=[7]).axes[0]
    assert list(_places(ax)) == ["Ch5", "Ch7", "Ch300"]
    assert "on 3 of 306 channels" in ax.get_title("left")


def test_meg_triplets_are_moved_apart_and_names_do_not_overlap():
    con = make_result(random_network(306))
    info = make_info(con.names, ["grad", "grad", "mag"] * 102, per_site=3)
    ax = plot_network(con, info=info).axes[0]
    points = np.concatenate([dots.get_offsets() for dots in ax.collections])
    assert len(np.unique(points.round(4), axis=0)) == 306
    assert len(arrows(ax)) == 40 and len(ax.texts) > 40
    assert not overlapping(ax.texts)
    assert {"Gradiometers", "Magnetometers"} <= set(texts(ax))


def test_a_cap_is_centred_with_the_nose_up_and_left_on_the_left():
    montage = mne.channels.make_standard_montage("biosemi32")
    info = mne.create_info(montage.ch_names, 100, "eeg").set_montage(montage)
    names = ["Cz", "Fz", "T7"]
    con = make_result(np.ones((3, 3)) - np.eye(3), names)
    places = _places(plot_network(con, info=info).axes[0])
    signs = [np.sign(places[name].round(3)).tolist() for name in names]
    assert signs == [[0, 0], [0, 1], [-1, 0]]


def test_intracranial_contacts_are_drawn_flat_and_undistorted():
    con = make_result(random_network(4))
    info = make_info(con.names, "ecog")
    for i, channel in enumerate(info["chs"]):
        channel["loc"][:3] = -0.06, 0.01 * (i % 2), 0.02 * (i // 2)
    ax = plot_network(con, info=info).axes[0]
    np.testing.assert_allclose(np.ptp(ax.collections[0].get_offsets(), 0), [0.01, 0.02])
    assert "Seen from the left, front at the left" in texts(ax)


def test_missing_positions_are_named():
    con = make_result(random_network(3))
    info = make_info(con.names)
    info["chs"][2]["loc"][:] = np.nan
    with pytest.raises(ValueError, match='no position for "Ch2". Set a montage'):
        plot_network(con, info=info)
