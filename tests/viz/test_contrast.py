"""The tables of tests, as a reader sees them."""

from io import StringIO
from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_rgb

import mne_nue
from mne_nue.viz import plot_contrast

from ..head import TEN_TWENTY, sensors
from .reading import arrows, texts


def links(column="difference", **effects):
    """Make a table in which the effects, such as ``C3_P3=0.1``, are significant."""
    table = pd.DataFrame(permutations(TEN_TWENTY, 2), columns=["source", "target"])
    given = (table.source + "_" + table.target).map(effects)
    return table.assign(**{column: given.fillna(0.9)}, significant=given.notna())


def channels(*significant):
    values = np.linspace(-0.6, 0.8, len(TEN_TWENTY))
    passed = np.isin(TEN_TWENTY, significant)
    return pd.DataFrame(dict(channel=TEN_TWENTY, r=values, significant=passed))


def is_red(arrow):
    red, _, blue = to_rgb(arrow.get_edgecolor())
    return red > blue


@pytest.mark.parametrize("column", ["difference", "r"])
def test_significant_links_alone_are_drawn_with_their_sign(column):
    table = links(column, C3_P3=0.1, Fz_Pz=-0.3)
    before = table.copy()
    ax = plot_contrast(table, info=sensors()[0]).axes[0]
    rise, fall = arrows(ax)
    assert (is_red(rise), rise.get_linestyle()) == (True, "-")
    assert (is_red(fall), fall.get_linestyle()) == (False, "--")
    assert fall.get_linewidth() > rise.get_linewidth()
    start, end = rise._posA_posB
    assert start[0] < 0 and start[1] > end[1]  # on the left, and backwards
    pd.testing.assert_frame_equal(table, before)
    assert [is_red(a) for a in arrows(plot_contrast(table, n_links=1).axes[0])] == [0]


def test_increases_alone_are_still_red_and_named_after_the_conditions():
    figure = plot_contrast(links(C3_P3=0.1), conditions=("task", "rest"))
    assert is_red(*arrows(figure.axes[0]))
    assert {"Stronger in task", "task − rest (nats)"} <= set(texts(figure))


@pytest.mark.parametrize("info", [None, sensors()[0]])
@pytest.mark.parametrize(
    ("table", "noun"),
    [
        (links(), "difference"),
        (links().query("significant"), "difference"),
        (links("prevalence"), "group link"),
        (channels(), "correlation"),
    ],
)
def test_it_says_when_nothing_is_significant(table, noun, info):
    figure = plot_contrast(table, info=info)
    assert f"No {noun} is significant" in texts(figure)
    assert not arrows(figure.axes[0])


def test_picks_that_hide_every_finding_are_not_taken_for_none():
    figure = plot_contrast(links(C3_P3=0.1), picks=["C3", "C4"])
    assert "No difference is significant among these channels" in texts(figure)


def test_channels_give_bars_with_the_significant_ones_marked():
    table = channels("Fp1", "O2")
    ax = plot_contrast(table).axes[0]
    assert [bar.get_height() for bar in ax.patches] == pytest.approx(table.r)
    assert ax.lines[-1].get_xdata().tolist() == [0, 18]
    assert ax.get_title("left") == "2 significant correlations"


def test_a_link_shows_its_largest_significant_window():
    windows = [links(C3_P3=0.1), links(C3_P3=-0.2), links()]
    table = pd.concat(rows.assign(time=time) for time, rows in enumerate(windows))
    figure = plot_contrast(table)
    assert not is_red(*arrows(figure.axes[0]))
    assert figure.axes[1].get_ylim() == pytest.approx((-0.2, 0.2))


def test_the_tables_of_group_tests_are_drawn_also_from_a_file():
    rng, strengths = np.random.default_rng(0), np.linspace(0.4, 0.9, 8)
    cons = [
        mne_nue.infer_network(
            mne_nue.simulation.add_link(rng.normal(size=(3, 900)), 2, 0, strength=s),
            nonlinear=False,
        )
        for s in strengths
    ]
    for table in (
        mne_nue.stats.group_links(cons),
        mne_nue.stats.correlate(cons, strengths, rng=0),
    ):
        read = pd.read_csv(StringIO(table.to_csv()))
        assert len(arrows(plot_contrast(read).axes[0])) == 1


@pytest.mark.parametrize(
    ("table", "options", "error", "message"),
    [
        (np.eye(3), {}, TypeError, "must be a DataFrame"),
        (links("cte"), {}, ValueError, "no column difference, r or prevalence"),
        (links().drop(columns="target"), {}, ValueError, "no column target"),
        (links().assign(significant="no"), {}, ValueError, "True or False"),
        (pd.concat([links(), links()]), {}, ValueError, "rows of one test"),
        (links(), dict(conditions="task"), ValueError, "two names"),
        (links("r"), dict(conditions=("a", "b")), ValueError, "table holds r"),
    ],
)
def test_other_input_is_refused(table, options, error, message):
    with pytest.raises(error, match=message):
        plot_contrast(table, **options)
