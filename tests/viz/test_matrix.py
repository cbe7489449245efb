import numpy as np
from mne_connectivity import Connectivity

from mne_nue.viz import plot_matrix
from tests.viz.reading import strings, texts
from tests.viz.synthetic import make_result


def _colored(ax):
    return (np.asarray(ax.images[0].get_array())[..., :3] < 1).any(axis=-1)


def test_sources_are_rows_in_the_order_of_picks():
    values = np.zeros((4, 4))
    values[0, 2] = 0.3
    ax = plot_matrix(make_result(values), picks=["Ch2", 1, "Ch0"]).axes[0]
    assert strings(ax.get_yticklabels()) == ["Ch2", "Ch1", "Ch0"]
    assert np.argwhere(_colored(ax)).tolist() == [[2, 0]]
    assert (ax.get_ylabel(), ax.get_xlabel()) == ("Source (from)", "Target (to)")


def test_indices_show_only_what_was_requested():
    con = make_result(np.zeros((5, 5)), indices=([0, 3], [1, 4]))
    ax = plot_matrix(con).axes[0]
    assert strings(ax.get_yticklabels()) == ["Ch0", "Ch3"]
    assert strings(ax.get_xticklabels()) == ["Ch1", "Ch4"]
    assert _colored(ax).tolist() == [[False, True], [True, False]]
    assert "Not requested" in texts(ax)


def test_a_link_below_zero_is_a_cross_and_vmax_sets_the_scale():
    con = make_result([[0, 0.2], [-0.01, 0]])
    ax, bar = plot_matrix(con, vmax=0.5).axes
    assert ax.lines[-1].get_xydata().tolist() == [[0, 1]]
    assert "Selected, below 0" in texts(ax)
    assert bar.get_ylim() == (0, 0.5)


def test_a_lone_link_among_306_channels_is_visible_and_named():
    values = np.zeros((306, 306))
    values[101, 202] = 1
    ax = plot_matrix(Connectivity(values.ravel(), 306)).axes[0]
    (marks,) = ax.collections
    assert marks.get_offsets().tolist() == [[202, 101]]
    assert marks.get_sizes() >= 16
    assert "101" in strings(ax.get_yticklabels())
    assert "202" in strings(ax.get_xticklabels())
