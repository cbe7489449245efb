"""Figures draw the significant links, and tell their kinds apart."""

from io import StringIO

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import mne_nue
from mne_nue import viz
from mne_nue.viz._kinds import DASHES
from mne_nue.viz._shown import Shown
from tests.viz.reading import arrows, strings, texts
from tests.viz.synthetic import infer, make_result, make_table, three_kinds

PLOTS = [viz.plot_matrix, viz.plot_network, viz.plot_flow, viz.plot_flow_time]
VALUES = np.array([[0, 0.1, 0.2], [0.3, 0, 0], [0, 0.4, 0]])


@pytest.fixture(scope="module")
def inferred():
    return infer(three_kinds())


def test_each_kind_has_its_own_line_also_after_picking(inferred):
    assert len(set(DASHES.values())) == 3
    for target, kind in zip("BCD", DASHES, strict=True):
        ax = viz.plot_network(inferred, picks=["E", target, "A"]).axes[0]
        assert [arrow.get_linestyle() for arrow in arrows(ax)] == [DASHES[kind]]
        assert strings(ax.get_legend().get_texts()) == [kind.capitalize()]
        assert ax.get_title("left") == "1 significant link"
        ax.figure.canvas.draw()


def test_the_matrix_marks_the_cells_of_each_kind(inferred):
    ax = viz.plot_matrix(inferred, picks=list("DCBA")).axes[0]
    marks = {line.get_marker(): line.get_xydata().tolist() for line in ax.lines}
    assert marks["o"] == [[1, 3]] and marks["^"] == [[0, 3]]
    assert strings(ax.get_legend().get_texts()) == ["Linear", "Nonlinear", "Gain"]


def test_picks_without_a_link_do_not_speak_for_the_rest(inferred):
    figure = viz.plot_network(inferred, picks=["B", "E"])
    assert "No link is significant among these channels" in texts(figure)


def test_a_table_leaves_only_its_significant_links():
    con = make_result([VALUES, VALUES])
    table = make_table(con, [(0, 2)])
    before, given = table.copy(), dict(con=con, significance=table)
    assert len(arrows(viz.plot_network(**given).axes[0])) == 1
    cells = viz.plot_matrix(**given).axes[0].images[0].get_array()
    assert np.argwhere((cells != 1).any(axis=-1)).tolist() == [[0, 2]]
    bars = viz.plot_flow(**given).axes[0].patches
    assert [bar.get_height() for bar in bars] == [0.2, 0, 0]
    lines = viz.plot_flow_time(**given).axes[0].lines[1:]
    assert [line.get_ydata()[0] for line in lines] == [0.2, 0, 0]
    pd.testing.assert_frame_equal(table, before)
    np.testing.assert_array_equal(con.get_data("dense")[0], VALUES)


@pytest.mark.parametrize("plot", PLOTS)
def test_no_significant_link_is_said_plainly(plot):
    con = make_result([VALUES] * 3, times=range(3))
    figure = plot(con, significance=make_table(con, []))
    assert "No link is significant" in texts(figure)


@pytest.mark.parametrize("method", ["msr", "regression"])
@pytest.mark.parametrize("combine", ["mean", None])
def test_a_real_table_fits_also_after_a_csv_file(method, combine):
    data = three_kinds(500)[:3]
    given = dict(sfreq=100, method=method, n_lags=2, verbose=False)
    epochs = np.array(np.split(data, 2, axis=1))
    con = mne_nue.conditional_transfer_entropy(epochs, combine=combine, **given)
    table = mne_nue.stats.link_significance(epochs, **given)
    table = pd.read_csv(StringIO(table.to_csv(index=False)))  # names become numbers
    expected = table.query("significant")[["source", "target"]].to_numpy().tolist()
    assert expected and np.argwhere(Shown.of(con, table).mean).tolist() == expected


@pytest.mark.parametrize("plot", [*PLOTS, mne_nue.make_report])
@pytest.mark.parametrize(
    ("spoil", "error", "message"),
    [
        (lambda t: t.to_numpy(), TypeError, "must be a DataFrame"),
        (lambda t: t.drop(columns="p_value"), ValueError, "no column p_value"),
        (lambda t: t.assign(significant="no"), ValueError, "True or False"),
        (lambda t: t.replace("Ch2", "Cz"), ValueError, 'names "Cz", which con lacks'),
        (lambda t: t.query("significant"), ValueError, "lacks 5 of the 6 pairs"),
        (lambda t: t[:0], ValueError, "lacks 6 of the 6 pairs"),
        (lambda t: t.assign(cte=2 * t["cte"]), ValueError, "tests another network"),
    ],
)
def test_a_table_that_does_not_fit_is_refused(plot, spoil, error, message):
    con = make_result([VALUES, VALUES])
    with pytest.raises(error, match=message):
        plot(con, significance=spoil(make_table(con, [(0, 2)])))
    assert not plt.get_fignums()


def test_a_tested_network_takes_no_table(inferred):
    with pytest.raises(ValueError, match="tested its links already"):
        viz.plot_matrix(inferred, significance=make_table(inferred, []))
